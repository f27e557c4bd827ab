"""Lemma 1 for unequal strings: which irreps survive the twirl, and the share of each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import sympy
from flint import fmpq

from combinatorics.sectors.pairs import PairRing, Rows
from combinatorics.sectors.projection import project
from combinatorics.sectors.shares import MAX_MONOMIALS, sector_shares
from combinatorics.sectors.spectrum import estimated_terms, sectors
from combinatorics.tables.masks import Columns, row_sets
from replica.exact import symbols
from replica.exact.groups import ORTHOGONAL, UNITARY, Group, as_group
from replica.exact.ranges import at_least
from replica.exact.rational import rational
from replica.exact.symbols import Size, qubit_number
from replica.moments.haar import minors
from replica.moments.haar.minors import Given, Strings
from replica.moments.ring.sizes import check_monomials
from symfun.common.hooks import Hook
from symfun.common.watch import time_limit
from symfun.shapes import Partition, transpose

TEXT: Hook[str] = Hook(__name__)
DISPLAY: Hook[str] = Hook(__name__)


@dataclass(frozen=True, repr=False)
class IrrepReport:
    """The irreps of the symmetric group that contribute to a `minor_moment`.

    Over O(2N) they carry the paper's labels 2 lambda, which are partitions of the total length, and
    irrep 2 lambda contributes its share over Z_lambda(2N). Over U(N) the label is lambda itself,
    and the denominator is the product of N + j - i over its cells.
    """

    rows: Strings
    columns: Strings
    group: str
    conjugated: list[int]
    shares: Mapping[Partition, sympy.Rational]
    """For each surviving irrep, a number that does not depend on N."""
    terms: Mapping[Partition, sympy.Expr]
    """Each share over its denominator. They add up to the moment."""
    valid: sympy.Basic

    @property
    def surviving(self) -> list[Partition]:
        """The irreps whose share is not 0."""
        return list(self.shares)

    def __repr__(self) -> str:
        return TEXT(self)

    def _repr_latex_(self) -> str:
        return DISPLAY(self)


def _norms(rows: Rows, columns: Columns) -> dict[Partition, fmpq]:
    """|P_mu F|^2 by explicit projection, trying every sector that the row lengths alone allow."""
    if not all(map(rows.pairs_up, columns)):
        return {}
    ring, lengths = PairRing(rows), [row.bit_count() for row in row_sets(rows.k, columns)]
    check_monomials(estimated_terms(rows, lengths), MAX_MONOMIALS)
    norms = {}
    for mu, part, denominator in project(ring, ring.product(columns), sectors(rows, lengths)):
        for column in columns:
            part = ring.lowering(part)(column)
        norms[mu] = fmpq(part.leading_coefficient(), denominator)
    return norms


def irrep_shares(
    rows: Given,
    columns: Given | None = None,
    N: Size = symbols.N,
    *,
    group: str | Group = "O",
    conjugated: Iterable[int] = (),
    max_seconds: float | None = None,
) -> IrrepReport:
    """The irreps in `minor_moment(rows, columns)`, over "O" or "U", each with its share.

    Without `columns`, they are the rows again. A share is then a squared norm, so an irrep is
    listed exactly if it survives for some output. For equal strings that checks Lemma 1 by a route
    that shares nothing with `verify_single_irrep`.

    >>> irrep_shares([[1, 2]] * 6).surviving
    [(6, 6)]
    >>> irrep_shares([[1], [1], [2], [2]]).shares
    {(4,): 1/3, (2, 2): 2/3}
    """
    with time_limit(max_seconds):
        given = [minors.sorted_strings("rows", rows)[0]] * 2 if columns is None else [rows, columns]
        tables = minors.matching_strings(*given)
        group, qubits = as_group(group, (ORTHOGONAL, UNITARY)), qubit_number(N)
        chosen = minors.conjugated_replicas(conjugated, len(tables[0]), group)
        least = minors.least_qubits(tables, group, qubits)
        live, by_mode = minors.by_mode(tables, group, chosen)
        masks = [tuple(table.values()) for table in by_mode]
        found = _norms(live, masks[0]) if columns is None else sector_shares(live, *masks)
        shares, terms = {}, {}
        for mu in sorted(found, key=transpose, reverse=True):
            label = tuple(group.step * part for part in transpose(mu))
            shares[label] = rational(found[mu])
            terms[label] = minors.sum_of_shares({mu: found[mu]}, group, qubits)
        replicas, valid = sorted(r + 1 for r in chosen), at_least([(qubits, least)])
        return IrrepReport(*tables, group.name, replicas, shares, terms, valid)
