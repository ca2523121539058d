"""`load_network`: a user's files as a Network."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from cfduplex import _arguments as arguments
from cfduplex._warnings import quiet
from cfduplex.network import Network
from cfduplex.readers.formats.sources import Source
from cfduplex.readers.reading import NETWORK_FIELDS, OPTIONS, Reading
from cfduplex.readers.sites.building import Builder
from cfduplex.readers.sites.site import Site, read_site
from cfduplex.scenario import SEED
from cfduplex.settings import table


def load_network(
    gain: Source | None = None,
    *,
    directions: Source | None = None,
    aps: Source | None = None,
    ues: Source | None = None,
    pilots: Source | None = None,
    ap_ap_gain: Source | None = None,
    ue_ue_gain: Source | None = None,
    seed: int = SEED,
    report: Callable[[str], object] | None = None,
    **options: Any,
) -> Network:
    """Reads a network from a gain matrix, or from AP and UE positions (docs/own-data.md).

    Each source is an array, a file (CSV, TSV, .xlsx, .mat, .npy or .npz), or "FILE:NAME" for one
    variable or sheet. Named nodes are matched by name, and keep the order of the gains or else of
    the positions. What a file leaves ambiguous raises a ValueError that names the option that
    settles it; what had to be assumed is a UserWarning. A stack of setups gives a batch.

    Args:
        gain: The matrix, with a row per AP or per UE. A workbook, .mat or .npz file may hold the
            other sources too. Or a DeepMIMO scenario folder. A data set or a file of `cfduplex
            solve --out` gives back its networks whole, but for what other arguments replace.
        directions: (K,) words such as "UL" and "downlink", or booleans with True for uplink.
        aps: Positions in metres, or a table with the columns name, x, y, height, antennas and
            power_dbm.
        ues: Positions, or a table with the columns name, x, y, height, direction and pilot.
        pilots: (K,) counted from 0 if one of them is 0, else from 1. None: they are allocated.
        ap_ap_gain: (M, M) with a row per receiving AP.
        ue_ue_gain: (K, K) with a row per receiving UE.
        seed: For shadowing, directions, random pilots and `sample_users`.
        report: Gets each line of the account of what became of every row, column and variable.
        **options: How to read the files: `unit` ("db", "linear" or "loss-db"), `rows` ("aps" or
            "ues"), `cross_unit`, `cross_rows`, `labels`, `decimal`, `encoding`, `uplink_value`,
            `pilot_base`, `blank_is_no_link`, `keep`, `leave_out`, `match`, `position_unit` and
            `position_rows`. For stacks, `setup` (from 1) and `stack_axis`. For DeepMIMO,
            `transmitters`, `receiver_set` and `sample_users`. Also the fields of `Scenario` for
            antennas, clusters, powers, pilots, propagation, fading and cross links, and
            `uplink_share`, which draws the directions.

    Example:
        >>> gain_db = [[-80, -95, -110], [-101, -90, -77]]
        >>> load_network(gain_db, directions="ul,ul,dl", ul_power_dbm=20).num_aps
        2
    """
    for name in options:
        if name not in (*OPTIONS, *NETWORK_FIELDS):
            hint = arguments.nearest_hint(name, (*OPTIONS, *NETWORK_FIELDS, "directions", "pilots"))
            why = ": it does not describe a given network" if name in table.SETTINGS else hint
            raise TypeError(f"load_network has no argument {name!r}{why}")
    sources = {"gain": gain, "directions": directions, "aps": aps, "ues": ues, "pilots": pilots}
    sources |= {"ap_ap_gain": ap_ap_gain, "ue_ue_gain": ue_ue_gain}
    _, net, reading = load(sources, options, seed)
    if None not in (options.get("bandwidth_hz"), options.get("noise_power_dbm")):
        reading.caution("bandwidth_hz has no effect beside noise_power_dbm; leave it out")
    reading.tell(report)
    return net


def load(
    sources: Mapping[str, Any], options: Mapping[str, Any], seed: int, spells_flags: bool = False
) -> tuple[Site, Network, Reading]:
    """The site, its network, and how the files were understood. An option of None is not given."""
    given = {name: value for name, value in options.items() if value is not None}
    reading = Reading(**{name: given[name] for name in OPTIONS if name in given})
    reading.spells_flags = spells_flags
    seed = arguments.seed_value("seed", seed)
    try:
        site = read_site(sources, given, reading, seed)
    except ValueError as error:
        for caution in [*reading.cautions.values()][:3]:  # What was left out is often the cause.
            error.add_note(caution)
        raise
    reading.facts[:0] = reading.account()
    settings = {name: given[name] for name in NETWORK_FIELDS if name in given}
    with quiet():  # A Scenario would judge the powers by its own gains, not by the site's.
        builder = Builder(site, settings, seed, reading)
        builder.report_idle(given.get("system"))
        return site, builder.network(), reading
