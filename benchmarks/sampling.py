"""Sampling: its own timings, and as the peer of an exact answer, until the error is 1%."""

import time
from collections.abc import Callable

import replica
from benchmarks.measure import measure, print_table, seconds
from replica import Brickwork, Choice, Gate, Measure
from replica.ensembles.choice import as_setting
from replica.ensembles.protocol import Ensemble
from replica.sampling.estimate import Array, Estimate
from replica.sampling.members import Members
from replica.sampling.plan import mask_of
from replica.sampling.reading import plan_of
from replica.sampling.rotations import evolved_modes

_PILOT = 400


def seconds_to_one_percent(
    value: Callable[[Array], Array], modes: range, N: int, group: str, ensemble: Ensemble
) -> str:
    """The seconds that sampling would take, from the time and the spread of a short run."""
    plan = plan_of(as_setting(ensemble, group, N), _PILOT)
    cone, _ = plan.light_cone(mask_of({mode // 2 for mode in modes}, N))
    value(evolved_modes(Members(cone, 2, (0,)), modes))  # untimed: what it loads is paid only once
    start = time.perf_counter()
    values = value(evolved_modes(Members(cone, _PILOT, (0,)), modes))
    each = (time.perf_counter() - start) / _PILOT
    return f"{each * (100 * values.std() / abs(values.mean())) ** 2:.2g}"


def _entropies(N: int, ensemble: Ensemble, samples: int) -> Estimate:
    return replica.state_entropy(1, N // 2, N, ensemble=ensemble, samples=samples)


def sampling() -> None:
    """The von Neumann entropy of half a chain, on one core."""
    measuring = [Choice((0.2, Measure(qubit))) for qubit in (1, 2)]
    rows = []
    for name, N, ensemble, samples in (
        ("a fifth of the qubits measured in each layer", 100, Brickwork(100, after=measuring), 100),
        ("Haar gates alone", 100, Brickwork(100), 1000),
        ("Haar gates alone", 1000, Brickwork(8), 1000),
        ("a CZ after each gate", 16, Brickwork(32, after=Gate("CZ")), 100),
        ("a CZ after each gate", 20, Brickwork(32, after=Gate("CZ")), 10),
    ):
        timing = measure(_entropies, N, ensemble, samples)
        value = f"{timing.value.mean:.3f} ± {timing.value.error:.3f}" if timing else "-"
        rows.append([name, N, ensemble.depth, samples, seconds(timing), value])
    print_table(["brickwork", "N", "depth", "samples", "seconds", "bits"], rows)
