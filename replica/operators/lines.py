"""From lines of text to one sum: which lines are terms, and where their coefficients stand.

`tables` has cleared away what surrounds the terms. The result is a list of tokens for `parsing`,
in which a row such as `ZI -0.5` has become `(-0.5) * (ZI)`.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from replica.operators import tables
from replica.operators.source import Source
from replica.operators.tokens import PLUS_I, Site, Token, tokens
from symfun.common.watch import tick

Line = list[Token]
_OPENING, _CLOSING, _SIGNS = ("(", "[", "{"), (")", "]", "}"), ("+", "-")
_LADDER_TUPLES = re.compile(r"\((?:\(([0-9]+), [01]\)(?:, |,)?)*\)(?= )")
_MODE_TUPLE = re.compile(r"(?<= )\((?:[0-9]+,|[0-9]+(?:, [0-9]+)+)?\)(?= *\+?$)")


class Row(NamedTuple):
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


def _has_operator(line: Line) -> bool:
    return any(token.is_operator for token in line)


def _shape(line: Line) -> str:
    """The line with n for each real number and j for each imaginary one."""
    marks = (
        ("j" if token.text[-1] in "ijm" else "n") if token.kind == "number" else token.text
        for token in line
    )
    return "".join(marks) if all(token.kind != "name" for token in line) else ""


def _complex(real: Line, imaginary: Line) -> Line:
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


def _outside_brackets(line: Line) -> list[int]:
    """The places of the tokens that no bracket encloses, the outermost brackets among them."""
    places, depth = [], 0
    for at, token in enumerate(line):
        depth -= token.text in _CLOSING
        if depth <= 0:
            places.append(at)
        depth += token.text in _OPENING
    return places


def _is_sum(line: Line) -> bool:
    """Whether a + or - stands between two of its parts."""
    return any(
        at and line[at].text in _SIGNS and line[at - 1].text not in (*_SIGNS, "*", "/", "^", "**")
        for at in _outside_brackets(line)
    )


def _split(source: Source, found: list[Token]) -> list[Line]:
    """The lines that are not empty. One goes on while a bracket or a product is open."""
    lines: list[Line] = [[]]
    depth, broken = 0, False
    for token in found[:-1]:
        line = lines[-1]
        if token.kind == "newline":
            broken = bool(line)
            continue
        if broken and depth > 0:
            if _has_operator(line[-2:]) and line[-1].text not in (*_SIGNS, "*", "/"):
                if token.kind != "sign":
                    source.note(
                        token.start, "inside brackets a new line is no +, so this multiplies"
                    )
        elif broken and not {line[-1].text, token.text} & {"*", "/", "**"}:
            lines.append([])
        lines[-1].append(token)
        depth += (token.text in _OPENING) - (token.text in _CLOSING)
        broken = False
    return lines if lines[0] else []


def _from_cells(source: Source, line: Line, cuts: list[int]) -> Row | None:
    """A row whose cells are set apart by commas or the like. None if all of them are empty."""
    cells = [line[a + 1 : b] for a, b in pairwise([-1, *cuts, len(line)]) if b > a + 1]
    words = [cell for cell in cells if _has_operator(cell)]
    numbers = [cell for cell in cells if not _has_operator(cell)]
    if (
        len(numbers) == 2
        and source.plain[numbers[0][-1].stop : numbers[1][0].start].strip() == PLUS_I
    ):
        numbers = [_complex(*numbers)]
    elif numbers and source.plain[line[0].start : numbers[0][0].start].strip().endswith(PLUS_I):
        raise source.fail(numbers[0][0], "this imaginary part has no real part in front of it")
    if len(numbers) > 1:
        raise source.fail(
            numbers[1][0],
            "a line holds one word and one coefficient, and this is a second. A decimal has a "
            'point, and a header such as "word, real, imag" can name two columns of numbers',
        )
    if len(words) > 1 and (not numbers or any(map(_is_sum, words))):
        raise source.fail(words[1][0], "put each term on a line of its own, or + between them")
    word = [token for cell in words for token in cell]
    return Row(numbers[0] if numbers else [], word) if cells else None


def _word_length(line: Line) -> int:
    """How many tokens at the start make up one string of operators, with its sign."""
    length = 0
    for at, token in enumerate(line):
        if token.is_operator or (length and token.kind == "dagger"):
            length = at + 1
        elif token.text == "^" and length == at and line[at - 1].text.startswith("a"):
            if at + 1 == len(line) or line[at + 1].start > token.stop:
                length = at + 1
        elif token.text == ")" and length == at and line[0].text == "(":
            return at + 1
        elif not (token.text == "*" and length) and not (at == 0 and token.text in (*_SIGNS, "(")):
            break
    return 0 if line[0].text == "(" else length


def _word_first(line: Line) -> Row | None:
    length = _word_length(line)
    word, rest = line[:length], line[length:]
    if not word or not rest:
        return Row([], word) if word else None
    if _has_operator(rest) or rest[0].start == word[-1].stop or rest[-1].text in _SIGNS:
        return None
    if any(token.kind == "conjugate" for token in rest):
        return None
    if rest[0].text in _SIGNS:
        return Row(rest, word, ambiguous=True) if rest[1].start == rest[0].stop else None
    if rest[0].kind in ("number", "fraction") or _complex_pair(rest) is not rest:
        return Row(rest, word)
    return None


def _coefficient_first(line: Line) -> Row | None:
    at = next(at for at, token in enumerate(line) if token.is_operator)
    if at and line[at - 1].text == "(":
        at -= 1
    coefficient, word = line[:at], line[at:]
    if _word_length(word) == len(word):
        if re.fullmatch(r"[-+]?n[-+]j", _shape(coefficient)):
            return Row(coefficient, word, ambiguous=True)
        if _complex_pair(coefficient) is not coefficient:
            return Row(coefficient, word)
    return None


def _row(source: Source, line: Line) -> Row | None:
    """The line as a coefficient and a word, where it would not be read rightly as it stands."""
    tick()
    if cuts := [at for at in _outside_brackets(line) if line[at].kind == "separator"]:
        return _from_cells(source, line, cuts) or Row([], [])
    if not _has_operator(line):
        complete = line[-1].text not in _SIGNS and line[-1].kind != "conjugate"
        return Row(line, []) if complete and all(x.text != "sum" for x in line) else None
    return _word_first(line) or _coefficient_first(line)


def _from_tuples(source: Source, line: Line) -> Row | None:
    """OpenFermion's `0.5j (0, 1) +` for Majoranas, or its `((1, 1), (0, 0)) 0.5` for a tensor."""
    start, stop = line[0].start, line[-1].stop
    if found := _LADDER_TUPLES.match(source.plain, start, stop):
        pairs = re.findall("([0-9]+), ([01])", found.group())
        factors = [Site("a^" if creates == "1" else "a", j, from_zero=True) for j, creates in pairs]
        coefficient = [token for token in line if token.start >= found.end()]
    elif found := _MODE_TUPLE.search(source.plain, start, stop):
        factors = [Site("c", j, from_zero=True) for j in re.findall("[0-9]+", found.group())]
        coefficient = [token for token in line if token.start < found.start()]
    else:
        return None
    at = found.start()
    return Row(coefficient, [Token("site", "", at, at, site) for site in factors or [Site("I")]])


