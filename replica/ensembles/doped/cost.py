"""What a doped circuit will cost, so that one which is too large is refused before any gate.

The figures are rough, and serve the limits only.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import comb, prod

from combinatorics.sectors.spectrum import estimated_terms
from replica.ensembles.doped.orbit_matrix import Stencil
from replica.ensembles.doped.step import step_poles
from replica.ensembles.doped.tables import TableMap
from replica.exact.groups import Group
from replica.exact.sparse.modular import PRIME_BITS
from symfun.common.limits import check_limit

MAX_TERMS = 5_000_000
MAX_WORK = 1_000_000_000
MAX_ENTRIES = 60_000_000
MAX_PRODUCTS = 2_000_000_000_000
"""The limits for arrays: machine integers in the matrix, and products of one with a residue."""
SHORT_PRODUCTS = 2_000_000_000
"""Fewer products than this end before other processes have started."""
_REPAYS = 600
"""Orbits times gates, from which a stencil and a matrix are quicker than polynomials."""
_STEP_OVERHEAD = 10
_ORBIT = 10  # about how many tables share one image, by a permutation of the replicas
_ANY_LENGTH = 10**9


@lru_cache(maxsize=64)
def _monomials(k: int, group: Group, lengths: tuple[int, ...], any_parity: bool) -> int:
    """About how many monomials of one part have rows up to these lengths.

    Of all such monomials, a part holds those with one parity for each replica, or with one change
    of the particle number. A gate that mixes parities leaves only that of the total degree.
    """
    if any_parity:
        kinds = 2
    elif group.keeps_number:  # a replica's two rows differ by that change
        kinds = prod(1 + max(pair) for pair in zip(lengths[4::2], lengths[5::2], strict=True))
    else:
        kinds = 2**k
    return max(1, estimated_terms(group.rows(k), lengths, and_below=True) // kinds)


@dataclass(frozen=True)
class Cost:
    """The estimates for so many `gates`, starting from an F whose rows have these `lengths`."""

    gate: TableMap
    lengths: list[int]
    gates: int
    permutations: int = 1
    """The number of permutations of equal replicas, by which the terms that evolve are fewer."""

    @property
    def _poles(self) -> int:
        """How many factors d + c one step puts in the denominator."""
        return len(step_poles(self.gate.ring.rows, self.gate.sites))

    def _reached(self, gates: int) -> tuple[int, ...]:
        """The row lengths after this many gates."""
        longest = self.gate.ring.d.value or _ANY_LENGTH
        return tuple(min(length + self.gate.growth * gates, longest) for length in self.lengths)

    def _terms(self, gates: int) -> int:
        """The terms of Phi after this many: its monomials, times the powers of N and of symbols."""
        space, d = self.gate.ring.space, self.gate.ring.d
        atoms_in_size = sum(degree > 0 for degree in d.numerator.degrees())
        powers = comb(self._poles * gates // 2 + atoms_in_size, atoms_in_size)
        powers *= (space.k * gates // 4 + 1) ** self.gate.symbols()
        return int(_monomials(space.k, space.group, self._reached(gates), self.gate.mixes) * powers)

    def bits(self, gates: int) -> int:
        """The length that this many gates add to a coefficient."""
        in_poles = self._poles * (self.gate.ring.d.value or 4).bit_length()
        return gates * (in_poles + int(self.gate.denominator).bit_length())

    def check_size(self) -> None:
        """Refuse a Phi that would not fit in memory."""
        weight = 1 + self.bits(self.gates) // 1000
        what = "the number of terms after the last gate, by estimate,"
        check_limit(what, self._terms(self.gates) * weight, MAX_TERMS)

    def repays_arrays(self) -> bool:
        """Whether there is enough work for arrays to be the quicker."""
        return self.gates * self._terms(self.gates - 1) // self.permutations >= _REPAYS

    def entries(self, stencil: Stencil) -> int:
        """The machine integers in the matrix. About half of the shifts fit a typical monomial."""
        orbits = self._terms(self.gates - 1) // self.permutations + 1
        return orbits * min(orbits, len(stencil.shifts) // 2 + 1) * len(stencil.weights.digits)

    def products(self, stencil: Stencil) -> int:
        """The work of arrays: each entry meets a residue, for each gate and each prime."""
        primes = 2 + self.bits(self.gates) // PRIME_BITS
        return self.entries(stencil) * self.gates * primes

    def check_polynomials(self) -> None:
        """Refuse gates that would take hours on polynomials.

        A unit is a few microseconds: one term of Phi under one table, or one branch of the gate.
        """
        rows, sites, gates = self.gate.ring.rows, self.gate.sites, self.gates
        columns = sum(map(rows.pairs_up, range(1 << rows.k)))
        rising_tables = comb(columns + sites - 1, sites)
        # Of the tables whose rows are short enough, a share (columns / 2^rows)^sites pairs up.
        lengths = (min(length, sites) for length in self._reached(gates - 1))
        short_enough = prod(sum(comb(sites, n) for n in range(most + 1)) for most in lengths)
        arrangements = short_enough * columns**sites // 2 ** (rows.k * sites)

        terms = self._terms(gates - 1) // self.permutations + _STEP_OVERHEAD
        length_of_numbers = 1 + self.bits(gates) // 1000
        steps = gates * terms * min(rising_tables, arrangements + 1) * length_of_numbers
        mapped = arrangements // _ORBIT
        if self.gate.is_symmetric:
            mapped = min(rising_tables, arrangements)
        work = steps + mapped * self.gate.branches
        check_limit("the work for these gates, by estimate,", work, MAX_WORK)
