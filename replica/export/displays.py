"""How finished equations go on a page: its widths, the display environments and the prose.

Widths are in points of a 10 pt document.
"""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from replica.export.typeset.escaping import escape
from replica.export.typeset.layout import Equation
from replica.export.typeset.widths import width as width_of
from symfun.common.arguments import shown

COLUMN_WIDTH = 246.0
"""One column of a two-column revtex4-2 page."""
TEXT_WIDTH = 345.0
"""A plain article, the narrowest of the usual one-column pages."""
PAGE_WIDTH = 480.0
"""The page of `document`."""
_UNITS = {"pt": 1.0, "mm": 2.845, "cm": 28.45, "in": 72.27}
_NAMED_WIDTHS = {"column": COLUMN_WIDTH, "article": TEXT_WIDTH, "page": PAGE_WIDTH}
NARROWEST, _UNBROKEN_LINES, _LINES_AT_ONCE = 150, 8, 200


def points(width: str | float) -> float:
    """A width given in points, as a length such as "8.6cm", or by name.

    >>> points("column"), points("3in")
    (246.0, 216.81)
    """
    found = re.fullmatch(r"([0-9]{1,5}(?:\.[0-9]*)?) ?(pt|mm|cm|in)?", str(width))
    size = float(found[1]) * _UNITS[found[2] or "pt"] if found else _NAMED_WIDTHS.get(str(width), 0)
    if size < NARROWEST:
        raise ValueError(
            f"width must be {', '.join(_NAMED_WIDTHS)}, or a length of at least {NARROWEST}pt "
            f"such as 229pt or 8cm, got {shown(width)}"
        )
    return size


def checked_label(label: str | None) -> str | None:
    """An equation's label. It goes to LaTeX as it is, so it may hold only harmless characters."""
    if label is not None and not (
        isinstance(label, str) and re.fullmatch(r"[A-Za-z0-9:._/+-]+", label)
    ):
        raise ValueError(
            f"an equation label may hold letters, digits and : . _ / + -, got {shown(label)}"
        )
    return label


def _rows(equation: Equation, tab: str = "&") -> list[str]:
    """Its lines of source, with `tab` where they align."""
    name, lines = equation.name, equation.lines
    rows = [f"{name} {tab}{equation.relation} {lines[0]}" if name else f"{tab}{lines[0]}"]
    rows += [f"{' ' * min(len(name) + 1, 8)}{tab}{line}" for line in lines[1:]]
    rows[-1] += equation.punctuation
    return rows


def _labelled(row: str, label: str | None) -> str:
    return rf"{row} \label{{{label}}}" if label else row


def _environment(name: str, rows: Sequence[str]) -> str:
    """A long one may break across pages. One of thousands of lines would exhaust TeX's memory.

    It is then cut into several, of which an `align` numbers only the last row of the last.
    """
    pieces = []
    for at in range(0, len(rows), _LINES_AT_ONCE):
        own = rows[at : at + _LINES_AT_ONCE]
        kind = "align*" if name == "align" and at + len(own) < len(rows) else name
        ending = r" \notag" if kind == "align" else ""
        if len(own) > _UNBROKEN_LINES:
            ending += r" \displaybreak[0]"
        body = f"{ending} \\\\\n".join(f"  {row}" for row in own)
        pieces.append(f"\\begin{{{kind}}}\n{body}\n\\end{{{kind}}}\n")
    return "".join(pieces)


def _display(equation: Equation) -> str:
    """One numbered equation."""
    if len(equation.lines) > 1:
        *rows, last = _rows(equation)
        return _environment("align", [*rows, _labelled(last, equation.label)])
    tag = rf"\label{{{equation.label}}}" if equation.label else ""
    return f"\\begin{{equation}}{tag}\n  {_rows(equation, tab='')[0]}\n\\end{{equation}}\n"


def _numbered(equations: Sequence[Equation]) -> str:
    """Displays with "and" between them, since two in a row can collide. Many short ones gather."""
    blocks = []
    for are_short, group in groupby(equations, lambda x: len(x.lines) == 1):
        run = list(group)
        if are_short and len(run) > 1 and len(equations) > 2:
            rows = [_labelled(_rows(x, tab="")[0], x.label) for x in run]
            blocks.append(_environment("gather", rows))
        else:
            blocks += map(_display, run)
    return "and\n".join(blocks)


def _unnumbered(equations: Sequence[Equation], room: float) -> str:
    """Neighbours share an alignment for as long as the widest two sides fit together."""
    blocks: list[list[str]] = []
    left = right = math.inf
    for equation in equations:
        own_left = width_of(equation.name)
        own_right = 17 + max(map(width_of, equation.lines[:_LINES_AT_ONCE]))
        left, right = max(left, own_left), max(right, own_right)
        if left + right > room:
            blocks.append([])
            left, right = own_left, own_right
        blocks[-1] += _rows(equation)
    return "".join(_environment("align*", rows) for rows in blocks)


def _ending_a_sentence(equations: Sequence[Equation]) -> list[Equation]:
    return [*equations[:-1], equations[-1]._replace(punctuation=".")]


def displayed(results: Sequence[Sequence[Equation]], room: float) -> str:
    """The end of a sentence: for each result its numbered equation, and "where" its definitions."""
    blocks, waiting = [], []
    for equation, *definitions in [*results[:-1], *map(_ending_a_sentence, results[-1:])]:
        waiting.append(equation)
        if definitions:
            blocks.append(f"{_numbered(waiting)}where\n{_unnumbered(definitions, room)}")
            waiting = []
    return "and\n".join(filter(None, [*blocks, _numbered(waiting)]))


def preliminaries(equations: Sequence[Equation], room: float) -> str:
    """A sentence of "Let" and unnumbered equations, or no sentence."""
    return "Let\n" + _unnumbered(_ending_a_sentence(equations), room) if equations else ""


def listing(words: Sequence[str], before_last: str = " and ") -> str:
    """a, b and c."""
    return before_last.join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def here(clauses: Sequence[str], first: bool = True) -> list[str]:
    """The sentence that defines some letters, or no sentence.

    >>> here(["$A$ is a cut", "$U$ is random"]), here(["$U$ is random"], first=False)
    (['Here $A$ is a cut, and $U$ is random.'], ['Also, $U$ is random.'])
    """
    joined = listing(clauses, before_last=", and ")
    return [f"{'Here' if first else 'Also,'} {joined}."] if clauses else []


def paragraph(text: str) -> str:
    """Source lines of a readable length, which break only outside mathematics."""
    tied = re.sub(r"\$[^$]{1,70}\$", lambda found: found[0].replace(" ", "\0"), text)
    lines = textwrap.fill(tied, 100, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ") + "\n" if text else ""


def loosely(body: str, prose: Iterable[str], room: float) -> str:
    """A fragment, in a sloppypar if its prose runs to several lines, which could be overfull."""
    if all(width_of(rf"\text{{{text.replace('$', '')}}}") < room - 15 for text in prose):
        return body
    return f"\\begin{{sloppypar}}\n{body}\\end{{sloppypar}}\n"


def heading(label: str | None) -> str:
    """A user's label as a bold line, or nothing."""
    return f"\\par{{\\raggedright\\noindent\\textbf{{{escape(label)}}}\\par}}\n" if label else ""


def document(body: Iterable[str], packages: Sequence[str] = ()) -> Iterator[str]:
    """A whole document around a fragment, streamed, with any further packages."""
    yield "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n"
    yield f"\\usepackage{{{','.join(['amsmath', 'array', 'longtable', *packages])}}}\n"
    yield "\\begin{document}\n"
    yield from body
    yield "\\end{document}\n"
