"""Short scripts, each with a `body` that computes one LaTeX note and checks what it claims.

`python -m derivations` writes them all to derivations/output.
"""

import importlib

from replica.export.latex import document

NOTES = (
    "all_even_k",
    "theorem_one",
    "catalogue_k6",
    "catalogue_k8",
    "lemma_two_fails",
    "lemma_certificates",
    "observable_formulas",
    "observable_tables",
)


def note(name: str) -> str:
    """One note as a whole document."""
    body = importlib.import_module(f"derivations.{name}").body()
    return f"% Written by derivations/{name}.py.\n" + "".join(document(body))


def claim(statement: str, holds: bool) -> None:
    """Stop, so that nothing false is written."""
    if not holds:
        raise ArithmeticError(f"false: {statement}")
