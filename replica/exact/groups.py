"""The three ensembles: all matchgates, those of determinant 1, and those that keep the filling."""

from replica.exact.symbols import Size
from symfun.common.arguments import choice

GROUPS = ("O", "SO", "U")


def as_group(group: str) -> str:
    """The argument `group`, checked."""
    return choice("group", group, GROUPS)


def dimension(group: str, qubits: Size) -> Size:
    """The size d of the group's matrices."""
    return qubits if group == "U" else 2 * qubits


def step(group: str) -> int:
    """The Jack parameter, which is the step between the factors of the denominators."""
    return 1 if group == "U" else 2


def keeps_parity_string(group: str, k: int, L: int, qubits: Size) -> bool:
    """Whether k copies of a string twirl to themselves over SO(2N), though to 0 over O(2N).

    That is the only difference between the two for one string: it holds every mode, and k is odd.
    """
    return choice("group", group, GROUPS[:2]) == "SO" and k % 2 == 1 and 2 * qubits == L
