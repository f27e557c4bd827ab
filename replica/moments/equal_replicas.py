"""The symmetry of equal replicas, by which every ensemble saves work.

A random unitary treats all replicas alike, so its average commutes with their permutations. If some
replicas start equal, one term from each orbit under permuting those can evolve in place of the
whole orbit. The price is paid once, at the boundary, which is then averaged over the orbit.

This module has the group of those permutations and its orbits. An ensemble adds only how one
permutation acts on its own terms. A permutation is given by the *position* that each replica takes.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations_with_replacement, permutations, product
from math import factorial, prod
from typing import Generic, TypeVar

import numpy as np

from replica.exact.sparse.keys import Integers
from symfun.common.limits import check_limit
from symfun.common.watch import tick

Classes = tuple[tuple[int, ...], ...]
"""The replicas, from 0 and rising, in sets within each of which they may be permuted."""
_Term = TypeVar("_Term", bound=Hashable)


def classes_by(k: int, are_equal: Callable[[int, int], bool]) -> Classes:
    """The classes of k replicas under an equivalence.

    >>> classes_by(4, lambda r, s: r % 2 == s % 2)
    ((0, 2), (1, 3))
    """
    classes: list[list[int]] = []
    for r in range(k):
        for known in classes:
            if are_equal(known[0], r):
                known.append(r)
                break
        else:
            classes.append([r])
    return tuple(map(tuple, classes))


def equal_replicas(values: Sequence[object]) -> Classes:
    """The classes of the replicas that hold equal values, such as operators or states."""
    return classes_by(len(values), lambda r, s: values[r] is values[s] or values[r] == values[s])


def all_different(k: int) -> Classes:
    """The classes of k replicas that may not be permuted at all."""
    return tuple((r,) for r in range(k))


def refined(classes: Classes, mark: Callable[[int], Hashable]) -> Classes:
    """The classes of those permutations that also keep each replica's mark.

    >>> refined(((0, 1, 2), (3,)), "abaa".__getitem__)
    ((0, 2), (1,), (3,))
    """
    alike = defaultdict(list)
    for number, replicas in enumerate(classes):
        for r in replicas:
            alike[number, mark(r)].append(r)
    return tuple(map(tuple, alike.values()))


def group_order(classes: Classes) -> int:
    """The number of permutations."""
    return prod(factorial(len(replicas)) for replicas in classes)


def arrangements(values: Sequence[Hashable]) -> int:
    """In how many different orders these values can stand."""
    return factorial(len(values)) // prod(map(factorial, Counter(values).values()))


def orbit_size(classes: Classes, marks: Sequence[Hashable]) -> int:
    """How many different lists the permutations make of this list of a mark for each replica.

    >>> orbit_size(((0, 1, 2), (3,)), "abaa")
    3
    """
    return prod(arrangements([marks[r] for r in replicas]) for replicas in classes)


def choices(
    classes: Classes, options: Sequence[Sequence[_Term]]
) -> Iterator[tuple[list[_Term], int]]:
    """One option for each replica, once for each orbit, with the size of that orbit.

    Each class has its own list of `options`, and its replicas take them in the order of that list.

    >>> list(choices(((0, 1),), ["ab"]))
    [(['a', 'a'], 1), (['a', 'b'], 2), (['b', 'b'], 1)]
    """
    replicas = list(chain(*classes))
    places = sorted(range(len(replicas)), key=replicas.__getitem__)
    multisets = map(combinations_with_replacement, options, map(len, classes))
    for chosen in product(*multisets):
        tick()
        by_class = list(chain(*chosen))
        yield [by_class[at] for at in places], prod(map(arrangements, chosen))


def exchange(k: int, r: int, s: int) -> tuple[int, ...]:
    """The permutation of k replicas in which r and s change places."""
    return tuple({r: s, s: r}.get(replica, replica) for replica in range(k))


def generators(k: int, classes: Classes) -> list[tuple[int, ...]]:
    """Permutations that generate all others: an exchange and a full cycle for each class.

    >>> generators(4, ((0, 1, 3),))
    [(1, 0, 2, 3), (1, 3, 2, 0)]
    """
    found = []
    for replicas in classes:
        if len(replicas) > 1:
            found.append(exchange(k, *replicas[:2]))
        if len(replicas) > 2:
            following = dict(zip(replicas, [*replicas[1:], replicas[0]], strict=True))
            found.append(tuple(following.get(r, r) for r in range(k)))
    return found


@lru_cache(maxsize=16)
def all_positions(classes: Classes) -> Integers:
    """Every permutation, as the rows of an array that must not be changed.

    >>> all_positions(((0, 2), (1,))).tolist()
    [[0, 1, 2], [2, 1, 0]]
    """
    images = [list(chain(*orders)) for orders in product(*map(permutations, classes))]
    positions = np.array(images, dtype=np.int64)[:, np.argsort(list(chain(*classes)))]
    positions.flags.writeable = False
    return positions


class SignedOrbit(Generic[_Term]):
    """The orbit of the term `first`, under `moves` that each give an image and its sign.

    `signs` has each member's sign against the first. The orbit `cancels` if some permutation takes
    a member to minus itself, so that its mean is 0. One of more than `most` members is refused.

    >>> def swap(pair): return pair[::-1], -1
    >>> SignedOrbit("ab", [swap], most=10).signs, SignedOrbit("aa", [swap], most=10).cancels
    ({'ab': 1, 'ba': -1}, True)
    """

    def __init__(
        self, first: _Term, moves: Iterable[Callable[[_Term], tuple[_Term, int]]], most: int
    ) -> None:
        self.signs, self.cancels = {first: 1}, False
        waiting, moves = [first], list(moves)
        for term in waiting:
            tick()
            check_limit("the number of images of a term under the replicas", len(waiting), most)
            for move in moves:
                image, sign = move(term)
                if image not in self.signs:
                    self.signs[image] = sign * self.signs[term]
                    waiting.append(image)
                elif self.signs[image] != sign * self.signs[term]:
                    self.cancels = True
