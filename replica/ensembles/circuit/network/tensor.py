"""`Tensor`: the entries of an array that are not 0, in integers, polynomials or floats."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly

from replica.exact.rational import Polynomials, rational
from replica.exact.sparse.keys import Array, Integers, fanned_out, numbered, row_keys
from replica.exact.squares import square_relations, with_squares
from symfun.common.limits import check_limit
from symfun.common.watch import tick

MAX_ENTRIES = 6_000_000
"""The most entries in one tensor."""
MAX_PRODUCTS = 200_000_000
"""The most products of numbers in one contraction. Polynomials count ten times."""
_PRODUCTS_AT_ONCE = 2_000_000
_DIGITS = 80
"""A polynomial in irrational numbers is evaluated to so many digits. Half of them may cancel."""
Leg = Hashable


def _cartesian(value: sympy.Expr) -> sympy.Expr:
    """A number as a + i b with real a and b, so that i is the only complex variable."""
    return sympy.expand_complex(value) if value.is_number and not value.is_real else value


def _objects(values: Iterable[object]) -> Array:
    """An array of these objects. NumPy would take a polynomial for a list."""
    return np.fromiter(values, dtype=object)


class Scalars:
    """Polynomials in the symbols and irrational numbers of one problem, which i is always among.

    The square of i, of a root and of a cosine is replaced by its value, so that degrees stay low.
    """

    def __init__(self, variables: tuple[sympy.Expr, ...]) -> None:
        self.ring = Polynomials(*with_squares(variables))
        self._relations = square_relations(self.ring)
        self.has_symbols = any(x.free_symbols for x in variables)

    @staticmethod
    def holding(values: Iterable[sympy.Expr]) -> Scalars:
        """The scalars of these values. Equal variables give one and the same object."""
        others = {_cartesian(value) for value in values if not value.is_Rational}
        return _scalars_in(tuple(Polynomials(sympy.I, *others).variables))

    def number(self, value: sympy.Expr) -> Tensor:
        """The tensor with no legs."""
        return self.tensor((), (), {(): value})

    def tensor(
        self,
        legs: Sequence[Leg],
        shape: Sequence[int],
        entries: Mapping[tuple[int, ...], sympy.Expr],
    ) -> Tensor:
        """The tensor with these entries, which may be 0."""
        values = _objects(self.ring(_cartesian(sympy.S(value))) for value in entries.values())
        index = np.array(list(entries), dtype=np.int64).reshape(len(entries), len(legs))
        return Tensor(tuple(legs), tuple(shape), index, values, scalars=self).nonzero().normalised()

    def reduced(self, values: Array) -> Array:
        """The polynomials, with no square left that has a value."""
        values = values + _objects([self.ring(0)])
        for relation in self._relations:
            values = values % _objects([relation])
        return values

    def expression(self, value: fmpq_mpoly | fmpq) -> sympy.Expr:
        """One entry as a SymPy expression."""
        return sympy.expand(self.ring.expression(self.reduced(_objects([value]))[0]))

    def floats(self, values: Array) -> Array:
        """Reduced polynomials that hold no symbol, as floats.

        Each is a + i b, so its values at i = 0 and at i = 1 are a and a + b.
        """
        points = []
        for imaginary in (0, 1):
            numbers = (imaginary if x == sympy.I else x.evalf(_DIGITS) for x in self.ring.variables)
            points.append([fmpq(*map(int, sympy.Rational(x).as_numer_denom())) for x in numbers])
        parts = [(x(*points[0]), x(*points[1]) - x(*points[0])) for x in self.reduced(values)]
        found = np.array([complex(float(a), float(b)) for a, b in parts], dtype=np.complex128)
        found[abs(found) < abs(found).max(initial=0) * 10.0 ** (-_DIGITS // 2)] = 0
        return found if found.imag.any() else found.real


_scalars_in = lru_cache(maxsize=32)(Scalars)


@dataclass(frozen=True, eq=False)
class Tensor:
    """An array with named `legs`. Row n of `index` is the place of `scale` times `values[n]`.

    Exact values are Python's integers or, if there are `scalars`, polynomials in those.

    >>> matrix = Tensor.of_integers("ab", [2, 2], [[0, 1], [1, 0]], [2, 3])
    >>> contracted(matrix, matrix.named("bc")).arranged("ac").dense().tolist()
    [[6, 0], [0, 6]]
    """

    legs: tuple[Leg, ...]
    shape: tuple[int, ...]
    index: Array
    values: Array
    scale: fmpq = fmpq(1)  # noqa: RUF009
    scalars: Scalars | None = None

    @classmethod
    def of_integers(
        cls, legs: Sequence[Leg], shape: Sequence[int], index: object, values: object
    ) -> Tensor:
        """The tensor with these integers in these places."""
        numbers = np.array(values, dtype=object)
        places = np.array(index, dtype=np.int64).reshape(len(numbers), len(legs))
        return cls(tuple(legs), tuple(shape), places, numbers)

    def size(self, leg: Leg) -> int:
        """The number of states of a leg."""
        return self.shape[self.legs.index(leg)]

    def column(self, leg: Leg) -> Integers:
        """Each entry's state of a leg."""
        return self.index[:, self.legs.index(leg)].astype(np.int64)

    def named(self, legs: Sequence[Leg]) -> Tensor:
        """The same array with other names for its legs."""
        return Tensor(tuple(legs), self.shape, self.index, self.values, self.scale, self.scalars)

    def taken(self, entries: Array | slice) -> Tensor:
        """Only some of the entries."""
        index, values = self.index[entries], self.values[entries]
        return Tensor(self.legs, self.shape, index, values, self.scale, self.scalars)

    def nonzero(self) -> Tensor:
        """Without the entries that are 0."""
        kept = self.values.astype(bool)
        return self if kept.all() else self.taken(kept)

    def reduced(self) -> Tensor:
        """With each square in its polynomials replaced by its value."""
        if not self.scalars:
            return self
        return replace(self, values=self.scalars.reduced(self.values)).nonzero()

    def numbers(self, legs: Sequence[Leg]) -> Integers:
        """Each entry's states of some legs, as the digits of one number."""
        numbers = np.zeros(len(self.values), dtype=np.int64)
        for leg in legs:
            numbers = numbers * self.size(leg) + self.column(leg)
        return numbers

    def fused(self, groups: Mapping[Leg, Sequence[Leg]]) -> Tensor:
        """With one leg for each group of legs. Legs in no group must have one state."""
        shape = tuple(math.prod(map(self.size, group)) for group in groups.values())
        check_limit("the number of states of a bond", max(shape, default=1), 2**60)
        index = np.array([self.numbers(group) for group in groups.values()], dtype=np.int64)
        index = index.reshape(len(groups), len(self.values)).T
        return replace(self, legs=tuple(groups), shape=shape, index=index)

    def arranged(self, legs: Sequence[Leg]) -> Tensor:
        """With its legs in this order."""
        return self.fused({leg: [leg] for leg in legs})

    def states(self, leg: Leg) -> Integers:
        """The states of a leg that occur, rising."""
        return np.unique(self.column(leg))

    def restricted(self, leg: Leg, states: Integers) -> Tensor:
        """With only these rising states of a leg, which are numbered anew."""
        at, kept = self.legs.index(leg), self.taken(np.isin(self.column(leg), states))
        index = kept.index.astype(np.int64)
        index[:, at] = np.searchsorted(states, index[:, at])
        shape = (*self.shape[:at], len(states), *self.shape[at + 1 :])
        return replace(kept, shape=shape, index=index)

    def normalised(self) -> Tensor:
        """With values that are coprime integers if they can be, or else floats of about 1."""
        values, scale = self.values, self.scale
        if not len(values):
            return replace(self, scalars=None)
        if values.dtype != object:
            shift = math.frexp(abs(values).max())[1]
            return replace(self, values=values * 2.0**-shift, scale=scale * fmpq(2) ** shift)
        if self.scalars:
            if not all(value.is_constant() for value in values):
                return self
            constants = [value.leading_coefficient() for value in values]
            common = math.lcm(*(int(value.q) for value in constants))
            values = np.array([int(value * common) for value in constants], dtype=object)
            scale /= common
        divisor = math.gcd(*values)
        values = values if divisor == 1 else values // divisor
        return replace(self, values=values, scale=scale * divisor, scalars=None)

    def in_floats(self) -> Tensor:
        """The same tensor in floats. It must hold no symbol."""
        if self.scalars:
            return replace(self, values=self.scalars.floats(self.values), scalars=None).nonzero()
        power = 1 << max(map(int.bit_length, self.values), default=0)
        values = (self.values / power).astype(np.float64)
        return replace(self, values=values, scale=self.scale * power)

    def dense(self) -> Array:
        """The whole array, without the `scale`."""
        array = np.zeros(math.prod(self.shape), dtype=self.values.dtype)
        array[self.numbers(self.legs)] = self.values
        return array.reshape(self.shape)

    def total(self) -> sympy.Expr:
        """The value of a tensor with no legs."""
        value = self.values.tolist()[0] if len(self.values) else 0
        if self.scalars:
            return self.scalars.expression(value * self.scale)
        return sympy.sympify(value) * rational(self.scale)


