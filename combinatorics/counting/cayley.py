"""The constants of the Cayley identity, on which every kernel rests.

Pf(d/dX_P) Pf(X)^l = l (l+2) ... (l+|P|-2) sgn(P, P^c) Pf(X_{P^c}) Pf(X)^(l-1)
"""

from math import prod

from flint import fmpz

from combinatorics.tables.masks import Columns, length, reading_sign, shuffle_sign


def cayley_factor(column: int, full: int, level: int) -> int:
    """The number in front, for the column P, the set of all rows and l = level."""
    rising = prod(range(level, level + column.bit_count() - 1, 2))
    return rising * shuffle_sign(column, full ^ column)


def full_columns_factor(k: int, start: int, stop: int) -> int:
    """What s(B) gains when full columns take L from `start` to `stop`."""
    return int(prod(fmpz(start + shift + 1).rising(stop - start) for shift in range(0, k, 2)))


def bracket_sign(k: int, columns: Columns) -> int:
    """s(B) over <F_B>_L."""
    return reading_sign(columns) * (-1 if k % 4 == 2 and length(columns) % 4 > 1 else 1)
