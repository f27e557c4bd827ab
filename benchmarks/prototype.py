"""Untuned Pfaffian peeling: the peer that the engine is timed against, and a check on it.

It follows the formulas of docs/mathematics.md to the letter, heaviest column first, on flint
polynomials. It shares no code with the engine, and uses no duality or other shortcut.
"""

from itertools import combinations
from math import comb, prod

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from combinatorics import Table

Rows = tuple[int, ...]


def _sign(items: list[Rows] | Rows) -> int:
    return -1 if sum(a > b for a, b in combinations(items, 2)) % 2 else 1  # type: ignore[operator]


def _minus(rows: Rows, gone: Rows) -> Rows:
    return tuple(row for row in rows if row not in gone)


def plain_peeling(table: Table) -> int:
    """s(B) for an admissible table with an even k."""
    columns, everyone = list(table.column_types().values()), tuple(range(1, table.k + 1))
    if not columns:
        return 1
    parts = {q for c in columns for n in range(2, len(c) + 1, 2) for q in combinations(c, n)}
    types = sorted(parts, key=lambda q: (-len(q), q))
    context = fmpz_mpoly_ctx.get(("y", len(types)))
    y = {(): context.constant(1)} | dict(zip(types, context.gens(), strict=True))
    rules: dict[Rows, list[tuple[int, fmpz_mpoly]]] = {e: [] for e in combinations(everyone, 2)}
    for i, q in enumerate(types):
        for e in combinations(q, 2):
            rules[e].append((i, _sign(e + _minus(q, e)) * y[_minus(q, e)]))

    def pfaffian_derivative(rows: Rows, f: fmpz_mpoly) -> fmpz_mpoly:
        if not rows or f.is_zero():
            return f
        total, degrees = context.constant(0), f.degrees()
        for place, other in enumerate(rows[1:]):
            e, step = (rows[0], other), context.constant(0)
            for i, factor in rules[e]:
                if degrees[i]:
                    step += f.derivative(i) * factor
            total += (-1) ** place * pfaffian_derivative(_minus(rows, e), step)
        return total

    f = prod((y[column] for column in columns), start=y[()])
    for level in range(table.L, 0, -1):
        following = context.constant(0)
        for pivot, degree in zip(types, f.degrees(), strict=True):
            if degree > 0 and not f.is_zero():
                quotient, f = divmod(f, y[pivot])
                rest = _minus(everyone, pivot)
                factor = prod(range(level, level + len(pivot) - 1, 2)) * _sign(pivot + rest)
                following += factor * pfaffian_derivative(rest, quotient)
        f = following
    cells: list[Rows] = [(row, j) for j, column in enumerate(columns) for row in column]
    sign = -1 if comb(table.k, 2) * comb(table.L, 2) % 2 else 1
    return sign * _sign(cells) * int(sum(f.coeffs()))
