"""From bytes to text with plain line ends, or to a NumPy array."""

import codecs
import io
import math
import warnings
from typing import Any

import numpy as np

NPY_MAGIC = b"\x93NUMPY"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive (.xlsx, .ods or .npz)",
    b"\xd0\xcf\x11\xe0": "an .xls workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
}


def _text(data: bytes, assume_latin: bool) -> str:
    for magic, kind in _OTHER_FILES.items():
        if data.startswith(magic):
            raise ValueError(f"the file is {kind}; save it as CSV or other plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data.count(0) > len(data):
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"the file is not valid {encoding} at byte {error.start}") from None
        if not assume_latin:  # the no-break space is the same in every Windows code page
            return data.replace(b"\xa0", b" ").decode("ascii", errors="replace")
        # Entries are ASCII in every code page, so which one it is can only affect labels.
        return data.decode("latin-1").replace("\x85", ".")


def decode(data: bytes | str, *, assume_latin: bool = True) -> str:
    """The text, with no byte-order mark and with "\\n" for every kind of line end.

    A file in some code page is read as Latin-1. Without `assume_latin`, each of its characters
    beyond ASCII becomes U+FFFD instead.
    """
    text = _text(data, assume_latin) if isinstance(data, bytes) else data
    text = "\n".join(text.replace("\ufeff", "").rstrip("\x1a").splitlines())
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"line {line} holds a NUL byte, so this is not a text file")
    return text


def read_npy(data: bytes) -> Any:
    """The matrix in an .npy file. The header is checked first, so it cannot claim any memory."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if np.lib.format.read_magic(stream) == (1, 0):
                shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
            else:
                shape, fortran, dtype = np.lib.format.read_array_header_2_0(stream)
    except Exception as error:  # NumPy lets tokeniser and syntax errors through
        raise ValueError(f"the .npy header is damaged ({type(error).__name__})") from None
    if dtype.kind not in "biuf":
        raise ValueError(f"the .npy file holds {dtype} entries; only numbers and bools are read")
    if len(shape) != 2 or min(shape) < 0 or max(shape) > len(data):
        raise ValueError(f"the .npy file must hold one k x modes matrix, got shape {shape}")
    body = stream.read()
    if len(body) != math.prod(shape) * dtype.itemsize:
        raise ValueError(f"the .npy file has {len(body)} bytes of data, wrong for shape {shape}")
    return np.frombuffer(body, dtype).reshape(shape, order="F" if fortran else "C")
