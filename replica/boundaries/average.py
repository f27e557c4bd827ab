"""`average`: the mean of any k operators, closed by any list of regions."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from replica.boundaries.closed_form import ClosedForm, fits, solutions
from replica.boundaries.region import (
    Region,
    as_regions,
    check_replicas,
    total_size,
    with_parity_replica,
)
from replica.boundaries.transfer import Table, deferred, transfer
from replica.exact import groups
from replica.exact.ranges import Answer, Ranged, at_least, finished
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments import source
from replica.operators.operator import Operator, as_operators
from symfun.common.watch import time_limit, tracked

MAX_MONOMIALS = 10_000_000
Boundary = Sequence[tuple[sympy.Expr, Sequence[Region]]]
"""A weighted sum of lists of regions. All have one N, and the same symbolic sizes in one order."""


def _closed_form(
    operators: Sequence[Operator], boundary: Boundary, qubits: Size, group: str
) -> ClosedForm:
    sizes = [region.size for region in boundary[0][1] if region.size != 0 and deferred(region)]
    values = [*source.coefficients(operators), *(weight for weight, _ in boundary)]
    for _, regions in boundary:
        values += [
            x for region in regions if region.matrix is not None for x in region.matrix.values()
        ]
    check_one_of_each_name("a coefficient", sympy.Tuple(*values), sympy.Tuple(*sizes))
    space = source.Workspace(len(operators), group, values, markers=1 + len(sizes))
    source.check_size(operators, group, True, MAX_MONOMIALS)
    parts = source.source(space, operators)
    if isinstance(qubits, int):
        parts = source.over_denominator(space, parts, groups.dimension(group, qubits))
    table: Table = {}
    for weight, regions in tracked(boundary, len(boundary)) if len(boundary) > 1 else boundary:
        for key, value in transfer(space, parts, regions).items() if parts else ():
            table[key] = table.get(key, space.scalars(0)) + value * space.scalars(weight)
    return ClosedForm(
        {key: x for key, x in table.items() if x}, space.scalars, sizes, qubits, group
    )


def _times_determinant(
    operators: Sequence[Operator], boundary: Boundary, qubits: Size, least: int
) -> ClosedForm | None:
    """What SO(2N) adds at N = least: the O(2N) average with a further factor det R, if any."""
    further = source.determinant_replica(operators, least)
    if further is None or (isinstance(qubits, int) and qubits > least):
        return None
    k, parity = len(operators), further * (-sympy.I) ** least
    extended = [
        (weight, [with_parity_replica(region, k) for region in regions])
        for weight, regions in boundary
    ]
    return _closed_form([*operators, parity], extended, qubits, "O")


def _differs(extra: ClosedForm, bounds: Sequence[tuple[Size, int]], least: int) -> bool:
    """Whether that addition is not 0, for some sizes that add up to N = least."""
    free = sorted(sympy.Tuple(*extra.sizes).free_symbols, key=str)
    if not extra.table or not all(
        x.is_polynomial(*free) and sympy.Poly(x, *free).total_degree() < 2
        for x in map(sympy.S, extra.sizes)
    ):
        return bool(extra.table)

    def anywhere(fixed: dict[sympy.Expr, int], rest: Sequence[Size]) -> bool:
        for point in filter(None, solutions(fixed)):
            if fits(point, bounds):
                loose = [x for x in rest if not sympy.expand(sympy.S(x).xreplace(point)).is_number]
                if not loose:
                    return bool(extra.value(point) != 0)
                return any(anywhere(fixed | {loose[0]: n}, loose) for n in range(least + 1))
        return False

    return anywhere({extra.qubits: least}, extra.sizes)


def closed_average(
    operators: Sequence[Operator], boundary: Boundary, group: str
) -> tuple[Ranged, bool]:
    """The average with its range, and whether that leaves out sizes for which it has a meaning."""
    qubits = total_size(boundary[0][1])
    least = max(1, *(operator.qubits for operator in operators))
    form = _closed_form(operators, boundary, qubits, group)
    extra = _times_determinant(operators, boundary, qubits, least) if group == "SO" else None
    natural = [(region.size, 0) for region in boundary[0][1]]
    if extra and isinstance(qubits, int):
        for key, value in extra.table.items():
            moved = value.compose(*map(form.atoms, extra.atoms.variables), ctx=form.atoms.context)
            form.table[key] = form.table.get(key, form.atoms(0)) + moved
    bounds = [*natural, *form.least_sizes(least).items()]
    differs = bool(extra and not isinstance(qubits, int) and _differs(extra, bounds, least))

    def stated(lows: Sequence[tuple[Size, int]], start: int) -> sympy.Basic:
        # N is the sum of the sizes, so their own bounds may already say that it is large enough.
        strongest = {size: max(n for x, n in lows if x == size) for size, _ in lows}
        implied = sum(size if isinstance(size, int) else strongest[size] for size, _ in natural)
        return at_least([*lows, *[(qubits, start)] * (implied < start)])

    valid = sympy.And(stated(bounds, least + differs), *form.conditions())
    return Ranged(form.value(), valid), valid != stated(natural, least)


def average(
    operators: Iterable[Any],
    regions: Iterable[Region],
    *,
    group: str = "O",
    with_range: bool = False,
    max_seconds: float | None = None,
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
    listed, group = as_regions(regions), groups.as_group(group)
    checked = as_operators("operators", operators, total_size(listed))
    check_replicas(listed, len(checked))
    with time_limit(max_seconds):
        return finished(*closed_average(checked, [(sympy.S.One, listed)], group), with_range)
