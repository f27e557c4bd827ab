"""The k = 6 and k = 8 averages for short strings, as functions of N."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import replica
from replica import N
from replica.export.latex import PAGE_WIDTH, flowing, to_latex
from replica.export.names import mean_name

LENGTHS = (1, 2, 3, 4)


def _line(quantity: str, order: int, where: str, value: object) -> str:
    return flowing(
        rf"{mean_name(quantity, order)[1]}\big|_{{{where}}} = {to_latex(value, PAGE_WIDTH)}"
    )


def body() -> Iterator[str]:
    yield (
        "\\section*{Averages at six and eight replicas}\n"
        "Each holds when $2N$ is at least the lengths in it; the cut $M=N/2$ needs an even $N$.\n"
    )
    for k in (6, 8):
        alpha = k // 2
        yield f"\\subsection*{{$k={k}$}}\n"
        for L in LENGTHS:
            yield _line("ose", alpha, f"L={L}", replica.ose_purity(alpha, L))
        for L in LENGTHS:
            yield _line("loe", alpha, f"L={L},\\,M=1", replica.loe_purity(alpha, L, 1))
        for L in LENGTHS:
            yield _line("loe", alpha, f"L={L},\\,M=N/2", replica.loe_purity(alpha, L, N / 2))
        for L, Lp in combinations_with_replacement(LENGTHS[:3], 2):
            yield _line("otoc", k, f"L={L},\\,L'={Lp}", replica.otoc(k, L, Lp))
