"""E prod_r det R[A_r, B_r] for any two tables and any k: the twirl of unequal strings."""

from collections.abc import Iterable, Iterator, Sequence, Set

import sympy
from flint import fmpq

from combinatorics.sectors.pairs import Rows
from combinatorics.sectors.shares import sector_shares
from combinatorics.sectors.spectrum import denominator_shifts
from combinatorics.tables.table import Table, checked_row, column_masks
from replica.exact.groups import ORTHOGONAL, Group
from replica.exact.ranges import Solution, at_least
from replica.exact.rational import Polynomials, over_common_factors
from replica.exact.symbols import Size
from replica.moments.haar.coefficients import MAX_SYMBOLIC_FACTORS, coefficient
from replica.operators.algebra import ordered
from symfun.common.arguments import integer, sequence, shown
from symfun.common.limits import check_limit
from symfun.shapes import Partition

MAX_ROWS = 40
MAX_CELLS = 20_000
Strings = list[tuple[int, ...]]
Given = Table | Iterable[Iterable[int]]


def sorted_strings(name: str, value: Given) -> tuple[Strings, int]:
    """A Table or a list of sets of modes, as rising tuples; and the sign of that sorting."""
    given = value.rows if isinstance(value, Table) else value
    listed = sequence(name, given, "a list with a collection of modes for each replica")
    if not listed:
        raise ValueError(f"{name} must hold at least one replica, got none")
    strings, sign = [], 1
    for number, row in enumerate(listed, 1):
        modes = list(row) if isinstance(row, Iterator) else row
        strings.append(checked_row(f"{number} of {name}", modes))
        if not isinstance(modes, Set):
            sign *= int(ordered(map(int, modes))[strings[-1]])
    return strings, sign


def matching_strings(rows: Given, columns: Given) -> tuple[Strings, Strings]:
    """Both arguments, after checking that each minor is square and that the sign is clear."""
    (first, a_sign), (second, b_sign) = map(sorted_strings, ("rows", "columns"), (rows, columns))
    if len(first) != len(second):
        raise ValueError(f"rows has {len(first)} replicas but columns has {len(second)}")
    for number, (a, b) in enumerate(zip(first, second, strict=True), 1):
        if len(a) != len(b):
            raise ValueError(
                f"replica {number} has {len(a)} rows, {shown(list(a))}, but {len(b)} columns, "
                f"{shown(list(b))}; a minor is square"
            )
    if a_sign != b_sign:
        raise ValueError(
            "the modes of rows and columns are out of order by an odd permutation, so reading "
            "them as sets and as ordered minors gives opposite signs; list them in rising order"
        )
    return first, second


def conjugated_replicas(conjugated: Iterable[int], k: int, group: Group) -> set[int]:
    """The argument `conjugated`, counted from 0."""
    listed = sequence("conjugated", conjugated, "a list of replicas, counted from 1")
    chosen = {integer("each replica in conjugated", r, 1, k) - 1 for r in listed}
    if len(chosen) < len(listed):
        raise ValueError(f"conjugated repeats a replica: {shown(listed)}")
    if chosen and group.rows(k).conjugated is None:
        raise ValueError(f'conjugated is for group "U"; the matrices of {group}(2N) are real')
    return chosen


def by_mode(
    tables: Sequence[Strings], group: Group, chosen: set[int]
) -> tuple[Rows, list[dict[int, int]]]:
    """The replicas that are not empty, and for each table the column of each mode on them."""
    live = [r for r, row in enumerate(tables[0]) if row]
    check_limit("the number of replicas", len(live), MAX_ROWS)
    check_limit("the total length", sum(map(len, tables[0])), MAX_CELLS)
    mask = sum(1 << at for at, r in enumerate(live) if r in chosen)
    rows = Rows(len(live), None if group.rows(1).conjugated is None else mask)
    return rows, [column_masks(table[r] for r in live) for table in tables]


def sum_of_shares(shares: dict[Partition, fmpq], group: Group, qubits: Size) -> sympy.Expr:
    """The sum of share / z_mu(d), factored."""
    if shares and not isinstance(qubits, int):
        check_limit("the degree in N", sum(next(iter(shares))), MAX_SYMBOLIC_FACTORS)
    d = group.dimension(qubits)
    ring, step = Polynomials(d), group.step
    terms = [(ring.context.constant(x), denominator_shifts(mu, step)) for mu, x in shares.items()]
    return over_common_factors(ring, terms, d)


def _complemented(first: Strings, second: Strings, r: int, d: int) -> int:
    """Replace minor r by its complement in place. By Jacobi, it was this sign times det R that."""
    sign = -1 if (sum(first[r]) + sum(second[r])) % 2 else 1
    for table in (first, second):
        table[r] = tuple(sorted(set(range(1, d + 1)).difference(table[r])))
    return sign


def _moment(
    first: Strings, second: Strings, qubits: Size, group: Group, chosen: set[int]
) -> sympy.Expr:
    """Over O(2N) or U(N)."""
    sign = 1
    if group.is_orthogonal:
        for equal, other in ((first, second), (second, first)):
            if len(set(filter(None, equal))) == 1:
                return coefficient(Table(filter(None, other)), qubits)
        if isinstance(qubits, int):  # two factors of det R cancel, so long rows shorten in pairs
            first, second = list(first), list(second)
            order = sorted(range(len(first)), key=lambda r: -len(first[r]))
            for pair in zip(order[::2], order[1::2], strict=False):
                if sum(len(first[r]) for r in pair) > 2 * qubits:
                    for r in pair:
                        sign *= _complemented(first, second, r, 2 * qubits)
    rows, (a, b) = by_mode([first, second], group, chosen)
    shares = sector_shares(rows, tuple(a.values()), tuple(b.values()))
    return sign * sum_of_shares(shares, group, qubits)


def _times_determinant(first: Strings, second: Strings, qubits: int) -> sympy.Expr:
    """The O(2N) moment with a further factor det R, which needs every column to be odd."""
    for table in (first, second):
        if sum(mask.bit_count() % 2 for mask in column_masks(table).values()) < 2 * qubits:
            return sympy.S.Zero
    first, second = list(first), list(second)
    longest = max(range(len(first)), key=lambda r: len(first[r]))
    sign = _complemented(first, second, longest, 2 * qubits)
    return sign * _moment(first, second, qubits, ORTHOGONAL, set())


def least_qubits(tables: Iterable[Strings], group: Group, qubits: Size) -> int:
    """The fewest qubits that hold every index, after checking that a numeric N has them."""
    top = max((row[-1] for table in tables for row in table if row), default=1)
    least = -(-top // group.sites_per_qubit)
    if isinstance(qubits, int) and qubits < least:
        raise ValueError(
            f"N = {qubits} is too small: the index {shown(top)} is above "
            f"{group.size_label()}, so this needs N >= {shown(least)}"
        )
    return least


def haar_minors(
    first: Strings, second: Strings, qubits: Size, group: Group, chosen: set[int]
) -> Solution:
    """The moment for one Haar unitary. Over U(N) the `chosen` replicas are conjugated."""
    least = start = least_qubits((first, second), group, qubits)
    value = _moment(first, second, qubits, group, chosen)
    if group.has_determinant_term and isinstance(qubits, int):
        value += _times_determinant(first, second, qubits)
    elif group.has_determinant_term and _times_determinant(first, second, least):
        start += 1
    return Solution.of(value, at_least([(qubits, start)]), at_least([(qubits, least)]))
