"""One line of text as a coefficient and a word, in whichever order and form they are written.

`lines` decides whether the text is such a table, and joins the rows.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from replica.operators.text.source import Source
from replica.operators.text.tokens import PLUS_I, Token, WrittenSite
from symfun.common.watch import tick

Line = list[Token]
OPENING, CLOSING, SIGNS = ("(", "[", "{"), (")", "]", "}"), ("+", "-")
_IDENTITY = WrittenSite("I")
_LADDER_TUPLES = re.compile(r"\((?:\(([0-9]+), [01]\)(?:, |,)?)*\)(?= )")
_MODE_TUPLE = re.compile(r"(?<= )\((?:[0-9]+,|[0-9]+(?:, [0-9]+)+)?\)(?= *\+?$)")


class TermRow(NamedTuple):
    """A line that is one term. Either list may be empty.

    It is `ambiguous` if it is also a sum of two terms, as `ZI -0.5` and `0.5+2j ZI` are.
    """

    coefficient: Line
    word: Line
    ambiguous: bool = False

    def tokens(self) -> Line:
        """The term as a product of two brackets."""
        if not self.coefficient or not self.word:
            return self.coefficient or self.word
        times = self.word[0].before("sign", "*")
        return [*_bracketed(_complex_pair(self.coefficient)), times, *_bracketed(self.word)]


def _bracketed(line: Line) -> Line:
    return [line[0].before("sign", "("), *line, line[-1].after("sign", ")")]


def has_operator(line: Line) -> bool:
    return any(token.is_operator for token in line)


def _shape(line: Line) -> str:
    """The line with n for each real number and j for each imaginary one, or "" if it has a name.

    So the shape of -0.5+2j is "-n+j".
    """
    marks = (
        ("j" if token.text[-1] in "ijm" else "n") if token.kind == "number" else token.text
        for token in line
    )
    return "".join(marks) if all(token.kind != "name" for token in line) else ""


def _complex(real: Line, imaginary: Line) -> Line:
    """The tokens of real + i * (imaginary)."""
    unit = (("sign", "+"), ("name", "i"), ("sign", "*"))
    return [*real, *(imaginary[0].before(*token) for token in unit), *_bracketed(imaginary)]


def _complex_pair(line: Line) -> Line:
    """The (0.5,2.0) of Fortran and C++ as 0.5 + i * 2.0. Anything else stays as it is."""
    if not re.fullmatch(r"\([-+]?n,[-+]?n\)", _shape(line)):
        return line
    at = next(at for at, token in enumerate(line) if token.text == ",")
    if line[at - 1].text.isdigit() and line[at + 1].text.isdigit() and line[at + 1].text != "0":
        return line  # (0,5) could have a decimal comma, and is refused
    return _complex(line[1:at], line[at + 1 : -1])


def outside_brackets(line: Line) -> list[int]:
    """The places of the tokens that no bracket encloses, the outermost brackets among them."""
    places, depth = [], 0
    for at, token in enumerate(line):
        depth -= token.text in CLOSING
        if depth <= 0:
            places.append(at)
        depth += token.text in OPENING
    return places


def is_sum(line: Line) -> bool:
    """Whether a + or - stands between two of its parts."""
    return any(
        at and line[at].text in SIGNS and line[at - 1].text not in (*SIGNS, "*", "/", "^", "**")
        for at in outside_brackets(line)
    )


def cells(line: Line) -> list[Line]:
    """What stands between commas or the like, without the empty cells."""
    cuts = [at for at in outside_brackets(line) if line[at].kind == "separator"]
    return [line[a + 1 : b] for a, b in pairwise([-1, *cuts, len(line)]) if b > a + 1]


def trimmed(line: Line) -> Line:
    """The line without the empty cells at its ends."""
    filled = [at for at, token in enumerate(line) if token.kind != "separator"]
    return line[filled[0] : filled[-1] + 1] if filled else []


def _coefficient(source: Source, line: Line, numbers: list[Line]) -> Line:
    """The coefficient in the cells `numbers` of a line: none, one, or a real and an imaginary part.

    A cell is an imaginary part if its heading said so, which left the mark `PLUS_I` before it.
    """
    if ending := next((cell[-1] for cell in numbers if cell[-1].text == "-"), None):
        raise source.fail(ending, "a minus sign goes in front of its number")
    imaginary = [
        cell
        for cell in numbers
        if source.plain[line[0].start : cell[0].start].strip()[-1:] == PLUS_I
    ]
    if len(numbers) == 2 and imaginary == numbers[1:]:
        numbers = [_complex(*numbers)]
    elif imaginary:
        raise source.fail(imaginary[0][0], "this imaginary part has no real part in front of it")
    if len(numbers) > 1:
        raise source.fail(
            numbers[1][0],
            "a line holds one word and one coefficient, and this is a second. A number is like "
            '1234.5, and a header such as "word, real, imag" can name two columns of numbers',
        )
    return numbers[0] if numbers else []


def _from_cells(source: Source, line: Line) -> TermRow:
    """A line in cells, such as `ZZ,0.5` or `0.5;Z1;Z2`. Cells with operators make up the word."""
    if unknown := next((token for token in line if token.kind == "unknown"), None):
        raise source.unexpected(unknown)
    words = [cell for cell in cells(line) if has_operator(cell)]
    numbers = [cell for cell in cells(line) if not has_operator(cell)]
    # In 1,234.5 ZZ the comma would otherwise make a product of 1 and 234.5.
    second = [cell for cell in words if numbers and _shape(cell).lstrip("+-")[:1] in ("n", "j")]
    coefficient = _coefficient(source, line, numbers + second)
    if len(words) > 1 and (not numbers or any(map(is_sum, words))):
        raise source.fail(words[1][0], "put each term on a line of its own, or + between them")
    return TermRow(coefficient, [token for cell in words for token in cell])


def _word_length(line: Line) -> int:
    """How many tokens at the start make up one string of operators, with its sign.

    A ^ straight after a ladder operator is its dagger, unless an exponent follows with no space.
    A string that opens with a bracket counts only if the bracket closes straight after it.
    """
    length = 0
    for at, token in enumerate(line):
        if token.is_operator or (length and token.kind == "dagger"):
            length = at + 1
        elif token.text == "^" and length == at and line[at - 1].text.startswith("a"):
            if at + 1 == len(line) or line[at + 1].start > token.stop:
                length = at + 1
        elif token.text == ")" and length == at and line[0].text == "(":
            return at + 1
        else:
            joins = token.text == "*" and length > 0
            opens = at == 0 and token.text in (*SIGNS, "(")
            if not (joins or opens):
                break
    return 0 if line[0].text == "(" else length


def _word_first(line: Line) -> TermRow | None:
    """The row in `ZZ`, `ZZ 0.5` or `ZZ -0.5`. None for a sum or product, as in `ZZ - 0.5`."""
    length = _word_length(line)
    word, rest = line[:length], line[length:]
    if not word or not rest:
        return TermRow([], word) if word else None
    if has_operator(rest) or rest[0].start == word[-1].stop or rest[-1].text in SIGNS:
        return None
    if any(token.kind == "conjugate" for token in rest):
        return None
    if rest[0].text in SIGNS and len(rest) > 1:
        return TermRow(rest, word, ambiguous=True) if rest[1].start == rest[0].stop else None
    if rest[0].kind in ("number", "fraction") or _complex_pair(rest) is not rest:
        return TermRow(rest, word)
    return None


def _coefficient_first(line: Line) -> TermRow | None:
    """The row in `0.5+2j ZZ` or `(0.5,2.0) ZZ`. None for `0.5 ZZ`, which is a plain product."""
    at = next(at for at, token in enumerate(line) if token.is_operator)
    if at and line[at - 1].text == "(":
        at -= 1
    coefficient, word = line[:at], line[at:]
    if _word_length(word) == len(word):
        if re.fullmatch(r"[-+]?n[-+]j", _shape(coefficient)):
            return TermRow(coefficient, word, ambiguous=True)
        if _complex_pair(coefficient) is not coefficient:
            return TermRow(coefficient, word)
    return None


def spaced_row(line: Line) -> TermRow | None:
    """A line without commas as a row. None if it is no row, or is read rightly as it stands."""
    if has_operator(line):
        return _word_first(line) or _coefficient_first(line)
    complete = line[-1].text not in SIGNS and line[-1].kind != "conjugate"
    return TermRow(line, []) if complete and all(token.text != "sum" for token in line) else None


def row_of(source: Source, line: Line, in_cells: bool) -> TermRow | None:
    """The same for any line. `in_cells` says that some line of the text has several cells."""
    tick()
    if len(cells(line)) > 1 or any(token.text == PLUS_I for token in line):
        return _from_cells(source, line)
    row = spaced_row(content := trimmed(line))
    if in_cells and row and not row.coefficient and len(content) < len(line):
        raise source.fail(content[0], "the cell for this word's coefficient is empty")
    return row


def _from_tuples(source: Source, line: Line) -> TermRow | None:
    """OpenFermion's `0.5j (0, 1) +` for Majoranas, or its `((1, 1), (0, 0)) 0.5` for a tensor."""
    start, stop = line[0].start, line[-1].stop
    if found := _LADDER_TUPLES.match(source.plain, start, stop):
        pairs = re.findall("([0-9]+), ([01])", found.group())
        factors = [
            WrittenSite("a^" if creates == "1" else "a", j, from_zero=True) for j, creates in pairs
        ]
        coefficient = [token for token in line if token.start >= found.end()]
    elif found := _MODE_TUPLE.search(source.plain, start, stop):
        factors = [WrittenSite("c", j, from_zero=True) for j in re.findall("[0-9]+", found.group())]
        coefficient = [token for token in line if token.start < found.start()]
    else:
        return None
    word = [Token("site", "", found.start(), found.start(), x) for x in factors or [_IDENTITY]]
    return TermRow(coefficient, word)


def _from_brackets(source: Source, line: Line) -> TermRow | None:
    """OpenFermion's `0.5 [X0 Y1]`, whose square brackets `tokens` has made round."""
    at = max((at for at, token in enumerate(line) if token.text == "("), default=None)
    if at is None or source.plain[line[at].start] != "[" or line[-1].text != ")":
        return None
    return TermRow(line[:at], line[at:]) if _word_length(line[at:]) == len(line) - at else None


def openfermion_line(source: Source, line: Line) -> Line | None:
    """A line as OpenFermion prints it, where all that precedes the brackets is the coefficient."""
    body, plus = (line[:-1], line[-1:]) if line[-1].text == "+" else (line, [])
    if not (row := _from_brackets(source, body) or _from_tuples(source, line)):
        return None
    # SymPy prints the coefficient, so its I is the imaginary unit.
    coefficient = [
        x._replace(kind="name", text="i") if x.text == "I" else x for x in row.coefficient
    ]
    if not coefficient or has_operator(coefficient) or coefficient[-1].kind == "separator":
        return None
    if coefficient[-1].kind == "sign" and coefficient[-1].text not in CLOSING:
        return None
    return TermRow(coefficient, row.word).tokens() + plus
