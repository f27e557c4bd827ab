"""Writing a file so that it is either complete or as it was before."""

import errno
import glob
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]
_MOST_LINKS = 40


def _descriptor(path: FilePath) -> int | None:
    """The open descriptor that a path such as /dev/stdout stands for, if it is one."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        folder = os.path.realpath(folder)
        if re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}/fd", folder) and last.isdigit():
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def _partial_prefix(path: FilePath, process: int) -> Path:
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:40]}.{process}")


def remove_partial(path: FilePath, process: int) -> None:
    """Delete what a process that was killed inside `whole_file` has left."""
    with suppress(OSError, ValueError):
        for name in glob.glob(glob.escape(str(_partial_prefix(path, process))) + "-*.partial"):
            os.remove(name)


@contextmanager
def _beside(path: FilePath) -> Iterator[Path]:
    """A new name in the same folder. It is gone afterwards, and errors name `path` instead."""
    partial = Path(f"{_partial_prefix(path, os.getpid())}-{os.urandom(4).hex()}.partial")
    try:
        yield partial
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def is_stream(path: FilePath) -> bool:
    """Whether it is a descriptor, a pipe or a device, none of which can be replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def check_writable(path: FilePath) -> None:
    """Fail now, and not after a long computation, if `whole_file` could not write here."""
    name = os.fspath(path)
    if not name:
        raise ValueError("the name of the file to write is empty")
    if os.path.isdir(name) or os.path.basename(name) in ("", ".", ".."):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), name)
    if (number := _descriptor(name)) is not None:
        os.write(number, b"")
        return
    with suppress(FileNotFoundError):
        os.stat(name)  # a name that is too long, or a loop of links
    if os.path.exists(name) and not os.access(name, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), name)
    if not is_stream(name):
        with _beside(name) as probe:  # permissions do not tell of a full or a special file system
            probe.write_bytes(b"\n")


@contextmanager
def whole_file(path: FilePath) -> Iterator[BinaryIO]:
    """A stream whose contents take the name `path` only when the block ends without an error."""
    check_writable(path)
    if is_stream(path):
        number = _descriptor(path)
        if number == 1:
            with suppress(OSError):
                number = sys.stdout.fileno()
        # Opening /dev/stdout afresh would empty the file that the shell appends to.
        with open(path if number is None else os.dup(number), "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)
    with _beside(path) as partial:
        with open(partial, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if os.path.exists(target):
            shutil.copymode(target, partial)
        os.replace(partial, target)
