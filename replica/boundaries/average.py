"""`average`: the mean of any k operators, closed by any list of regions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import sympy
from flint import fmpq

from replica.boundaries.boundary import Boundary, boundary_atoms, is_anywhere, ranged
from replica.boundaries.by_rows import MAX_REGIONS
from replica.boundaries.chain_range import chain_range
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.in_time import brownian_average
from replica.boundaries.merging import merged
from replica.boundaries.region import Region, as_regions, check_replicas, total_size
from replica.boundaries.sums_in_time import is_uniform, uniform_average
from replica.boundaries.transfer import Table, add_to, deferred_sizes, markers_for, transfer
from replica.ensembles import doping
from replica.ensembles.brownian import Brownian
from replica.ensembles.choice import Ensemble, as_ensemble
from replica.ensembles.doped import Doped
from replica.exact import groups
from replica.exact.ranges import Answer, Ranged, finished
from replica.exact.symbols import check_one_of_each_name
from replica.moments import polynomial, source
from replica.moments.invariant import Part, averaged
from replica.moments.workspace import Workspace
from replica.operators.operator import Operator, as_operators
from symfun.common.watch import time_limit, tracked

MAX_MONOMIALS = 10_000_000
MAX_MONOMIALS_BY_ROWS = 400_000_000
"""These count all monomials up to the strings' lengths. Going by rows meets only a few of them."""


def _workspace(
    operators: Sequence[Operator], boundary: Boundary, group: str, ensemble: Doped | None
) -> Workspace:
    """The ring for this problem, unless the problem is too large."""
    qubits, pieces = total_size(boundary[0][1]), boundary[0][1]
    values = [*polynomial.atoms(operators, qubits), *boundary_atoms(boundary)]
    values += doping.atoms(ensemble, qubits) if ensemble else []
    sizes = sympy.Tuple(qubits, *deferred_sizes(pieces))
    check_one_of_each_name("a coefficient", sympy.Tuple(*set(values)), sizes)
    markers = max(markers_for(regions) for _, regions in boundary)
    space = Workspace(len(operators), group, values, markers)
    by_rows = sum(x.size != 0 for x in pieces) <= MAX_REGIONS and all(
        isinstance(x, Region) and not set(x.inserts.values()) & set("XY") for x in pieces
    )
    limit = MAX_MONOMIALS_BY_ROWS if by_rows else MAX_MONOMIALS
    if not ensemble:  # which has its own estimate
        source.check_size(operators, group, True, limit, qubits)
    return space


def _closed(
    space: Workspace,
    parts: list[Part],
    boundary: Boundary,
    with_parity: int = 0,
    widest: int | None = None,
) -> Table:
    table: Table = {}
    # With one term, its own steps are the progress to show.
    for weight, regions in tracked(boundary, len(boundary)) if len(boundary) > 1 else boundary:
        found = transfer(space, parts, regions, with_parity=with_parity, widest=widest)
        add_to(table, found, space.scalars(weight))
    return table


def _flipped(operators: Sequence[Operator], qubits: int) -> list[Operator] | None:
    """The operators for what SO(2N) adds at this N, or None if it adds nothing.

    That is the O(2N) mean with a factor det R, and det R O(U) = P (P O)(U) for the parity P. So
    replica 1 takes a P here, and another when it is closed.
    """
    if not polynomial.reaches_every_mode(operators, qubits):
        return None
    return [Operator.pauli("Z" * qubits) * operators[0].on(qubits), *operators[1:]]


def _haar_table(
    space: Workspace,
    operators: Sequence[Operator],
    boundary: Boundary,
    symmetric: bool,
    with_parity: int = 0,
) -> Table:
    qubits = total_size(boundary[0][1])
    sectors = source.source(space, operators, qubits, symmetric)
    widest = max((sector.mu[0] for sector in sectors if sector.mu), default=0)
    return _closed(space, averaged(space, sectors, qubits), boundary, with_parity, widest)


def _doped_table(
    space: Workspace,
    operators: Sequence[Operator],
    boundary: Boundary,
    ensemble: Doped,
    symmetric: bool,
) -> tuple[Table, int]:
    """The table after the gates, and the least N from which it holds."""
    qubits = total_size(boundary[0][1])
    source.check_size(operators, space.group, False, source.MAX_MONOMIALS, qubits)
    symmetric &= space.group != "SO"  # where replica 1 may take the parity
    plain, denominator = polynomial.operator_polynomial(
        space, operators, qubits, symmetric=symmetric
    )
    flipped = None
    if space.group == "SO" and isinstance(qubits, int):
        flipped = space.zero
        if others := _flipped(operators, qubits):
            flipped, own = polynomial.operator_polynomial(space, others, qubits)
            plain, flipped, denominator = plain * own, flipped * denominator, denominator * own
    found = doping.doped_parts(space, plain, flipped, ensemble, qubits, on_states=False)
    table = _closed(space, found.plain, boundary)
    add_to(table, _closed(space, found.flipped, boundary, with_parity=1))
    return {key: x * fmpq(1, denominator) for key, x in table.items()}, found.least_qubits


