"""Reads a scenario folder of DeepMIMO 4, or one of its files of path powers.

power_t{set}_tx{index}_r{set} is (receivers, paths) in dBW at 0 dBW sent, padded with NaN. The gain
of a link is the sum of its paths' linear powers.
"""

import contextlib
import os
import re
from pathlib import Path

import numpy as np

from cfduplex._arguments import Floats
from cfduplex.readers.fields import Axis, Field
from cfduplex.readers.formats import signatures
from cfduplex.readers.formats.sources import Bundle, open_source, split_source
from cfduplex.readers.formats.variables import LIMIT, MAX_SIDE, blaming
from cfduplex.readers.reading import Part, Reading

_POWER_FILE = re.compile(r".*power_(t\d+_tx\d+)_r(\d+)\.(?:npz|mat|npy)")


def scenario_path(source: object, reading: Reading) -> Path | None:
    """The folder or file, if the gains' source is one of DeepMIMO."""
    path = split_source(source)[0] if isinstance(source, str | os.PathLike) else None
    if path and (
        os.path.isdir(path) or (os.path.isfile(path) and _POWER_FILE.fullmatch(path.name))
    ):
        return path
    if reading.transmitters or {reading.receiver_set, reading.sample_users} != {None}:
        raise ValueError("transmitters, receiver_set and sample_users need a DeepMIMO folder")
    return None


def read(path: Path, reading: Reading, seed: int, listed: list[Field]) -> Field:
    """The gains of the chosen transmitters and receivers, with their positions and AP-AP gains."""
    origin, listing = str(path), sorted(path.iterdir()) if path.is_dir() else [path]
    files = {(one[1], int(one[2])): f for f in listing if (one := _POWER_FILE.fullmatch(f.name))}
    if not files:
        raise ValueError(f"{path} {signatures.of_folder([file.name for file in listing])}")
    aps, users = _choose(list(files), origin, reading)
    reading.enter(map(_part, listing))
    seen = {one[1] for f in listing if (one := re.search(r"_(t\d+_tx\d+)_r\d+\.", f.name))}
    for ap in sorted(seen - {ap for ap, group in files if group == users}):
        reading.caution(f"{path} has no powers from {ap} to receiver set {users}; it is left out")

    def array(key: str, ap: str, group: int = users, count: int | None = None) -> Floats:
        file = files[ap, group].with_name(files[ap, group].name.replace("power_t", f"{key}_t"))
        values = _matrix(file, key, count)
        reading.use([_part(file)], "paths and positions")
        with np.errstate(over="ignore"):
            return np.nansum(10 ** (values / 10), axis=1) if key == "power" else values[:, :2]

    count = next(filter(None, (len(array("power", ap)) for ap in aps)), 0)
    if not count:
        raise ValueError(f"{path} has no path to any receiver of set {users}")
    chosen, wanted = np.arange(count), reading.sample_users
    if wanted is not None:
        chosen = np.flatnonzero(sum(array("power", ap, count=count) > 0 for ap in aps))
        if not 1 <= wanted <= len(chosen):
            most = f"the {len(chosen)} receivers that a path reaches"
            raise ValueError(f"sample_users is {wanted}; it must be from 1 to {most}")
        chosen = np.sort(np.random.default_rng(seed).choice(chosen, wanted, replace=False))
    size = f"{path} has {len(chosen)} receivers and {len(aps)} transmitters"
    if max(len(chosen), len(aps)) > MAX_SIDE:
        raise reading.unclear(
            f"{size}; {LIMIT}", "sample_users" if chosen[MAX_SIDE:].size else "transmitters"
        )
    for ues in {len(one.values) for one in listed} - {len(chosen)}:
        raise reading.unclear(f"{size}, but {listed[0].origin} has {ues} UEs", "sample_users", ues)
    beside: tuple[dict[str, Field], ...] = {}, {}
    try:
        sites = np.array([array("tx_pos", ap)[0] for ap in aps])
        points = sites, array("rx_pos", aps[0], count=count)[chosen]
        beside = tuple({"positions": Field(origin, one, rows="nodes", unit="m")} for one in points)
    except ValueError as error:  # The gains do without positions.
        if any("x_pos_t" in file.name for file in listing):
            reading.caution(f"the positions in {path} are not used: {error}")
    with contextlib.suppress(KeyError, IndexError):  # The transmitters need not receive.
        ids = [[int(number) for number in re.findall(r"\d+", ap)] for ap in aps]
        heard = [
            {group: array("power", ap, group) for group in {one[0] for one in ids}} for ap in aps
        ]
        values = np.array(
            [[one[group][at] if len(one[group]) else 0.0 for group, at in ids] for one in heard]
        )
        beside[0]["ap_ap_gain"] = Field(origin, values, rows="transmitters", unit="linear")
    senders = f"{len(aps)} of the {len({ap for ap, _ in files})} transmitters"
    told = f"{senders} and {len(chosen)} of the {count} receivers of set {users}"
    reading.facts.append(f"DeepMIMO: path powers summed for {told}; heights are not used")
    values = np.array([array("power", ap, count=count)[chosen] for ap in aps])
    axes = Axis(aps, (), beside[0]), Axis([str(index) for index in chosen], (), beside[1])
    return Field(origin, values, axes=axes, rows="aps", unit="linear")


