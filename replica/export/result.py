"""One answer of the command line, a few named values with their parameters, in each format."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy

from combinatorics.tables.table import Table
from replica.export import conditions, latex, mathematica
from replica.export.data import coefficient_lists, json_header, json_text
from replica.export.text import as_expression, one_line, to_text
from replica.export.typeset.boxes import Term
from replica.export.typeset.escaping import escape
from replica.export.typeset.layout import Equation, Layout

_DRAWN_MODES, _DRAWN_ROWS = 200, 40
_MAIN_KEYS = ("value", "coefficient")


class Value(NamedTuple):
    """A number or expression, with its JSON key and its names in text and in LaTeX.

    `tail` is LaTeX that is added to it, such as a series' order term.
    """

    key: str
    name: str
    latex_name: str
    value: Any
    tail: str = ""


class Setting(NamedTuple):
    """A part of the question that is no number: its JSON key and text, and LaTeX that states it.

    That is a phrase, or a name and its terms for a display of their own.
    """

    key: str
    text: str
    latex: str | list[tuple[str, list[Term]]]


@dataclass
class Result:
    """`valid` is the range of a symbolic result, and `notes` are plain sentences.

    `parts` define names that the values use, and `functions` are those that Mathematica needs.
    """

    quantity: str
    parameters: dict[str, Any]
    values: list[Value]
    valid: sympy.Basic = sympy.true
    notes: list[str] = field(default_factory=list)
    table: Table | None = None
    settings: list[Setting] = field(default_factory=list)
    parts: list[Value] = field(default_factory=list)
    functions: list[tuple[sympy.Expr, sympy.Expr]] = field(default_factory=list)

    def _given(self) -> dict[str, Any]:
        return {name: x for name, x in self.parameters.items() if x != sympy.Symbol(name)}

    def _question(self) -> list[str]:
        given = ", ".join(f"{name} = {to_text(x)}" for name, x in self._given().items())
        return [given, *(f"{key} = {text}" for key, text, _ in self.settings)]

    def text(self, label: str | None = None) -> str:
        """Plain text."""
        lines = [one_line(label or ""), *self._question()]
        lines += [f"{value.name} = {to_text(value.value)}" for value in self.values + self.parts]
        lines += [*conditions.range_line(self.valid), *self.notes]
        return "".join(f"{line}\n" for line in lines if line)

    def _preliminaries(self, room: float) -> str:
        layout, equations = Layout(room, [], letters="FG"), []
        if self.table and self.table.max_mode <= _DRAWN_MODES and self.table.k <= _DRAWN_ROWS:
            first, *rest = latex.matrix_blocks(self.table, room - 40)
            equations.append(Equation("B", "=", [first, *(rf"\quad {block}" for block in rest)]))
        for setting in self.settings:
            if not isinstance(setting.latex, str):
                equations += [layout.equation(name, terms) for name, terms in setting.latex]
        return latex.preliminaries(equations + layout.definitions, room)

    def latex(
        self, label: str | None = None, room: float = latex.COLUMN_WIDTH, tag: str | None = None
    ) -> str:
        """A fragment that needs amsmath. `tag` labels the main equation, and others after it."""
        given = [
            f"${latex.inline(sympy.Symbol(name))} = {latex.inline(x)}$"
            for name, x in self._given().items()
        ]
        given += [x.latex for x in self.settings if isinstance(x.latex, str)]
        lines = [
            latex.Line(
                value.latex_name,
                value.value,
                tag
                and tag
                + f":{re.sub('[^A-Za-z0-9]+', '-', value.key).strip('-')}"
                * (value.key not in _MAIN_KEYS),
                r"\approx" if isinstance(value.value, float | sympy.Float) else "=",
                value.tail,
            )
            for value in self.values
        ]
        parts = [latex.Line(part.latex_name, part.value) for part in self.parts]
        notes = [escape(note) for note in self.notes]
        body = latex.statement(lines, room, given, self.valid, parts, notes)
        return latex.heading(label) + self._preliminaries(room) + body

    def mathematica(self, label: str | None = None) -> str:
        """Assignments to names made from the JSON keys, and the range as `valid`."""
        values = [as_expression(value.value) for value in self.values]
        exprs = [*values, self.valid, *(sympy.Tuple(*function) for function in self.functions)]
        names = mathematica.safe_names(exprs)
        code = mathematica.Printer(names).doprint
        lines = [mathematica.comment(x) for x in (label, *self._question(), *self.notes) if x]
        lines += mathematica.renaming_note([*values, self.valid], names)
        for name, body in self.functions:
            patterns = ", ".join(f"{code(index)}_" for index in name.args)
            lines.append(f"{names[name.func]}[{patterns}] := {code(body)};")
        keys = [re.sub(r"_(.)", lambda x: x[1].upper(), value.key) for value in self.values]
        assigned = [*zip(keys, values, strict=True)]
        for key, value in [("valid", self.valid)] * (self.valid != sympy.true) + assigned:
            key = key.replace("(", "[").replace(")", "]")
            lines.append(f"{key + 'Result' * (key in names.values())} = {code(value)}")
        return "".join(f"{line}\n" for line in lines)

    def json(self, label: str | None = None) -> str:
        """One JSON object. Exact values are strings."""
        record = json_header("result", label) | {"quantity": self.quantity}
        record |= {n: x if isinstance(x, int) else to_text(x) for n, x in self.parameters.items()}
        record |= {key: text for key, text, _ in self.settings}
        if self.table:
            record["rows"] = self.table.rows
        polynomials = {}
        for key, _, _, value, _ in self.values + self.parts:
            record[key] = value if isinstance(value, float) else to_text(value)
            if isinstance(value, sympy.Expr) and not value.atoms(
                sympy.Function, sympy.Product, sympy.Float
            ):
                polynomials[key] = coefficient_lists(value)
        record["polynomials"] = polynomials
        record["valid_for"] = list(map(to_text, conditions.listed(self.valid)))
        return json_text(record | {"notes": self.notes})
