"""Reading a Hamiltonian of a molecule's size from a file, and adding many operators."""

import io
import random

from benchmarks.measure import finished, print_table, seconds
from replica import Operator

TERMS = 3000


def _files() -> dict[str, str]:
    rng = random.Random("reading")
    words = [("".join(rng.choices("IIZZXY", k=20)), rng.gauss(0, 1)) for _ in range(TERMS)]
    sites = [([(x, q) for q, x in enumerate(word) if x != "I"], value) for word, value in words]
    return {
        "CSV of words on 20 qubits": "\n".join(f"{word},{value}" for word, value in words),
        "OpenFermion, the same words": " +\n".join(
            f"({value}+0j) [{' '.join(f'{x}{q}' for x, q in word)}]" for word, value in sites
        ),
        "OpenFermion, two-body terms on 14 modes": " +\n".join(
            "{} [{}^ {}^ {} {}]".format(value, *rng.choices(range(14), k=4)) for _, value in words
        ),
    }


def _read(text: str) -> int:
    return len(Operator.read(io.StringIO(text)).terms)


def _add(operators: list[Operator]) -> int:
    return len(sum(operators, Operator({})).terms)


def reading() -> None:
    """`Operator.read` on 3000 lines, and `sum` of more and more bonds."""
    reads = ((name, finished(_read, text)) for name, text in _files().items())
    print_table(["file", "strings", "seconds"], ([name, x.value, seconds(x)] for name, x in reads))
    bonds = [Operator.pauli(f"Z{j} Z{j + 1}") for j in range(1, 20001)]
    totals = (finished(_add, bonds[:count]) for count in (2000, 20000))
    print_table(["operators added", "seconds"], ([x.value, seconds(x)] for x in totals))
