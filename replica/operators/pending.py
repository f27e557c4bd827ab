"""Additions that wait until their result is needed, so that `sum(operators)` takes linear time."""

from __future__ import annotations

from typing import Any

import sympy

from replica.operators import algebra
from replica.operators.algebra import Terms

_SLACK = 64


class PendingSum:
    """Terms, or a tree of pairs whose leaves are terms that have yet to be added.

    The tree is added up once it holds twice as much as its largest leaf. So each term is handled
    a few times on average, and `x = x + x` in a loop cannot build a tree of exponential size.
    """

    __slots__ = ("_largest", "_size", "_tree")

    def __init__(self, terms: Terms) -> None:
        self._tree: Any = terms
        self._size = self._largest = 0  # counted at the first addition

    def _measured(self) -> PendingSum:
        if not self._size:
            summands = (len(sympy.Add.make_args(value)) for value in self.terms().values())
            self._size = self._largest = 1 + sum(summands)
        return self

    def __add__(self, other: PendingSum) -> PendingSum:
        left, right, total = self._measured(), other._measured(), PendingSum({})
        total._tree = (left._tree, right._tree)
        total._size, total._largest = left._size + right._size, max(left._largest, right._largest)
        if total._size > 2 * total._largest + _SLACK:
            total.terms()
        return total

    def terms(self) -> Terms:
        """The total, which is kept."""
        if isinstance(self._tree, tuple):
            leaves: list[Terms] = []
            waiting = [self._tree]
            while waiting:
                node = waiting.pop()
                if isinstance(node, tuple):
                    waiting += node
                else:
                    leaves.append(node)
            self._tree, self._size = algebra.add(*leaves), 0
        terms: Terms = self._tree
        return terms
