"""A polynomial in the blocks' matrices, as arrays with one entry for each term.

A term is a shape, the labels of the blocks in which its monomials lie, and a coefficient. Many
terms have one shape, so the algebra is done for each shape, and NumPy applies it to them all.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain
from math import lcm
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly

from replica.ensembles.circuit.blocks.monomials import EMPTY
from replica.exact.quotients import Quotient
from replica.exact.rational import Polynomials
from replica.exact.sparse.arithmetic import Exact, Floats, Values
from replica.exact.sparse.keys import Array, Keys, distinct_keys, fanned_out
from replica.exact.sparse.maps import gathered
from symfun.common.limits import check_limit
from symfun.common.memory import keep_room

MAX_PRODUCTS = 40_000_000
NOWHERE = np.iinfo(np.int16).max
"""The label that fills up the terms with fewer blocks than the others."""
Shape = tuple[int, ...]
"""The monomials of a term's blocks from left to right, without those that are 1."""
Scalar = Any
"""An int, an fmpq or a `Quotient`. In floats it may also be a float or a complex number."""
Images = Sequence[tuple[Any, ...]]
"""What one term becomes. Each is a shape's number, a coefficient, and then any small integers.

They are plain tuples, which the garbage collector soon leaves alone. It would walk named ones.
"""
_Thing = TypeVar("_Thing")


class Numbered(list[_Thing]):
    """A list of distinct things. `number(thing)` is its index, and appends it if it is new."""

    def __init__(self) -> None:
        self.number: Callable[[_Thing], int] = cache(self._appended)

    def _appended(self, thing: _Thing) -> int:
        self.append(thing)
        return len(self) - 1


class Numbers:
    """Makes the scalars of one problem, whose symbols lie in `ring`. `values` makes arrays."""

    def __init__(self, ring: Polynomials, floats: bool) -> None:
        self.ring, self.floats = ring, floats
        self.values = (Floats() if floats else Exact()).values

    def of_polynomial(self, polynomial: fmpq_mpoly) -> Scalar:
        """A polynomial of the ring as a scalar."""
        if polynomial.is_constant():
            return polynomial.leading_coefficient() if polynomial else fmpq(0)
        if self.floats:
            number = complex(self.ring.expression(polynomial))
            return number if number.imag else number.real
        return Quotient(polynomial, self.ring(1))

    def of(self, value: sympy.Expr | int) -> Scalar:
        """A real polynomial in the ring's variables, given in SymPy, as a scalar for the moves.

        These are tabulated in rationals, so in floats an irrational is rounded to one.
        """
        if self.floats and not sympy.S(value).is_Rational:
            value = sympy.Rational(sympy.S(value).evalf(20))
        return self.of_polynomial(self.ring(value))