def _openfermion(source: Source, line: Line) -> Line | None:
    """A line as OpenFermion prints it, where all that precedes the brackets is the coefficient."""
    body, plus = (line[:-1], line[-1:]) if line[-1].text == "+" else (line, [])
    opened = [at for at, token in enumerate(body) if token.text == "("]
    if opened and source.plain[body[opened[-1]].start] == "[" and body[-1].text == ")":
        row = Row(body[: opened[-1]], body[opened[-1] :])
        if _word_length(row.word) != len(row.word):
            return None
    elif not (row := _from_tuples(source, line) or Row([], [])).word:
        return None
    # SymPy prints the coefficient, so its I is the imaginary unit.
    coefficient = [
        x._replace(kind="name", text="i") if x.text == "I" else x for x in row.coefficient
    ]
    if not coefficient or _has_operator(coefficient) or coefficient[-1].kind == "separator":
        return None
    if coefficient[-1].kind == "sign" and coefficient[-1].text not in _CLOSING:
        return None
    return Row(coefficient, row.word).tokens() + plus


def _continues(before: Line, after: Line) -> bool:
    """Whether a sign that stands by itself joins these lines."""
    apart = len(after) == 1 or after[1].start > after[0].stop
    return before[-1].text in _SIGNS or (after[0].text in _SIGNS and apart)


def _alternating(rows: list[Row | None]) -> list[Row] | None:
    """The terms, if words and coefficients take turns on lines of their own."""
    if len(rows) % 2 or not all(row and bool(row.word) != bool(row.coefficient) for row in rows):
        return None
    found = [row for row in rows if row]
    if any(bool(a.word) == bool(b.word) for a, b in pairwise(found)):
        return None
    pairs = zip(found[::2], found[1::2], strict=True)
    return [Row(a.coefficient + b.coefficient, a.word + b.word) for a, b in pairs]


