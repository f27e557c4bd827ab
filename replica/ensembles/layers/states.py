"""The mean of k evolved product states under a boundary, by whichever side is cheaper to write out.

- If most qubits are traced out, the boundary has short strings: see `traced_out`.
- Over U(N), a state of few particles, or of a fixed number, has a small polynomial in the matrix
  units |T><T'|. That goes through `transfer`, so any region may have a symbolic size.
- Otherwise N is an integer, and both sides are multiplied out and paired.
"""

from collections.abc import Sequence

import sympy
from flint import fmpz_mpoly

from replica.boundaries.aligning import aligned
from replica.boundaries.boundary import Pieces
from replica.boundaries.chain.products import chain_product, paired
from replica.boundaries.chain.staggered import state_product
from replica.boundaries.chain.transfer import deferred_sizes, markers_for, transfer
from replica.boundaries.formula.closed_form import ClosedForm
from replica.boundaries.formula.least_sizes import least_sizes
from replica.boundaries.formula.stating import ranged
from replica.boundaries.region import Region, is_plain_trace
from replica.boundaries.site.words import Reading
from replica.ensembles.layers.invariants import Layers, Start, flips
from replica.ensembles.layers.traced_out import TracedOut
from replica.ensembles.problems import StateProblem
from replica.exact.groups import Group
from replica.exact.ranges import Solution, at_least
from replica.exact.routes import Route, Routes, followed_by
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments.ring import sizes
from replica.moments.ring.workspace import MAX_REPLICAS, Workspace
from replica.moments.twirl import by_sector
from replica.moments.twirl.invariant import Part, averaged, haar_parts
from replica.operators.state import State, has_integer_repeats
from symfun.common.limits import check_limit

MAX_MONOMIALS = 8_000_000
MAX_QUBITS = 5000
_FEW_MONOMIALS = 3000


def _monomials(k: int, group: Group, qubits: int) -> int:
    """About how many monomials a product over this many qubits has."""
    return sizes.on_sites(k, group, group.dimension(qubits))


def _check_extensive(k: int, group: Group, qubits: int, what: str, even: bool = False) -> None:
    """Refuse a product that is too large. If all its strings are `even`, it has fewer terms."""
    check_limit(f"the number of qubits {what}", qubits, MAX_QUBITS)
    size = _monomials(k, group, qubits) // (2 ** (k - 1) if even else 1)
    sizes.check_monomials(size, MAX_MONOMIALS)


def _atoms(states: Sequence[State], pieces: Pieces) -> list[sympy.Expr]:
    """The numbers and symbols of both sides, which the ring must know."""
    blocks = {run.block for state in states for run in state.pieces}
    values = [x for block in blocks for x in block.expectations.values()]
    return values + [x for piece in pieces for x in piece.values()]


def _both_written_out(layers: Layers, problem: StateProblem) -> Solution:
    """The average at integer sizes: <Phi, G>, with the states' F and the boundary's G in full."""
    states, pieces, group = problem
    k, qubits = len(states), problem.qubits
    even = all(state.keeps_parity for state in states)
    _check_extensive(k, group, qubits, "of a state with no large traced region", even)
    space = Workspace(k, group, _atoms(states, pieces) + layers.atoms(qubits))
    # A gate is given by its action on a+, a and a+ a, and so takes no matrix units.
    units = not layers.gate_qubits
    starts = []
    for flip in flips(group, qubits):
        reading = Reading(expansion=True, matrix_units=units)
        product = state_product(space, states, qubits, reading, flip)
        starts.append(Start(product.total(space), product.scale))
    total = space.scalars(0)
    found = layers.invariant(space, starts, qubits, on_states=True)
    for flip in flips(group, qubits):
        if parts := found.whole(space, flip):
            closing = chain_product(space, pieces, Reading(matrix_units=units), flip)
            total += paired(space, parts, closing)
    return Solution(ClosedForm({((), ()): total}, space.scalars, [], qubits, group).value())


def _check_filled(states: Sequence[State], group: Group, filled: int) -> None:
    """Refuse states on so many `filled` qubits whose F in matrix units would be too large."""
    fillings = [state.filling for state in states if state.filling is not None]
    if len(fillings) < len(states):
        _check_extensive(len(states), group, filled, "of a state with no fixed filling")
    else:
        check_limit("the total number of particles", sum(fillings), by_sector.MAX_TOTAL_LENGTH)
        size = sizes.of_strings([2 * n for n in fillings], group)
        sizes.check_monomials(size, by_sector.MAX_MONOMIALS)


def _twirled(
    space: Workspace, states: Sequence[State], F: fmpz_mpoly, filled: int, qubits: Size
) -> list[Part]:
    """Phi from the states' F. If each has a fixed filling n, both its rows have the length n."""
    lengths = tuple(n for state in states if (n := state.filling) is not None for _ in range(2))
    if len(lengths) < 2 * len(states):
        return haar_parts(space, F, qubits)
    # No sector is wider than the filled qubits. Equal basis states give det(X)^n, of the width n.
    widest = lengths[0] if len(set(states)) == 1 and states[0].particles is not None else filled
    return averaged(space, by_sector.split(space, {lengths: F}, widest), qubits)


