"""An average over states in which most qubits are traced out, so that N can be symbolic.

Tr[K rho_1(U) x ... x rho_k(U)] is symmetric in its two sides. Here K is expanded in strings and is
the operator that evolves, while the states are the boundary. K is the identity on the traced
qubits, so its strings are short, with one exception: a replica that is odd further right has a
Jordan-Wigner tail across all of them. Multiplying that replica by the parity P, both in K and in
its state, makes the string short again. Each set of such replicas is one term, and the mask
`times_parity` names it.
"""

from collections.abc import Sequence

import sympy
from flint import fmpq

from combinatorics.tables.masks import even_subsets
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import boundary_atoms
from replica.boundaries.chain.products import (
    ChainProduct,
    chain_product,
    extended,
    site_polynomials,
)
from replica.boundaries.chain.transfer import (
    PathSums,
    add_to,
    deferred_sizes,
    markers_for,
    transfer,
)
from replica.boundaries.formula.closed_form import ClosedForm
from replica.boundaries.formula.least_sizes import least_sizes
from replica.boundaries.formula.stating import stated
from replica.boundaries.region import Region, is_plain_trace, total_size
from replica.boundaries.site.words import Reading
from replica.ensembles.layers.closing import feels_determinant
from replica.ensembles.layers.invariants import Layers, Start
from replica.exact.groups import Group
from replica.exact.ranges import Bounds, Solution, tightened
from replica.moments.ring.workspace import Workspace
from symfun.common.watch import tracked

_EXPANSION = Reading(expansion=True)


def _skipped(regions: Sequence[Region]) -> list[int]:
    """The places of the traced regions that no string may enter: the symbolic, or the largest."""
    traced = [at for at, region in enumerate(regions) if is_plain_trace(region)]
    symbolic = [at for at in traced if not isinstance(regions[at].size, int)]
    return symbolic or [max(traced, key=lambda at: regions[at].size)]


def _without_odd(strings: ChainProduct, replicas: int) -> ChainProduct:
    """The strings that are even in each of the replicas of this mask."""
    kept = {odd: x for odd, x in strings.states.items() if not odd & replicas}
    return strings._replace(states=kept)


def _short_strings(
    space: Workspace, regions: Sequence[Region], times_parity: int, definite: int
) -> ChainProduct | None:
    """The strings of K P that are empty on the skipped regions, with P as in `times_parity`.

    They are built from the right, and filed by their odd replicas. A string is empty on a traced
    region only if the Z of its tail cancels that of P, so there its odd replicas must be just those
    with a P. It is None if a tail crosses some of the skipped regions and not the others, so that
    no string is short.

    The replicas in the mask `definite` have states in which no odd string has a mean.
    """
    skipped, found = _skipped(regions), ChainProduct({0: space.one}, fmpq(1))
    for at in reversed(range(len(regions))):
        if all(map(is_plain_trace, regions[: at + 1])):  # no parity changes from here on
            found = _without_odd(found, definite)
        if at not in skipped:
            site = site_polynomials(space, regions[at], _EXPANSION, times_parity)
            found = extended(space, found, site, regions[at].size)
        elif at != skipped[-1] and set(found.states) - {times_parity}:
            return None
        else:
            empty = {odd: x for odd, x in found.states.items() if odd == times_parity}
            found = found._replace(states=empty)
    return _without_odd(found, definite)


def _parity_masks(k: int, regions: Sequence[Region], definite: int) -> Sequence[int]:
    """The masks of replicas that can be odd to the right of the last skipped region.

    With only traced qubits on the left, those would stay odd, which the `definite` ones cannot.
    """
    at = _skipped(regions)[-1]
    if all(map(is_plain_trace, regions[at:])):
        return [0]
    everyone = (1 << k) - 1
    only_traced_before = all(map(is_plain_trace, regions[:at]))
    return even_subsets(everyone & ~definite if only_traced_before else everyone)


class TracedOut:
    """An average of `states` whose boundary, the `regions`, has been expanded in short strings.

    Some region is a plain trace, and so is each one of symbolic size. At an integer N, a qubit must
    lie outside the gate. For `definite`, see `_short_strings`.
    """

    def __init__(
        self,
        layers: Layers,
        states: Sequence[Blocks],
        definite: int,
        regions: Sequence[Region],
        group: Group,
    ) -> None:
        self.layers, self.states, self.regions = layers, states, regions
        k, self.qubits = len(states[0].expectations), total_size(regions)
        values = boundary_atoms([(sympy.S.One, [*states, *regions])]) + layers.atoms(self.qubits)
        self.space = Workspace(k, group, values, markers_for(states))
        self.strings = {
            times_parity: _short_strings(self.space, regions, times_parity, definite)
            for times_parity in _parity_masks(k, regions, definite)
        }

    @property
    def is_short(self) -> bool:
        """Whether the strings do not grow with the traced regions. `solution` needs that."""
        return None not in self.strings.values()

    def _closed(self, strings: ChainProduct, times_parity: int) -> tuple[PathSums, int]:
        """What the states make of these strings after the layers, and from which N that holds."""
        start = Start(strings.total(self.space), strings.scale)
        found = self.layers.invariant(self.space, [start], self.qubits, times_parity=times_parity)
        boundary = [piece.times_parity(times_parity, from_left=True) for piece in self.states]
        return transfer(self.space, found.whole(self.space, 0), boundary), found.least_qubits

    def _form(self, table: PathSums) -> ClosedForm:
        sizes = deferred_sizes(self.states)
        return ClosedForm(table, self.space.scalars, sizes, self.qubits, self.space.group)

    def _summed(self) -> tuple[ClosedForm, int]:
        """The sum over all terms, and the N from which the layers' polynomials all hold."""
        table: PathSums = {}
        least_qubits, terms = 1, self.strings.items()
        for times_parity, strings in tracked(terms, len(terms)) if len(terms) > 1 else terms:
            if strings and strings.states:
                closed, own_least = self._closed(strings, times_parity)
                add_to(table, closed)
                least_qubits = max(least_qubits, own_least)
        return self._form(table), least_qubits

    def _past_determinant(self, start: int, least: int, bounds: Bounds) -> int:
        """Over SO(2N), the N from which the formula holds, if over O(2N) it does from `start`.

        A formula in N has no flipped term. That term is 0 but at the `least` N, where the gate
        covers the chain or no qubit is skipped. In the latter case it is worked out, to see.
        """
        if self.layers.gate_qubits:
            return max(start, least + 1)
        kept = [region for region in self.regions if isinstance(region.size, int)]
        if not (qubits := total_size(kept)):
            return start
        flipped, _ = self._closed(chain_product(self.space, kept, _EXPANSION, 1), 1)
        is_felt = feels_determinant(self._form(flipped), self.states, bounds, qubits)
        return start + 1 if is_felt else start

    def solution(self) -> Solution:
        """The average with its range. It has a meaning from N = least, and holds from N = start."""
        states, qubits = self.states, self.qubits
        in_integers = sum(region.size for region in self.regions if isinstance(region.size, int))
        least = max(1, in_integers, self.layers.gate_qubits)
        form, least_for_layers = self._summed()
        start = max(least, least_for_layers)
        bounds = least_sizes(form, start)
        if self.space.group.has_determinant_term and not isinstance(qubits, int):
            start = self._past_determinant(start, least, bounds)
        not_negative = [(region.size, 0) for region in self.regions]
        valid = sympy.And(stated(states, qubits, bounds, start), *form.conditions())
        meaningful = tightened(stated(states, qubits, [], least), not_negative)
        return Solution.of(form.value(), tightened(valid, not_negative), meaningful)
