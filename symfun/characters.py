"""Irreducible characters of the symmetric group, by the Murnaghan-Nakayama rule."""

from collections import defaultdict
from collections.abc import Iterable

from sympy.combinatorics import Permutation

from symfun.common.limits import check_limit
from symfun.schur import MAX_DEGREE, to_beads
from symfun.shapes import as_composition, as_partition


def character(shape: Iterable[int], cycle_type: Iterable[int] | Permutation) -> int:
    """chi^shape on a permutation, or on a cycle type (in any order, fixed points included).

    >>> character((2, 1), (1, 1, 1)), character((2, 1), Permutation(0, 1, 2))
    (2, -1)
    """
    rows = as_partition(shape)
    if isinstance(cycle_type, Permutation):
        cycle_type = [len(cycle) for cycle in cycle_type.full_cyclic_form]
    cycles = as_composition(cycle_type, "cycle_type")
    if sum(cycles) != sum(rows):
        raise ValueError(
            f"cycle_type must have the size of shape, {sum(rows)}, got size {sum(cycles)}"
        )
    check_limit("the size of shape", sum(rows), MAX_DEGREE)
    # Removing a border strip drops one bead; each bead that it passes gives a sign.
    terms = {to_beads(rows, len(rows)): 1}
    for length in sorted(filter(None, cycles), reverse=True):
        smaller: dict[int, int] = defaultdict(int)
        for beads, weight in terms.items():
            landings = (beads >> length) & ~beads
            while landings:
                low = landings & -landings
                landings ^= low
                high = low << length
                passed = (beads & (high - low)).bit_count()
                smaller[beads - high + low] += -weight if passed % 2 else weight
        terms = smaller
    return sum(terms.values())
