"""The argument `ensemble`."""

from replica.ensembles.brownian import Brownian
from replica.ensembles.doped import Doped
from replica.exact.symbols import Size
from symfun.common.arguments import shown

Ensemble = Doped | Brownian | None
"""None is one Haar unitary."""


def as_ensemble(given: Ensemble, group: str, qubits: Size) -> Ensemble:
    """The argument `ensemble`, checked. A circuit with no gates is one Haar unitary."""
    if given is None:
        return None
    if not isinstance(given, Doped | Brownian):
        raise TypeError(
            f"ensemble must be Doped(gates), Brownian(t), or None for one Haar unitary; "
            f"got {shown(given)}"
        )
    given.check(group, qubits)
    return None if isinstance(given, Doped) and given.gates == 0 else given
