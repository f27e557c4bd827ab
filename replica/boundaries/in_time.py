"""An average under Brownian motion: the operators' tables evolve, and the boundary closes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import prod

import sympy
from flint import fmpq, fmpq_mpoly

from combinatorics.tables.masks import Columns
from replica.boundaries.boundary import Boundary, boundary_atoms, stated
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.own_sites import TABLE, OwnSite, by_power
from replica.boundaries.placement import Chain, Own, Placement
from replica.boundaries.powers import Path
from replica.boundaries.region import total_size
from replica.boundaries.transfer import Piece, Table, add_to, deferred_sizes, markers_for, transfer
from replica.ensembles.brownian import Brownian
from replica.ensembles.brownian_generator import Diagram
from replica.ensembles.brownian_orbits import Orbits, check_size, equal_replicas
from replica.ensembles.brownian_spectrum import DIMENSION, Spectrum, Vector
from replica.ensembles.brownian_start import own_qubits, starting_tables
from replica.exact.ranges import Ranged
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments.invariant import Part
from replica.moments.sites import odd_replicas
from replica.moments.workspace import Workspace
from replica.operators.operator import Operator
from symfun.common.arguments import shown
from symfun.common.watch import tick, tracked

ORBIT, PATHS = sympy.Dummy("orbit"), sympy.Dummy("paths")
"""Their powers number the orbits, and the keys of a `Table`, so that one polynomial holds many."""
_Paths = tuple[Path, ...]


def _written_out(operators: Sequence[Operator], qubits: Size) -> list[Operator]:
    """The operators with their sums along the chain expanded."""
    summed = [operator for operator in operators if operator.has_sum]
    if summed and not isinstance(qubits, int):
        raise ValueError(
            f"under Brownian motion a sum along the chain, such as {shown(summed[0])}, needs an "
            "integer N: each of its terms remembers its own qubits, and those must be listed"
        )
    return [operator.on(qubits) if operator.has_sum else operator for operator in operators]


def _evolved(
    space: Workspace, operators: Sequence[Operator], placement: Placement
) -> tuple[Orbits, Vector]:
    """The orbits that the operators reach, with the generator on them, and the starting vector."""
    groups, ring = equal_replicas(operators), space.scalars
    tables = defaultdict[Columns, fmpq_mpoly](lambda: ring(0))
    for columns, whole, factors in starting_tables(space, operators, groups):
        if any(placement.allows(chain, columns) for chain in placement.chains):
            tables[placement.renamed(columns)] += prod(factors, start=ring(whole))
    kept = placement.keep(tables)
    diagrams = {Diagram((), tuple(x[at] for at in kept)): value for x, value in tables.items()}
    if diagrams:
        largest = max(diagrams, key=lambda x: (x.cells, sum(map(bool, x.columns))))
        check_size(space.rows, largest.columns, placement.renamings())
    orbits, start = Orbits(space.rows, groups, placement.renamed), defaultdict(lambda: ring(0))
    for diagram, value in tracked(diagrams.items(), len(diagrams)):
        orbit, sign = orbits.locate(diagram)
        if sign:
            start[orbit] += value % (ring(sympy.I) ** 2 + 1) * sign
    orbits.explore()
    return orbits, start


def _as_parts(
    space: Workspace, orbits: Orbits, placement: Placement, chain: Chain
) -> tuple[list[Part], list[Columns]]:
    """The sum of each orbit's diagrams times ORBIT^its number, and what TABLE's powers mean."""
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
    """The pieces for `transfer`. Each own site hands the rest of the tables to the next."""
    pieces: list[Piece] = []
    for piece in cut:
        if isinstance(piece, Own):
            site = OwnSite(space, piece, tables)
            tables = site.left
            pieces.append(site)
        else:
            pieces.append(piece)
    return pieces


def _orbit_means(space: Workspace, orbits: Orbits, table: Table) -> Vector:
    """The closing of each orbit's mean. Power n of PATHS stands for key n of the table."""
    ring, total = space.scalars, space.scalars(0)
    for number, value in enumerate(table.values()):
        tick()
        total += value * ring(PATHS) ** number
    sums = by_power(total, ring(ORBIT), len(orbits.members))
    return {orbit: value / len(orbits.members[orbit]) for orbit, value in sums.items()}


def brownian_average(
    operators: Sequence[Operator], boundary: Boundary, group: str, ensemble: Brownian
) -> tuple[Ranged, bool]:
    """The average with its range, and whether that leaves out sizes for which it has a meaning.

    If the operators reach past the regions of integer size at the start of the chain, the range
    asks that the next region holds their last qubit.
    """
    regions, group = boundary[0][1], "U" if group == "U" else "O"
    qubits = total_size(regions)
    operators = _written_out(operators, qubits)
    least = max(1, *(operator.qubits for operator in operators))
    own = own_qubits(operators)
    chains = [Chain(pieces, own[-1] + 1 if own else 0) for _, pieces in boundary]
    values = [*(x for operator in operators for x in operator.terms.values())]
    values += boundary_atoms(boundary)
    everything = sympy.Tuple(*values, ensemble.time)
    check_one_of_each_name("a coefficient or t", everything, sympy.Tuple(*deferred_sizes(regions)))
    values += [qubits, DIMENSION, TABLE, ORBIT, PATHS]

    space = Workspace(len(operators), group, values)
    placement = Placement(chains, own, space.rows)
    orbits, start = _evolved(space, operators, placement)
    spectrum = Spectrum(orbits, space.scalars, group, qubits)

    cuts = [chain.cut(placement.qubits) for chain in chains]
    space = Workspace(len(operators), group, values, markers=max(map(markers_for, cuts)))
    table: Table = {}
    for (weight, _), chain, cut in zip(boundary, chains, cuts, strict=True):
        parts, tables = _as_parts(space, orbits, placement, chain)
        add_to(table, transfer(space, parts, _pieces(space, cut, tables)), space.scalars(weight))
    ring, keys = space.scalars, [paths for _, paths in table]
    square = ring(sympy.I) ** 2 + 1
    moments = [x % square for x in spectrum.moments(start, _orbit_means(space, orbits, table))]

    def closed_form(numerator: fmpq_mpoly, poles=()) -> ClosedForm:
        entries = by_power(numerator, ring(PATHS), len(keys))
        keyed = {(poles, keys[number]): value for number, value in entries.items()}
        return ClosedForm(keyed, ring, deferred_sizes(cuts[0]), qubits, group)

    terms = spectrum.terms(moments)
    coefficients = [closed_form(x.numerator, x.poles).value() for x in tracked(terms, len(terms))]
    value, regular = spectrum.total(terms, coefficients, ensemble.time_on(qubits))
    # The coefficients follow from the moments, which have no poles, and so hold where those do.
    tagged = sum((x * ring(ORBIT) ** n for n, x in enumerate(moments)), ring(0))
    form = closed_form(spectrum.with_dimension(tagged))
    begin = max(least, regular)
    bounds = [*form.least_sizes(begin).items(), *(x for chain in chains for x in chain.needs)]
    valid = sympy.And(stated(regions, qubits, bounds, begin), *form.conditions())
    return Ranged(value, valid), valid != stated(regions, qubits, [], least)
