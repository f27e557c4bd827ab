"""The two rows that close the wires: operators, states or a boundary.

Each tensor of a row has the legs "left", "wire" and "right". The start holds its coefficients in
each wire's basis. The end holds the number that it makes of each vector of that basis.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np
import sympy

from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import Pieces, boundary_atoms
from replica.boundaries.region import Region
from replica.boundaries.site.values import halved_cycles, region_value
from replica.ensembles.circuit.average import CircuitProblem
from replica.ensembles.circuit.network import wires
from replica.ensembles.circuit.network.tensor import Leg, Scalars, Tensor, product_of, stacked
from replica.ensembles.circuit.network.wires import LETTERS, Bases, Basis, on_wire
from replica.ensembles.curves import shared_calls
from replica.operators import algebra
from replica.operators.operator import Operator
from symfun.common.watch import tick

Row = list[Tensor]
_Words = Mapping[str, sympy.Expr]
"""A sum of Pauli words of one length."""
_QubitFactors = tuple[Tensor, ...]
"""One qubit of a row, as a product on the legs ("left", r), ("letter", r) and ("right", r)."""


class Vanishes(Exception):
    """Nothing passes some wire, so the network is 0."""


class _Matrices(NamedTuple):
    """One qubit of a sum of words: for each letter, a matrix between bonds of these two sizes."""

    left: int
    right: int
    entries: tuple[tuple[tuple[int, int, int], sympy.Expr], ...]
    """Each as ((row, letter, column), value)."""


def _pauli_words(operator: Operator, width: int) -> tuple[sympy.Expr, _Words]:
    """The operator as a factor times a sum of words, with rational coefficients if they can be."""
    terms = algebra.pauli_terms(operator.terms) or [({}, sympy.S.Zero)]
    factor = terms[0][1]
    if factor == 0 or not all((value / factor).is_Rational for _, value in terms):
        factor = sympy.S.One
    words = ("".join(letters.get(q + 1, "I") for q in range(width)) for letters, _ in terms)
    return factor, {word: value / factor for word, (_, value) in zip(words, terms, strict=True)}


def _matrix_product(words: _Words) -> list[_Matrices]:
    """A sum of words as a matrix product, in which each word is one path through the bonds.

    Qubit q gets a matrix A_q for each letter, and the word w has the coefficient A_0(w_0) A_1(w_1)
    and so on. Up to the middle of a word, a bond's state names the letters so far, and from there
    those to come. So words share what they can, and each coefficient stands once, in the middle of
    its word. The middle bond of this sum has three states: not begun, one Z to come, and ended.

    >>> [(left, right) for left, right, _ in _matrix_product({"ZZII": 1, "IZZI": 1, "IIZZ": 1})]
    [(1, 2), (2, 3), (3, 2), (2, 1)]
    """
    width = len(next(iter(words)))
    bonds = [dict[tuple[bool, str], int]() for _ in range(width + 1)]
    sites = [dict[tuple[int, int, int], sympy.Expr]() for _ in range(width)]

    def state(cut: int, word: str, middle: int) -> int:
        """The number of the word's state on the bond before qubit `cut`. A new one is added."""
        before_middle = cut <= middle
        letters = word[:cut].lstrip("I") if before_middle else word[cut:].rstrip("I")
        return bonds[cut].setdefault((before_middle, letters), len(bonds[cut]))

    def add(q: int, word: str, middle: int, value: sympy.Expr = sympy.S.One) -> None:
        sites[q][state(q, word, middle), LETTERS.index(word[q]), state(q + 1, word, middle)] = value

    latest_first, earliest_last = 0, width
    for word, value in words.items():
        tick()
        # Its first and last letters other than I. The identity lies on qubit 0.
        last = max(len(word.rstrip("I")) - 1, 0)
        first = min(width - len(word.lstrip("I")), last)
        middle = (first + last) // 2
        for q in range(first, last + 1):
            add(q, word, middle, value if q == middle else sympy.S.One)
        latest_first, earliest_last = max(latest_first, first), min(earliest_last, last)
    for q in range(latest_first):  # words that have not begun
        add(q, "I" * width, middle=width)
    for q in range(earliest_last + 1, width):  # words that have ended
        add(q, "I" * width, middle=-1)
    return [_Matrices(len(bonds[q]), len(bonds[q + 1]), (*x.items(),)) for q, x in enumerate(sites)]


