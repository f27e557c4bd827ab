"""One answer of the command line, a few named values with their parameters, in each format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy

from combinatorics.tables.table import Table
from replica.export import latex
from replica.export.data import coefficient_lists, json_header, json_text
from replica.export.latex import COLUMN_WIDTH
from replica.export.text import one_line, to_text

_DRAWN_MODES, _DRAWN_ROWS = 200, 40


class Value(NamedTuple):
    """A number or expression, with its JSON key and its names in text and in LaTeX."""

    key: str
    name: str
    latex_name: str
    value: Any


@dataclass
class Result:
    """`valid` is the range of a symbolic result, and `notes` are plain sentences."""

    quantity: str
    parameters: dict[str, Any]
    values: list[Value]
    valid: sympy.Basic = sympy.true
    notes: list[str] = field(default_factory=list)
    table: Table | None = None

    def _given(self) -> dict[str, Any]:
        return {name: x for name, x in self.parameters.items() if x != sympy.Symbol(name)}

    def _conditions(self) -> list[sympy.Basic]:
        conditions = set(sympy.And.make_args(self.valid)) - {sympy.true}
        return sorted(conditions, key=lambda x: (x.has(sympy.Mod), to_text(x)))

    def _range(self, math: Callable[[Any], str]) -> list[str]:
        """The conditions as a sentence, or nothing."""
        parts = [
            f"integer {math(x.lhs.args[0])}" if x.has(sympy.Mod) else math(x)
            for x in self._conditions()
        ]
        return [f"Valid for {', '.join(parts)}."] if parts else []

    def text(self, label: str | None = None) -> str:
        """Plain text."""
        lines = [one_line(label)] if label else []
        lines.append(", ".join(f"{name} = {to_text(x)}" for name, x in self._given().items()))
        lines += [f"{value.name} = {to_text(value.value)}" for value in self.values]
        return "".join(f"{line}\n" for line in [*lines, *self._range(to_text), *self.notes] if line)

    def latex(self, label: str | None = None, width: int = COLUMN_WIDTH) -> str:
        """A fragment that needs amsmath."""
        given = [
            f"{latex.to_latex(sympy.Symbol(name))} = {latex.to_latex(x)}"
            for name, x in self._given().items()
        ]
        if self.table and self.table.max_mode <= _DRAWN_MODES and self.table.k <= _DRAWN_ROWS:
            given.append(f"B = {latex.table_matrix(self.table)}")
        blocks = [
            latex.heading(label),
            latex.flowing(r",\allowbreak\quad ".join(given)) * bool(given),
        ]
        for value in self.values:
            if isinstance(value.value, float):
                blocks.append(
                    f"\\[ {value.latex_name} = {sympy.latex(sympy.Float(value.value))} \\]\n"
                )
            else:
                blocks.append(latex.equation(value.latex_name, value.value, width))
        remarks = self._range(lambda x: f"${latex.to_latex(x)}$")
        if any(isinstance(x, sympy.Expr) and x.has(sympy.ff) for *_, x in self.values):
            remarks.append("Here $(x)_n$ is the falling factorial.")  # many readers expect rising
        remarks += [latex.escape(note) for note in self.notes]
        if remarks:
            blocks.append(f"\\begin{{flushleft}}\n{' '.join(remarks)}\n\\end{{flushleft}}\n")
        return "".join(blocks)

    def json(self, label: str | None = None) -> str:
        """One JSON object. Exact values are strings."""
        record = json_header("result", label) | {"quantity": self.quantity}
        record |= {n: x if isinstance(x, int) else to_text(x) for n, x in self.parameters.items()}
        if self.table:
            record["rows"] = self.table.rows
        polynomials = {}
        for key, _, _, value in self.values:
            record[key] = value if isinstance(value, float) else to_text(value)
            if isinstance(value, sympy.Expr) and not value.atoms(sympy.Function, sympy.Product):
                polynomials[key] = coefficient_lists(value)
        record["polynomials"] = polynomials
        record["valid_for"] = [to_text(condition) for condition in self._conditions()]
        return json_text(record | {"notes": self.notes})
