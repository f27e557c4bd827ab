"""Users' text as LaTeX that sets it and runs nothing."""

import re
import unicodedata

from sympy.printing.latex import greek_letters_set

from replica.export.text import one_line

_ESCAPES = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*`'"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK_CAPITALS = ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"]
GREEK = {*greek_letters_set, *_GREEK_CAPITALS} - {"omicron"}


def greek_name(char: str) -> str | None:
    """The name of a Greek letter, such as "theta" or "Delta", or None for any other character."""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, ""))
    if not greek:
        return None
    name = greek[2].lower().replace("lamda", "lambda")
    return name.capitalize() if greek[1] == "CAPITAL" else name


def _escape_character(char: str) -> str:
    if char.isascii() or char in _ESCAPES:
        return _ESCAPES.get(char, char)
    parts = unicodedata.normalize("NFD", char)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    if (name := greek_name(char)) in GREEK:
        return rf"\ensuremath{{\{name}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"  # pdflatex would stop at it


def escape(text: str) -> str:
    r"""A user's text, set as text.

    >>> print(escape(r"50% of \input{x}"))
    50\% of \textbackslash{}input\{x\}
    """
    plain = unicodedata.normalize("NFC", one_line(text))
    return " ".join(
        r"\hspace{0pt}".join(
            "".join(map(_escape_character, word[at : at + 20])) for at in range(0, len(word), 20)
        )
        for word in plain.split()
    )
