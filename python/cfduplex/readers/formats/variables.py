"""Named arrays in a binary file, each read only when it is needed and only if it is small."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex._native import core

MAX_SIDE: int = max(core.MAX_APS, core.MAX_UES)
MAX_VARIABLE_BYTES = 16 * MAX_SIDE**2 + 2**20
MAX_DEPTH = 8
LIMIT = f"the limit is {MAX_SIDE} APs and {MAX_SIDE} UEs"

# Each gives an array, or for a workbook a Table. Fields of structs are named "struct.field".
Variables = dict[str, Callable[[], Any]]

MATLAB_OBJECT = (
    "is a MATLAB object, such as a string or a table; save cellstr(...) or table2array(...) of it"
)


class RefusedError(Exception):
    """A sound file holds something that is not read. The message continues the file's name."""


@contextlib.contextmanager
def blaming(origin: str) -> Iterator[None]:
    """Turns whatever a format's library raises on a bad file into a ValueError that names it."""
    try:
        yield
    except RefusedError as error:
        raise ValueError(f"{origin} {error}") from None
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise ValueError(f"{origin} is damaged or cut short ({detail})") from error


def check_size(shape: Sequence[int], item_bytes: int = 8) -> None:
    """Refuses a declared shape before it costs memory."""
    sides = [max(int(side), 1) for side in shape]
    # Stacks, and DeepMIMO's receivers by paths, are limited by their bytes alone.
    is_past_nodes = len(sides) == 2 and min(sides) > 256 and max(sides) > MAX_SIDE
    too_large = math.prod(sides) * max(item_bytes, 8) > MAX_VARIABLE_BYTES
    if too_large or is_past_nodes or min(shape, default=0) < 0:
        raise RefusedError(
            f"declares the shape {tuple(map(int, shape))} with {item_bytes} bytes an entry; "
            f"{LIMIT}, and {MAX_VARIABLE_BYTES >> 20} MiB in one array"
        )


def dense(matrix: Any) -> NDArray[Any]:
    """A SciPy sparse matrix in full. SciPy would follow damaged indices out of its memory."""
    check_size(matrix.shape)
    if matrix.format == "csc":
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its sparse columns are out of order")
    return np.asarray(matrix.toarray())


def from_cells(cells: Sequence[NDArray[Any]], shape: Sequence[int]) -> NDArray[Any]:
    """A MATLAB cell array of single words or numbers as a plain array."""
    if any(cell.size > 1 or cell.dtype.kind not in "biufU" for cell in cells):
        raise RefusedError("is a cell array of arrays; each cell must be one word or number")
    items = [cell.item() if cell.size else "" for cell in cells]
    if max((len(item) for item in items if isinstance(item, str)), default=0) > MAX_SIDE:
        raise RefusedError(f"holds a text of more than {MAX_SIDE} characters")
    return np.array(items).reshape(shape)


def check_cell_count(count: int) -> None:
    """Cells are read one by one, so they may list nodes but not hold a large matrix."""
    if count > 4 * MAX_SIDE:
        raise RefusedError(f"has {count} cells; the limit is {4 * MAX_SIDE}")
