"""Joins the user's files into one description of a site, with the nodes in one order."""

import contextlib
import dataclasses
from collections.abc import Mapping

import numpy as np

from cfduplex._arguments import Bools, Floats, Ints
from cfduplex.network import Network
from cfduplex.readers import entries, matching, matrices, nodes, units
from cfduplex.readers.matrices import Axis, Matrix
from cfduplex.readers.nodes import Nodes
from cfduplex.readers.reading import Reading
from cfduplex.readers.sources import Bundle, Opened, Source, open_source
from cfduplex.readers.table import Table
from cfduplex.scenario import Scenario

CROSS_LINKS = {"ap_ap_gain": "AP-AP", "ue_ue_gain": "UE-UE"}
SOURCES = ("gain", "aps", "ues", *nodes.UE_ROLES, *CROSS_LINKS)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Site:
    """What the files say. Gains are linear and indexed as in Network; None is not given."""

    ap_names: list[str]
    ue_names: list[str]
    is_uplink: Bools
    gain: Floats | None
    cross_links: dict[str, Floats]
    ap_positions_m: Floats | None
    ue_positions_m: Floats | None
    pilots: Ints | None
    pilot_base: int
    weights: Floats | None


@dataclasses.dataclass
class _Found:
    """The parts of a site as they were read, before any is matched with another."""

    matrices: dict[str, Matrix] = dataclasses.field(default_factory=dict)
    aps: Nodes = dataclasses.field(default_factory=dict)
    ues: Nodes = dataclasses.field(default_factory=dict)


@dataclasses.dataclass(frozen=True)
class _Roster:
    """The APs or the UEs, in the order of the source that leads."""

    noun: str
    origin: str
    count: int
    labels: list[str] | None

    def order(
        self, origin: str, count: int, labels: list[str] | None, reading: Reading
    ) -> list[int]:
        if count != self.count:
            raise ValueError(
                f"{origin} has {count} {self.noun}s, but {self.origin} has {self.count}"
            )
        if labels is None or self.labels is None:
            return list(range(count))
        return matching.order(labels, origin, self.labels, self.origin, reading)

    def names(self) -> list[str]:
        labels = self.labels or [""] * self.count
        return [label or f"{self.noun}{index + 1}" for index, label in enumerate(labels)]


def read_site(sources: Mapping[str, Source | None], reading: Reading) -> Site:
    """Reads the SOURCES that are given. One given by itself replaces that part of a larger file."""
    with contextlib.ExitStack() as files:
        found = _read_parts({k: v for k, v in sources.items() if v is not None}, reading, files)
    matrix = found.matrices.pop("gain", None)
    gain, ap_roster, ue_roster = None, None, None
    if matrix is None and not ("positions" in found.aps and "positions" in found.ues):
        raise ValueError(
            "give a matrix of gains, or the positions of both the APs and the UEs with "
            f"{reading.option('aps')} and {reading.option('ues')}"
        )
    beside = [axis.lists for axis in matrix.axes] if matrix else []
    if not any("directions" in lists for lists in (found.ues, *beside)):
        raise ValueError(
            f"the UEs' directions are missing; pass {reading.option('directions')} with a file "
            "or a list such as ul,dl,dl, or add a column or variable named 'direction'"
        )
    if matrix is not None:
        gain, ap_roster, ue_roster = _gain(matrix, found, reading)
    aps, ap_roster = _aligned(found.aps, ap_roster, "AP", reading)
    ues, ue_roster = _aligned(found.ues, ue_roster, "UE", reading)
    rosters = dict(zip(CROSS_LINKS, (ap_roster, ue_roster), strict=True))
    pilots, pilot_base = None, reading.pilot_base or 0
    if "pilots" in ues:
        pilots, pilot_base = entries.pilots(ues["pilots"], reading)
    return Site(
        ap_names=ap_roster.names(),
        ue_names=ue_roster.names(),
        is_uplink=entries.directions(ues["directions"], reading),
        gain=gain,
        cross_links={
            role: _cross_link(one, role, rosters[role], reading)
            for role, one in found.matrices.items()
        },
        ap_positions_m=aps["positions"].values if "positions" in aps else None,
        ue_positions_m=ues["positions"].values if "positions" in ues else None,
        pilots=pilots,
        pilot_base=pilot_base,
        weights=entries.weights(ues["weights"]) if "weights" in ues else None,
    )


def _read_parts(
    sources: dict[str, Source], reading: Reading, files: contextlib.ExitStack
) -> _Found:
    found = _Found()
    for name in SOURCES:
        if name not in sources:
            continue
        source = sources[name]
        if name in nodes.UE_ROLES and (items := nodes.typed_list(source)):
            source = items
        opened = open_source(name, source, reading, files)
        if name == "gain":
            _read_main(opened, found, set(sources), reading)
        elif name in CROSS_LINKS:
            found.matrices[name] = matrices.read_matrix(opened, name, reading)
        elif name in nodes.UE_ROLES:
            found.ues[name] = nodes.read_list(opened, name, reading)
        else:
            lists, more = getattr(found, name), nodes.read_nodes(opened, name[:2], reading)
            # The first file's names say what the rows and columns of its gains are.
            lists.update(more | ({"names": lists["names"]} if "names" in lists else {}))
    return found


