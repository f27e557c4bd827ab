"""One part of Phi through one step, with its denominators kept in lowest terms."""

from collections import Counter
from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from combinatorics.counting.sums import Sum
from replica.ensembles.doped.ring import DopedRing
from replica.ensembles.doped.step import apply_gate, step_poles
from replica.ensembles.doped.table_orbits import by_table_orbits
from replica.ensembles.doped.tables import TableMap
from replica.ensembles.layers.folding import fold, unfold
from replica.ensembles.layers.invariants import preferred
from replica.moments.equal_replicas import Classes, group_order
from replica.moments.twirl.by_sector import common_scale
from replica.moments.twirl.invariant import Part
from symfun.common.watch import tick

_LARGEST_GROUP, _MOST_ROWS, _SHORT_PHI = 720, 10, 3_000_000
"""Orbits of tables serve up to so many permutations, rows, and terms of the whole Phi."""
_SHORT_FOR_WIDE_GATES = 100_000


def _lowest_terms(ring: DopedRing, part: Part) -> Part:
    """The same part, with known squares put in, and with each pole d + c cancelled that divides."""
    polynomial, denominator = ring.fully_reduced(part.polynomial)
    scale, poles = part.scale / denominator, Counter(dict(part.poles))
    for shift in poles:
        content, factor = ring.d.plus(shift).primitive()
        while poles[shift]:
            tick()
            quotient, remainder = divmod(polynomial, factor)
            if remainder:
                break
            polynomial, scale = quotient, scale * ring.d.denominator / content
            poles[shift] -= 1
    content, polynomial = polynomial.primitive()
    return Part(part.odd, polynomial, scale * content, tuple(sorted((+poles).items())))


def added(ring: DopedRing, parts: Sequence[Part]) -> Part:
    """The sum of parts that have the same odd replicas, over their least common denominator."""
    poles: Counter[int] = Counter()
    for part in parts:
        poles |= dict(part.poles)
    polynomials, scale = common_scale(parts)
    total = Sum()
    for part, polynomial in zip(parts, polynomials, strict=True):
        missing = list((poles - Counter(dict(part.poles))).elements())
        # Each `d.plus` brings a d.denominator, so each pole that the part has must bring one too.
        number = ring.d.denominator ** (poles.total() - len(missing))
        total.add(polynomial * prod(map(ring.d.plus, missing), start=ring.one * number))
        ring.hold(total.terms)
    scale /= ring.d.denominator ** poles.total()
    return _lowest_terms(ring, Part(parts[0].odd, total.total(), scale, tuple(poles.items())))


def stepped(gate: TableMap, part: Part, classes: Classes | None = None) -> Part:
    """A part after the gate and the next Haar layer.

    If it is symmetric in `classes` of replicas, the result is right only after their mean.
    """
    if classes is None:
        polynomial = apply_gate(gate, part.polynomial)
    else:
        polynomial = by_table_orbits(gate, part, classes)
    d, scale = gate.ring.d, part.scale / gate.denominator
    shifts, poles = step_poles(gate.ring.rows, gate.sites), Counter(dict(part.poles))
    if d.value is not None:
        scale /= prod(d.value + shift for shift in shifts)
    else:
        scale /= d.denominator ** len(shifts)
        poles.update(shifts)
    return _lowest_terms(gate.ring, Part(part.odd, polynomial, scale, tuple(poles.items())))


class EvolvingPart(NamedTuple):
    """A `Part` of the plain or the flipped term of Phi, and the `classes` of its equal replicas.

    It is folded: Phi holds the part's mean over the permutations, and not the part itself.
    """

    flip: int
    part: Part
    classes: Classes

    def after(self, gate: TableMap) -> "EvolvingPart":
        """The part after one more gate and the layer that follows it.

        Equal replicas save work in one of two ways. By "table orbits", the whole part meets one
        table of each orbit. By "monomial orbits", the folded part meets all tables.
        """
        if preferred(self._ways(gate)) == "table orbits":
            part = stepped(gate, unfold(gate.ring, self.part, self.classes), self.classes)
        else:
            part = stepped(gate, self.part)
        return self._replace(part=part).folded(gate.ring)

    def _ways(self, gate: TableMap) -> list[str]:
        """The ways of `after` that apply, the quicker first."""
        order, rows = group_order(self.classes), gate.ring.rows
        if not 1 < order <= _LARGEST_GROUP or rows.k > _MOST_ROWS:
            return ["monomial orbits"]
        terms = len(self.part.polynomial) * order
        many_replicas = rows.rank > 2 and gate.sites > 1 and terms <= _SHORT_PHI
        if many_replicas or (gate.sites > 4 and terms <= _SHORT_FOR_WIDE_GATES):
            return ["table orbits", "monomial orbits"]
        return ["monomial orbits", "table orbits"]

    def folded(self, ring: DopedRing) -> "EvolvingPart":
        """The same part with about one monomial from each orbit, and no row longer than d."""
        polynomial = fold(ring, self.part.polynomial, self.part.odd, self.classes, ring.d.value)
        return self._replace(part=self.part._replace(polynomial=polynomial))
