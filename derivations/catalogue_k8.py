"""The whole moment operator at k = 8, for L up to 2."""

from collections.abc import Iterator

import replica


def body() -> Iterator[str]:
    yield "\\section*{The moment operator at $k=8$}\n"
    for L in (1, 2):
        yield replica.catalogue(k=8, L=L).export("latex")