class Terms(NamedTuple):
    """Term n has the shape number shapes[n], in the blocks that have the labels labels[:, n].

    The labels of one term rise, and end in NOWHERE at least once.
    """

    shapes: Array
    labels: Array
    values: Values

    @staticmethod
    def of(shapes: Sequence[int], labels: Sequence[Sequence[int]], values: Values) -> Terms:
        """The terms with these shapes, each in the blocks of its list of labels."""
        table = np.full((max(map(len, labels), default=0) + 1, len(shapes)), NOWHERE, np.int16)
        for n, of_term in enumerate(labels):
            table[: len(of_term), n] = of_term
        return Terms(np.array(shapes, dtype=np.int32), table, values)

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.shapes)

    def taken(self, chosen: Array) -> Terms:
        """The terms with these indices."""
        labels = self.labels.take(chosen, axis=1)
        return Terms(self.shapes[chosen], labels, self.values.taken(chosen))

    def where(self, keys: Keys, is_kept: Callable[[tuple[int, ...]], bool]) -> Terms:
        """The terms whose `keys` pass a test, which is asked once for each distinct key."""
        distinct, numbers = distinct_keys(keys)
        return self.taken(np.flatnonzero(np.array(list(map(is_kept, distinct)), bool)[numbers]))

    def times(self, factors: Values, numbers: Array) -> Terms:
        """Each term n times factors[numbers[n]]."""
        return self._replace(values=self.values.times(factors.taken(numbers)))

    def places(self, label: int | Array) -> Array:
        """Where a label stands in each term. Its blocks are at 1, 3, ..., and the gaps at 0, 2, ...

        >>> terms = Terms.of([0, 0, 0], [(4, 7), (2, 4), (2, 7)], Exact().values([1, 1, 1]))
        >>> terms.places(4).tolist()
        [1, 3, 2]
        """
        earlier = (self.labels < label).sum(axis=0, dtype=np.int16)
        return np.asarray(2 * earlier + (self.labels == label).any(axis=0))

    def relabelled(self, labels: dict[int, int]) -> Terms:
        """The terms with new labels for the old ones, which must keep their order."""
        table = np.full(NOWHERE + 1, NOWHERE, dtype=np.int16)
        table[list(labels)] = list(labels.values())
        return self._replace(labels=table[self.labels])

    def mapped(
        self, keys: Keys, images_of: Callable[[tuple[int, ...]], Images], numbers: Numbers
    ) -> MappedTerms:
        """Each term replaced by its images under a linear map, which depend on its `keys` alone.

        `images_of` is asked once for each distinct key. An image keeps its term's labels.
        """
        distinct, key_numbers = distinct_keys(keys)
        lists = list(map(images_of, distinct))
        counts = list(map(len, lists))
        products = int(np.array(counts, dtype=np.int64)[key_numbers].sum())
        check_limit("the number of products in one step", products, MAX_PRODUCTS)
        keep_room(100 * products)
        sources, images = fanned_out(key_numbers, counts)
        if not products:
            return MappedTerms(self.taken(sources), sources, [])
        shapes, coefficients, *details = zip(*chain.from_iterable(lists), strict=True)
        values = self.values.taken(sources).times(numbers.values(coefficients).taken(images))
        labels = self.labels.take(sources, axis=1)
        terms = Terms(np.array(shapes, dtype=np.int32)[images], labels, values)
        return MappedTerms(terms, sources, [np.array(x, dtype=np.int8)[images] for x in details])


class MappedTerms(NamedTuple):
    """Image n came from the term sources[n]. Its further integers are details[0][n], and so on."""

    terms: Terms
    sources: Array
    details: list[Array]


def cut_at(shape: Shape, places: Sequence[int]) -> tuple[Shape, list[Shape]]:
    """The monomials at some rising `Terms.places` of a shape, and the parts of it around them.

    >>> cut_at((7, 8, 9), [1, 4])  # the first block, and the gap before the last
    ((7, 0), [(), (8,), (9,)])
    """
    monomials, around, start = [], [], 0
    for place in places:
        monomials.append(shape[place // 2] if place % 2 else EMPTY)
        around.append(shape[start : place // 2])
        start = (place + 1) // 2
    return tuple(monomials), [*around, shape[start:]]


def _all_labels(parts: Sequence[Terms]) -> Array:
    """The parts' labels side by side, with just enough rows that the last is all NOWHERE."""
    rows = 1 + max(int((part.labels != NOWHERE).any(axis=1).sum()) for part in parts)
    labels = np.full((rows, sum(part.size for part in parts)), NOWHERE, dtype=np.int16)
    done = 0
    for part in parts:
        labels[: len(part.labels), done : done + part.size] = part.labels[:rows]
        done += part.size
    return labels


def total(parts: Sequence[Terms]) -> Terms:
    """The sum of the parts. Terms with one shape and the same labels are added, and 0s left out.

    >>> one = Terms.of([5, 6], [(2,), (2, 4)], Exact().values([1, 1]))
    >>> other = Terms.of([5], [(2,)], Exact().values([-1]))
    >>> total([one, other]).shapes.tolist()
    [6]
    """
    shapes, labels = np.concatenate([part.shapes for part in parts]), _all_labels(parts)
    common, numerators = lcm(*(part.values.denominator for part in parts)), []
    for array, denominator in (part.values for part in parts):
        numerators.append(array if denominator == common else array * (common // denominator))
    # The shape says where NOWHERE stands, so it may count as 0 here, which keeps keys short.
    keys = [*np.where(labels == NOWHERE, 0, labels)[:-1], shapes]
    examples, sums = gathered(keys, np.concatenate(numerators))
    terms = Terms(shapes[examples], labels.take(examples, axis=1), Values(sums, common))
    nonzero = terms.values.nonzero()
    return terms if len(nonzero) == terms.size else terms.taken(nonzero)