def closed_average(
    operators: Sequence[Operator],
    boundary: Boundary,
    group: str,
    ensemble: Ensemble = None,
    *,
    symmetric: bool = False,
) -> tuple[Ranged, bool]:
    """The average with its range, and whether that leaves out sizes for which it has a meaning.

    `symmetric` says that the boundary takes each replica's expectation value in the same state.
    """
    has_sum = any(operator.has_sum for operator in operators)
    if isinstance(ensemble, Brownian):
        if has_sum and is_uniform(boundary):
            return uniform_average(operators, boundary, group, ensemble)
        return brownian_average(operators, boundary, group, ensemble)
    (weight, pieces), qubits = boundary[0], total_size(boundary[0][1])
    # The question has a meaning from N = least, and the formula holds from N = start.
    # A sum along the chain has a meaning even where some of its terms do not fit.
    least = max(1, *(operator.fixed.qubits for operator in operators))
    start = polynomial.least_qubits(operators)
    regions = [piece for piece in pieces if isinstance(piece, Region)]
    if ensemble is None and len(boundary) == 1 and len(regions) == len(pieces):
        operators, regions = merged(operators, regions)
        boundary = [(weight, regions)]
    space = _workspace(operators, boundary, group, ensemble)

    if ensemble:
        table, settled = _doped_table(space, operators, boundary, ensemble, symmetric)
        least, start = max(least, ensemble.qubits), max(start, settled, ensemble.qubits)
        if group == "SO":  # a gate on all qubits does not commute with a reflection
            start = max(start, ensemble.qubits + 1)
    else:
        table = _haar_table(space, operators, boundary, symmetric)
        if group == "SO" and isinstance(qubits, int) and (flipped := _flipped(operators, qubits)):
            add_to(table, _haar_table(space, flipped, boundary, False, with_parity=1))
    form = ClosedForm(table, space.scalars, deferred_sizes(pieces), qubits, group)
    if isinstance(qubits, int):
        return ranged(form, pieces, list(form.least_sizes(1).items()), 1, 1)

    if has_sum:

        def exact(at_integers: Boundary) -> sympy.Expr:
            found, _ = closed_average(operators, at_integers, group, ensemble, symmetric=symmetric)
            return found.value

        lows, start = chain_range(
            space, operators, boundary, form, exact, least=least, start=start, symmetric=symmetric
        )
        return ranged(form, pieces, lows, least, start)

    bounds = list(form.least_sizes(start).items())
    # SO(2N) can still differ at the least N, and at no other.
    if group == "SO" and (flipped := _flipped(operators, start)):
        if ensemble:
            start += 1
        else:
            extra = replace(form, table=_haar_table(space, flipped, boundary, False, with_parity=1))
            if is_anywhere(extra, [*((piece.repeats, 0) for piece in pieces), *bounds], start):
                start += 1
    return ranged(form, pieces, bounds, least, start)


def average(
    operators: Iterable[Any],
    regions: Iterable[Region],
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
    ensemble: Ensemble = None,
) -> Answer:
    """The mean of O_1(U) x ... x O_k(U), with the replicas joined as the regions say.

    The regions are in qubit order, and N is the sum of their sizes. Integer sizes are always exact.
    A formula in symbolic sizes can fail at the first few; see `Ranged` for how it says so.

    >>> M, N = sympy.symbols("M N")
    >>> average(["X1"] * 4, [Region(M, [(1, 2), (3, 4)]), Region(N - M, [(2, 3), (4, 1)])])
    (2*M**2 - 2*M*N + N**2 + N)/(N*(N + 1))
    >>> average(["Z1"] * 2, [Region(N, [], {1: "0", 2: "0"})], with_range=True)
    Ranged(value=1/(2*N - 1), valid=N >= 1)
    """
    with time_limit(max_seconds):
        listed, group = as_regions(regions), groups.as_group(group)
        qubits = total_size(listed)
        checked = as_operators("operators", operators, qubits, keep_sums=True)
        check_replicas(listed, len(checked))
        ensemble = as_ensemble(ensemble, group, qubits)
        found = closed_average(checked, [(sympy.S.One, listed)], group, ensemble)
        return finished(*found, with_range)
