"""What all plots share: axes, literal text and saving."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from cfduplex._files import PathLike, printable, replacing

SIZE_INCHES = (7.0, 4.6)
DOTS_PER_INCH = 130


def new_figure(size_inches: tuple[float, float] = SIZE_INCHES) -> Figure:
    """A figure that needs no display and that pyplot does not keep."""
    return Figure(figsize=size_inches, layout="constrained")


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=SIZE_INCHES, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"ax is a {type(ax).__name__}; it must be matplotlib Axes or None")
    return ax


def literal(text: str) -> str:
    """Text that matplotlib draws as it is: no mathematics, and no label hidden by a leading _."""
    escaped = printable(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def picture_format(path: PathLike) -> str:
    """The format that a file name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind == "pgf" or kind not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(
            f"{path} is no picture's name; it must end in .png, .pdf, .svg or the like"
        )
    return kind


def save_figure(figure: Figure, path: PathLike) -> None:
    """Writes the picture whole or not at all."""
    kind = picture_format(path)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=DOTS_PER_INCH)
