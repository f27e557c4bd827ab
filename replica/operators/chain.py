"""Sums along the chain, as plain dicts: the first term of each, filed under how it is shifted.

`Operator` is the class above them. With N qubits, a term whose last qubit is q and whose rule
leaves a gap g is shifted right by 0, 1, ..., N - q - g qubits. The identity has q = 1.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy

from replica.operators import algebra
from replica.operators.algebra import Modes, Terms
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_WRITTEN_MODES = 20_000_000


class Shift(NamedTuple):
    """How a term moves along the chain.

    `gap` qubits stay free at the right end: the Z1 inside n_1 n_2 stops at qubit N - 1.
    `as_fermions` is for odd strings alone. It takes c1 to c3, where the same operator, as the
    Pauli X1, goes to X2. For an even string the two ways agree.
    """

    gap: int = 0
    as_fermions: bool = False


Sums = dict[Shift, Terms]


def last_qubit(modes: Modes) -> int:
    """Where a term ends. The identity is counted once for each qubit, so it ends at qubit 1."""
    return (modes[-1] + 1) // 2 if modes else 1


def of_terms(terms: Terms, reach: int, fermions: bool) -> Sums:
    """The sum of terms that move together, and that reach as far as the qubit `reach`.

    >>> of_terms({(): 1, (3, 4): 1}, 2, True)
    {Shift(gap=1, as_fermions=False): {(): 1}, Shift(gap=0, as_fermions=False): {(3, 4): 1}}
    """
    sums: Sums = {}
    for modes, value in terms.items():
        shift = Shift(max(reach - last_qubit(modes), 0), fermions and len(modes) % 2 == 1)
        sums.setdefault(shift, {})[modes] = value
    return sums


def add(*summands: Sums) -> Sums:
    """The sum, with its rules in order and none of them empty."""
    gathered = defaultdict(list)
    for sums in summands:
        for shift, terms in sums.items():
            gathered[shift].append(terms)
    totals = {shift: algebra.add(*gathered[shift]) for shift in sorted(gathered)}
    return {shift: terms for shift, terms in totals.items() if terms}


def mapped(sums: Sums, change: Callable[[Terms], Terms]) -> Sums:
    """The sums after a change to their coefficients."""
    return {shift: changed for shift, terms in sums.items() if (changed := change(terms))}


def reach(sums: Sums) -> int:
    """The fewest qubits on which every term fits once."""
    return max(
        (last_qubit(modes) + shift.gap for shift in sums for modes in sums[shift]), default=0
    )


def places(modes: Modes, shift: Shift, qubits: int) -> int:
    """How many shifts of a term fit on this many qubits."""
    return max(qubits - last_qubit(modes) - shift.gap + 1, 0)


def fitting(sums: Sums, qubits: int) -> Sums:
    """The sums without the terms that fit nowhere on this many qubits."""
    kept = {
        shift: {modes: x for modes, x in terms.items() if places(modes, shift, qubits)}
        for shift, terms in sums.items()
    }
    return {shift: terms for shift, terms in kept.items() if terms}


def _shifts(modes: Modes, shift: Shift, count: int) -> Iterator[tuple[Modes, sympy.Expr]]:
    """The first `count` shifts of a bare string, each as a bare string with its phase."""
    for step in range(count):
        moved = tuple(mode + 2 * step for mode in modes)
        if len(modes) % 2 == 0 or shift.as_fermions:
            yield moved, sympy.S.One
        else:
            # Moving the modes leaves a Z on each qubit passed. Z_q = -i c_(2q-1) c_(2q) removes it.
            yield tuple(range(1, 2 * step + 1)) + moved, algebra.POWERS_OF_I[-step % 4]


def written_out(sums: Sums, qubits: int) -> Terms:
    """Every shift that fits on this many qubits.

    >>> written_out({Shift(): {(1,): sympy.S.One}}, 2)  # X1 + X2
    {(1,): 1, (1, 2, 3): -I}
    """
    listed = [
        (modes, shift, value, places(modes, shift, qubits))
        for shift, terms in sums.items()
        for modes, value in terms.items()
    ]
    strings = letters = 0
    for modes, shift, _, count in listed:
        grows = len(modes) % 2 == 1 and not shift.as_fermions
        strings += count if modes else 1
        letters += count * (len(modes) + count if grows else len(modes))
    check_limit("the number of terms in the sum", strings, algebra.MAX_PRODUCT_TERMS)
    check_limit("the number of Majoranas in the sum", letters, MAX_WRITTEN_MODES)
    found = []
    for modes, shift, value, count in listed:
        if not modes:
            found.append((modes, count * value))
            continue
        for shifted, phase in _shifts(modes, shift, count):
            tick()
            found.append((shifted, phase * value))
    return algebra.collect(found)
