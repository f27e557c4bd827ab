"""From rows of text cells to a table: what is an entry, a title, a header or an index column."""

import re
from itertools import pairwise
from typing import NamedTuple

from combinatorics.tables.table import Table
from symfun.common.arguments import shown

_ZERO = re.compile(r"[+-]?0(?:[.,]0*)?(?:e[+-]?[0-9]+)?|false", re.IGNORECASE)
_ONE = re.compile(r"\+?1(?:[.,]0*)?(?:e[+-]?0+)?|true", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(?:[0-9][0-9.,]*(?:e[+-]?[0-9]+)?|nan|inf)", re.IGNORECASE)
# A spreadsheet's error value starts with "#" too, and must not take its row away unseen.
_COMMENT = re.compile(
    r"(?:^|(?<=\s))(?:#(?!N/A|[A-Z/0]+[!?]|#*[,;\t][01])|%|//(?! ?MatrixForm)).*"
    r"|\(\*[^*]*\*\)|^```\w*$",
    re.MULTILINE,
)
_HINT = ". A file holds the 0/1 matrix; lists of modes go in --rows"


class CellRow(NamedTuple):
    """The cells of one row, and the line of the file that it starts on."""

    line: int
    cells: list[str]


def without_comments(text: str) -> str:
    """The text without #, %, // and (* *) comments or Markdown fences. Line numbers stay."""
    return _COMMENT.sub(lambda comment: "\n" * comment.group().count("\n"), text)


def bit(cell: str) -> int | None:
    """0 or 1 for any spelling of exactly that value, and otherwise None."""
    return 0 if _ZERO.fullmatch(cell) else 1 if _ONE.fullmatch(cell) else None


def counts_rows(labels: list[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(labels == [str(n + first) for n in range(len(labels))] for first in (0, 1))


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells count so, perhaps as floats, and far enough to be no row of bits."""
    numbers = [re.sub(r"[.,]0*$", "", cell) for cell in cells]
    return "2" in numbers and counts_rows(numbers)


def _is_label(cell: str) -> bool:
    return bit(cell) is None and not _NUMBER.fullmatch(cell)


def looks_like_data(cells: list[str], width: int) -> bool:
    """Whether a line is a row of the table, perhaps a damaged one, and so no title or header."""
    filled = [cell for cell in cells if cell]
    if _counts_up(filled) or (len(filled) == width and _counts_up(filled[1:])):
        return False
    if cells[0] == "" and filled == ["0", "1"][: len(filled)] and len(filled) == width - 1:
        return False  # pandas' header above one or two columns
    numbers = sum(not _is_label(cell) for cell in filled)
    return 2 * numbers > len(filled) or (2 * numbers == len(filled) == width)


def _trim(rows: list[CellRow]) -> list[CellRow]:
    """Drop empty rows, the empty cells that end a row, and the empty columns left of all rows."""
    kept = []
    for line, cells in rows:
        filled = [i for i, cell in enumerate(cells) if cell]
        if filled:
            kept.append((line, cells[: filled[-1] + 1], filled[0]))
    margin = min((first for _, _, first in kept), default=0)
    return [CellRow(line, cells[margin:]) for line, cells, _ in kept]


def _check_mode_names(header: CellRow, names: list[str]) -> None:
    """Refuse columns that are numbered alike but out of order, as c2, c1 are."""
    matches = [re.fullmatch(r"([^0-9]*)([0-9]{1,9})[^0-9]*", name) for name in names]
    numbered = [match for match in matches if match]
    if len(numbered) == len(names) and len({match[1] for match in numbered}) == 1:
        for left, right in pairwise(numbered):
            if int(left[2]) >= int(right[2]):
                raise ValueError(
                    f"line {header.line}: the header has {shown(left[0])} before "
                    f"{shown(right[0])}. The sign depends on the order of the modes, so put the "
                    "columns in rising order"
                )


def _has_index(body: list[CellRow], header: CellRow | None) -> bool:
    """Whether the first column only names the rows. If it holds bits, the header must say so."""
    first = [row.cells[0] for row in body]
    if len(set(first)) < len(first) or "" in first or len(body[0].cells) < 2:
        return False
    names = len([cell for cell in header.cells if cell]) if header else 0
    room_for_index = names == len(body[0].cells) - 1
    if all(bit(cell) is not None for cell in first):
        return header is not None and room_for_index and not header.cells[0]
    return room_for_index or _counts_up(first) or (len(first) > 1 and all(map(_is_label, first)))


def _entries(row: CellRow, skip: int, like: CellRow) -> list[int]:
    """The bits of a row after its first `skip` cells. It must be as long as the row `like`."""
    entries = []
    for number, cell in enumerate(row.cells[skip:], skip + 1):
        if (value := bit(cell)) is None:
            hint = _HINT if cell.isdigit() else ""
            what = shown(cell) if cell else "empty"
            raise ValueError(
                f"line {row.line}: entry {number} is {what}, but entries must be 0 or 1{hint}"
            )
        entries.append(value)
    if len(row.cells) != len(like.cells):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} entries but line {like.line} has "
            f"{len(like.cells)}"
        )
    return entries


def check_ends(head: list[CellRow], tail: list[CellRow]) -> None:
    """Refuse a very long file at once if its first or last rows can be no part of a table."""
    for last in _trim(tail)[-1:]:
        _entries(last, int(len(last.cells) > 1), last)
    head = _trim(head)
    if head and looks_like_data(head[-1].cells, len(head[-1].cells)):
        try:
            grid_table(head)
        except ValueError:  # unless only the number of rows made it ambiguous
            grid_table(head[:-1] or head)


def grid_table(rows: list[CellRow]) -> Table:
    """The table in these rows, below any title and header and right of any index column."""
    rows = _trim(rows)
    width = len(rows[-1].cells) if rows else 0
    start = next((i for i, row in enumerate(rows) if looks_like_data(row.cells, width)), None)
    if start is None:
        where = f"line {rows[-1].line} is {shown(' '.join(rows[-1].cells))}" if rows else "empty"
        raise ValueError(f"no rows of 0 and 1 were found ({where}){_HINT}")
    body, header = _trim(rows[start:]), rows[start - 1] if start else None
    skip = int(_has_index(body, header))
    matrix = [_entries(row, skip, body[0]) for row in body]

    if header and len(names := [cell for cell in header.cells if cell]) >= len(matrix[0]):
        _check_mode_names(header, names[-len(matrix[0]) :])
    if not header and body[0].cells == ["0", "1"] and len(body) % 2 and len(body) > 1:
        raise ValueError(
            f"line {body[0].line}: '0 1' could be the first of {len(body)} rows or pandas' header "
            f"above {len(body) - 1}. Give the columns names, such as c1 and c2"
        )
    for number, (row, entries) in enumerate(zip(body, matrix, strict=True), 1):
        if sum(entries) != sum(matrix[0]):
            raise ValueError(
                f"line {row.line}: row {number} has {sum(entries)} ones but row 1 has "
                f"{sum(matrix[0])}; every row (one for each replica) must have the same length L"
            )
    return Table([mode for mode, entry in enumerate(row, 1) if entry] for row in matrix)
