"""A catalogue as a stream of text, JSON, CSV, LaTeX or Mathematica.

Entries are formatted without SymPy.
"""

import json
import textwrap
from collections.abc import Iterator
from functools import cache

from flint import fmpq_poly

from combinatorics.tables.masks import row_modes
from replica.catalogues.collection import Listing
from replica.catalogues.entries import SIGN_RULE, SUM_RULE, CatalogueEntry, falling
from replica.exact.symbols import N
from replica.export import displays, mathematica
from replica.export.data import coefficient_lists, csv_lines, json_header, json_text
from replica.export.text import one_line, to_text
from replica.export.typeset.escaping import escape
from replica.export.typeset.layout import matrix_blocks
from replica.moments.haar.coefficients import z_star
from symfun.common.arguments import choice, digits, shown

_UNBROKEN_CELLS = 24
_RUNS_ON = " A wide matrix or a long number runs on over several lines."


def _rows(entry: CatalogueEntry) -> list[list[int]]:
    """`entry.table.rows`, without the checks that make up most of its cost."""
    return row_modes(entry.k, entry.columns)


def _modes(entry: CatalogueEntry) -> str:
    return "; ".join(" ".join(map(str, row)) for row in _rows(entry))


def multiplicity_text(entry: CatalogueEntry) -> str:
    """The number of tables, as the files give it."""
    return f"{entry.prefactor}*ff(2*N, {len(entry.columns)})"


def _shifts(k: int) -> list[str]:
    """What is added to 2N in each falling factorial of Z."""
    return ["", *(f" + {shift}" for shift in range(2, k, 2))]


@cache
def _denominator(k: int, L: int) -> str:
    return "*".join(f"ff(2*N{shift}, {L})" for shift in _shifts(k))


def coefficient_text(entry: CatalogueEntry, L: int) -> str:
    """C(B), as the files give it. The bracket keeps a spreadsheet from running a leading minus."""
    count = entry.signed_count
    return f"({digits(count)})/({_denominator(entry.k, L)})" if count else "0"


def _verdict(listing: Listing) -> str:
    return "holds" if listing.sum_rule_holds else "FAILS"


