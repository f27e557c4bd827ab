"""The slow twin of `signed_count`: the paper's sum over colourings, term by term.

    s(B) = sum over sigma in S_L^k of sgn(sigma) prod_j omega_j(sigma)       (eq:s-colouring)

The l-th occupied entry of row r gets the colour sigma_r(l), and omega_j counts the perfect
matchings of column j that join equal colours. This file shares no code with the fast count.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, permutations, product
from math import factorial, prod

from combinatorics.tables.table import Table, as_table
from symfun.common.limits import refuse
from symfun.common.watch import tracked

MAX_COLOURINGS = 10_000_000


@dataclass(frozen=True)
class ColouringCount:
    """The colourings with sign +1 and -1, each counted with its weight prod_j omega_j."""

    positive: int
    negative: int

    @property
    def signed(self) -> int:
        """s(B)."""
        return self.positive - self.negative

    @property
    def unsigned(self) -> int:
        """The paper's magnitude N(B)."""
        return self.positive + self.negative

    @property
    def sign_is_constant(self) -> bool:
        """The claim of Lemma 2, which is true at k = 4 and can fail from k = 6."""
        return not (self.positive and self.negative)


def _inversions(sigma: tuple[int, ...]) -> int:
    return sum(a > b for a, b in combinations(sigma, 2))


def _omega(colours: Iterable[int]) -> int:
    """Monochromatic perfect matchings: (n - 1)!! for each colour that occurs n times."""
    return prod(0 if n % 2 else prod(range(1, n, 2)) for n in Counter(colours).values())


def colouring_count(table: Table) -> ColouringCount:
    """Visit all (L!)^k colourings of the table.

    >>> colouring_count(Table.from_rows([[1, 2], [1, 2], [1, 2], [1, 2]]))
    ColouringCount(positive=24, negative=0)
    """
    k, L = as_table(table).k, table.L
    if factorial(min(L, 20)) ** min(k, 64) > MAX_COLOURINGS:
        refuse(f"the sum has ({L}!)^{k} terms, past the limit of {MAX_COLOURINGS}")
    nodes: dict[int, list[tuple[int, int]]] = {}  # mode j -> its (row r, place l in that row)
    for r, row in enumerate(table.rows):
        for place, mode in enumerate(row):
            nodes.setdefault(mode, []).append((r, place))

    by_parity = [0, 0]
    for sigma in tracked(product(permutations(range(L)), repeat=k), factorial(L) ** k, every=5000):
        weight = 1
        for column in nodes.values():
            weight *= _omega(sigma[r][place] for r, place in column)
            if not weight:
                break
        else:
            by_parity[sum(map(_inversions, sigma)) % 2] += weight
    return ColouringCount(*by_parity)
