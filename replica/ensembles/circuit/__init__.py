"""Local circuits: layers of Haar matchgates and other steps, with noise after each layer."""

from replica.ensembles.circuit.ensemble import Brickwork, Circuit
from replica.ensembles.circuit.local_circuit import LocalCircuit
from replica.ensembles.circuit.noise import Noise
from replica.ensembles.circuit.step_lists import shared_periods
from replica.ensembles.circuit.steps import Choice, Gate, HaarGate, Measure, Rotation, Step

__all__ = [
    "Brickwork",
    "Choice",
    "Circuit",
    "Gate",
    "HaarGate",
    "LocalCircuit",
    "Measure",
    "Noise",
    "Rotation",
    "Step",
    "shared_periods",
]
