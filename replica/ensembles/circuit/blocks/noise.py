"""Noise on a stretch of neighbouring qubits that all belong to one block.

On one qubit it multiplies each monomial by a number. So the stretch is split into the few qubits
that hold something, and the runs of empty ones between them, which only carry tails. The sum over
all places of the former is a complete symmetric function, as in `chain.powers`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from math import prod
from typing import NamedTuple

import sympy

from combinatorics.tables.masks import members
from replica.boundaries.chain import powers
from replica.ensembles.circuit.blocks.monomials import EMPTY
from replica.ensembles.circuit.blocks.sectors import Combination, Sectors
from replica.ensembles.circuit.blocks.terms import Scalar
from replica.ensembles.circuit.noise import Noise
from replica.exact.symbols import Size
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_NOISY_QUBITS = 100_000
_Runs = tuple[int, ...]
"""For each run of empty qubits, how many noisy replicas have a Z on it. They are sorted."""


class _Partway(NamedTuple):
    """A term, once the first few qubits that hold something have met the noise."""

    passed: int
    """The monomial of Psi on those qubits."""
    runs: _Runs
    """The run of empty qubits before each of them."""
    remaining: int
    """The monomial of Phi on all later qubits."""


class BlockNoise:
    """One `Noise` on the monomials of a problem. The ring must know z^size for a symbolic size.

    `conditions` gathers what the formulas in such sizes need.
    """

    def __init__(self, noise: Noise, sectors: Sectors) -> None:
        self._noise, self._sectors, self._monomials = noise, sectors, sectors.monomials
        self._scalar = sectors.numbers.of
        self._xy, self._z = self._scalar(noise.xy), self._scalar(noise.z)
        self._replicas = sum(1 << r - 1 for r in noise.replicas or range(1, self._monomials.k + 1))
        self.conditions: set[sympy.Basic] = set()
        self.applied, self._on_runs = cache(self._applied), cache(self._sum_over_runs)

    def count(self, tail: int) -> int:
        """On how many of the replicas in this mask it acts."""
        return (tail & self._replicas).bit_count()

    def on_tail(self, size: Size) -> Scalar:
        """z^size, the factor of one replica's Jordan-Wigner tail on so many qubits."""
        if not isinstance(size, int):
            return self._scalar(self._noise.z**size)
        if self._noise.z != 1:
            check_limit("the number of noisy qubits under a string's tail", size, MAX_NOISY_QUBITS)
        return self._z**size

    def _on_qubit(self, monomial: int, tail: int) -> Scalar:
        """The factor of a monomial on one qubit: xy for each X or Y, and z for each Z.

        A replica of length 1 has an X or a Y. Any other has a Z from both modes, or from the tail.
        """
        lengths, factor = self._monomials.lengths[monomial], 1
        for r in members(self._replicas):
            length = sum(self._monomials.of_replica(lengths, r))
            if length == 1:
                factor *= self._xy
            elif (length == 2) != (tail >> r & 1):
                factor *= self._z
        return factor

    def _sum_over_runs(self, runs: _Runs, size: Size) -> Scalar:
        """The factor of the empty qubits, summed over the lengths of their n + 1 runs.

        n of the `size` qubits are not empty, so that is h_(size - n) of the z^count, count in runs.
        """
        if not isinstance(size, int):
            return self._closed_sum(runs, size)
        check_limit("the number of qubits in a noisy gate", size, MAX_NOISY_QUBITS)
        sums: list[Scalar] = [1] + [0] * (size - len(runs) + 1)  # h_0, h_1, ... of the runs so far
        for factor in (self._z**count for count in runs):
            for n in range(1, len(sums)):
                tick()
                sums[n] = sums[n] + factor * sums[n - 1]
        return sums[-1]

    def _closed_sum(self, runs: _Runs, size: Size) -> Scalar:
        """`_sum_over_runs` at a symbolic size M. What the formula needs is added to `conditions`.

        By partial fractions, h_(M - n) is a sum of c_j binom(M, j) e^M, over j and over the
        distinct e = z^count other than 0. `powers.exponentials` gives the c_j of each e.
        """
        z, scalar, total = self._noise.z, self._scalar, 0
        path = frozenset(Counter(z**count for count in runs).items())  # each e, with how often
        self.conditions.add(size >= powers.zeros(path))
        if z.free_symbols and any(runs):  # the c divide by z, and by differences of its powers
            self.conditions |= {sympy.Ne(z, 0), sympy.Ne(z, 1), sympy.Ne(z, -1)}
        for e, coefficients in powers.exponentials(path).items():
            count = next(count for count in runs if z**count == e)
            exponential = self.on_tail(size) ** count
            for j, c in enumerate(coefficients):
                # Only a polynomial converts to a scalar, so c / j! goes as two of them.
                above, below = map(scalar, sympy.together(c / sympy.factorial(j)).as_numer_denom())
                falling_factorial = prod(scalar(size - n) for n in range(j))
                total += above * below**-1 * falling_factorial * exponential
        return total

    def _next_qubit(self, phi: int, tail: int, confined: int) -> Iterator[tuple[int, int, Scalar]]:
        """A qubit that is not empty is split off the left of a term of Phi, and meets the noise.

        Each term is (the qubit's Psi, what is left of Phi, coefficient).
        """
        monomials = self._monomials
        for qubit, rest, count in monomials.splits(phi):
            if not monomials.present[qubit]:
                continue
            if terms := self._sectors.to_psi(qubit, 1, confined & ~monomials.present[rest]):
                factor = self._on_qubit(qubit, tail ^ monomials.odd[rest]) * count
                yield from ((psi, rest, factor * value) for psi, value in terms)

    def _applied(self, phi: int, size: Size, tail: int, confined: int) -> Combination:
        """Psi after the noise, for a monomial `phi` of Phi on `size` qubits with a tail after them.

        The qubits that hold something are split off one by one, from the left. Each meets the
        noise, and is merged with the earlier ones. Once nothing remains of Phi, the runs of empty
        qubits between them give their factor, summed over all ways to share out the `size`.
        """
        monomials = self._monomials
        # A complemented replica has both modes of a qubit that is stored as empty, and so a Z.
        tail ^= monomials.listed[phi].complemented
        if size == 1:
            factor = self._on_qubit(phi, tail)
            return [(x, value * factor) for x, value in self._sectors.to_psi(phi, 1, confined)]

        found: dict[int, Scalar] = defaultdict(int)
        terms: dict[_Partway, Scalar] = {_Partway(EMPTY, (), phi): 1}
        while terms:
            before, terms = terms, defaultdict(int)
            for (passed, earlier_runs, remaining), value in before.items():
                tick()
                runs = tuple(sorted((*earlier_runs, self.count(tail ^ monomials.odd[remaining]))))
                if not monomials.present[remaining]:
                    found[monomials.merged(passed, remaining)] += value * self._on_runs(runs, size)
                elif len(earlier_runs) != size:  # a qubit is still free to hold it
                    only_here = confined & ~monomials.present[passed]
                    for qubit, rest, factor in self._next_qubit(remaining, tail, only_here):
                        terms[_Partway(monomials.merged(passed, qubit), runs, rest)] += (
                            value * factor
                        )
        return [(psi, value) for psi, value in found.items() if value]
