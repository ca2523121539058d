"""`cfduplex solve`: pilots, AP modes and SEs for the user's own network."""

import argparse
import os
from typing import Any

from cfduplex._files import as_path
from cfduplex.cli._flags import given_settings
from cfduplex.cli._solve_options import add_options


def add_parser(subparsers: Any) -> None:
    summary = "schedule your own network, from its gains or its positions"
    parser = subparsers.add_parser(
        "solve",
        help=summary,
        description=summary,
        usage="%(prog)s GAINS (--directions FILE | --uplink-share X) [options]\n"
        "       %(prog)s --aps FILE --ues FILE [options]",
    )
    add_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    # Imported here so that the other commands start without the readers.
    from cfduplex.cli import _solve_output
    from cfduplex.cli._solution import solve
    from cfduplex.readers.loading import load
    from cfduplex.readers.sites.offers import SOURCES

    sources = {name: getattr(options, name) for name in SOURCES}
    _check_outputs(options, [source for source in sources.values() if source is not None])
    settings = given_settings(options)
    if options.modes is not None:
        _check_modes(settings)
    # Given modes may make APs full duplex, so no setting is idle for the system's sake.
    system = {"system": "dtdd"} if options.modes is None else {}
    given = vars(options) | system | settings
    site, net, reading = load(sources, given, options.seed, spells_flags=True)
    if site.setups and options.map is not None:
        raise ValueError(f"--map draws one network, but there are {site.setups}; add --setup N")
    reading.tell()
    drop = (reading.setup or 1) - 1  # A picked setup has the fading that it has in the stack.
    solved = solve(site, net, settings, options.seed, drop, quiet=options.quiet)
    # The files come first: a reader that closes the pipe early must not cost them.
    if options.out is not None:
        _solve_output.writer_for(options.out)(solved, options.out)
    if options.map is not None:
        from cfduplex.cli._solve_picture import save_picture

        save_picture(solved, options.map)
    print(_solve_output.report(solved, reading.facts))


def _check_modes(settings: dict[str, Any]) -> None:
    for name in ("scheduler", "time_sharing", "arrival_rate_hz"):
        if settings.get(name):
            flag = name.replace("_", "-")
            raise ValueError(f"--modes cannot be combined with --{flag}; give only one")
    if (system := settings.pop("system", "dtdd")) != "dtdd":
        raise ValueError(f"--modes needs the system 'dtdd'; in {system!r} no AP has a choice")


def _check_outputs(options: argparse.Namespace, sources: list[str]) -> None:
    """Refuses an output that cannot be written, or would replace an input, before any work."""
    from cfduplex.cli._solve_output import writer_for
    from cfduplex.readers.formats.sources import split_source

    inputs = [path for source in sources if os.path.exists(path := split_source(source)[0])]
    for flag, name in (("--out", options.out), ("--map", options.map)):
        if name is None:
            continue
        path = as_path(flag, name)
        if not path.parent.is_dir():
            raise ValueError(f"{flag} is {name!r}, but the folder {path.parent} does not exist")
        if path.exists() and any(map(path.samefile, inputs)):
            raise ValueError(f"{flag} is {name!r}, which is also an input; choose another name")
    if options.out is not None:
        writer_for(options.out)
    if options.map is not None:
        from cfduplex.plots._style import picture_format

        picture_format(options.map)
