"""The gates of one evolution, and the choice of how each part of Phi goes through them.

A part goes as "arrays", by its `OrbitMatrix`, or as "polynomials", by `step`. Arrays need an
integer N, a gate with rational weights, and so few replicas that the step has a short `Stencil`.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from replica.ensembles.doped.action import PlacedGate, changes_parity
from replica.ensembles.doped.cost import MAX_ENTRIES, MAX_PRODUCTS, SHORT_PRODUCTS, Cost
from replica.ensembles.doped.orbit_matrix import OrbitMatrix, key_base, stencil, stretch
from replica.ensembles.doped.parts import EvolvingPart, added, stepped
from replica.ensembles.doped.ring import DopedRing
from replica.ensembles.doped.step import coefficient_bits
from replica.ensembles.doped.tables import Parities, TableMap
from replica.ensembles.layers.folding import symmetric_replicas
from replica.ensembles.layers.invariants import preferred
from replica.exact.sparse.modular import PRIME_BITS, Workers
from replica.moments.equal_replicas import all_different, group_order
from replica.moments.twirl.invariant import Part, odd_of
from replica.system.executors import open_executor
from symfun.common.watch import tracked

Phi = list[EvolvingPart]
_STENCIL_SPAN = 27
"""Variables times the gate's sites. The stencil has 4e4 terms at 24, and 8e5 at 32."""


