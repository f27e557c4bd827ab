"""The invariant Phi after a doped circuit: the entry from the boundary engine.

Each thread keeps its latest evolutions. A question that differs from one of them only in having
more gates, or another boundary, goes on from where that one ended.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import sympy
from flint import fmpq, fmpz_mpoly

from replica.ensembles.curves import SavedStates, shared
from replica.ensembles.doped.action import PlacedGate, kraus_words
from replica.ensembles.doped.cost import Cost
from replica.ensembles.doped.gate import ExactGate
from replica.ensembles.doped.parts import added
from replica.ensembles.doped.ring import DopedRing
from replica.ensembles.doped.step import coefficient_bits
from replica.ensembles.doped.stepper import Phi, Stepper
from replica.ensembles.layers.invariants import Invariant, Start
from replica.exact.squares import with_squares
from replica.exact.symbols import Size
from replica.moments.equal_replicas import Classes
from replica.moments.ring.workspace import Workspace
from replica.moments.twirl.by_sector import common_scale
from replica.moments.twirl.invariant import Part, haar_parts

_KEPT_EVOLUTIONS = 64  # one question about states can need one for each even set of replicas
_KEPT_BYTES = 200_000_000


class _DopedEvolution(NamedTuple):
    """How far one question has got. Its Phi is never changed, so a stop loses nothing."""

    stepper: Stepper
    phi: Phi
    least_qubits: int
    """From this N on, the gate fits and no denominator of the first layer is 0."""


def atoms(gate: ExactGate, qubits: Size) -> list[sympy.Expr]:
    """The expressions that a `Workspace` must know, to hold this ensemble's Phi."""
    entries = [value for words in kraus_words(gate, qubits) for value in words.values()]
    return with_squares([*entries, sympy.S(qubits)])


def _bytes(evolution: _DopedEvolution, sources: Sequence[fmpz_mpoly]) -> int:
    """About how much memory it holds, with the polynomials F that it started from."""
    total = evolution.stepper.size + 16 * sum(map(len, sources))
    for evolving in evolution.phi:
        polynomial = evolving.part.polynomial
        total += len(polynomial) * (48 + coefficient_bits(polynomial) // 8)
    return total


def _started(stepper: Stepper, sources: Sequence[fmpz_mpoly]) -> _DopedEvolution:
    """The evolution after its first layer: Phi = Z_d^-1 F, for the polynomial F of each term."""
    ring, gate = stepper.ring, stepper.gate
    alike = defaultdict(list)
    for flip, source in enumerate(sources):
        for part in haar_parts(ring.space, source, gate.qubits) if source else ():
            alike[flip, part.odd].append(part._replace(polynomial=ring.imported(part.polynomial)))
    phi = [stepper.started(flip, added(ring, parts)) for (flip, _), parts in alike.items()]

    sites = ring.space.group.sites_per_qubit  # d + c is 0 at N = -c / sites
    poles = [-c // sites for x in phi for c, _ in x.part.poles if c % sites == 0]
    return _DopedEvolution(stepper, phi, max(gate.exact.qubits, max(poles, default=0) + 1))


def _exported(ring: DopedRing, evolution: _DopedEvolution, terms: int, scale: fmpq) -> Invariant:
    """Its Phi, which has so many `terms`, times `scale` and as polynomials of the ring's space."""
    parts: list[list[Part]] = [[] for _ in range(terms)]
    classes: list[list[Classes]] = [[] for _ in range(terms)]
    for flip, part, equal in evolution.phi:
        if polynomial := ring.exported(part.polynomial):
            parts[flip].append(part._replace(polynomial=polynomial, scale=part.scale * scale))
            classes[flip].append(equal)
    return Invariant(parts, evolution.least_qubits, classes=classes)


def doped_invariant(
    space: Workspace,
    starts: Sequence[Start],
    gate: PlacedGate,
    count: int,
    times_parity: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Invariant:
    """Phi after `count` gates and their layers, from the polynomials F before the first.

    The space must know the gate's `atoms`. The replicas in the mask `times_parity` stand for x P,
    with P the parity.

    >>> from replica.exact.groups import ORTHOGONAL
    >>> gate = ExactGate(sympy.pi / 4, None)
    >>> space = Workspace(2, ORTHOGONAL, atoms(gate, 3))
    >>> start = Start(space.pfaffian(0b11) ** 2, fmpq(1))  # c1 c2 in both replicas
    >>> doped_invariant(space, [start], PlacedGate(gate, 3, on_states=False), 1).parts
    [[Part(odd=0, polynomial=2*x0^4 + 21*x0^2, scale=1/1350, poles=())]]
    """
    sources, scale = common_scale(starts)
    ring = DopedRing(space, atoms(gate.exact, gate.qubits), sources, gate.qubits)
    question = (ring.rows, ring.names, gate, times_parity), *map(ring.imported, sources)
    saved: SavedStates[_DopedEvolution] = shared(
        __name__, lambda: SavedStates(_KEPT_EVOLUTIONS, _KEPT_BYTES), lasting=True
    )
    done, evolution = saved.furthest(question, range(count)) or (0, None)
    stepper = evolution.stepper if evolution else Stepper(ring, gate, len(starts), times_parity)
    stepper.ring.budget = ring.budget  # a kept ring has the same variables, but older limits

    costs = [Cost(stepper.tables(), space.row_lengths(source), count) for source in sources]
    for cost in costs:
        cost.check_size()
    evolution = evolution or _started(stepper, sources)
    if count > done:
        phi = stepper.advanced(evolution.phi, count - done, costs, jobs, scheduler)
        evolution = evolution._replace(phi=phi)
    saved.save(question, range(count), evolution, _bytes(evolution, sources))
    return _exported(ring, evolution, len(starts), scale)
