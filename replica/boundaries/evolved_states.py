"""The mean of k evolved product states under a boundary, by whichever side is cheaper to write out.

- If most qubits are traced out, the boundary has short strings: see `traced_out`.
- Over U(N), a state of few particles, or of a fixed number, has a small polynomial in the matrix
  units |T><T'|. That goes through `transfer`, so any region may have a symbolic size.
- Otherwise N is an integer, and both sides are multiplied out and paired.
"""

from collections.abc import Sequence

import sympy

from combinatorics.sectors.spectrum import estimated_terms
from replica.boundaries.aligning import aligned
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, ranged
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.products import Product, chain_product, paired
from replica.boundaries.region import Region, is_plain_trace, total_size
from replica.boundaries.staggered import staggered_product
from replica.boundaries.traced_out import NoFormula, traced_out_average
from replica.boundaries.transfer import deferred_sizes, markers_for, transfer
from replica.boundaries.words import Reading
from replica.ensembles import doping
from replica.ensembles.doped import Doped
from replica.exact import groups
from replica.exact.ranges import Ranged, at_least, tightened
from replica.exact.symbols import Size, check_one_of_each_name
from replica.moments import sites, source
from replica.moments.invariant import Part, averaged, haar_parts
from replica.moments.workspace import MAX_REPLICAS, Workspace
from replica.operators.state import State
from symfun.common.limits import check_limit

MAX_MONOMIALS = 8_000_000
MAX_QUBITS = 5000
_FEW_MONOMIALS = 3000


def _monomials(k: int, group: str, qubits: int) -> int:
    """About how many monomials a product over this many qubits has."""
    rows = sites.rows_of(k, group)
    return estimated_terms(rows, [groups.dimension(group, qubits)] * rows.k, and_below=True)


def _check_extensive(k: int, group: str, qubits: int, what: str, even: bool = False) -> None:
    """Refuse a product that is too large. If all its strings are `even`, it has fewer terms."""
    check_limit(f"the number of qubits {what}", qubits, MAX_QUBITS)
    size = _monomials(k, group, qubits) // (2 ** (k - 1) if even else 1)
    check_limit("the number of monomials, by estimate,", size, MAX_MONOMIALS)


def _atoms(states: Sequence[State], pieces: Pieces) -> list[sympy.Expr]:
    blocks = {run.block for state in states for run in state.pieces}
    values = [x for block in blocks for x in block.expectations.values()]
    return values + [x for piece in pieces for x in piece.values()]


def _state_product(
    space: Workspace, states: Sequence[State], qubits: int, reading: Reading, flipped: int = 0
) -> Product:
    """The F of the states, with the parity on the left of replica 1 if it is `flipped`."""
    if (blocks := aligned(states, qubits)) is not None:
        return chain_product(
            space, [x.times_parity(flipped, from_left=True) for x in blocks], reading
        )
    lanes = [
        [Blocks(n, x.width, (x.expectations,)) for n, x in state.runs(qubits)] for state in states
    ]
    lanes[0] = [x.times_parity(flipped, from_left=True) for x in lanes[0]]
    return staggered_product(space, lanes, reading)


def _both_written_out(
    states: Sequence[State], pieces: Pieces, group: str, ensemble: Doped | None
) -> sympy.Expr:
    """The average at integer sizes. SO(2N) adds a term with the parity on replica 1, both sides."""
    k, qubits = len(states), total_size(pieces)
    even = all(state.keeps_parity for state in states)
    _check_extensive(k, group, qubits, "of a state with no large traced region", even)
    values = _atoms(states, pieces)
    space = Workspace(k, group, values + (doping.atoms(ensemble, qubits) if ensemble else []))
    units = group == "U" and not ensemble  # a gate is given by its action on a+, a and a+ a
    flips = [0, 1] if group == "SO" else [0]
    sources = [
        _state_product(space, states, qubits, Reading(expansion=True, matrix_units=units), x)
        for x in flips
    ]
    polynomials, scale = source.common_scale(
        [Part(0, found.total(space), found.scale) for found in sources]
    )
    if ensemble:
        flipped = polynomials[1] if group == "SO" else None
        halves = doping.doped_parts(
            space, polynomials[0], flipped, ensemble, qubits, on_states=True
        )
        invariants = [halves.plain, halves.flipped]
    else:
        invariants = [haar_parts(space, polynomial, qubits) for polynomial in polynomials]
    total = space.scalars(0)
    for flip, parts in zip(flips, invariants, strict=False):
        if parts:
            total += paired(
                space, parts, chain_product(space, pieces, Reading(matrix_units=units), flip)
            )
    return ClosedForm({((), ()): total * scale}, space.scalars, [], qubits, group).value()


