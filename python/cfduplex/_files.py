"""Writes output files whole or not at all, and tables as CSV or aligned text."""

import contextlib
import csv
import glob
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from cfduplex._locks import locking

PathLike = str | os.PathLike[str]

PARTIAL_SUFFIX = ".partial"


def as_path(name: str, value: object) -> Path:
    """A user's file or folder name."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} is {value!r}; it must be a path")
    if not os.fspath(value):
        raise ValueError(f"{name} is empty; it must be a path")
    return Path(value)


@contextlib.contextmanager
def replacing(
    path: PathLike, *, durable: bool = True, is_small: bool = False
) -> Iterator[BinaryIO]:
    """A file, also for reading, that takes the place of `path` once the block ends without error.

    Unless it is durable, a power cut soon afterwards may leave it damaged. Unless it is small, a
    process that is killed leaves no part of it behind, or only until `path` is written again.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device must not be replaced, and a folder fails here with the right error.
        with open(path, "wb") as stream:
            yield stream
        return
    target = _target(path)
    partial = f"{_partial_prefix(target)}{secrets.token_hex(8)}{PARTIAL_SUFFIX}"
    try:
        with open(partial, "x+b") if is_small else _tidy_partial(target, partial) as file:
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
        os.replace(partial, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(partial)
        if isinstance(error, OSError) and error.errno and error.filename in (None, partial):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def remove_leftovers(path: PathLike) -> None:
    """Deletes what killed writers of `path` left. A writer that is alive holds a lock."""
    for leftover in glob.glob(f"{glob.escape(_partial_prefix(_target(path)))}*{PARTIAL_SUFFIX}"):
        with contextlib.suppress(OSError):
            with open(leftover, "r+b") as file, locking(file.fileno()) as is_dead:
                pass
            if is_dead:
                os.unlink(leftover)


def _target(path: PathLike) -> str:
    return os.path.realpath(path) if os.path.islink(path) else os.fspath(path)


def _partial_prefix(target: str) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, f".{zlib.crc32(os.fsencode(name)):08x}-")


@contextlib.contextmanager
def _tidy_partial(target: str, partial: str) -> Iterator[BinaryIO]:
    """The file `partial`. On Linux's local disks it has no name until the block has ended."""
    remove_leftovers(target)
    unnamed = _open_unnamed(os.path.dirname(partial) or os.curdir)
    with unnamed or open(partial, "x+b") as file, contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.enter_context(locking(file.fileno()))
        yield file
        if unnamed:
            _give_name(file, partial)


def _open_unnamed(folder: str) -> BinaryIO | None:
    with contextlib.suppress(AttributeError, OSError):
        return open(os.open(folder, getattr(os, "O_TMPFILE") | os.O_RDWR, 0o666), "r+b")  # noqa: B009
    return None


def _give_name(file: BinaryIO, name: str) -> None:
    try:
        # Only with a descriptor of any kind does Python ask the system to follow the link.
        os.link(f"/proc/self/fd/{file.fileno()}", name, src_dir_fd=file.fileno())
    except OSError:  # Some sandboxes forbid it.
        file.seek(0)
        with open(name, "xb") as copy:
            shutil.copyfileobj(file, copy)
            copy.flush()
            os.fsync(copy.fileno())


def csv_text(text: str) -> str:
    """Text that a spreadsheet shows rather than runs: a formula gets a leading apostrophe."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if is_formula else text


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Writes UTF-8 CSV row by row. Strings go through `csv_text`, and None is an empty cell."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
        writer = csv.writer(text)
        writer.writerow(map(csv_text, header))
        writer.writerows(
            [csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )
        text.detach()


def printable(text: str) -> str:
    """One line of text, with control characters spelt out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], left_columns: int = 1) -> str:
    """A table for the terminal. Columns after the first `left_columns` are aligned right."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