@shared_calls
def _replica_factor(scalars: Scalars, r: int, site: _Matrices) -> Tensor:
    legs = [("left", r), ("letter", r), ("right", r)]
    return scalars.tensor(legs, [site.left, 4, site.right], dict(site.entries))


@shared_calls
def _region_factor(scalars: Scalars, k: int, region: Region, halvings: int) -> Tensor:
    """The region's value on each tuple of letters, over 2^`halvings`."""
    entries = {}
    for index in product(range(4), repeat=k):
        tick()
        entries[index] = region_value(region, [LETTERS[n] for n in index]) / 2**halvings
    return scalars.tensor([("letter", r) for r in range(k)], [4] * k, entries)


@shared_calls
def _felt_letters(k: int, terms: tuple[_QubitFactors, ...]) -> Basis:
    """The tuples of letters on which all factors of one of the terms have an entry."""
    letters, felt = [("letter", r) for r in range(k)], np.zeros([4] * k, dtype=bool)
    for factors in terms:
        in_term = np.ones([4] * k, dtype=bool)
        for factor in factors:
            shape = [4 if leg in factor.legs else 1 for leg in letters]
            held = factor.numbers([leg for leg in letters if leg in factor.legs])
            in_term &= np.bincount(held, minlength=prod(shape)).reshape(shape) > 0
        felt |= in_term
    return wires.basis(None, k, tuple(np.flatnonzero(felt).tolist()))


@shared_calls
def _site(k: int, factors: _QubitFactors, vectors: Tensor, string: Tensor | None) -> Tensor:
    """One tensor of a row: the product of the factors, with its letters summed against `vectors`.

    If those are of modes, the parity `string` turns them into letters, and adds to both bonds.
    """
    in_letters = [on_wire(vectors, "wire", "letter")]
    if string:
        in_letters = [on_wire(vectors, "wire", "mode"), string]
    site = product_of([*in_letters, *factors])
    groups: dict[Leg, list[Leg]] = {
        "left": ["onwards", *(("left", r) for r in range(k))],
        "wire": ["wire"],
        "right": ["later", *(("right", r) for r in range(k))],
    }
    return site.fused({name: [x for x in legs if x in site.legs] for name, legs in groups.items()})


@shared_calls
def _held(site: Tensor, basis: Basis) -> tuple[Tensor, Basis]:
    """One tensor of the start, with only the states of its wire that it holds, and their basis."""
    states = site.states("wire")
    return site.restricted("wire", states), basis.only(states)


def _pruned(row: Row) -> Row:
    """The row without the states of its bonds that lead nowhere, rightwards or leftwards."""
    row = list(row)
    for q in [*range(len(row) - 1), *reversed(range(len(row) - 1))]:
        if (size := row[q].size("right")) > 1:
            kept = np.intersect1d(row[q].states("right"), row[q + 1].states("left"))
            if len(kept) < size:
                row[q] = row[q].restricted("right", kept)
                row[q + 1] = row[q + 1].restricted("left", kept)
    if not all(len(site.values) for site in row):
        raise Vanishes
    return row


def _summed(rows: Sequence[Row]) -> Row:
    """The sum of rows, in which each has its own states of every bond between two qubits."""
    if len(rows) == 1:
        return rows[0]
    bonds = [{"left", "right"} for _ in rows[0]]
    bonds[0].remove("left")
    bonds[-1].remove("right")
    return list(map(stacked, zip(*rows, strict=True), bonds))