def _read_main(opened: Opened, found: _Found, given: set[str], reading: Reading) -> None:
    """The first file holds the gains, and may hold everything else."""
    contents = opened.contents
    if isinstance(contents, Table) and nodes.lists_both_kinds(contents):
        found.aps, found.ues = (nodes.read_nodes(opened, kind, reading) for kind in ("ap", "ue"))
        return
    if not isinstance(contents, Bundle) or len(contents.variables) == 1:
        found.matrices["gain"] = matrices.read_matrix(opened, "gain", reading)
        return
    # Naming both the gains and the directions is the way past a workspace's unrelated variables.
    if opened.picked is None or not given & {"directions", "ues"}:
        bundle = contents.without(given - {"gain"})
        found.aps, found.ues = (
            nodes.from_bundle(bundle, kind, reading, is_shared=True) for kind in ("ap", "ue")
        )
        for role in CROSS_LINKS:
            if variable := bundle.find(role):
                found.matrices[role] = matrices.from_variable(variable)
    has_positions = "positions" in found.aps and "positions" in found.ues
    if opened.picked is not None or contents.names_for("gain") or not has_positions:
        found.matrices["gain"] = matrices.read_matrix(opened, "gain", reading)
    _report_unread(contents.without(given), reading)


def _report_unread(bundle: Bundle, reading: Reading) -> None:
    """Lists the variables that were passed over, and warns of those that look as if they count."""
    fields = {field.name for kind in (Network, Scenario) for field in dataclasses.fields(kind)}
    parts = [name for role in ("pilots", *CROSS_LINKS) for name in bundle.names_for(role)]
    unread = [name for name in bundle.variables if name not in bundle.used]
    if missed := [name for name in unread if name in parts or name.rpartition(".")[2] in fields]:
        reading.caution(f"{bundle.origin}'s {', '.join(missed)} had no effect; use the options")
    elif unread:
        reading.facts.append(f"Not used: {bundle.listing(unread)} in {bundle.origin}")


def _gain(matrix: Matrix, found: _Found, reading: Reading) -> tuple[Floats, _Roster, _Roster]:
    gain, unit = units.linear_gains(matrix, reading)
    is_upright = matching.rows_are_aps(matrix, found.aps, found.ues, reading)
    gain = gain if is_upright else gain.T
    ap_axis, ue_axis = matrix.axes if is_upright else matrix.axes[::-1]
    if set(ap_axis.lists) & set(nodes.UE_ROLES):
        raise ValueError(f"{matrix.origin} has directions, pilots or weights along its APs")
    found.aps, found.ues = ap_axis.lists | found.aps, ue_axis.lists | found.ues
    rows = "AP" if is_upright else "UE"
    reading.facts.append(f"Gains: {matrix.origin}, {units.DESCRIPTIONS[unit]}, one row per {rows}")
    return (
        gain,
        _Roster("AP", matrix.origin, gain.shape[0], ap_axis.labels),
        _Roster("UE", matrix.origin, gain.shape[1], ue_axis.labels),
    )


def _aligned(
    lists: Nodes, roster: _Roster | None, noun: str, reading: Reading
) -> tuple[Nodes, _Roster]:
    """The lists in one order: that of the gains, or else of the positions."""
    if roster is None:
        first = lists["positions"]
        roster = _Roster(noun, first.origin, len(first.values), first.labels)
    named = lists.get("names") or next((one for one in lists.values() if one.labels), None)
    if named and roster.labels is None and len(named.values) == roster.count:
        roster = _Roster(noun, named.origin, roster.count, named.labels)
    aligned = {
        role: one.in_order(roster.order(one.origin, len(one.values), one.labels, reading))
        for role, one in lists.items()
    }
    return aligned, roster


def _cross_link(matrix: Matrix, role: str, roster: _Roster, reading: Reading) -> Floats:
    if matrix.values.shape != (roster.count, roster.count):
        rows, columns = matrix.values.shape
        raise ValueError(
            f"{matrix.origin} is {rows} × {columns}; for {roster.count} {roster.noun}s, {role} "
            f"must be {roster.count} × {roster.count}"
        )

    if roster.labels is None:
        roster = dataclasses.replace(roster, origin=matrix.origin, labels=matrix.axes[0].labels)

    def order(axis: Axis, other: Axis) -> list[int]:
        return roster.order(matrix.origin, roster.count, axis.labels or other.labels, reading)

    picks = np.ix_(order(*matrix.axes), order(*matrix.axes[::-1]))
    is_link = np.empty(matrix.values.shape, dtype=bool)
    is_link[picks] = ~np.eye(roster.count, dtype=bool)
    gain, unit = units.linear_gains(matrix, reading, is_link)
    gain = gain[picks]
    if reading.cross_rows is None and not np.allclose(gain, gain.T, rtol=1e-3, atol=0):
        reading.caution(
            f"{matrix.origin} is not symmetric, and its rows were taken as the receivers; "
            f"{reading.option('cross_rows', 'receivers', 'transmitters')} settles that"
        )
    reading.facts.append(f"{CROSS_LINKS[role]} links: {matrix.origin}, {units.DESCRIPTIONS[unit]}")
    return gain.T if reading.cross_rows == "transmitters" else gain
