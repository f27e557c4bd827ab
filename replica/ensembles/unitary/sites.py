"""The traces of one site with the commutant: of a qubit of a region, or of a block of a state."""

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from replica.boundaries.blocks import Blocks
from replica.boundaries.region import Region
from replica.boundaries.site.values import halved_cycles, region_value
from replica.ensembles.unitary.weingarten import Commutant, Cycle, Traces, with_signs
from replica.exact.rational import Polynomials
from replica.operators.arrays.named_gates import PAULI
from symfun.common.watch import tick

_UNITS = ("0-", "+1")
"""The letter of |a><b| in row a and column b."""


@lru_cache(maxsize=64)
def region_traces(commutant: Commutant, region: Region, plain_traces: bool) -> Traces:
    """The traces of one qubit of the region. With `plain_traces` no cycle is divided by 2.

    On one qubit, a permutation is the sum over the bits y of the products of |y_s><y_r|, which
    stands on replica r if that is the image of s. The parity after replica r gives (-1)^y_r.

    >>> region_traces(Commutant(2, False), Region(1, [(1, 2)]), plain_traces=True)
    [2, 4]
    """
    k = commutant.k
    scale = 1 if plain_traces else 2 ** halved_cycles(region, k)
    products = [
        "".join(_UNITS[y >> permutation.index(r) & 1][y >> r & 1] for r in range(k))
        for permutation in commutant.permutations
        for y in range(2**k)
    ]
    values = {words: region_value(region, words) / scale for words in set(products)}
    terms = np.fromiter(map(values.get, products), object).reshape(-1, 2**k)
    return list((with_signs(terms) if commutant.parity else terms.sum(axis=1)).ravel())


def _density_matrix(means: Mapping[str, sympy.Expr], ring: Polynomials) -> NDArray[Any]:
    """The state that has these means of Pauli words, as a matrix of polynomials.

    It is the sum over the letters P of P / 2 on the first qubit, times the state of the words that
    begin with P on the others.
    """
    if "" in means:
        return np.fromiter([ring(means[""])], object).reshape(1, 1)
    total: Any = 0
    for letter in {word[0] for word in means}:
        tick()
        rest = {word[1:]: mean for word, mean in means.items() if word[0] == letter}
        half = np.fromiter(map(ring, PAULI[letter] / 2), object).reshape(2, 2)
        total = total + np.kron(half, _density_matrix(rest, ring))
    return np.asarray(total)


def block_traces(commutant: Commutant, blocks: Blocks, *, as_boundary: bool) -> Traces:
    """The traces of one block of the replicas' states, from products of their density matrices.

    A boundary meets each member's adjoint, so its factors stand in the opposite order: transposing
    each has that effect. Equal states share their products, and a trace is Tr[A B], for the
    products A and B of its two halves. Two copies of rho = (1 + Z / 2) / 2 give 1 and Tr[rho^2]:

    >>> rho = {"I": sympy.S.One, "Z": sympy.S.Half}
    >>> block_traces(Commutant(2, False), Blocks(1, 1, (rho, rho)), as_boundary=False)
    [1, 5/8]
    """
    ring = Polynomials(sympy.I, *blocks.values())
    reduced = np.frompyfunc(ring.reduced, 1, 1)
    numbers = list(map(blocks.expectations.index, blocks.expectations))  # the first equal replica
    matrices = {r: reduced(_density_matrix(blocks.expectations[r], ring)) for r in set(numbers)}
    parity = np.array([(-1) ** index.bit_count() for index in range(2**blocks.width)], object)

    @cache
    def multiplied(factors: Cycle) -> Any:
        tick()
        number, followed = factors[-1]
        matrix = matrices[number].T if as_boundary else matrices[number]
        matrix = matrix * parity if followed else matrix
        return reduced(multiplied(factors[:-1]) @ matrix) if factors[:-1] else matrix

    @cache
    def trace(factors: Cycle) -> sympy.Expr:
        if not (middle := len(factors) // 2):
            return ring.expression(multiplied(factors).trace())
        total = (multiplied(factors[:middle]) * multiplied(factors[middle:]).T).sum()
        return ring.expression(ring.reduced(total))

    return commutant.traces(lambda cycle: trace(tuple((numbers[r], x) for r, x in cycle)))