class Ends:
    """The two rows of a problem, in any bases. Its average is `factor` times their network.

    Until the bases are known, a row is kept as the factors of each qubit. The end is a sum of such
    rows, each of which has its weight as one more factor of the first qubit. The `scalars` hold
    their numbers and those `in_steps`. If `on_modes`, the wires hold fermionic modes in place of
    Pauli letters.
    """

    def __init__(self, problem: CircuitProblem, in_steps: Iterable[sympy.Expr], on_modes: bool):
        self._k, self._on_modes = problem.k, on_modes
        factored = [_pauli_words(operator, problem.width) for operator in problem.operators]
        operators = [words for _, words in factored]
        self.factor, end = sympy.Mul(*(factor for factor, _ in factored)), problem.end
        if len(end) == 1:  # A lone weight stays outside: it may be a huge power, or hold symbols.
            ((weight, pieces),) = end
            self.factor, end = self.factor * weight, [(sympy.S.One, pieces)]
        in_words = [value for words in operators for value in words.values()]
        in_pieces = boundary_atoms([(sympy.S.One, problem.pieces), *end])
        self.scalars = Scalars.holding({*in_pieces, *in_words, *in_steps})
        self._start = self._of_start(problem, operators)
        self._end_terms = [self._of_end_term(weight, pieces) for weight, pieces in end]

    def _of_start(self, problem: CircuitProblem, operators: list[_Words]) -> list[_QubitFactors]:
        """The qubits of the operators, filled up with identities, or else of the boundary."""
        if not operators:
            return self._of_pieces(problem.pieces, is_start=True)
        identity = self._of_words([{"I": sympy.S.One}] * self._k)
        return self._of_words(operators) + identity * (problem.qubits - problem.width)

    def _of_end_term(self, weight: sympy.Expr, pieces: Pieces) -> list[_QubitFactors]:
        """The qubits of one term of the end. The first has the weight as one more factor."""
        first, *others = self._of_pieces(pieces, is_start=False)
        return [(*first, self.scalars.number(weight)), *others]

    def _of_words(self, replicas: Sequence[_Words]) -> list[_QubitFactors]:
        """The qubits of a product of one sum of words for each replica."""
        products = [
            [_replica_factor(self.scalars, r, site) for site in _matrix_product(words)]
            for r, words in enumerate(replicas)
        ]
        return list(zip(*products, strict=True))

    def _of_pieces(self, pieces: Pieces, *, is_start: bool) -> list[_QubitFactors]:
        """The qubits of a boundary or of states.

        The start has each word's coefficient, which is its trace over 2 for each letter. The end
        has that trace, and if it is a region it closes operators, and so divides each cycle by 2.
        """
        found: list[_QubitFactors] = []
        for piece in pieces:
            if isinstance(piece, Blocks):
                scale = 2**piece.width if is_start else 1
                means = [{word: x / scale for word, x in own.items()} for own in piece.expectations]
                found += self._of_words(means) * piece.repeats
            else:
                halvings = self._k if is_start else halved_cycles(piece, self._k)
                found += [(_region_factor(self.scalars, self._k, piece, halvings),)] * piece.size
        return found

    def _row(self, qubits: Sequence[_QubitFactors], vectors: Sequence[Tensor]) -> Row:
        row, last = [], len(qubits) - 1
        for q, (factors, own) in enumerate(zip(qubits, vectors, strict=True)):
            string = wires.parity_string(self._k, q == 0, q == last) if self._on_modes else None
            row.append(_site(self._k, factors, own, string))
        return row

    def felt_by_end(self) -> Bases:
        """For each wire, a basis of all that the end can feel on it."""
        if self._on_modes:
            return (wires.basis(None, self._k),) * len(self._start)
        return tuple(_felt_letters(self._k, terms) for terms in zip(*self._end_terms, strict=True))

    def start(self, bases: Bases) -> tuple[Row, Bases]:
        """The start's row, and the part of each of these bases that it holds."""
        row = _pruned(self._row(self._start, [basis.duals for basis in bases]))
        sites, held = zip(*map(_held, row, bases), strict=True)
        return list(sites), held

    def end(self, bases: Bases) -> Row:
        """The end's row, for wires in these bases."""
        vectors = [basis.vectors for basis in bases]
        return _pruned(_summed([self._row(term, vectors) for term in self._end_terms]))