def _summed(tensor: Tensor) -> Tensor:
    """With the entries that share a place added up."""
    numbers, examples = numbered(row_keys(tensor.index.astype(np.int64)))
    total = tensor.taken(examples)
    np.add.at(total.values, np.delete(numbers, examples), np.delete(tensor.values, examples))
    return total.nonzero()


def stacked(tensors: Sequence[Tensor], apart: Collection[Leg] = ()) -> Tensor:
    """The sum of exact tensors with the same legs. On the legs `apart`, each has its own states.

    >>> one = Tensor.of_integers("ab", [1, 2], [[0, 1]], [5])
    >>> stacked([one, one]).dense().tolist(), stacked([one, one], apart="a").dense().tolist()
    ([[0, 10]], [[0, 5], [0, 5]])
    """
    first, common = tensors[0], math.lcm(*(int(tensor.scale.q) for tensor in tensors))
    is_apart = np.array([leg in apart for leg in first.legs], dtype=np.int64)
    offsets, indices, values = np.zeros(len(first.legs), dtype=np.int64), [], []
    for tensor in tensors:
        indices.append(tensor.index + offsets)
        values.append(tensor.values * int(tensor.scale * common))
        offsets = offsets + is_apart * tensor.shape
    shape = tuple(np.where(is_apart, offsets, first.shape).tolist())
    scalars = next(filter(None, (tensor.scalars for tensor in tensors)), None)
    index, scale = np.concatenate(indices), fmpq(1, common)
    total = Tensor(first.legs, shape, index, np.concatenate(values), scale, scalars)
    return _summed(total).reduced()


