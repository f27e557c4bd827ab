"""`Blocks`: a run of equal blocks of qubits, on which each replica meets a state of its own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from replica.exact.symbols import Size

_TIMES_Z = {"I": ("Z", 0), "X": ("Y", 3), "Y": ("X", 1), "Z": ("I", 0)}
"""A Pauli letter times Z, as a letter and a power of i."""


@dataclass(frozen=True, eq=False)
class Blocks:
    """`repeats` copies of a block of `width` qubits, each of which gives prod_r Tr[rho_r O_r].

    `expectations[r]` maps each Pauli word P, such as "XIZ", to Tr[rho_r P], and leaves out zeros.
    """

    repeats: Size
    width: int
    expectations: tuple[Mapping[str, sympy.Expr], ...]

    @property
    def size(self) -> Size:
        """The number of qubits."""
        return self.repeats * self.width

    def values(self) -> list[sympy.Expr]:
        """Every number in it, for the atoms of a `Workspace`."""
        return [value for means in self.expectations for value in means.values()]

    def times_parity(self, replicas: int, *, from_left: bool) -> Blocks:
        """The blocks with Z...Z rho, or else rho Z...Z, for the replicas in this mask."""

        def multiplied(means: Mapping[str, sympy.Expr]) -> dict[str, sympy.Expr]:
            found = {}
            for word, value in means.items():
                letters, turns = zip(*(_TIMES_Z[letter] for letter in word), strict=True)
                phase = sympy.I ** (-sum(turns) if from_left else sum(turns))
                found["".join(letters)] = phase * value
            return found

        changed = [
            multiplied(means) if replicas >> r & 1 else means
            for r, means in enumerate(self.expectations)
        ]
        return Blocks(self.repeats, self.width, tuple(changed))
