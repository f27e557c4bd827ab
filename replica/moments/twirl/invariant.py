"""What k replicas hold after a Haar layer: one polynomial Phi = Z_d^-1 F, as a list of parts.

Z_d multiplies sector mu by z_mu(d). A boundary reads off <Phi, G>.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from flint import fmpq, fmpz, fmpz_mpoly

from combinatorics.counting.terms import each_term
from combinatorics.sectors.pairs import Lengths
from combinatorics.sectors.projection import project
from combinatorics.sectors.spectrum import denominator_shifts
from replica.exact.symbols import Size
from replica.moments.ring.sites import odd_replicas
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl import by_sector
from symfun.common.watch import tracked

Poles = tuple[tuple[int, int], ...]
"""The denominator prod (d + c)^n, as its pairs (c, n) in rising order. It is () at an integer N."""


class Part(NamedTuple):
    """scale * polynomial / poles. In each term, the replicas of odd degree are the mask `odd`."""

    odd: int
    polynomial: fmpz_mpoly
    scale: fmpq
    poles: Poles = ()


def odd_of(space: Workspace, lengths: Lengths) -> int:
    """The mask of the replicas that hold an odd number of Majoranas, given each row's length."""
    return odd_replicas(space.rows, sum(length % 2 << row for row, length in enumerate(lengths)))


def averaged(space: Workspace, sectors: Iterable[by_sector.Sector], qubits: Size) -> list[Part]:
    """Z_d^-1 F, from the sectors of F."""
    if isinstance(qubits, int):
        sectors = by_sector.over_denominator(space, sectors, space.group.dimension(qubits))
    return [
        Part(
            odd_of(space, sector.lengths),
            sector.polynomial,
            sector.scale,
            tuple(sorted(denominator_shifts(sector.mu, space.rows.step).items())),
        )
        for sector in sectors
    ]


def _sectors_by_degree(
    space: Workspace, polynomial: fmpz_mpoly, widest: int | None
) -> Iterator[by_sector.Sector]:
    """The sectors of a polynomial whose mu have at most two parts.

    So few share a degree that all row lengths of one degree and parity can be split together, which
    keeps the parts few. The `lengths` of each are then only parities.
    """
    filed: dict[tuple[int, int], dict[tuple[int, ...], fmpz]] = defaultdict(dict)
    for exponents, value in each_term(polynomial):
        odd_rows = degree = 0
        for pair, power in zip(space.pairs, exponents, strict=False):
            degree += power
            odd_rows ^= pair if power % 2 else 0
        filed[degree, odd_rows][exponents] = value
    for (degree, odd_rows), terms in tracked(filed.items(), len(filed)):
        seconds = range(degree // 2, -1, -1) if space.rows.rank == 2 else [0]
        candidates = [
            tuple(filter(None, (degree - second, second)))
            for second in seconds
            if widest is None or degree - second <= widest
        ]
        parities = tuple(odd_rows >> row & 1 for row in range(space.rows.k))
        for mu, part, common in project(space, space.context.from_dict(terms), candidates):
            yield by_sector.Sector(parities, mu, part, fmpq(1, common))


def _added(parts: Iterable[Part]) -> Part:
    listed = list(parts)
    polynomials, scale = by_sector.common_scale(listed)
    content, primitive = sum(polynomials[1:], polynomials[0]).primitive()
    return listed[0]._replace(polynomial=primitive, scale=scale * content)


def haar_parts(space: Workspace, polynomial: fmpz_mpoly, qubits: Size) -> list[Part]:
    """Z_d^-1 F, for an F that comes from operators on these qubits."""
    widest = space.group.dimension(qubits) if isinstance(qubits, int) else None
    if space.rows.rank > 2:
        pieces = space.by_lengths(polynomial)
        return averaged(space, by_sector.split(space, pieces, widest), qubits)
    sectors = _sectors_by_degree(space, polynomial, widest)
    if widest is None:
        return averaged(space, sectors, qubits)
    alike = groupby(sectors, lambda sector: (sector.lengths, sum(sector.mu)))
    return [_added(averaged(space, same, qubits)) for _, same in alike]
