"""Pauli strings with exact phases, and the paper's Jordan-Wigner map (eq:JW)."""

from collections.abc import Iterable
from typing import NamedTuple


class Pauli(NamedTuple):
    """i^phase X^x Z^z, where bit q of x and of z stands for qubit q + 1."""

    phase: int = 0
    x: int = 0
    z: int = 0

    def times(self, other: "Pauli") -> "Pauli":
        """The product, with self on the left."""
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(phase % 4, self.x ^ other.x, self.z ^ other.z)

    @property
    def letter_phase(self) -> int:
        """The power of i in front of `letters`, given that Y = i X Z."""
        return (self.phase - (self.x & self.z).bit_count()) % 4

    def letters(self, N: int) -> str:
        """The string over I, X, Y, Z, with qubit 1 first."""
        return "".join("IXZY"[(self.x >> q & 1) + 2 * (self.z >> q & 1)] for q in range(N))


def letter_sign(strings: Iterable[Pauli]) -> int:
    """The product of the phases in front of the strings' letters, which must be real."""
    return -1 if sum(string.letter_phase for string in strings) % 4 else 1


def jordan_wigner(modes: Iterable[int]) -> Pauli:
    """The product of these Majoranas in the order given: c_(2q-1) = Z..Z X, c_(2q) = Z..Z Y.

    >>> string = jordan_wigner([1, 2])  # c_1 c_2 = i Z
    >>> string.letter_phase, string.letters(2)
    (1, 'ZI')
    """
    result = Pauli()
    for mode in modes:
        qubit, is_y = divmod(mode - 1, 2)
        result = result.times(Pauli(is_y, 1 << qubit, (1 << qubit + is_y) - 1))
    return result
