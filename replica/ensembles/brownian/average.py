"""An average under Brownian motion: the operators' tables evolve, and the boundary closes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import prod

import sympy
from flint import fmpq, fmpq_mpoly

from combinatorics.tables.masks import Columns
from replica.boundaries.boundary import Boundary, boundary_atoms
from replica.boundaries.chain.transfer import (
    PathSums,
    Piece,
    add_to,
    deferred_sizes,
    markers_for,
    transfer,
)
from replica.boundaries.formula.closed_form import ClosedForm
from replica.boundaries.formula.least_sizes import least_sizes
from replica.boundaries.formula.stating import stated
from replica.boundaries.placing.own_sites import TABLE, OwnSite, by_power
from replica.boundaries.placing.own_tables import own_qubits, starting_tables
from replica.boundaries.placing.placement import Chain, Own, Placement
from replica.boundaries.region import Region, total_size
from replica.ensembles.brownian.orbits import DiagramOrbits
from replica.ensembles.brownian.rates import DIMENSION, DecayRates, Vector
from replica.ensembles.brownian.times import time_on
from replica.ensembles.problems import OperatorProblem
from replica.exact.groups import Group
from replica.exact.ranges import Solution
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments.equal_replicas import equal_replicas
from replica.moments.ring.sites import odd_replicas
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.invariant import Part, Poles
from replica.operators.operator import Operator
from symfun.common.arguments import shown
from symfun.common.watch import tick, tracked

ORBIT, PATHS = sympy.Dummy("orbit"), sympy.Dummy("paths")
"""Their powers number the orbits, and the keys of `PathSums`, so that one polynomial holds many."""


def _written_out(operators: Sequence[Operator], qubits: Size) -> list[Operator]:
    """The operators with their sums along the chain expanded."""
    summed = [operator for operator in operators if operator.has_sum]
    if summed and not isinstance(qubits, int):
        raise ValueError(
            f"under Brownian motion a sum along the chain, such as {shown(summed[0])}, needs an "
            "integer N unless the boundary is the same on every qubit past an integer number of "
            "them, with no X or Y there, or is a state of blocks of definite parity: each of its "
            "terms remembers its own qubits"
        )
    return [operator.on(qubits) if operator.has_sum else operator for operator in operators]


def _evolved(
    space: Workspace, operators: Sequence[Operator], placement: Placement
) -> tuple[DiagramOrbits, Vector]:
    """The orbits that the operators reach, with the generator on them, and the starting vector.

    That vector is the operators' tensor product, as a coefficient for each orbit. `placement`
    says where the operators' own qubits lie in the boundary. A table is left out if its columns'
    parities, or over U(N) their charges, make every term of the boundary vanish. This changes
    `placement`: it forgets the qubits that no remaining table holds, and those columns go.
    """
    classes, ring = equal_replicas(operators), space.scalars
    tables = defaultdict[Columns, fmpq_mpoly](lambda: ring(0))
    for columns, whole, factors in starting_tables(space, operators, classes):
        if any(placement.allows(chain, columns) for chain in placement.chains):
            tables[placement.renamed(columns)] += prod(factors, start=ring(whole))
    kept = placement.keep(tables)
    shorter = [tuple(columns[at] for at in kept) for columns in tables]
    orbits = DiagramOrbits(space.rows, shorter, classes, placement.renamed, placement.renamings())
    start = defaultdict[int, fmpq_mpoly](lambda: ring(0))
    for (orbit, sign), value in zip(orbits.starts, tables.values(), strict=True):
        if sign:  # it is 0 if permuting equal replicas takes the table to minus itself
            start[orbit] += ring.reduced(value) * sign
    return orbits, start


def _as_parts(
    space: Workspace, orbits: DiagramOrbits, placement: Placement, chain: Chain
) -> tuple[list[Part], list[Columns]]:
    """All orbits as one polynomial, so that a single pass along the chain closes them.

    A diagram of orbit n is its monomial in X, times its sign, times ORBIT^n TABLE^m. Those two
    variables serve only as labels, and m is the place of the diagram's columns in the list that
    comes second. There is a part for each set of replicas whose strings have an odd length.
    `chain` is one term of the boundary, and the orbits on which it gives 0 are left out.
    """
    first_atom = len(space.pairs) + space.markers
    orbit_at, table_at = (first_atom + space.scalars.variables.index(x) for x in (ORBIT, TABLE))
    pair_at = {pair: at for at, pair in enumerate(space.pairs)}
    tables: dict[Columns, int] = {}
    terms = defaultdict[int, dict[tuple[int, ...], int]](dict)
    for orbit, members in enumerate(orbits.members):
        if not placement.allows(chain, orbits.first(orbit).columns):
            continue
        for (pairs, columns), sign in members.items():
            tick()
            exponents, odd_rows = [0] * space.context.nvars(), 0
            for pair in pairs:
                exponents[pair_at[pair]] += 1
            for mask in pairs + columns:
                odd_rows ^= mask
            exponents[orbit_at] = orbit
            exponents[table_at] = tables.setdefault(columns, len(tables))
            terms[odd_replicas(space.rows, odd_rows)][tuple(exponents)] = sign
    parts = [Part(odd, space.context.from_dict(x), fmpq(1)) for odd, x in terms.items()]
    return parts, list(tables)


def _pieces(space: Workspace, cut: Iterable[Piece | Own], tables: list[Columns]) -> list[Piece]:
    """A boundary's pieces, with each site that holds own qubits made ready for `transfer`.

    Such a site takes its columns off the `tables`, and hands what is left of them to the next.
    """
    pieces: list[Piece] = []
    for piece in cut:
        if isinstance(piece, Own):
            site = OwnSite(space, piece, tables)
            tables = site.left
            pieces.append(site)
        else:
            pieces.append(piece)
    return pieces


class _OrbitMeans:
    """The closing: the boundary's mean value on each orbit, as a function of the regions' sizes.

    `transfer` gives such a function as `PathSums`, a polynomial for each key. Here `means[orbit]`
    is one polynomial, in which PATHS^n marks the n-th key, so that `DecayRates` can take linear
    combinations. `form` turns such a combination back into the function. The `atoms` are all
    numbers and symbols that the polynomials may hold.
    """

    def __init__(
        self,
        orbits: DiagramOrbits,
        placement: Placement,
        boundary: Boundary,
        k: int,
        group: Group,
        atoms: Sequence[sympy.Expr],
    ) -> None:
        """Close all orbits at once, in one pass along the chain for each term of the boundary."""
        # Each term's pieces, with a separate `Own` piece for each site that holds own qubits.
        cuts = [chain.cut(placement.qubits) for chain in placement.chains]
        # For the markers and the sizes, an own site counts as a plain region does.
        outlines = [[Region(x.size) if isinstance(x, Own) else x for x in cut] for cut in cuts]
        space = Workspace(k, group, atoms, markers=max(map(markers_for, outlines)))
        self.ring, self.group, self.qubits = space.scalars, group, total_size(boundary[0][1])
        self.sizes = deferred_sizes(outlines[0])

        closed: PathSums = {}  # in its values, ORBIT^n marks the sum over the diagrams of orbit n
        for (weight, _), chain, cut in zip(boundary, placement.chains, cuts, strict=True):
            parts, tables = _as_parts(space, orbits, placement, chain)
            add_to(closed, transfer(space, parts, _pieces(space, cut, tables)), self.ring(weight))

        # That has the orbits within each key, and `means` needs the keys within each orbit.
        self._paths = [paths for _, paths in closed]
        everything = self.tagged(closed.values(), PATHS)
        sums = by_power(everything, self.ring(ORBIT), len(orbits.members))
        self.means = {orbit: value / len(orbits.members[orbit]) for orbit, value in sums.items()}

    def tagged(self, values: Iterable[fmpq_mpoly], tag: sympy.Dummy) -> fmpq_mpoly:
        """The sum of value number n times tag^n."""
        total = self.ring(0)
        for number, value in enumerate(values):
            tick()
            total += value * self.ring(tag) ** number
        return total

    def form(self, numerator: fmpq_mpoly, poles: Poles = ()) -> ClosedForm:
        """A combination of the `means`, over these poles, as a function of the sizes."""
        entries = by_power(numerator, self.ring(PATHS), len(self._paths))
        table = {(poles, self._paths[number]): value for number, value in entries.items()}
        return ClosedForm(table, self.ring, self.sizes, self.qubits, self.group)


def _atoms(operators: Sequence[Operator], boundary: Boundary, time: sympy.Expr) -> list[sympy.Expr]:
    """What the workspace must know, after checking that no name stands for two things."""
    values = [x for operator in operators for x in operator.terms.values()]
    values += boundary_atoms(boundary)
    numbers, qubits = sympy.Tuple(*set(values)), total_size(boundary[0][1])
    sizes = sympy.Tuple(qubits, *(piece.size for piece in boundary[0][1]))
    check_one_of_each_name("a coefficient", numbers, sizes)
    check_one_of_each_name("t", time, sympy.Tuple(numbers, sizes))
    if time in numbers.free_symbols - sizes.free_symbols:
        raise ValueError(
            f"{time} is both the time and a symbol in a coefficient; give one of them another name"
        )
    return [*values, qubits, DIMENSION, TABLE, ORBIT, PATHS]


def brownian_average(problem: OperatorProblem, time: sympy.Expr) -> Solution:
    """The average at this time, with the range in which it holds.

    The operators' tables become a vector on the orbits of diagrams, and the boundary a linear
    function of that. `rates` turns the two into a sum of exponentials.

    If the operators reach past the regions of integer size at the start of the chain, the range
    asks that the next region holds their last qubit.
    """
    boundary, regions, qubits = problem.boundary, problem.pieces, problem.qubits
    group = problem.group.without_determinant
    operators = _written_out(problem.operators, qubits)
    atoms, own = _atoms(operators, boundary, time), own_qubits(operators)
    last = max(operator.qubits for operator in operators)
    chains = [Chain(pieces, last) for _, pieces in boundary]

    space = Workspace(len(operators), group, atoms)
    placement = Placement(chains, own, space.rows)
    orbits, start = _evolved(space, operators, placement)
    rates = DecayRates(orbits, space.scalars, group, qubits)
    closing = _OrbitMeans(orbits, placement, boundary, len(operators), group, atoms)
    terms, moments = rates.expansion(start, closing.means)
    coefficients = [closing.form(x.numerator, x.poles).value() for x in tracked(terms, len(terms))]
    value, past_poles = rates.total(terms, coefficients, time_on(time, qubits))
    if all(isinstance(size, int) for size in closing.sizes) and isinstance(qubits, int):
        return Solution(value)

    # The coefficients follow from the moments, which have no poles, and so hold where those do.
    # Here ORBIT only keeps the moments apart, so that one form has the bounds of them all.
    form = closing.form(closing.tagged(map(rates.in_qubits, moments), ORBIT))
    holds_from = max(last, past_poles)
    bounds = [*least_sizes(form, holds_from), *(x for chain in chains for x in chain.needs)]
    valid = sympy.And(stated(regions, qubits, bounds, holds_from), *form.conditions())
    return Solution.of(value, valid, meaningful=stated(regions, qubits, [], max(last, 1)))