def _check_rows(source: Source, lines: list[Line], rows: list[Row | None]) -> None:
    """Refuse rows that have a second reading beside their neighbours."""
    free = any(
        not row and _is_sum(line[:-1]) and line[-1].kind != "conjugate"
        for line, row in zip(lines, rows, strict=True)
    )
    for line, row in zip(lines, rows, strict=True):
        if row and row.ambiguous and free:
            raise source.fail(
                line[0],
                "this line could be one term or two. Put the coefficient first, in brackets if it "
                "is complex, or put spaces round the sign between two terms",
            )
    for at in range(1, len(lines)):
        a, b = rows[at - 1], rows[at]
        if a and b and not _continues(lines[at - 1], lines[at]):
            halves = [(bool(row.coefficient), bool(row.word)) for row in (a, b)]
            if sorted(halves) == [(False, True), (True, False)]:
                raise source.fail(
                    lines[at][0],
                    "a word and a coefficient have lines of their own here, but not all through. "
                    "Give each word its coefficient, and write a constant as 0.5 I",
                )
    if all(re.fullmatch("[XYZ] [0-9]+", source.plain[x[0].start : x[-1].stop]) for x in lines):
        raise source.fail(
            lines[0][-1], "this could be an index or a coefficient; write Z2 for the one, or 2 Z"
        )


def _dangles(before: Line, after: Line) -> bool:
    """Whether a line ends with a coefficient, and the next starts with what it multiplies."""
    signs = [at for at in _outside_brackets(before) if before[at].text in _SIGNS]
    last = before[signs[-1] if signs else 0 :]
    if _has_operator(last) or last[-1].kind == "conjugate" or last[-1].text in _SIGNS:
        return False
    outside = _outside_brackets(after)
    opens = after[0].text == "(" and len(outside) > 1 and _has_operator(after[: outside[1]])
    return after[0].is_operator or opens


def _joined(source: Source, lines: list[Line], rows: list[Row | None]) -> Line:
    """The lines as one sum, with a "newline" wherever a new line starts a new term."""
    found: Line = []
    previous: Line = []
    for at, (line, row) in enumerate(zip(lines, rows, strict=True)):
        tick()
        term = row.tokens() if row else line
        if at and _continues(lines[at - 1], line):
            if term[0].text not in _SIGNS and found[-1].text not in _SIGNS:
                found.append(line[0].before("sign", "+"))
        elif at and _dangles(previous, term):
            source.note(previous[-1].start, "this coefficient is taken to multiply the next line")
        elif at:
            if all(
                x[0].text == "(" and len(_outside_brackets(x)) == 2 for x in (lines[at - 1], line)
            ):
                raise source.fail(line[0], "put + or * between brackets on two lines")
            found.append(line[0].before("newline", "\n"))
        found += term
        previous = term
    return found


def _as_one_expression(source: Source, lines: list[Line]) -> Line:
    """Lines that signs join, with a doubt about any that looks like a row of a table."""
    for line in lines:
        if _has_operator(line) and (row := _word_first(line) or _coefficient_first(line)):
            if row.ambiguous:
                source.note(
                    line[0].start,
                    "this is read as two terms. Put spaces round the sign to confirm that, or "
                    "write the whole coefficient first, in brackets if it is complex",
                )
    if len(lines) == 2 and not _has_operator(lines[1]) and not _continues(*lines):
        source.note(lines[1][0].start, "this is read as a term, and not as a coefficient")
    return [token for line in lines for token in line]


def arranged(source: Source, in_file: bool) -> list[Token]:
    """The tokens of the text as one sum, with the "end" last.

    >>> " ".join(token.text for token in arranged(Source("ZI -0.5"), in_file=True))
    '( - 0.5 ) * ( ZI ) '
    """
    several = "\n" in source.plain.strip()
    if in_file or several:
        source.plain = tables.cleared(source, in_file)
    found = list(tokens(source.text, source.plain, in_file=in_file))
    end, lines = found[-1], _split(source, found)
    printed = [_openfermion(source, line) for line in lines]
    lines = [new or line for new, line in zip(printed, lines, strict=True)]
    signed = all(a[-1].text in _SIGNS or b[0].text in _SIGNS for a, b in pairwise(lines))
    in_cells = several and any(
        line[at].kind == "separator" for line in lines for at in _outside_brackets(line)
    )
    if not lines or (signed and not in_file and not in_cells):
        return [*_as_one_expression(source, lines), end]
    rows = [None if new else _row(source, line) for new, line in zip(printed, lines, strict=True)]
    kept = [at for at, row in enumerate(rows) if row != Row([], [])]
    lines, rows = [lines[at] for at in kept], [rows[at] for at in kept]
    joins = any(_continues(a, b) for a, b in pairwise(lines))
    if not joins and (terms := _alternating(rows)):
        return [*_joined(source, [row.tokens() for row in terms], [None] * len(terms)), end]
    if lines:
        _check_rows(source, lines, rows)
    return [*_joined(source, lines, rows), end]
