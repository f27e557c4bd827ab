"""`State`: a product of blocks of a few qubits, each repeated any number of times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import sympy

from replica.exact import symbols
from replica.exact.rounding import least_digits
from replica.exact.symbols import Size, plain_size
from replica.operators.arrays.library_arrays import library_of
from replica.operators.arrays.reading import is_array
from replica.operators.state_block import MAX_BLOCK_QUBITS, Block, as_block, as_blocks
from symfun.common.arguments import shown
from symfun.common.limits import check_limit

MAX_TEXT = 100_000
ZERO = as_block("0")


class Run(NamedTuple):
    """`repeats` copies of a block, side by side."""

    repeats: Size
    block: Block


def _is_block(given: Any) -> bool:
    return bool(isinstance(given, str) or is_array(given) or library_of(given))


def _letter_runs(letters: str, digits: int | None) -> list[Run]:
    """Text as runs of blocks of one qubit."""
    return [
        Run(len(list(same)), replace(as_block(letter), digits=digits))
        for letter, same in groupby(letters)
    ]


def _runs_of(piece: Any) -> list[Run]:
    """One argument of `State` as runs. What is too wide for one block must be a product."""
    if isinstance(piece, State):
        return list(piece.pieces)
    if isinstance(piece, str):
        return _letter_runs(str(as_block(piece).given) if piece else "", None)
    if not isinstance(piece, tuple):
        piece = (1, piece)
    elif len(piece) != 2 or not _is_block(piece[1]) or _is_block(piece[0]):
        raise TypeError(
            f"a tuple in a State is (repeats, block), got {shown(piece)}; "
            "give amplitudes and matrices as lists"
        )
    repeats = symbols.size("the repeats of a block", piece[0], 0)
    block, *others = as_blocks(piece[1]) if isinstance(repeats, int) else [as_block(piece[1])]
    if others:
        check_limit("the number of blocks in a state", repeats * (len(others) + 1), MAX_TEXT)
        return [Run(1, x) for _ in range(repeats) for x in (block, *others)]
    if isinstance(block.given, str) and block.width > MAX_BLOCK_QUBITS and isinstance(repeats, int):
        check_limit("the length of a state's text", repeats * block.width, MAX_TEXT)
        return _letter_runs(block.given * repeats, block.digits)  # too wide, but a product anyway
    return [Run(repeats, block)]


@dataclass(frozen=True, init=False, repr=False)
class State:
    """These pieces from qubit 1 on, and then zeros up to qubit N.

    A piece is text of 0, 1, + and -; a block; or (repeats, block), where `repeats` is an integer, a
    symbol or an expression such as N / 4. A block is such text, a list of 2^n amplitudes, or a
    2^n x 2^n density matrix, with its first qubit the highest bit. It is normalised, and need not
    have a definite parity. A state of Qiskit, Cirq or QuTiP is a block too, and its qubit 0 comes
    first. A short decimal such as 0.6 is exact; with longer floats the answers are floats. A symbol
    among amplitudes is conjugated unless it was declared real, but a root such as sqrt(p) is real.

    >>> State("110", (symbols.M, [1, 0, 0, 1])).qubits
    2*M + 3
    """

    pieces: tuple[Run, ...]

    def __init__(self, *pieces: Any) -> None:
        runs = [run for piece in pieces for run in _runs_of(piece)]
        object.__setattr__(self, "pieces", tuple(run for run in runs if run.repeats != 0))

    @property
    def qubits(self) -> Size:
        """How many qubits the pieces take."""
        return plain_size(sum(repeats * block.width for repeats, block in self.pieces))

    @property
    def particles(self) -> Size | None:
        """The number of ones in a basis state, or None if it is not a basis state."""
        total = 0
        for repeats, block in self.pieces:
            if block.bits is None:
                return None
            total += repeats * block.bits.count("1")
        return plain_size(total)

    @property
    def filling(self) -> Size | None:
        """The number of particles, or None if that is not definite."""
        fillings = [block.filling for _, block in self.pieces]
        if None in fillings:
            return None
        return plain_size(
            sum(run.repeats * n for run, n in zip(self.pieces, fillings, strict=True))
        )

    @property
    def keeps_parity(self) -> bool:
        """Whether it commutes with the parity, so that no odd string has a mean."""
        return all(block.keeps_parity for _, block in self.pieces)

    @property
    def digits(self) -> int | None:
        """The significant digits to which it was given in floats, or None if it is exact."""
        return least_digits(block.digits for _, block in self.pieces)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The symbols in its repeats and entries."""
        parts = [(n, () if isinstance(x.given, str) else x.given) for n, x in self.pieces]
        return set(sympy.Tuple(*parts).free_symbols)

    def subs(self, *substitution: Any) -> State:
        """The state with SymPy's `subs` applied to its repeats and entries."""
        made = object.__new__(State)
        runs = []
        for repeats, block in self.pieces:
            number = sympy.S(repeats).subs(*substitution)
            name = f"the repeats of a block, {repeats},"
            runs.append(Run(symbols.size(name, number, 0), block.subs(*substitution)))
        object.__setattr__(made, "pieces", tuple(run for run in runs if run.repeats != 0))
        return made

    def on(self, N: Size) -> State:
        """The state for N qubits, checked to fit. Their number replaces the symbol N."""
        values = symbols.values_for_N(self.free_symbols, N)
        state = self.subs(values) if values else self
        for symbol in state.free_symbols:
            symbols.check_one_of_each_name("a symbol of the state", symbol, N)
        spare = sympy.expand(N - state.qubits)
        signs = {x: sympy.Dummy(nonnegative=True) for x in spare.free_symbols}
        if isinstance(N, sympy.Symbol):
            signs[N] = sympy.Dummy(positive=True)
        if spare.xreplace(signs).is_negative:
            unit = "qubits" if state.particles is None else "bits"
            raise ValueError(f"state has {state.qubits} {unit}, but there are only N = {N} qubits")
        return state

    def bounds(self, N: Size) -> list[tuple[Size, int]]:
        """The sizes that must be integers and not negative, for it to fit on N qubits."""
        return [*((run.repeats, 0) for run in self.pieces), (plain_size(N - self.qubits), 0)]

    def runs(self, N: Size) -> list[Run]:
        """The pieces on N qubits, with the zeros after them."""
        state = self.on(N)
        spare = plain_size(N - state.qubits)
        return list(state.pieces) if spare == 0 else [*state.pieces, Run(spare, ZERO)]

    def __repr__(self) -> str:
        shown_pieces: list[str] = []
        for is_text, runs in groupby(self.pieces, _is_short_text):
            if is_text:
                shown_pieces.append(repr("".join(x.given * n for n, x in runs)))
            else:
                shown_pieces += [f"({n}, {x!r})" for n, x in runs]
        return f"State({', '.join(shown_pieces)})"


def _is_short_text(run: Run) -> bool:
    plain = isinstance(run.block.given, str) and run.block.width == 1
    return plain and isinstance(run.repeats, int) and run.repeats <= 16


def _is_surely_a_block(given: Any) -> bool:
    """Whether it is a library's state or an array, but not one that might list occupations."""
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind != "c":
        return not all(x in (0, 1) for x in given)
    return bool(library_of(given) or (is_array(given) and hasattr(given, "shape")))


def as_state(name: str, given: Any) -> State:
    """An argument that is a State, its text, an array or a library's state."""
    if isinstance(given, State):
        return given
    if (isinstance(given, str) and set(given) <= set("01+-")) or _is_surely_a_block(given):
        return State(given)
    hint = ". For amplitudes write State([...])" if is_array(given) else ""
    raise ValueError(
        f'{name} must be a string of 0 and 1, or + and -, such as "0110", or a State; '
        f"got {shown(given)}{hint}"
    )


def has_integer_repeats(*states: State) -> bool:
    """Whether no block of these states is repeated a symbolic number of times."""
    return all(isinstance(run.repeats, int) for state in states for run in state.pieces)
