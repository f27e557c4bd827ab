"""What a boundary makes of a Phi that has many row lengths, as it has after gates.

Many of those lengths cannot occur in the boundary, and others repeat under its symmetries. So only
one of each orbit of the rest is unfolded. That goes through `transfer` or, for a purity on a short
chain, is paired with the boundary's polynomial G.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from math import factorial, prod
from operator import sub

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpz, fmpz_mat, fmpz_mpoly

from combinatorics.counting.sums import Sum
from combinatorics.counting.terms import each_term
from combinatorics.sectors.pairs import Lengths
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces
from replica.boundaries.chain.by_rows import MAX_REGIONS, commuting_end
from replica.boundaries.chain.products import (
    ChainProduct,
    chain_product,
    extended,
    site_polynomials,
)
from replica.boundaries.chain.transfer import PathSums, transfer
from replica.boundaries.formula.closed_form import ClosedForm
from replica.boundaries.formula.stating import is_anywhere
from replica.boundaries.region import Region, total_size
from replica.boundaries.site.qubit import Qubit
from replica.boundaries.site.words import TRACES
from replica.ensembles.layers.folding import unfold
from replica.ensembles.layers.invariants import Invariant, preferred
from replica.ensembles.layers.terms import TermArrays, row_lengths
from replica.exact.ranges import Bounds
from replica.exact.sparse.keys import Integers, distinct_keys, numbered, packed_keys, row_keys
from replica.moments.equal_replicas import Classes, all_different, all_positions, group_order
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.invariant import Part

_FEW_TERMS = 2000
_LARGEST_GROUP = 40_320


def _conserved(space: Workspace, pieces: Pieces, odd: int, flip: int) -> Integers:
    """Vectors that are orthogonal to the row lengths of every term of G with these `odd` replicas.

    Those lengths are sums of the regions' columns. The columns are known if the regions commute,
    and otherwise no vector is given. A purity's columns hold both replicas of a swap or neither,
    so that l1 + l3 = l2 + l4:

    >>> from replica.exact.groups import ORTHOGONAL
    >>> regions = [Region(3, [(1, 2), (3, 4)]), Region(5, [(2, 3), (4, 1)])]
    >>> (vector,) = _conserved(Workspace(4, ORTHOGONAL, []), regions, odd=0, flip=0)
    >>> (vector // vector[0]).tolist()
    [1, -1, 1, -1]
    """
    rows, none = range(space.rows.k), np.zeros((0, space.rows.k), dtype=np.int64)
    qubits = [Qubit(space, x, TRACES, flip) for x in pieces if isinstance(x, Region)]
    if not len(qubits) == len(pieces) <= MAX_REGIONS:
        return none
    run = commuting_end(qubits, [space.one] * len(qubits), {odd})
    if len(run) < len(qubits) or odd not in run[0].forms:
        return none
    forms = {run[0].forms[odd], *(form for region in run[1:] for form in region.forms.values())}
    columns = {0, *(column for form in forms for column in form.moves.columns())}
    basis, count = fmpz_mat([[column >> row & 1 for row in rows] for column in columns]).nullspace()
    return np.array(basis.tolist(), dtype=np.int64).T[:count]


def _symmetries(space: Workspace, pieces: Pieces, classes: Classes, flip: int) -> Integers:
    """The permutations of equal replicas that leave the boundary as it is, the identity first.

    They commute with each region's cycles, and keep each replica's insert and its `flip`.
    """
    regions = [x for x in pieces if isinstance(x, Region) and x.matrix is None]
    if len(regions) < len(pieces) or group_order(classes) > _LARGEST_GROUP:
        return all_positions(all_different(space.k))
    positions = all_positions(classes)
    for region in regions:
        following = np.arange(space.k, dtype=np.int64)  # the next replica in its cycle
        for cycle in region.cycles:
            following[[r - 1 for r in cycle]] = np.roll(cycle, -1) - 1
        named = [f"{region.inserts.get(r + 1)}{flip >> r & 1}" for r in range(space.k)]
        marks = np.array(named, dtype=str)
        commutes = positions[:, following] == following[positions]
        positions = positions[(commutes & (marks[positions] == marks)).all(axis=1)]
    return positions


def _counts(conserved: Integers, symmetries: Integers, lengths: Integers) -> Integers:
    """For each list of row `lengths`, how many times the terms that have it must be closed.

    Lists that the boundary's symmetries exchange give equal values, so the greatest of each orbit
    counts for all. A list gives 0 unless it is orthogonal to the `conserved` vectors.

    >>> swap, lengths = np.array([[0, 1], [1, 0]]), np.array([[3, 1], [1, 3], [2, 2]])
    >>> _counts(np.zeros((0, 2)), swap, lengths), _counts(np.array([[1, -1]]), swap, lengths)
    (array([0, 2, 1]), array([0, 0, 1]))
    """
    if not len(lengths):
        return np.zeros(0, dtype=np.int64)
    which, examples = numbered(row_keys(lengths))
    distinct = lengths[examples]
    by_replica = distinct.reshape(len(distinct), symmetries.shape[1], -1)
    images = by_replica[:, symmetries].reshape(-1, lengths.shape[1])
    keys = packed_keys(row_keys(images)).reshape(len(distinct), len(symmetries))
    orbit_sizes = len(symmetries) // (keys == keys[:, :1]).sum(axis=1)
    is_greatest, can_occur = keys[:, 0] == keys.max(axis=1), ~(distinct @ conserved.T).any(axis=1)
    return np.asarray(np.where(is_greatest & can_occur, orbit_sizes, 0)[which])


def _ways(space: Workspace, pieces: Pieces, parts: Sequence[Part]) -> list[str]:
    """The ways to close a long Phi, the best first. Only a purity at k = 4 can be paired."""
    is_purity = space.k == 4 and len(pieces) == 2 and all(map(_swaps_two_pairs, pieces))
    if not is_purity:
        return ["transfer"]
    longest = max(max(space.row_lengths(part.polynomial)) for part in parts)
    is_short = space.group.dimension(total_size(pieces)) <= 2 * longest
    return ["paired", "transfer"] if is_short else ["transfer", "paired"]


def _swaps_two_pairs(piece: Region | Blocks) -> bool:
    if not isinstance(piece, Region) or not isinstance(piece.size, int):
        return False
    return not piece.inserts and list(map(len, piece.cycles)) == [2, 2]


def _purity_polynomial(
    space: Workspace, regions: Pieces, flip: int, odd: int, wanted: list[Lengths]
) -> tuple[fmpz_mpoly, fmpq]:
    """The terms of G with these `odd` replicas and `wanted` row lengths, and their scale.

    G is a sum, over the tail between the two regions, of a left polynomial times a right one. They
    hold no i: only Y is imaginary, and an even number of the replicas has it on each qubit.
    """
    total = Sum()
    total.add(space.zero)
    site = site_polynomials(space, regions[0], TRACES, flip)
    right = chain_product(space, regions[1:], TRACES, flip)
    for tail, polynomial in right.states.items():
        left = extended(space, ChainProduct({tail: space.one}, fmpq(1)), site, regions[0].size)
        if odd not in left.states:
            continue
        lefts, rights = space.by_lengths(left.states[odd]), space.by_lengths(polynomial)
        for lengths in wanted:
            for own, factor in lefts.items():
                if other := rights.get(tuple(map(sub, lengths, own))):
                    total.add(factor * other)
            space.hold(total.terms)
    halvings = 2 * total_size(regions)  # one for each swap on each qubit
    return total.total(), right.scale * site.scale ** regions[0].size / 2**halvings


def _paired(space: Workspace, part: Part, regions: Pieces, flip: int) -> fmpq_mpoly:
    """<Phi, G> for a purity's two short regions, as a polynomial in the atoms.

    It is the sum over the monomials X^e of both coefficients times the norm prod e!. Over U(N),
    `transfer` would hold some 25 times as many terms as Phi has.
    """
    lengths = row_lengths(space.rows, TermArrays.of(part.polynomial).exponents)
    wanted, _ = distinct_keys(list(lengths.T))
    boundary, scale = _purity_polynomial(space, regions, flip, part.odd, wanted)

    pairs, zeros = len(space.pairs), (0,) * space.context.nvars()
    total = defaultdict[tuple[int, ...], fmpz](fmpz)  # by the powers of the atoms
    for exponents, value in each_term(part.polynomial):
        powers, others = exponents[:pairs], exponents[pairs:]
        in_boundary = boundary[powers + zeros[pairs:]]
        total[zeros[:pairs] + others] += value * in_boundary * prod(map(factorial, powers))
    by_marker = space.by_marker(space.context.from_dict(total))
    return sum(by_marker.values(), space.scalars(0)) * scale * part.scale


def closed(space: Workspace, found: Invariant, flip: int, pieces: Pieces) -> PathSums:
    """<Phi, G> for the plain term of Phi or the flipped one, where G is the boundary of `pieces`.

    It comes as `transfer` gives it, filed by its denominator and its dependence on the sizes. The
    key ((), ()) is that of a plain number.

    If Phi has `classes` of equal replicas, each part stands for its mean over their permutations,
    and is unfolded first. That may give very many terms. Then the row lengths that G cannot have
    are dropped. Of those that its symmetries exchange, one list is kept, times its orbit's size.
    """
    parts, pieces = found.parts[flip], [piece for piece in pieces if piece.size != 0]
    if found.classes is None:
        return transfer(space, parts, pieces, with_parity=flip, widest=found.widest)
    folded = list(zip(parts, found.classes[flip], strict=True))
    is_long = sum(len(x.polynomial) * group_order(own) for x, own in folded) > _FEW_TERMS
    whole = []
    for part, classes in folded:
        counts = None
        if is_long:
            conserved = _conserved(space, pieces, part.odd, flip)
            counts = partial(_counts, conserved, _symmetries(space, pieces, classes, flip))
        if (unfolded := unfold(space, part, classes, counts)).polynomial:
            whole.append(unfolded)
    if not whole:
        return {}
    if is_long and preferred(_ways(space, pieces, parts)) == "paired":
        value = sum((_paired(space, part, pieces, flip) for part in whole), space.scalars(0))
        return {((), ()): value} if value else {}
    return transfer(space, whole, pieces, with_parity=flip)


def feels_determinant(flipped: ClosedForm, pieces: Pieces, bounds: Bounds, qubits: int) -> bool:
    """Whether the flipped term is not 0, for some sizes that add up to N = `qubits`."""
    return is_anywhere(flipped, [*((piece.repeats, 0) for piece in pieces), *bounds], qubits)
