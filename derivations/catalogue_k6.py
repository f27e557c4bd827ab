"""The whole moment operator at k = 6, for L up to 3."""

from collections.abc import Iterator

import replica


def body() -> Iterator[str]:
    yield "\\section*{The moment operator at $k=6$}\n"
    for L in (1, 2, 3):
        yield replica.catalogue(k=6, L=L).export("latex")
