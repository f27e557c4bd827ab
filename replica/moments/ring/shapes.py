"""An operator's terms as the rows of F see them.

Over O(2N) a replica is one row, which holds a string's modes. Over U(N) it is two, which hold the
qubits of a normal-ordered product's creation and annihilation operators. A term's `Shape` is the
length of each of those rows.
"""

from collections import defaultdict
from collections.abc import Sequence

from flint import fmpz_mpoly

from replica.moments.equal_replicas import Classes, all_different, equal_replicas
from replica.moments.ring.sweep import Terms
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tick

Shape = tuple[int, ...]
RowTerms = dict[tuple[tuple[int, ...], ...], fmpz_mpoly]
"""For each term, the rising sites that each of its rows holds, and its coefficient."""


def in_rows(space: Workspace, terms: Terms) -> RowTerms:
    """The operator in the group's basis. Over U(N) that is in normal order.

    >>> from replica.exact.groups import UNITARY
    >>> space = Workspace(1, UNITARY, [])
    >>> in_rows(space, {(1, 2): -space.i})  # Z1 = 1 - 2 a1+ a1
    {((), ()): 1, ((1,), (1,)): -2}
    """
    basis, totals = space.group.basis, RowTerms()
    for modes, value in terms.items():
        turns, strings = basis.expansion(modes)
        turned = space.times(value, space.unit(turns)) if turns else value
        for string, weight in strings:
            rows, sign = basis.by_rows(string)
            part = turned if weight == sign else turned * (weight * sign)
            totals[rows] = totals[rows] + part if rows in totals else part
            if len(totals) % 256 == 0:
                space.hold(len(totals))
        tick()
    return {rows: value for rows, value in totals.items() if value}


def by_shape(space: Workspace, terms: Terms) -> dict[Shape, RowTerms]:
    """The operator's terms in rows, sorted out by their shapes."""
    found: dict[Shape, RowTerms] = defaultdict(dict)
    for rows, value in in_rows(space, terms).items():
        found[tuple(map(len, rows))][rows] = value
    return dict(sorted(found.items()))


def alike(operators: Sequence[Terms], symmetric: bool) -> Classes:
    """The classes of replicas that may be permuted: those with equal operators, or none."""
    return equal_replicas(operators) if symmetric else all_different(len(operators))