def _matrix(file: Path, key: str, count: int | None) -> Floats:
    """A row of paths or of coordinates for each node. Where no path exists, it has no columns."""
    with contextlib.ExitStack() as stack:
        bundle = open_source(key, file, Reading(), stack)
        variables = bundle.variables if isinstance(bundle, Bundle) else {}
        if key not in variables and len(variables) != 1:
            raise ValueError(f"{file} must hold one array, named {key!r}")
        with blaming(str(file)):
            values = np.asarray(variables.get(key, next(iter(variables.values())))())
    if key == "power" and values.size == 0:  # MATLAB's empty array has no rows either.
        values = np.empty((count or len(values), 0))
    elif key != "power" and values.shape in ((2,), (3,), (2, 1), (3, 1)):
        values = values.reshape(1, -1)
    is_real = values.ndim == 2 and values.dtype.kind in "fi" and count in (None, len(values))
    if not is_real or (key != "power" and (values.size == 0 or values.shape[1] < 2)):
        node = "transmitter" if key == "tx_pos" else "receiver"
        raise ValueError(f"{file} must hold a real matrix with a row for each {node}")
    return values.astype(np.float64)


def _part(file: Path) -> Part:
    """One entry in the account for all files of an array, of which there may be thousands."""
    return Part(str(file.parent), "file", re.sub(r"_t\d+_tx\d+_r\d+", "_*", file.name))


def _choose(pairs: list[tuple[str, int]], origin: str, reading: Reading) -> tuple[list[str], int]:
    """The transmitters' names, and the set of receivers that are the UEs."""
    sets = {group for _, group in pairs}
    fits = sets - {int(ap[1:].partition("_")[0]) for ap, _ in pairs} or sets
    if len(fits := fits if reading.receiver_set is None else sets & {reading.receiver_set}) != 1:
        raise reading.unclear(
            f"{origin} needs a choice of receivers", "receiver_set", *sorted(sets)
        )
    names = [ap for ap, group in pairs if group in fits]
    known = {key: name for at, name in enumerate(names) for key in (str(at), name)}
    asked = [item.strip() for text in reading.transmitters for item in text.split(",")] or names
    if {*asked} - known.keys() or len({known[item] for item in asked}) < len(asked):
        fix = f"by its number from 0 to {len(names) - 1} or by its name, such as {names[0]}"
        raise ValueError(f"transmitters is {', '.join(asked)}; each must be listed once, {fix}")
    return [known[item] for item in asked], fits.pop()
