"""An estimate of how many tables the motion can reach, made before any is listed."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from math import comb, prod
from typing import NamedTuple

import numpy as np

from combinatorics.sectors.pairs import Rows
from combinatorics.tables.masks import members, row_sets
from replica.ensembles.bonds.lattice import Lattice, Table
from replica.ensembles.charges import charge, empty_table, with_column
from symfun.common.limits import refuse
from symfun.common.watch import tick

_MOST_COUNTED = 100_000
"""The largest array for counting. Past it, only some of the tables are counted."""


def check_reach(what: str, size: float, limit: float) -> None:
    """Refuse a size past its limit, and say what to do instead."""
    if size > limit:
        amount = f"about {size:.2g}" if size < 1e300 else "over 1e+300"
        refuse(
            f"along these bonds, {what} is {amount}, past the limit of {limit:.2g}. Estimates come "
            "from sample_state_entropy and sample_operator_entropy at any N, and from "
            "sample_average and sample_state_average on a few qubits"
        )


@lru_cache(maxsize=1024)
def _count(rows: Rows, lengths: tuple[int, ...], charges: tuple[int, ...], sites: int) -> int:
    """How many tables on so many sites have these row lengths, and these charges on given sites.

    All other sites are neutral: their columns have the charge 0. The tables grow a column at a
    time, and counts[n_1, n_2, ...] says how many have those row lengths so far. If that array would
    be too large, some columns are fixed first, and the result is a lower bound.

    >>> _count(Rows(2), (2, 2), (), sites=6), _count(Rows(4, 0b1010), (1, 1, 1, 1), (), sites=5)
    (15, 45)
    """
    left, neutral = list(lengths), sites - len(charges)
    while np.count_nonzero(left) * prod(float(n + 1) for n in left) > _MOST_COUNTED:
        longest_pair = max(map(members, rows.columns(1)), key=lambda x: left[x[0]] + left[x[1]])
        for r in longest_pair:  # one neutral site is fixed to hold just these two rows
            left[r] = max(0, left[r] - 1)
        neutral -= 1
    live = [r for r, n in enumerate(left) if n]
    by_charge = defaultdict(list)  # the columns that are not empty, as masks of the live rows
    for column in range(1, 1 << len(live)):
        by_charge[charge(rows, sum(1 << live[at] for at in members(column)))].append(column)
    counts, total = empty_table([left[r] for r in live]), 0
    for own in charges:
        counts = with_column(counts, by_charge[own])
    for used in range(neutral + 1):  # so many of the neutral columns are not empty
        if counts.max() > 1e250:
            return 10**250
        if not counts.any():
            break
        total += comb(neutral, used) * int(counts.flat[-1])  # the entry with all rows complete
        counts = with_column(counts, by_charge[0])
    return max(1, total)


class _Conserved(NamedTuple):
    """What the motion keeps of a table within one connected `component` of the graph."""

    component: int
    lengths: tuple[int, ...]
    charges: frozenset[tuple[int, int]]


def _conserved(lattice: Lattice, table: Table) -> frozenset[_Conserved]:
    """The length of each row and each (site, charge), in every component that the table meets."""
    rows, by_component = lattice.rows, defaultdict[int, dict[int, int]](dict)
    for site, column in lattice.columns(table).items():
        by_component[int(lattice.component[site // lattice.group.sites_per_qubit])][site] = column
    return frozenset(
        _Conserved(
            component,
            tuple(row.bit_count() for row in row_sets(rows.k, columns.values())),
            frozenset((site, charge(rows, x)) for site, x in columns.items() if charge(rows, x)),
        )
        for component, columns in by_component.items()
    )


def reachable(lattice: Lattice, tables: Iterable[Table]) -> int:
    """How many tables have the row lengths and charges of one of these, in each component."""
    qubits, distinct = np.bincount(lattice.component).tolist(), set()
    for table in tables:
        tick()
        distinct.add(_conserved(lattice, table))

    def count(part: _Conserved) -> int:
        if qubits[part.component] == 1:  # it has no bond, so nothing moves
            return 1
        sites = lattice.group.dimension(qubits[part.component])
        return _count(lattice.rows, part.lengths, tuple(sorted(x for _, x in part.charges)), sites)

    return sum(prod(map(count, parts)) for parts in distinct)