class Stepper:
    """Takes Phi through gates, and keeps the maps and matrices that it has made for that.

    Phi has so many `terms`: the plain one, and over SO(2N) the flipped one. The replicas in the
    mask `times_parity` stand for x P, with P the parity.
    """

    def __init__(self, ring: DopedRing, gate: PlacedGate, terms: int, times_parity: int) -> None:
        self.ring, self.gate, self.times_parity = ring, gate, times_parity
        self.terms_mix = terms == 2 and gate.qubits == gate.exact.qubits
        """A gate on all qubits takes each term of SO(2N) to both."""
        self._changes_parity = changes_parity(gate.exact)
        self._tables: dict[tuple[Parities, bool], TableMap] = {}
        self._stencil = cache(stencil)
        self._matrices: dict[tuple[int, int], OrbitMatrix] = {}
        """For each flip and mask of odd replicas."""

    @property
    def size(self) -> int:
        """About how many bytes its maps and matrices hold."""
        weights = sum(tables.entries for tables in self._tables.values())
        return 300 * weights + 12 * sum(matrix.entries for matrix in self._matrices.values())

    def tables(self, flip: int = 0, odd: int = 0, flips: bool = False) -> TableMap:
        """The gate on the tables of the part that has this `flip` and these `odd` replicas.

        One map serves all parts, if the gate keeps the parity. With `flips`, it is the map that
        takes this term of SO(2N) to the other.
        """
        parities = Parities(odd, flip, self.times_parity) if self._changes_parity else Parities()
        if (parities, flips) not in self._tables:
            self._tables[parities, flips] = TableMap(self.ring, self.gate, parities, flips)
        return self._tables[parities, flips]

    @property
    def parts_mix(self) -> bool:
        """Whether a gate takes monomials from one part of Phi to another."""
        return self.terms_mix or self.tables().mixes

    def started(self, flip: int, part: Part) -> EvolvingPart:
        """A part that is ready for gates. Its equal replicas are used only if it evolves alone."""
        k = self.ring.space.k
        if self.parts_mix:
            classes = all_different(k)
        else:
            marked = (flip, self.times_parity) if self._changes_parity else ()
            classes = symmetric_replicas(self.ring, k, part.polynomial, part.odd, marked)
        return EvolvingPart(flip, part, classes).folded(self.ring)

    def _mixed(self, phi: Phi) -> Phi:
        """Phi after one step that mixes its parts. What arrives in the same part is added up."""
        ring, arriving = self.ring, defaultdict(list)
        for source in phi:
            for flip in (0, 1) if self.terms_mix else [source.flip]:
                tables = self.tables(source.flip, source.part.odd, flips=flip != source.flip)
                after = stepped(tables, source.part)
                if not tables.mixes:
                    arriving[flip, after.odd].append(after)
                    continue
                for lengths, terms in ring.by_lengths(after.polynomial).items():
                    odd = odd_of(ring.space, lengths)
                    arriving[flip, odd].append(after._replace(odd=odd, polynomial=terms))
        return [self.started(flip, added(ring, parts)) for (flip, _), parts in arriving.items()]

    def _matrix(self, evolving: EvolvingPart, gates: int) -> OrbitMatrix | None:
        """The part's matrix, if it can have one that serves for so many more gates."""
        flip, odd, ring, d = evolving.flip, evolving.part.odd, self.ring, self.ring.d.value
        tables = self.tables(flip, odd)
        if d is None or self.parts_mix or not 0 < len(ring.pairs) * tables.sites <= _STENCIL_SPAN:
            return None
        longest = min(max(ring.row_lengths(evolving.part.polynomial)) + gates * tables.growth, d)
        if tables.symbols() or longest >= key_base(ring.rows):
            return None
        if (found := self._stencil(tables)) is None:
            return None
        if (flip, odd) not in self._matrices:
            self._matrices[flip, odd] = OrbitMatrix(ring.rows, found, d, odd, evolving.classes)
        return self._matrices[flip, odd]

    def _ways(self, evolving: EvolvingPart, cost: Cost, gates: int) -> Iterator[str]:
        """The ways for a part to take so many more gates, the quickest first."""
        matrix = self._matrix(evolving, gates) if cost.repays_arrays() else None
        if matrix and cost.entries(matrix.stencil) <= MAX_ENTRIES:
            # Recovering a coefficient takes as long for a prime as polynomials take for a shift.
            primes = (coefficient_bits(evolving.part.polynomial) + cost.bits(gates)) // PRIME_BITS
            if len(matrix.stencil.shifts) * stretch(gates) >= primes:
                yield "arrays"
        yield "polynomials"
        if self._matrix(evolving, gates):
            yield "arrays"

    def _alone(
        self, evolving: EvolvingPart, gates: int, matrix: OrbitMatrix | None, workers: Workers
    ) -> EvolvingPart:
        """A part after so many gates: by its matrix on these workers, or else as polynomials."""
        if matrix:
            return evolving._replace(part=matrix.after(self.ring, evolving.part, gates, workers))
        for _ in tracked(range(gates), gates):
            evolving = evolving.after(self.tables(evolving.flip, evolving.part.odd))
        return evolving

    def _checked_matrix(self, evolving: EvolvingPart, cost: Cost, gates: int) -> OrbitMatrix | None:
        """The matrix by which a part takes so many more gates, or None if it does as polynomials.

        It is refused if that way is past its limits, and polynomials would be too.
        """
        in_arrays = preferred(self._ways(evolving, cost, gates)) == "arrays"
        matrix = self._matrix(evolving, gates) if in_arrays else None
        if matrix is None or cost.products(matrix.stencil) > MAX_PRODUCTS:
            cost.check_polynomials()
        return matrix

    def advanced(
        self, phi: Phi, gates: int, costs: list[Cost], jobs: int, scheduler: str | None
    ) -> Phi:
        """Phi after so many more gates. Work past the limits is refused before any is done.

        costs[flip] has the estimates for one term, through the whole circuit. If the gate mixes the
        parts, they take each gate together. Otherwise each goes all the way alone, and a matrix is
        spread over the `jobs`, unless the work is short: over before other processes could start.
        """
        phi = [evolving for evolving in phi if evolving.part.polynomial]
        matrices, is_short = [], True
        for evolving in phi:
            cost = replace(costs[evolving.flip], permutations=group_order(evolving.classes))
            matrices.append(matrix := self._checked_matrix(evolving, cost, gates))
            if matrix and cost.products(matrix.stencil) * gates // cost.gates >= SHORT_PRODUCTS:
                is_short = False

        if self.parts_mix:
            for _ in tracked(range(gates), gates):
                phi = self._mixed(phi)
            return phi
        with open_executor(jobs, scheduler if any(matrices) else None, is_short) as workers:
            plans = zip(phi, matrices, strict=True)
            return [self._alone(evolving, gates, matrix, workers) for evolving, matrix in plans]
