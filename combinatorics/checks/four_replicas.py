"""The paper's closed form at k = 4: class word, sign (Lemma 3) and magnitude (Lemma 4).

The general engine never calls this; it is what the engine is compared with.
"""

from dataclasses import dataclass
from math import factorial, prod

from combinatorics.tables.table import Table, as_table

_CLASS_OF_PAIR = {(1, 2): 1, (3, 4): 1, (1, 3): 2, (2, 4): 2, (1, 4): 3, (2, 3): 3}


@dataclass(frozen=True)
class FourReplicaData:
    """What Theorem 1 reads off an admissible table with four rows."""

    class_word: tuple[int, ...]
    """W_B: the class 1, 2 or 3 of each weight-two column, from left to right."""
    q: int
    """The number of weight-four columns."""

    @property
    def alphas(self) -> tuple[int, ...]:
        """alpha_1, alpha_2, alpha_3: half the number of letters of each class."""
        return tuple(self.class_word.count(letter) // 2 for letter in (1, 2, 3))

    @property
    def inversions(self) -> int:
        """inv(W_B)."""
        seen, total = [0, 0, 0, 0], 0
        for letter in self.class_word:
            total += sum(seen[letter + 1 :])
            seen[letter] += 1
        return total

    @property
    def sign(self) -> int:
        """Lemma 3: (-1)^inv(W_B)."""
        return -1 if self.inversions % 2 else 1

    @property
    def magnitude(self) -> int:
        """Lemma 4, summed: L! (L + 2)! alpha_1! alpha_2! alpha_3! / (L - q + 2)!."""
        L = sum(self.alphas) + self.q
        return prod(map(factorial, (L, L + 2, *self.alphas))) // factorial(L - self.q + 2)

    @property
    def signed_count(self) -> int:
        """s(B), the numerator of Theorem 1."""
        return self.sign * self.magnitude


def four_replica_data(table: Table) -> FourReplicaData:
    """The class word and q of an admissible table with k = 4.

    >>> data = four_replica_data(Table.from_rows([[1, 2], [1, 4], [2, 3], [3, 4]]))
    >>> data.class_word, data.sign, data.magnitude
    ((1, 2, 1, 2), -1, 2)
    """
    if as_table(table).k != 4:
        raise ValueError(f"Theorem 1 is for tables with k = 4 rows, got k = {table.k}")
    if not table.is_admissible:
        raise ValueError(f"table is not admissible, so it has no class word: {table.why_zero()}")
    columns = list(table.column_types().values())
    word = tuple(_CLASS_OF_PAIR[rows[0], rows[1]] for rows in columns if len(rows) == 2)
    return FourReplicaData(word, len(columns) - len(word))
