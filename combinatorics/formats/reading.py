"""Read a 0/1 table as people save it. docs/files.md lists the formats.

`decoding` turns bytes into text, `nested` and `delimited` turn text into rows of cells, and `grid`
turns those into a table. Nothing is evaluated or unpickled.
"""

import io
import os
import sys
from collections.abc import Callable
from typing import IO, TypeVar

import numpy as np

from combinatorics.formats.decoding import decode
from combinatorics.formats.delimited import delimited_rows
from combinatorics.formats.grid import grid_table, without_comments
from combinatorics.formats.nested import latex_rows, list_rows
from combinatorics.tables.table import Table
from symfun.common.arguments import shown
from symfun.common.limits import limits_lifted, refuse

MAX_BYTES = 4_000_000
Readable = str | os.PathLike[str] | IO[bytes] | IO[str]
"""A path, an open stream, or "-" for standard input."""
_Read = TypeVar("_Read")


def _npy_table(data: bytes) -> Table:
    try:
        matrix = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header gives errors of syntax and of memory too
        raise ValueError(f"NumPy cannot read this .npy file: {error}") from None
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2 or len(matrix) > len(data):
        raise ValueError(
            "the .npy file must hold one k x modes matrix of numbers or bools, "
            f"got {matrix.dtype} entries in the shape {matrix.shape}"
        )
    return Table.from_matrix(matrix)


def parse_table(data: bytes | str) -> Table:
    """The table in the contents of a file.

    >>> parse_table("# two replicas\\nc1;c2;c3\\n1,0;0,0;1,0\\n0,0;1,0;1,0\\n")
    Table.from_rows([[1, 3], [2, 3]])
    """
    if isinstance(data, bytes) and data.startswith(np.lib.format.MAGIC_PREFIX):
        return _npy_table(data)
    text = without_comments(decode(data))
    return grid_table(latex_rows(text) or list_rows(text) or delimited_rows(text))


def read_with(
    parse: Callable[[bytes | str], _Read], source: Readable, argument: str, limit: int
) -> _Read:
    """What `parse` makes of a file of up to `limit` bytes. Its errors get the file's name."""
    if source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            return read_with(parse, stream, argument, limit)
    if not hasattr(source, "read"):
        raise TypeError(f'{argument} must be a path, an open stream or "-", got {shown(source)}')
    data = source.read(-1 if limits_lifted() else limit + 1)
    if len(data) > limit:
        refuse(f"the file is larger than the limit of {limit} bytes")
    try:
        return parse(data)
    except ValueError as error:
        raise type(error)(f"{getattr(source, 'name', 'input')}: {error}") from None


def read_table(source: Readable) -> Table:
    """See `Table.read`."""
    return read_with(parse_table, source, "source", MAX_BYTES)
