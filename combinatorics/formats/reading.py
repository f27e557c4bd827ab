"""Read a 0/1 table as people save it. docs/files.md lists the formats.

`decoding` turns bytes into text, `nested` and `delimited` turn text into rows of cells, and `grid`
turns those into a table. Nothing is evaluated or unpickled.
"""

import os
import sys
from typing import IO

from combinatorics.formats.decoding import NPY_MAGIC, decode, read_npy
from combinatorics.formats.delimited import delimited_rows
from combinatorics.formats.grid import grid_table, without_comments
from combinatorics.formats.nested import latex_rows, list_rows
from combinatorics.tables.table import Table
from symfun.common.arguments import shown
from symfun.common.limits import limits_lifted, refuse

MAX_BYTES = 4_000_000


def parse_table(data: bytes | str) -> Table:
    """The table in the contents of a file.

    >>> parse_table("# two replicas\\nc1;c2;c3\\n1,0;0,0;1,0\\n0,0;1,0;1,0\\n")
    Table.from_rows([[1, 3], [2, 3]])
    """
    if isinstance(data, bytes) and data.startswith(NPY_MAGIC):
        return Table.from_matrix(read_npy(data))
    text = without_comments(decode(data))
    return grid_table(latex_rows(text) or list_rows(text) or delimited_rows(text))


def _contents(stream: IO[bytes] | IO[str]) -> bytes | str:
    data = stream.read(-1 if limits_lifted() else MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        refuse(f"the file is larger than the limit of {MAX_BYTES} bytes")
    return data


def read_table(source: str | os.PathLike[str] | IO[bytes] | IO[str]) -> Table:
    """See `Table.read`."""
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            name, data = os.fspath(source), _contents(stream)
    elif hasattr(source, "read"):
        name, data = str(getattr(source, "name", "input")), _contents(source)
    else:
        raise TypeError(f'source must be a path, an open stream or "-", got {shown(source)}')
    try:
        return parse_table(data)
    except ValueError as error:
        raise type(error)(f"{name}: {error}") from None
