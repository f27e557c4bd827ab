"""A polynomial F split into sectors: all that the twirl needs to know of k operators.

The mean of O_1(U) x ... x O_k(U), paired with a polynomial G, is sum_mu <P_mu F, G> / z_mu(d).
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from math import prod
from typing import NamedTuple, Protocol

from flint import fmpq, fmpz, fmpz_mpoly

from combinatorics.sectors.pairs import Lengths
from combinatorics.sectors.projection import project
from combinatorics.sectors.spectrum import sectors
from replica.exact import symbols
from replica.exact.groups import Group
from replica.exact.symbols import Size
from replica.moments import polynomial
from replica.moments.ring import sizes
from replica.moments.ring.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.limits import check_limit
from symfun.common.watch import tracked
from symfun.shapes import Partition

MAX_TOTAL_LENGTH = 2000
MAX_MONOMIALS = 5_000_000


def check_size(
    operators: Sequence[Operator],
    group: Group,
    and_below: bool,
    limit: int,
    qubits: Size = symbols.N,
) -> None:
    """Refuse, before any work, operators whose polynomials would be too large."""
    lengths = polynomial.longest(operators, qubits)
    check_limit("the total length of the strings", sum(lengths), MAX_TOTAL_LENGTH)
    sizes.check_monomials(sizes.of_strings(lengths, group, and_below), limit)


class Sector(NamedTuple):
    """scale * polynomial is the part of F with these row lengths in sector mu."""

    lengths: Lengths
    mu: Partition
    polynomial: fmpz_mpoly
    scale: fmpq


def split(
    space: Workspace, pieces: dict[Lengths, fmpz_mpoly], widest: int | None
) -> Iterator[Sector]:
    """The sectors of each piece. No part of their mu exceeds `widest`, if given."""
    for lengths, piece in tracked(pieces.items(), len(pieces)):
        candidates = [
            mu for mu in sectors(space.rows, lengths) if widest is None or mu[:1] <= (widest,)
        ]
        for mu, part, common in project(space, piece, candidates):
            content, primitive = part.primitive()
            yield Sector(lengths, mu, primitive, fmpq(content, common))


def sectors_of(
    space: Workspace, total: fmpz_mpoly, operators: Sequence[Operator], qubits: Size
) -> list[Sector]:
    """The sectors of `total`, which is a multiple of the polynomial F of these operators."""
    if not total:
        return []
    lengths = polynomial.only_lengths(operators, space.group)
    pieces = {lengths: total} if lengths else space.by_lengths(total)
    # No part of mu exceeds the number of sites, which keeps z_mu(d) from vanishing where they fit.
    widest = polynomial.sites_used(operators, space.group, qubits)
    return list(split(space, pieces, widest))


def over_denominator(space: Workspace, parts: Iterable[Sector], d: int) -> list[Sector]:
    """The parts with 1 / z_mu(d) taken into their scale, and so with () for mu."""

    @cache
    def z(mu: Partition) -> fmpz:
        step = space.rows.step  # a state's rows have thousands of factors, so FLINT takes each
        rows = (fmpz(d + step * i - part + 1).rising(part) for i, part in enumerate(mu))
        return prod(rows, start=fmpz(1))

    return [part._replace(mu=(), scale=part.scale / z(part.mu)) for part in parts]


class Scaled(Protocol):
    """A rational multiple of an integer polynomial."""

    @property
    def polynomial(self) -> fmpz_mpoly: ...

    @property
    def scale(self) -> fmpq: ...


def common_scale(parts: Sequence[Scaled]) -> tuple[list[fmpz_mpoly], fmpq]:
    """The parts' polynomials, as multiples of one scale."""
    common = reduce(fmpz.lcm, (part.scale.q for part in parts), fmpz(1))
    return [part.polynomial * (part.scale * common).p for part in parts], fmpq(1, common)