def _in_halves(small: Tensor, large: Tensor) -> Tensor:
    """`contracted`, with half of the large tensor's entries at a time, to save memory."""
    middle = len(large.values) // 2
    first, second = (contracted(small, large.taken(x)) for x in np.s_[:middle, middle:])
    index = np.concatenate([first.index, second.arranged(first.legs).index])
    values = np.concatenate([first.values, second.values])
    found = _summed(replace(first, index=index, values=values))
    check_limit("the number of entries in a tensor", len(found.values), MAX_ENTRIES)
    return found


def _keys(small: Tensor, large: Tensor, shared: Sequence[Leg]) -> tuple[Integers, Integers, int]:
    """A key for each entry of either tensor, and how many distinct keys there are.

    The keys count from 0. Two are equal if their entries have the same states on the `shared` legs.
    """
    states = [x.index[:, [x.legs.index(leg) for leg in shared]] for x in (small, large)]
    keys, distinct = numbered(row_keys(np.concatenate(states, dtype=np.int64)))
    return keys[: len(small.values)], keys[len(small.values) :], len(distinct)


def contracted(one: Tensor, other: Tensor) -> Tensor:
    """The product of two tensors, summed over the legs that they share.

    Each entry of the tensor with more entries is multiplied by all those of the other that agree
    with it on the shared legs. The result has the other legs of the former, and then of the latter.
    """
    tick()
    small, large = sorted((one, other), key=lambda tensor: len(tensor.values))
    shared = [leg for leg in small.legs if leg in large.legs]
    small_keys, large_keys, distinct = _keys(small, large, shared)
    partners = np.bincount(small_keys, minlength=distinct)  # the small one's entries with each key
    products = int(partners[large_keys].sum())
    if products > max(_PRODUCTS_AT_ONCE, len(large.values)):
        most = MAX_PRODUCTS // (10 if one.scalars or other.scalars else 1)
        check_limit("the number of products in one step of the network", products, most)
        return _in_halves(small, large)

    # Product n is of the entries in_large[n] and in_small[n].
    in_large, by_key = fanned_out(large_keys, partners.tolist())
    in_small = np.argsort(small_keys, kind="stable")[by_key]
    large_axes = [at for at, leg in enumerate(large.legs) if leg not in shared]
    small_axes = [at for at, leg in enumerate(small.legs) if leg not in shared]
    legs = (*(large.legs[at] for at in large_axes), *(small.legs[at] for at in small_axes))
    shape = (*(large.shape[at] for at in large_axes), *(small.shape[at] for at in small_axes))
    index = np.empty((products, len(shape)), dtype=np.min_scalar_type(max(shape, default=0)))
    index[:, : len(large_axes)] = large.index[:, large_axes].take(in_large, axis=0)
    index[:, len(large_axes) :] = small.index[:, small_axes].take(in_small, axis=0)
    values, scale = large.values[in_large] * small.values[in_small], one.scale * other.scale
    found = _summed(Tensor(legs, shape, index, values, scale, one.scalars or other.scalars))
    # Only a product of two polynomials can make a new square.
    return found.reduced() if one.scalars and other.scalars else found


def product_of(tensors: Iterable[Tensor]) -> Tensor:
    """The tensors, contracted from the first to the last."""
    return reduce(contracted, tensors).normalised()
