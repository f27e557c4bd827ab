"""An average over states in which most qubits are traced out, so that N can be symbolic.

Tr[K rho_1(U) x ... x rho_k(U)] is symmetric in its two sides. Here K is expanded in strings and is
the operator that evolves, while the states are the boundary. K is the identity on the traced
qubits, so its strings are short, with one exception: a replica that is odd further right has a
Jordan-Wigner tail across all of them. Multiplying that replica by the parity P, both in K and in
its state, makes the string short again. Each set of such replicas is one term.
"""

from collections.abc import Sequence

import sympy
from flint import fmpq

from combinatorics.tables.masks import even_subsets
from replica.boundaries.blocks import Blocks
from replica.boundaries.boundary import boundary_atoms, is_anywhere, stated
from replica.boundaries.closed_form import ClosedForm
from replica.boundaries.products import Product, chain_product, extended, site_polynomials
from replica.boundaries.region import Region, is_plain_trace, total_size
from replica.boundaries.transfer import Table, add_to, deferred_sizes, markers_for, transfer
from replica.boundaries.words import Reading
from replica.ensembles import doping
from replica.ensembles.doped import Doped
from replica.exact.ranges import Ranged, tightened
from replica.moments.invariant import haar_parts
from replica.moments.workspace import Workspace
from symfun.common.watch import tracked

_EXPANSION = Reading(expansion=True)


class NoFormula(ValueError):
    """A question about states that has an answer only at integer sizes."""


def _skipped(regions: Sequence[Region]) -> list[int]:
    """The places of the traced regions that no string may enter: the symbolic, or the largest."""
    traced = [at for at, region in enumerate(regions) if is_plain_trace(region)]
    symbolic = [at for at in traced if not isinstance(regions[at].size, int)]
    return symbolic or [max(traced, key=lambda at: regions[at].size)]


def _short_strings(
    space: Workspace, regions: Sequence[Region], flipped: int, definite: int
) -> Product:
    """The strings of K P that are empty on the skipped regions, with P on the `flipped` replicas.

    The replicas in the mask `definite` have states in which no odd string has a mean.
    """
    skipped, found = _skipped(regions), Product({0: space.one}, fmpq(1))
    for at in reversed(range(len(regions))):
        if all(map(is_plain_trace, regions[: at + 1])):  # no parity changes from here on
            found = found._replace(
                states={t: x for t, x in found.states.items() if not t & definite}
            )
        if at not in skipped:
            site = site_polynomials(space, regions[at], _EXPANSION, flipped)
            found = extended(space, found, site, regions[at].size)
        elif at != skipped[-1] and set(found.states) - {flipped}:
            raise NoFormula(
                "the qubits that are kept lie between traced regions of symbolic size, so that the "
                "Jordan-Wigner strings grow with those sizes and there is no formula in them; "
                "give all but one of the traced regions an integer size"
            )
        else:
            found = found._replace(states={t: x for t, x in found.states.items() if t == flipped})
    return found._replace(states={t: x for t, x in found.states.items() if not t & definite})


def _flips(k: int, regions: Sequence[Region], definite: int) -> Sequence[int]:
    """The sets of replicas that can be odd to the right of the last skipped region."""
    at = _skipped(regions)[-1]
    if all(map(is_plain_trace, regions[at:])):
        return [0]
    everyone = (1 << k) - 1
    return even_subsets(
        everyone & ~definite if all(map(is_plain_trace, regions[:at])) else everyone
    )


def traced_out_average(
    states: Sequence[Blocks],
    definite: int,
    regions: Sequence[Region],
    group: str,
    ensemble: Doped | None,
) -> tuple[Ranged, bool]:
    """The average with its range, and whether that leaves out sizes for which it has a meaning.

    Some region is a plain trace, and so is each one of symbolic size. At an integer N, a qubit must
    lie outside the gate.
    """
    k, qubits = len(states[0].expectations), total_size(regions)
    values = boundary_atoms([(sympy.S.One, [*states, *regions])])
    values += doping.atoms(ensemble, qubits) if ensemble else []
    space = Workspace(k, group, values, markers_for(states))
    kept = [region for region in regions if isinstance(region.size, int)]
    fixed = sum(region.size for region in kept)
    least = start = max(1, fixed, ensemble.qubits if ensemble else 1)

    def closed(strings: Product, flipped: int) -> Table:
        nonlocal start
        if ensemble:
            parts, _, settled = doping.doped_parts(
                space, strings.total(space), None, ensemble, qubits, on_states=False
            )
            start = max(start, settled)
        else:
            parts = haar_parts(space, strings.total(space), qubits)
        boundary = [piece.times_parity(flipped, from_left=True) for piece in states]
        return {key: x * strings.scale for key, x in transfer(space, parts, boundary).items()}

    def closed_form(table: Table) -> ClosedForm:
        return ClosedForm(table, space.scalars, deferred_sizes(states), qubits, group)

    table: Table = {}
    flips = _flips(k, regions, definite)
    for flipped in tracked(flips, len(flips)) if len(flips) > 1 else flips:
        if (strings := _short_strings(space, regions, flipped, definite)).states:
            add_to(table, closed(strings, flipped))
    form, natural = closed_form(table), [(region.size, 0) for region in regions]
    bounds = list(form.least_sizes(start).items())
    if group == "SO" and not isinstance(qubits, int):
        # det R is felt only if no qubit is skipped, or if a gate covers them all.
        if ensemble:
            start += start == least
        elif fixed:
            extra = closed_form(closed(chain_product(space, kept, _EXPANSION, 1), 1))
            start += is_anywhere(extra, [*((x.repeats, 0) for x in states), *bounds], fixed)
    valid = tightened(sympy.And(stated(states, qubits, bounds, start), *form.conditions()), natural)
    return Ranged(form.value(), valid), valid != tightened(
        stated(states, qubits, [], least), natural
    )
