"""Seeded random admissible tables, for the benchmarks and the tests."""

import random
from collections.abc import Sequence

from combinatorics import Table


def random_table(k: int, L: int, weights: Sequence[int], rng: random.Random) -> Table:
    """Columns with weights drawn from `weights`, each favouring the rows with most room left."""
    while True:
        room, columns = [L] * k, []
        while len(open_rows := [row for row in range(k) if room[row]]) >= min(weights):
            weight = rng.choice([w for w in weights if w <= len(open_rows)])
            ranked = sorted(open_rows, key=lambda row: -(rng.random() ** (1 / room[row] ** 2)))
            for row in ranked[:weight]:
                room[row] -= 1
            columns.append(sum(1 << row for row in ranked[:weight]))
        if not open_rows:
            rng.shuffle(columns)
            return Table.from_masks(k, columns)