def _by_particles(states: Sequence[State], pieces: Pieces) -> tuple[Ranged, bool]:
    """The average over U(N), for states with integer repeats, after which they are empty."""
    k, qubits = len(states), total_size(pieces)
    filled = max(1, *(state.qubits for state in states))
    fillings = [state.filling for state in states]
    if None in fillings:
        _check_extensive(k, "U", filled, "of a state with no fixed filling")
    else:
        lengths = [n or 0 for n in fillings for _ in range(2)]
        check_limit("the total number of particles", sum(lengths) // 2, source.MAX_TOTAL_LENGTH)
        size = estimated_terms(sites.rows_of(k, "U"), lengths)
        check_limit("the number of monomials, by estimate,", size, source.MAX_MONOMIALS)
    space = Workspace(k, "U", _atoms(states, pieces), markers_for(pieces))
    found = _state_product(space, states, filled, Reading(expansion=True, matrix_units=True))
    if None in fillings:
        parts = haar_parts(space, found.total(space), qubits)
    else:
        # Equal basis states give a power of det(X), which lies in one sector.
        widest = lengths[0] if len(set(states)) == 1 and states[0].particles is not None else filled
        split = source.split(space, {tuple(lengths): found.total(space)}, widest)
        parts = averaged(space, split, qubits)
    table = transfer(space, parts, pieces, Reading(matrix_units=True, plain_traces=True))
    table = {key: value * found.scale for key, value in table.items()}
    form = ClosedForm(table, space.scalars, deferred_sizes(pieces), qubits, "U")
    return ranged(form, pieces, list(form.least_sizes(filled).items()), filled, filled)


def _kept_qubits(pieces: Pieces) -> int | None:
    """How many qubits are not plainly traced, or None if that is symbolic or is all of them."""
    traced = [isinstance(piece, Region) and is_plain_trace(piece) for piece in pieces]
    if not any(traced) or not all(isinstance(piece, Region) for piece in pieces):
        return None
    kept = [piece.size for piece, plain in zip(pieces, traced, strict=True) if not plain]
    return sum(kept) if all(isinstance(size, int) for size in kept) else None


def _is_mostly_traced(k: int, group: str, qubits: int, kept: int) -> bool:
    """Whether the boundary is the cheaper side to write out, at integer sizes."""
    if 3 * kept > qubits:
        return False
    if k == 2 and group != "U" and qubits <= MAX_QUBITS:  # in one variable, products are cheap
        return 20 * kept <= qubits
    return _monomials(k, group, qubits) > _FEW_MONOMIALS


def _natural(states: Sequence[State], pieces: Pieces) -> list[tuple[Size, int]]:
    """The bounds that give the question a meaning."""
    fitting = [bound for state in set(states) for bound in state.bounds(total_size(pieces))]
    return [*((piece.repeats, 0) for piece in pieces), *fitting]


def _traced_out(
    states: Sequence[State], pieces: Pieces, kept: int, group: str, ensemble: Doped | None
) -> tuple[Ranged, bool]:
    """The average with the boundary written out, which has `kept` qubits that are not traced."""
    blocks = aligned(states, total_size(pieces), widen=True)
    if blocks is None:
        raise NoFormula(
            "the replicas' states cannot be cut at common places while their sizes are symbolic; "
            "give N and the repeats as integers"
        )
    _check_extensive(len(states), group, kept, "that are not traced out")
    definite = sum(1 << r for r, state in enumerate(states) if state.keeps_parity)
    regions = [piece for piece in pieces if isinstance(piece, Region)]
    found, narrowed = traced_out_average(blocks, definite, regions, group, ensemble)
    # Cutting the states at common places can ask more of their sizes than they do.
    natural, cut = _natural(states, pieces), [(piece.repeats, 0) for piece in blocks]
    return found, narrowed or at_least(natural + cut) != at_least(natural)


def _chosen_route(
    states: Sequence[State], pieces: Pieces, group: str, ensemble: Doped | None
) -> tuple[Ranged, bool]:
    qubits, kept = total_size(pieces), _kept_qubits(pieces)
    finite = all(isinstance(run.repeats, int) for state in states for run in state.pieces)
    concrete = finite and all(isinstance(piece.size, int) for piece in pieces)
    by_particles = finite and group == "U" and not ensemble
    # A gate on every qubit leaves no mode over to carry a reflection past it.
    all_in_gate = ensemble is not None and qubits == ensemble.qubits
    if kept is not None and not all_in_gate:
        try:
            if not concrete or _is_mostly_traced(len(states), group, qubits, kept):
                return _traced_out(states, pieces, kept, group, ensemble)
        except NoFormula:
            if not (concrete or by_particles):
                raise
    if by_particles and (not concrete or all(state.filling is not None for state in states)):
        return _by_particles(states, pieces)
    if concrete:
        return Ranged(_both_written_out(states, pieces, group, ensemble), sympy.true), False
    raise NoFormula(
        "with a state, only a region that is a plain trace can have a symbolic size, and only then "
        "can the state have symbolic repeats; give the other sizes as integers"
    )


def evolved_average(
    states: Sequence[State], pieces: Pieces, group: str, ensemble: Doped | None
) -> tuple[Ranged, bool]:
    """E Tr[K rho_1(U) x ... x rho_k(U)] with its range, and whether that narrows the question.

    The states have been fitted to N, and no cycle of a region is divided by 2.
    """
    check_limit("the number of replicas", len(states), MAX_REPLICAS // sites.modes_per_site(group))
    named = sympy.Tuple(*(x for state in set(states) for x in state.free_symbols))
    check_one_of_each_name("a state", named, sympy.Tuple(*(piece.size for piece in pieces)))
    (value, valid), narrowed = _chosen_route(
        states, [piece for piece in pieces if piece.size != 0], group, ensemble
    )
    return Ranged(value, tightened(valid, _natural(states, pieces))), narrowed
