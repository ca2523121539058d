"""The figures and claims of Chowdhury, Chopra and Murthy (arXiv 2110.09968), as studies."""

from pathlib import Path

from cfduplex._arguments import nearest_hint

# A check beside the paper's figures, too slow for the paper's 10,000 drops.
SLOW_FIGURE = 16
# Studies beyond the paper, which run only when they are named. A module of the same name has the
# summary(), picture() and brief() of each.
FURTHER_FILES = {name: Path(__file__).parent / f"{name}.toml" for name in ("realistic", "one-slot")}


def figure_files() -> dict[int, Path]:
    """Each figure's study file, by its number."""
    paths = sorted((Path(__file__).parent / "figures").glob("*.toml"))
    return {int(path.stem.partition("-")[0]): path for path in paths}


def figure_number(word: str) -> int:
    """The figure that "5", "dtdd-vs-tdd" or "05-dtdd-vs-tdd" names."""
    numbers = {
        name: number
        for number, path in figure_files().items()
        for name in (str(number), path.stem, *path.stem.split("-", 1))
    }
    if word.lower() not in numbers:
        hint = nearest_hint(word, [*FURTHER_FILES, *(n for n in numbers if not n[0].isdigit())])
        raise ValueError(f"there is no figure {word!r}{hint}; cfduplex paper --list shows them")
    return numbers[word.lower()]