def _text(listing: Listing, label: str | None) -> Iterator[str]:
    k, L = listing.k, listing.L
    if label:
        yield one_line(label) + "\n"
    yield f"k = {k}, L = {L}: {len(listing)} classes of tables. ff is the falling factorial.\n"
    yield f"Z = {_denominator(k, L)} = {to_text(z_star(k, L))}\n"
    yield f"The sum rule {_verdict(listing)}: {SUM_RULE}.\n{SIGN_RULE}\n\n"
    wide = len(digits(int(z_star(k, L, (L + 1) // 2 or 1)))) + 2
    layout = f"{{:>6}}  {{:>{max(wide, 4)}}}  {{:>{wide + 2}}}  {{:<22}}  {{}}\n"
    yield layout.format("class", "s(B)", "C(B)", "tables", "representative (modes of each row)")
    for number, entry in enumerate(listing, 1):
        count = digits(entry.signed_count)
        ratio = f"{count}/Z" if entry.signed_count else "0"
        yield layout.format(number, count, ratio, multiplicity_text(entry), _modes(entry))


def _json(listing: Listing, label: str | None) -> Iterator[str]:
    k, L = listing.k, listing.L
    head = json_header("catalogue", label) | {
        "k": k,
        "L": L,
        "classes": len(listing),
        "sum_rule": {"statement": SUM_RULE, "holds": listing.sum_rule_holds},
        "sign_rule": SIGN_RULE,
        "Z": _denominator(k, L),
        "Z_polynomial": coefficient_lists(z_star(k, L)),
    }
    yield json_text(head).removesuffix("\n}\n") + ',\n "entries": ['
    for number, entry in enumerate(listing):
        polynomial = fmpq_poly(falling(len(entry.columns))) * entry.prefactor
        record = {
            "rows": _rows(entry),
            "signed_count": digits(entry.signed_count),
            "orbit_size": digits(entry.orbit_size),
            "coefficient": coefficient_text(entry, L),
            "multiplicity": multiplicity_text(entry),
            "multiplicity_polynomial": [str(c) for c in polynomial.coeffs()],
        }
        yield f"{',' if number else ''}\n  {json.dumps(record)}"
    yield "\n ]\n}\n"


def _csv(listing: Listing, label: str | None) -> Iterator[str]:
    k, L, verdict = listing.k, listing.L, _verdict(listing)

    def row(number: int, entry: CatalogueEntry) -> list[object]:
        values = digits(entry.signed_count), multiplicity_text(entry), coefficient_text(entry, L)
        return [k, L, number, _modes(entry), *values, verdict]

    names = ["k", "L", "class", "rows", "signed_count", "multiplicity", "coefficient", "sum_rule"]
    return csv_lines(names, (row(n, entry) for n, entry in enumerate(listing, 1)), label)


def _stacked(lines: list[str], between: str = r"\\ ") -> str:
    """One line of mathematics, or several one above the other."""
    if len(lines) == 1:
        return lines[0]
    return r"\begin{array}{@{}l@{}}" + between.join(lines) + r"\end{array}"


def _digit_lines(number: int, room: float) -> list[str]:
    return textwrap.wrap(digits(number), int(room / 5) - 1, break_on_hyphens=False)


def _latex_row(number: int, entry: CatalogueEntry, room: float) -> str:
    """The matrix, the number of tables and s(B) share the room as 4 : 3 : 3."""
    matrix = _stacked(matrix_blocks(entry.table, 0.4 * room), r"\\ \noalign{\kern2pt}")
    tables = f"(2N)_{{{len(entry.columns)}}}"
    if (top := int(entry.prefactor.p)) != 1:
        above = _digit_lines(top, 0.3 * room - 40)
        tables = rf"{_stacked(above)} \, {tables}" if above[1:] else f"{above[0]} {tables}"
    if (bottom := int(entry.prefactor.q)) != 1:
        tables = rf"\dfrac{{{tables}}}{{{_stacked(_digit_lines(bottom, 0.3 * room - 5))}}}"
    count = _stacked(_digit_lines(entry.signed_count, 0.3 * room))
    # A page breaks after the gap. Before it, revtex would overfill the page by the row's depth.
    return f"{number} & ${matrix}$ & ${tables}$ & ${count}$ \\\\ \\noalign{{\\kern3pt\\penalty0}}\n"


def _latex(
    listing: Listing, label: str | None, room: float, caption: str | None, tag: str | None
) -> Iterator[str]:
    k, L = listing.k, listing.L
    table, mark = (rf"Table~\ref{{{tag}}}", rf"\label{{{tag}}}") if tag else ("The table", "")
    yield "% Needs amsmath and longtable, and a one-column page or revtex.\n"
    yield displays.heading(label)
    yield "\\begin{sloppypar}\n" + displays.paragraph(
        f"{table} lists the classes at $k = {k}$ and $L = {L}$, {len(listing)} in all. Each has "
        "$C(B) = s(B)/Z$, where $(x)_n$ is the falling factorial and"
    )
    factors = [f"(2N{shift})_{{{L}}}" for shift in _shifts(k)]
    product = " ".join(factors) if k <= 8 else rf"\prod_{{j=0}}^{{{k // 2 - 1}}} (2N + 2j)_{{{L}}}"
    yield f"\\begin{{equation*}}\n  Z = {product}.\n\\end{{equation*}}\n"
    yield displays.paragraph(
        f"The sum rule $\\sum_B s(B)^2 = Z \\cdot Z|_{{2N=L}}$ {_verdict(listing)} as an identity "
        "in $N$. Permuting rows or moving an empty column keeps $s(B)$; exchanging two "
        "neighbouring columns multiplies it by $-1$ for each row that they share."
        + (_RUNS_ON if k * L > _UNBROKEN_CELLS else "")
    )
    yield "\\end{sloppypar}\n"
    if caption or tag:
        yield f"\\setlength{{\\LTcapwidth}}{{{room:g}pt}}\n"
    yield "\\begin{longtable}{@{}r@{\\quad}l@{\\quad}l@{\\quad}r@{}}\n"
    head = " & $B$ & tables & $s(B)$ \\\\ \\hline\\noalign{\\kern3pt}\n"
    if caption or tag:  # only a table with a caption has a number to refer to
        words = escape(caption) if caption else f"The classes at $k = {k}$ and $L = {L}$."
        yield f"\\caption{{{words}}}{mark} \\\\\n{head}\\endfirsthead\n"
    yield f"{head}\\endhead\n"
    spare = room - 32 - 5 * len(str(len(listing)))
    for number, entry in enumerate(listing, 1):
        yield _latex_row(number, entry, spare)
    yield "\\end{longtable}\n"


def _mathematica(listing: Listing, label: str | None) -> Iterator[str]:
    z = z_star(listing.k, listing.L)
    yield mathematica.comments([label])
    yield (
        f"(* k = {listing.k}, L = {listing.L}. n stands for N, which Mathematica reserves. *)\n"
        f"(* The sum rule {_verdict(listing)}. {SIGN_RULE} *)\n"
        f"z = {mathematica.Printer({N: 'n'}).doprint(z)};\n"
        "(* Each class: the modes of each row, the number of tables, s(B) and C(B). *)\nclasses = {"
    )
    for number, entry in enumerate(listing):
        rows = str(_rows(entry)).replace("[", "{").replace("]", "}")
        c, count = len(entry.columns), digits(entry.signed_count)
        tables = f"{entry.prefactor}*{c}!*Binomial[2*n, {c}]"
        yield f"{',' if number else ''}\n  {{{rows}, {tables}, {count}, {count}/z}}"
    yield "\n};\n"


def catalogue_lines(
    listing: Listing,
    format: str,
    label: str | None = None,
    room: float = displays.TEXT_WIDTH,
    caption: str | None = None,
    tag: str | None = None,
) -> Iterator[str]:
    r"""The pieces of the file, in order. LaTeX is a fragment, with `tag` in its `\label`."""
    writers = {"text": _text, "json": _json, "csv": _csv, "mathematica": _mathematica}
    if choice("format", format, (*writers, "latex")) != "latex":
        return writers[format](listing, label)
    if not isinstance(caption, str | None):
        raise TypeError(f"caption must be text, got {shown(caption)}")
    return _latex(listing, label, room, caption, displays.checked_label(tag))