def _by_particles(problem: StateProblem) -> Solution:
    """The average over U(N), for states that are empty past an integer number of qubits.

    In matrix units an empty qubit is the factor 1, so F comes from the filled ones alone.
    """
    states, pieces, group = problem
    qubits, filled = problem.qubits, max(1, *(state.qubits for state in states))
    _check_filled(states, group, filled)
    space = Workspace(len(states), group, _atoms(states, pieces), markers_for(pieces))
    found = state_product(space, states, filled, Reading(expansion=True, matrix_units=True))
    parts = _twirled(space, states, found.total(space), filled, qubits)
    table = transfer(space, parts, pieces, Reading(matrix_units=True, plain_traces=True))
    table = {key: value * found.scale for key, value in table.items()}
    form = ClosedForm(table, space.scalars, deferred_sizes(pieces), qubits, group)
    return ranged(form, pieces, least_sizes(form, filled), filled, filled)


def _kept_qubits(pieces: Pieces) -> int | None:
    """How many qubits are not plainly traced, or None if that is symbolic or is all of them."""
    traced = [is_plain_trace(piece) for piece in pieces]
    if not any(traced) or not all(isinstance(piece, Region) for piece in pieces):
        return None
    kept = [piece.size for piece, plain in zip(pieces, traced, strict=True) if not plain]
    return sum(kept) if all(isinstance(size, int) for size in kept) else None


def _is_mostly_traced(k: int, group: Group, qubits: int, kept: int) -> bool:
    """Whether the boundary is the cheaper side to write out, at integer sizes."""
    if 3 * kept > qubits:
        return False
    if k == group.rows(k).k == 2 and qubits <= MAX_QUBITS:  # in one variable, products are cheap
        return 20 * kept <= qubits
    return _monomials(k, group, qubits) > _FEW_MONOMIALS


def _traced_out_routes(layers: Layers, problem: StateProblem, kept: int) -> Routes:
    """The route of `traced_out`, or why it fails. `kept` qubits of the boundary are not traced."""
    states, pieces, group = problem
    blocks = aligned(states, problem.qubits, widen=True)
    if blocks is None:
        yield ValueError(
            "the replicas' states cannot be cut at common places while their sizes are symbolic; "
            "give N and the repeats as integers"
        )
        return
    _check_extensive(len(states), group, kept, "that are not traced out")
    # The mask of the replicas in which an odd string has no mean. A gate that mixes parities leaves
    # none, since an odd string may reach its state as an even one.
    definite = 0
    if not layers.mixes_parities:
        definite = sum(1 << r for r, state in enumerate(states) if state.keeps_parity)
    regions = [piece for piece in pieces if isinstance(piece, Region)]
    expanded = TracedOut(layers, blocks, definite, regions, group)
    if not expanded.is_short:
        yield ValueError(
            "the qubits that are kept lie between traced regions of symbolic size, so that the "
            "Jordan-Wigner strings grow with those sizes and there is no formula in them; "
            "give all but one of the traced regions an integer size"
        )
        return

    def solve() -> Solution:
        # Cutting the states at common places can ask more of their sizes than they do. Then the
        # value may fail where the question has a meaning, and so must carry its range.
        found, cut = expanded.solution(), [(piece.repeats, 0) for piece in blocks]
        asks_more = at_least(problem.bounds() + cut) != at_least(problem.bounds())
        return found._replace(guard=found.valid) if asks_more else found

    yield Route("traced out", solve)


def _has_integer_sizes(problem: StateProblem) -> bool:
    states, pieces, _ = problem
    return has_integer_repeats(*states) and all(isinstance(piece.size, int) for piece in pieces)


def _expanded_state_routes(layers: Layers, problem: StateProblem) -> Routes:
    """The routes that write the states out as the polynomial F.

    Going by particles needs one Haar unitary of U(N), and gains only for fixed fillings or symbolic
    sizes.
    """
    is_one_unitary = problem.group.keeps_number and not layers.gate_qubits
    has_fillings = all(state.filling is not None for state in problem.states)
    all_integers = _has_integer_sizes(problem)
    gains = has_fillings or not all_integers
    if is_one_unitary and has_integer_repeats(*problem.states) and gains:
        yield Route("by particles", lambda: _by_particles(problem))
    if all_integers:
        yield Route("written out", lambda: _both_written_out(layers, problem))


def _routes(layers: Layers, problem: StateProblem) -> Routes:
    """The routes of `state_routes`, for a boundary with no empty piece.

    Tracing out comes first if a size is symbolic or few qubits are kept, and else last. The error
    at the end is raised only if no route applies.
    """
    states, pieces, group = problem
    qubits, kept = problem.qubits, _kept_qubits(pieces)
    if kept is None or qubits == layers.gate_qubits:  # tracing out needs a qubit outside the gate
        yield from _expanded_state_routes(layers, problem)
    elif not _has_integer_sizes(problem) or _is_mostly_traced(len(states), group, qubits, kept):
        yield from _traced_out_routes(layers, problem, kept)
        yield from _expanded_state_routes(layers, problem)
    else:
        yield from _expanded_state_routes(layers, problem)
        yield from _traced_out_routes(layers, problem, kept)
    yield ValueError(
        "with a state, only a region that is a plain trace can have a symbolic size, and only then "
        "can the state have symbolic repeats; give the other sizes as integers"
    )


def state_routes(layers: Layers, problem: StateProblem) -> Routes:
    """The routes at the top of this file that apply, the cheapest first."""
    states, pieces, group = problem
    check_limit("the number of replicas", len(states), MAX_REPLICAS // group.modes_per_site)
    named = sympy.Tuple(*(x for state in set(states) for x in state.free_symbols))
    lengths = [piece.size for piece in pieces]
    check_one_of_each_name("a state", named, sympy.Tuple(*lengths, *layers.atoms(problem.qubits)))
    routes = _routes(layers, problem._replace(pieces=[x for x in pieces if x.size != 0]))
    return followed_by(routes, lambda found: found.tightened(problem.bounds()))
