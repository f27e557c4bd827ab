"""What a wire can hold, and the invariants of a Haar gate or a rotation on some wires.

A wire's full basis is the 4^k tuples of Pauli letters, numbered in base 4 with replica 1 as the
highest digit. Next to a random rotation, a wire needs only that rotation's invariants.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from itertools import pairwise, product
from math import gcd, lcm, prod

import numpy as np
from flint import fmpq, fmpz_mat
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from replica.ensembles.circuit.network.tensor import Leg, Tensor, product_of
from replica.exact.sparse.keys import Array, Integers
from symfun.common.limits import check_limit
from symfun.common.watch import tick

LETTERS = "IXYZ"
MAX_STATES, MAX_STATES_OF_WIDE_GATE = 70_000, 2500
"""The most states of all wires under a step, and under a Haar gate on three qubits or more."""
MAX_COUPLED = 1500
"""The most states that its generators may connect."""
Generator = tuple[tuple[str, int], ...]
"""A sum of Pauli words with integer coefficients."""
ABOUT_Z: Generator = (("Z", 1),)
_PAULI = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]], dtype=np.complex128)
_PRODUCTS = np.einsum("aij,bjk,cki->acb", *[_PAULI.reshape(4, 2, 2)] * 3) / 2
"""The coefficient of letter c in the product of the letters a and b, at [a, c, b]."""


def _gram(generator: Generator, k: int, site: sparse.csr_array, width: int) -> sparse.csr_array:
    """A matrix whose null space is what commutes with the generator, summed over k replicas.

    The columns of `site` are one wire's basis vectors, in its 4^k tuples of Pauli letters. The
    result's rows and columns are the products of one of those for each of `width` wires. It has
    the overlaps of their commutators with the generator, up to a factor. One word on one replica
    multiplies from the left by F, a Kronecker product of small matrices, and from the right by its
    complex conjugate. So the commutator is Im F, and Im F^T Im G = Re(F^+ G - F^T G) / 2, where F^+
    is the adjoint.
    """
    terms = []
    for (word, coefficient), r in product(generator, range(k)):
        before, after = sparse.identity(4**r), sparse.identity(4 ** (k - r - 1))
        letters = (sparse.csr_array(_PRODUCTS[LETTERS.index(letter)]) for letter in word)
        factors = [sparse.kron(sparse.kron(before, x), after) @ site for x in letters]
        terms.append((coefficient, factors))
    total = sparse.csr_array((site.shape[1] ** width,) * 2, dtype=np.float64)
    for (a, F), (b, G) in product(terms, repeat=2):
        tick()
        for sign, left in ((1, [x.conj() for x in F]), (-1, F)):
            overlaps = [x.T @ y for x, y in zip(left, G, strict=True)]
            total = total + sign * a * b * reduce(partial(sparse.kron, format="csr"), overlaps).real
    return total


def _kernel(matrix: Array, norms: Array) -> list[Array]:
    """Integer null vectors of a matrix, orthogonal if coordinate j has the squared norm norms[j].

    >>> [(x // x[0]).tolist() for x in _kernel(np.ones((1, 3), np.int64), np.ones(3, np.int64))]
    [[1, -1, 0], [1, 1, -2]]
    """
    kernel, nullity = fmpz_mat(matrix.tolist()).nullspace()
    done: list[Array] = []
    for column in kernel.transpose().tolist()[:nullity]:
        vector = np.array(list(map(int, column)), dtype=object)
        for other in done:  # Gram and Schmidt's process, with no fractions
            vector = vector * (other @ (norms * other)) - other * (other @ (norms * vector))
            vector //= gcd(*vector)
        done.append(vector // gcd(*vector))
    return done


def _diagonal_blocks(gram: sparse.csr_array) -> Iterator[tuple[Array, Array]]:
    """Each set of coordinates that a symmetric matrix connects, with its dense block on those."""
    gram = gram.astype(np.int64).tocsr()  # its entries are small integers, and so exact
    gram.eliminate_zeros()
    _, block_of = connected_components(gram)
    order, sizes = np.argsort(block_of, kind="stable"), np.bincount(block_of)
    check_limit("the number of states that a gate connects", int(sizes.max()), MAX_COUPLED)
    gram = gram[order][:, order]  # which is block diagonal
    rows = gram.tocoo().row
    for start, stop in pairwise([0, *np.cumsum(sizes)]):
        tick()
        entries = slice(gram.indptr[start], gram.indptr[stop])
        block = np.zeros((stop - start, stop - start), dtype=np.int64)
        block[rows[entries] - start, gram.indices[entries] - start] = gram.data[entries]
        yield order[start:stop], block


def _null_vectors(gram: sparse.csr_array, norms: Array, width: int) -> Tensor:
    """The `_kernel` of a matrix on `width` equal legs, with the legs "vector", 0, 1, ...

    The states of each leg have these squared norms. The matrix falls into small blocks, of which
    few differ, so each distinct one is solved once.
    """
    all_norms = reduce(np.kron, [norms] * width)
    kernels, index, values, count = {}, [], [], 0
    for places, block in _diagonal_blocks(gram):
        if (key := (block.tobytes(), *all_norms[places])) not in kernels:
            kernels[key] = _kernel(block, all_norms[places])
        for vector in kernels[key]:
            index += [(count, place) for place in places[vector != 0].tolist()]
            values += vector[vector != 0].tolist()
            count += 1
    (numbers, places), shape = np.array(index, dtype=np.int64).T, [len(norms)] * width
    digits = np.column_stack([numbers, *np.unravel_index(places, shape)])
    return Tensor.of_integers(["vector", *range(width)], [count, *shape], digits, values)


def _squared_norms(vectors: Tensor, norms: Array | int = 1) -> Array:
    """Of the vectors along the first leg, if each entry's coordinate has these squared norms."""
    found = np.zeros(vectors.shape[0], dtype=object)
    np.add.at(found, vectors.index[:, 0], vectors.values**2 * norms)
    return found


def _duals(vectors: Tensor, norms: Array | int = 1) -> Tensor:
    """The linear forms that give the coefficients of orthogonal vectors."""
    own = _squared_norms(vectors, norms)
    common = lcm(*set(own))
    values = vectors.values * norms * (common // own)[vectors.index[:, 0]]
    return replace(vectors, values=values, scale=fmpq(1, common) / vectors.scale)


@lru_cache(maxsize=64)
def _all_vectors(generator: Generator | None, k: int) -> Tensor:
    """The invariants of a rotation of one qubit, or all tuples, on the legs "wire", 0, 1, ..."""
    if generator is None:
        gram = sparse.csr_array((4**k, 4**k), dtype=np.int64)
    else:
        gram = _gram(generator, k, sparse.identity(4**k), 1)
    return _null_vectors(gram, np.ones(4, dtype=object), k).named(["wire", *range(k)])


@dataclass(frozen=True, eq=False)
class Basis:
    """Some invariants of the `generator`, or some tuples of letters if that is None.

    `kept` has their numbers among all. The `vectors` are orthogonal, on the leg "wire" and on a leg
    0, 1, ... for each replica's letter.
    """

    generator: Generator | None
    k: int
    kept: tuple[int, ...]
    vectors: Tensor
    duals: Tensor
    norms: Array
    """The squared norm of each vector."""

    def only(self, states: Integers) -> "Basis":
        """The basis of some of its states."""
        return basis(self.generator, self.k, tuple(self.kept[n] for n in states.tolist()))


Bases = tuple[Basis, ...]


@lru_cache(maxsize=1024)
def basis(generator: Generator | None, k: int, kept: tuple[int, ...] | None = None) -> Basis:
    """The `Basis` with these states, or with all."""
    vectors = _all_vectors(generator, k)
    if kept is None:
        return basis(generator, k, tuple(range(vectors.shape[0])))
    vectors = vectors.restricted("wire", np.array(kept, dtype=np.int64))
    return Basis(generator, k, kept, vectors, _duals(vectors), _squared_norms(vectors))


@lru_cache(maxsize=32)
def haar_basis(k: int, flip: int | None) -> Basis:
    """The invariants of a rotation about Z, on which X on all replicas acts as the sign `flip`.

    With `flip` = 1 they are what a Haar gate over O leaves. None takes both signs.

    >>> [len(haar_basis(k, 1).kept) for k in (2, 3, 4)], len(haar_basis(2, None).kept)
    ([3, 10, 35], 6)
    """
    whole = basis(ABOUT_Z, k)
    if flip is None:
        return whole
    flipped = np.isin(whole.vectors.index[:, 1:], [LETTERS.index(x) for x in "YZ"]).sum(axis=1)
    return whole.only(np.unique(whole.vectors.column("wire")[(-1) ** flipped == flip]))


def on_wire(tensor: Tensor, wire: Leg, letters: Leg) -> Tensor:
    """A basis's vectors or duals, with the legs `wire` and (letters, r) for each replica r."""
    return tensor.named([wire, *((letters, r) for r in tensor.legs[1:])])


@lru_cache(maxsize=32)
def parity_string(k: int, first: bool, last: bool) -> Tensor:
    """Between a qubit's Pauli letters and its fermionic modes, as a real orthogonal map.

    A replica's letter is its modes times Z, if an odd number of its modes lie further right. The
    bond "later" holds that parity for each replica, and the bond "onwards" includes this qubit. At
    the ends of the chain they have one state. The modes of all replicas are put in the order of
    the qubits, so that an invariant of a gate commutes with the modes in the gate's gap. That gives
    a sign to this qubit's odd modes for each earlier replica with an odd number further right.

    The legs are ("letter", r) and ("mode", r) for each replica, and the two bonds, whose bit r is
    replica r's. Under an odd parity, the letters I, X, Y and Z have the modes Z, Y, -X and I:

    >>> parity_string(1, first=True, last=False).dense()[:, :, 0, 1].tolist()
    [[0, 0, 0, 1], [0, 0, 1, 0], [0, -1, 0, 0], [1, 0, 0, 0]]
    """
    # These arrays have one entry for each state of "later" and each tuple of letters.
    later, *letters = np.indices([1 if last else 2**k, *[4] * k], dtype=np.int64).reshape(k + 1, -1)
    signs, onwards, earlier, modes = np.ones_like(later), later.copy(), np.zeros_like(later), []
    for r, letter in enumerate(letters):
        has_z, is_odd = later >> r & 1, (letter == 1) | (letter == 2)
        modes.append(np.where(has_z, 3 - letter, letter))  # X turns into Y, and Y into -X
        signs *= (-1) ** (has_z * (letter == 2) + earlier * is_odd)
        onwards ^= is_odd.astype(np.int64) << r
        earlier += has_z
    legs = [*(("letter", r) for r in range(k)), *(("mode", r) for r in range(k))]
    shape = [*[4] * (2 * k), 1 if first else 2**k, 1 if last else 2**k]
    index = np.column_stack([*letters, *modes, onwards * (not first), later])
    return Tensor.of_integers([*legs, "onwards", "later"], shape, index, signs.tolist())


def _in_modes(vectors: Tensor, site: Basis) -> Tensor:
    """Vectors on some wires, with each wire's letters turned into its modes."""
    width, factors = len(vectors.legs) - 1, [vectors]
    for q in range(width):
        string = parity_string(site.k, q == 0, q == width - 1)
        letters, modes = on_wire(site.vectors, q, "letter"), on_wire(site.duals, "modes", "mode")
        turned = product_of([letters, string, modes]).arranged([q, "modes", "onwards", "later"])
        factors.append(turned.named([q, ("modes", q), ("bond", q), ("bond", q + 1)]))
    found = product_of(factors).arranged(["vector", *(("modes", q) for q in range(width))])
    return found.named(vectors.legs)


@lru_cache(maxsize=32)
def invariants(
    generators: tuple[Generator, ...], site: Basis, width: int, on_modes: bool
) -> tuple[Tensor, Tensor]:
    """The vectors on `width` wires that commute with the generators, and their duals.

    Each wire has the basis `site`. Both tensors have the legs "vector", 0, 1, ... The mean over the
    generators' group projects on these vectors. If `on_modes`, they are given in fermionic modes.

    >>> invariants(((("XX", 1),),), haar_basis(3, 1), 2, False)[0].shape
    (35, 10, 10)
    """
    k, size = site.k, len(site.kept)
    places = (site.vectors.numbers(range(k)), site.vectors.column("wire"))
    most = MAX_STATES if width <= 2 or site.generator is None else MAX_STATES_OF_WIDE_GATE
    check_limit("the number of states of the wires under one gate", size**width, most)
    columns = sparse.csr_array((site.vectors.values.astype(np.float64), places), (4**k, size))
    zero = sparse.csr_array((size**width,) * 2, dtype=np.float64)
    gram = sum((_gram(generator, k, columns, width) for generator in generators), zero)
    vectors = _null_vectors(gram, site.norms, width)
    if on_modes:
        vectors = _in_modes(vectors, site)
    return vectors, _duals(vectors, prod(site.norms[vectors.column(q)] for q in range(width)))
