"""A catalogue as a stream of text, JSON, CSV or LaTeX. Entries are formatted without SymPy."""

import json
from collections.abc import Iterator
from functools import cache

from flint import fmpq_poly

from replica.catalogues.entries import SIGN_RULE, SUM_RULE, CatalogueEntry, Listing, falling
from replica.exact.rational import rational
from replica.export import latex
from replica.export.data import coefficient_lists, csv_lines, json_header, json_text
from replica.export.text import one_line, to_text
from replica.moments.coefficients import z_star
from symfun.common.arguments import choice, digits

_CELL_WIDTH = 14


def _modes(entry: CatalogueEntry) -> str:
    return "; ".join(" ".join(map(str, row)) for row in entry.table.rows)


def multiplicity_text(entry: CatalogueEntry) -> str:
    """The number of tables, as the files give it."""
    return f"{entry.prefactor}*ff(2*N, {len(entry.columns)})"


@cache
def _denominator(k: int, L: int) -> str:
    return "*".join(f"ff(2*N{f' + {shift}' * bool(shift)}, {L})" for shift in range(0, k, 2))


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
            "rows": entry.table.rows,
            "signed_count": digits(entry.signed_count),
            "orbit_size": digits(entry.orbit_size),
            "coefficient": coefficient_text(entry, L),
            "multiplicity": multiplicity_text(entry),
            "multiplicity_polynomial": [str(c) for c in polynomial.coeffs()],
        }
        yield f"{',' * bool(number)}\n  {json.dumps(record)}"
    yield "\n ]\n}\n"


def _csv(listing: Listing, label: str | None) -> Iterator[str]:
    k, L, verdict = listing.k, listing.L, _verdict(listing)

    def row(number: int, entry: CatalogueEntry) -> list[object]:
        values = digits(entry.signed_count), multiplicity_text(entry), coefficient_text(entry, L)
        return [k, L, number, _modes(entry), *values, verdict]

    names = ["k", "L", "class", "rows", "signed_count", "multiplicity", "coefficient", "sum_rule"]
    return csv_lines(names, (row(n, entry) for n, entry in enumerate(listing, 1)), label)


def _latex_row(number: int, entry: CatalogueEntry) -> str:
    count = latex.to_latex(entry.signed_count, _CELL_WIDTH)
    prefactor = latex.to_latex(rational(entry.prefactor), _CELL_WIDTH) * (entry.prefactor != 1)
    cells = [
        latex.table_matrix(entry.table),
        rf"{prefactor}\,\allowbreak(2N)_{{{len(entry.columns)}}}",
        count,
        rf"{count}/\allowbreak Z" if entry.signed_count else "0",
    ]
    return (
        f"{number} & " + " & ".join(f"${cell}$" for cell in cells) + "\\\\ \\noalign{\\smallskip}\n"
    )


def _latex(listing: Listing, label: str | None) -> Iterator[str]:
    k, L = listing.k, listing.L
    factors = (f"(2N{f'+{shift}' * bool(shift)})_{{{L}}}" for shift in range(0, k, 2))
    denominator = r"\,\allowbreak".join(factors)
    yield "% Needs amsmath, array and longtable, and a one-column page.\n" + latex.heading(label)
    yield (
        f"\\begin{{flushleft}}\nThe {len(listing)} classes of tables at $k={k}$, $L={L}$. "
        f"Here $(x)_n$ is the falling factorial and $Z={denominator}$.\n"
        f"The sum rule $\\sum_B s(B)^2=Z\\cdot Z|_{{2N=L}}$ {_verdict(listing)} as an identity in "
        "$N$.\nPermuting rows or moving an empty column keeps $s(B)$; exchanging two neighbouring "
        "columns multiplies it by $-1$ for each row that they share.\n\\end{flushleft}\n"
    )
    shares = (("right", 0.3), ("right", 0.18), ("left", 0.2), ("left", 0.21))
    columns = "".join(
        rf"@{{\hspace{{0.01\linewidth}}}}>{{\ragged{side}\arraybackslash}}p{{{share}\linewidth}}"
        for side, share in shares
    )
    yield f"\\begin{{longtable}}{{@{{}}>{{\\tiny}}p{{0.06\\linewidth}}{columns}@{{}}}}\n"
    yield " & $B$ & tables & $s(B)$ & $C(B)$\\\\ \\hline\\noalign{\\smallskip}\n\\endhead\n"
    for number, entry in enumerate(listing, 1):
        yield _latex_row(number, entry)
    yield "\\end{longtable}\n"


_WRITERS = {"text": _text, "json": _json, "csv": _csv, "latex": _latex}


def catalogue_lines(listing: Listing, format: str, label: str | None = None) -> Iterator[str]:
    """The pieces of the file, in order. LaTeX is a fragment."""
    return _WRITERS[choice("format", format, _WRITERS)](listing, label)
