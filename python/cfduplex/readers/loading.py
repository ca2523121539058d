"""`load_network`: a user's files as a Network."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

from cfduplex import _arguments as arguments
from cfduplex.network import Network
from cfduplex.readers.building import FIELDS, build_network
from cfduplex.readers.reading import OPTIONS, Reading
from cfduplex.readers.site import Site, read_site
from cfduplex.readers.sources import Source
from cfduplex.scenario import SEED, Scenario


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
    **options: Any,
) -> Network:
    """Reads a network from a gain matrix, or from AP and UE positions (docs/own-data.md).

    Each source is an array, a file (CSV, TSV, .mat, .npy or .npz), or "FILE:NAME" for one variable
    of a file. Named nodes are matched by name, and keep the order of the gains or else of the
    positions. What a file leaves ambiguous raises a ValueError that names the option that settles
    it; what had to be assumed is a UserWarning.

    Args:
        gain: The matrix, with a row per AP or per UE. A .mat or .npz file may hold the other
            sources too.
        directions: (K,) words such as "UL" and "downlink", or booleans with True for uplink.
        aps: Positions in metres, or a table with the columns name, x and y.
        ues: The same for the UEs; the table may also have the columns direction and pilot.
        pilots: (K,) counted from 0 if one of them is 0, else from 1. None: they are allocated.
        ap_ap_gain: (M, M) with a row per receiving AP.
        ue_ue_gain: (K, K) with a row per receiving UE.
        seed: For shadowing and for random pilots.
        **options: How to read the files: `unit` ("db", "linear" or "loss-db"), `rows` ("aps" or
            "ues"), `cross_unit`, `cross_rows`, `labels`, `decimal`, `encoding`, `uplink_value`,
            `pilot_base` and `blank_is_no_link`. Also the fields of `Scenario` for antennas,
            clusters, powers, pilots, propagation and cross links.
    """
    for name in options:
        if name not in (*OPTIONS, *FIELDS):
            is_field = name in {field.name for field in dataclasses.fields(Scenario)}
            hint = arguments.nearest_hint(name, (*OPTIONS, *FIELDS, "directions", "pilots"))
            why = ": it does not describe a given network" if is_field else hint
            raise TypeError(f"load_network has no argument {name!r}{why}")
    sources = {
        "gain": gain,
        "directions": directions,
        "aps": aps,
        "ues": ues,
        "pilots": pilots,
        "ap_ap_gain": ap_ap_gain,
        "ue_ue_gain": ue_ue_gain,
    }
    _, net, reading = load(sources, options, seed)
    for caution in reading.cautions:
        warnings.warn(caution, stacklevel=2)
    return net


def load(
    sources: Mapping[str, Source | None],
    options: Mapping[str, Any],
    seed: int,
    *,
    spells_flags: bool = False,
) -> tuple[Site, Network, Reading]:
    """The site, its network, and how the files were understood. An option of None is not given."""
    given = {name: value for name, value in options.items() if value is not None}
    reading = Reading(**{name: given[name] for name in OPTIONS if name in given})
    reading.spells_flags = spells_flags
    seed = arguments.seed_value("seed", seed)
    site = read_site(sources, reading)
    settings = {name: given[name] for name in FIELDS if name in given}
    return site, build_network(site, settings, seed, reading), reading
