"""The mean of any k operators after Haar layers, closed by any boundary."""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from flint import fmpq

from replica.boundaries.boundary import Boundary, Pieces, boundary_atoms
from replica.boundaries.chain.by_rows import MAX_REGIONS
from replica.boundaries.chain.transfer import PathSums, add_to, deferred_sizes, markers_for
from replica.boundaries.formula.chain_range import chain_range
from replica.boundaries.formula.closed_form import ClosedForm
from replica.boundaries.formula.least_sizes import least_sizes
from replica.boundaries.formula.stating import ranged
from replica.boundaries.merging import merged
from replica.boundaries.region import Region
from replica.ensembles.layers.closing import closed, feels_determinant
from replica.ensembles.layers.invariants import Invariant, Layers, Start, flips
from replica.ensembles.problems import OperatorProblem
from replica.exact.ranges import Bounds, Solution
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments import polynomial
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl import by_sector
from replica.operators.operator import Operator
from symfun.common.watch import tracked

MAX_MONOMIALS = 10_000_000
MAX_MONOMIALS_BY_ROWS = 400_000_000
"""These count all monomials up to the strings' lengths. Going by rows meets only a few of them."""


def _with_neighbours_merged(problem: OperatorProblem) -> OperatorProblem:
    """The problem with fewer replicas, if some follow each other in every region."""
    regions = [piece for piece in problem.pieces if isinstance(piece, Region)]
    if len(problem.boundary) > 1 or len(regions) < len(problem.pieces):
        return problem
    operators, regions = merged(problem.operators, regions)
    return problem._replace(operators=operators, boundary=[(problem.boundary[0][0], regions)])


def _goes_by_rows(pieces: Pieces) -> bool:
    """Whether to expect closing row by row: there are few regions, with no X or Y insert."""
    return sum(piece.size != 0 for piece in pieces) <= MAX_REGIONS and all(
        isinstance(piece, Region) and {"X", "Y"}.isdisjoint(piece.inserts.values())
        for piece in pieces
    )


def _workspace(layers: Layers, problem: OperatorProblem) -> Workspace:
    """The ring of polynomials in X and in each number or symbol that this problem holds.

    A problem is refused if its polynomials would be too large, or if one name has two meanings.
    """
    operators, boundary, group, _ = problem
    qubits, pieces = problem.qubits, problem.pieces
    values = polynomial.atoms(operators, qubits) + boundary_atoms(boundary) + layers.atoms(qubits)
    sizes = sympy.Tuple(qubits, *deferred_sizes(pieces))
    check_one_of_each_name("a coefficient", sympy.Tuple(*set(values)), sizes)
    markers = max(markers_for(regions) for _, regions in boundary)
    space = Workspace(len(operators), group, values, markers)
    if not layers.gate_qubits:  # gates have their own estimate
        limit = MAX_MONOMIALS_BY_ROWS if _goes_by_rows(pieces) else MAX_MONOMIALS
        by_sector.check_size(operators, group, and_below=True, limit=limit, qubits=qubits)
    return space


def _start(space: Workspace, operators: Sequence[Operator], qubits: Size, symmetric: bool) -> Start:
    """The polynomial F of the operators."""
    by_sector.check_size(operators, space.group, False, by_sector.MAX_MONOMIALS, qubits)
    total, denominator = polynomial.operator_polynomial(
        space, operators, qubits, symmetric=symmetric
    )
    return Start(total, fmpq(1, denominator), operators)


def _flipped_start(space: Workspace, operators: Sequence[Operator], qubits: int) -> Start:
    """F with the parity on replica 1. It is 0 unless the operators reach every mode."""
    if not polynomial.reaches_every_mode(operators, qubits):
        return Start(space.zero, fmpq(1))
    first = Operator.pauli("Z" * qubits) * operators[0].on(qubits)
    return _start(space, [first, *operators[1:]], qubits, symmetric=False)


def _closed(space: Workspace, found: Invariant, boundary: Boundary) -> PathSums:
    """What the boundary makes of Phi. The flipped term is closed with the parity on replica 1."""
    table: PathSums = {}
    for flip, parts in enumerate(found.parts):
        if not parts:
            continue
        # With one term, its own steps are the progress to show.
        for weight, regions in tracked(boundary, len(boundary)) if len(boundary) > 1 else boundary:
            add_to(table, closed(space, found, flip, regions), space.scalars(weight))
    return table


def _range_without_sums(
    layers: Layers, problem: OperatorProblem, space: Workspace, form: ClosedForm, start: int
) -> tuple[Bounds, int]:
    """For operators without sums, the bounds on the sizes and the least N of a formula in N.

    It holds from N = `start` over O(2N). SO(2N) can still differ at that N, and at no other: the
    formula lacks the flipped term, which is 0 unless the operators reach every mode. With no gate
    that term is worked out, to see whether the formula must start one qubit later.
    """
    bounds, operators = least_sizes(form, start), problem.operators
    is_special = problem.group.has_determinant_term
    if not (is_special and polynomial.reaches_every_mode(operators, start)):
        return bounds, start
    if layers.gate_qubits:
        return bounds, start + 1
    only_flipped = [Start(space.zero, fmpq(1)), _flipped_start(space, operators, start)]
    extra = _closed(space, layers.invariant(space, only_flipped, form.qubits), problem.boundary)
    differs = feels_determinant(replace(form, table=extra), problem.pieces, bounds, start)
    return bounds, start + 1 if differs else start


def operator_average(layers: Layers, given: OperatorProblem) -> Solution:
    """The average, with the range in which it holds.

    The operators become the polynomial F, the layers make Phi of it, and the boundary closes that.
    """
    qubits, pieces, group = given.qubits, given.pieces, given.group
    problem = given if layers.gate_qubits else _with_neighbours_merged(given)
    operators, boundary, _, symmetric = problem
    space = _workspace(layers, problem)

    # A gate on all qubits does not commute with a reflection, and so mixes the two terms of SO(2N).
    terms_mix = group.has_determinant_term and layers.gate_qubits > 0
    starts = [_start(space, operators, qubits, symmetric and not terms_mix)]
    if 1 in flips(group, qubits):
        starts.append(_flipped_start(space, operators, qubits))
    found = layers.invariant(space, starts, qubits)
    table = _closed(space, found, boundary)
    form = ClosedForm(table, space.scalars, deferred_sizes(pieces), qubits, group)
    if isinstance(qubits, int):
        return ranged(form, pieces, least_sizes(form, 1), 1, 1)

    # The question has a meaning from N = least, and the formula holds from N = start.
    # A sum along the chain has a meaning even where some of its terms do not fit.
    least = max(1, layers.gate_qubits, *(operator.fixed.qubits for operator in given.operators))
    past_the_gate = layers.gate_qubits + 1 if terms_mix else layers.gate_qubits
    start = max(past_the_gate, polynomial.least_qubits(given.operators), found.least_qubits)

    def exact(at_integers: Boundary) -> sympy.Expr:
        return operator_average(layers, problem._replace(boundary=at_integers)).value

    if any(operator.has_sum for operator in given.operators):
        bounds, start = chain_range(
            space, operators, boundary, form, exact, least=least, start=start, symmetric=symmetric
        )
    else:
        bounds, start = _range_without_sums(layers, problem, space, form, start)
    return ranged(form, pieces, bounds, least, start)
