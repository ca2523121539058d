"""Reads the networks in a data set, or in a file of `cfduplex solve --out`, as they were saved."""

import dataclasses
import functools
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex.network import ITEM_AXES, Network
from cfduplex.readers.fields import Field
from cfduplex.readers.formats import signatures
from cfduplex.readers.formats.sources import Bundle
from cfduplex.readers.reading import PILOT_METHOD_FIELDS, Part, Reading
from cfduplex.readers.sites import redrawing
from cfduplex.readers.sites.redrawing import FIELDS, POSITIONS, Arrays
from cfduplex.readers.words import CROSS_LINKS
from cfduplex.settings.levels import DBM_FIELDS, SNR_FIELDS

# The options that replace a saved field, besides one of its own name.
_REPLACED_BY = {
    "pilots": PILOT_METHOD_FIELDS,
    "pilot_power": ("pilot_snr_db", "pilot_power_dbm"),
    "ul_power": ("data_snr_db", "ul_snr_db", "ul_power_dbm"),
    "dl_power": ("data_snr_db", "dl_snr_db", "dl_power_dbm"),
    "noise_power": ("bandwidth_hz", "noise_figure_db", "noise_power_dbm"),
    "ue_noise_power": ("bandwidth_hz", "ue_noise_figure_db", "noise_power_dbm"),
    "ap_ap_gain": ("ap_ap_level_db",),
    "ue_ue_gain": ("ue_ue_level_db",),
    "serves": ("cluster_size", "clustering"),
    "correlation": ("angular_spread_deg",),
    "rician_factor": ("rician",),
    "line_of_sight": ("rician",),
}


@dataclasses.dataclass
class SavedNetwork:
    """A file's networks. `parts` has the account's entries for each array that is to be used."""

    origin: str
    net: Network
    positions: Arrays
    parts: dict[str, tuple[Part, ...]]
    pilot_base: int

    def field(self, name: str) -> Field | None:
        """The gains or positions, with the setups last."""
        if name not in self.parts:
            return None
        rows, unit = ("aps", "linear") if name == "gain" else ("nodes", "m")
        values = self.net.gain if name == "gain" else self.positions[name]
        values = np.moveaxis(values, 0, -1) if values.ndim == 3 else values
        return Field(self.origin, values, parts=self.parts[name], rows=rows, unit=unit)

    def rest(self, read: Collection[str], options: Mapping[str, Any], reading: Reading) -> Arrays:
        """The setup's fields, but for those that were `read` from sources or that options set."""
        net = self.net[reading.setup - 1] if reading.setup and self.net.gain.ndim == 3 else self.net
        saved = [name for name in FIELDS if name in self.parts and name != "gain"]
        replaced = {name for name in saved if name in read or _is_set(name, options, net)}
        is_mr = all(options.get(name, "mr") == "mr" for name in ("processing", "schedule_on"))
        if replaced & {"is_uplink", "dl_power", "serves"} or not is_mr:
            replaced.add("dl_allocation")  # It shares out that budget among those UEs, for MR.
        kept = {name: getattr(net, name) for name in saved if name not in replaced}
        for name in saved:
            reading.use(self.parts[name] if name in kept else (), "the network")
            for part in self.parts[name]:
                reading.leave(part, "an option replaces it")
        for role in (role for role in CROSS_LINKS if role in kept):
            reading.facts.append(f"{CROSS_LINKS[role]} links: as saved in {self.origin}")
        if "pilots" in kept:
            reading.pilot_base = self.pilot_base
        elif "pilot_length" in kept:  # Other pilots may need the longest in any setup.
            kept["pilot_length"] = int(np.max(kept["pilot_length"]))
        return kept


def _is_set(name: str, options: Mapping[str, Any], net: Network) -> bool:
    """Powers in dBm and SNRs cannot be mixed, so one in the other unit replaces them all."""
    other_unit = (DBM_FIELDS if net.noise_power == 1 else SNR_FIELDS) * name.endswith("_power")
    return not options.keys().isdisjoint((name, *_REPLACED_BY.get(name, ()), *other_unit))


def read(bundle: Bundle, options: Mapping[str, Any], reading: Reading) -> SavedNetwork | None:
    """The networks, or None if the file has been changed and must be read like any other."""
    whole, group = dataclasses.replace(bundle, variables=bundle.own), _group(bundle, reading)
    is_linear = {reading.unit, reading.cross_unit} <= {None, "linear"}
    is_turned = reading.rows == "ues" or reading.cross_rows == "transmitters"
    if bundle.picked not in (None, f"{group}gain") or is_turned or not is_linear:
        return None
    held = [name for name in (*FIELDS, *POSITIONS) if group + name in bundle.own]
    is_data_set, origin = f"{group}written_by" in bundle.own, f"{bundle.origin}:{group}"[:-1]
    if not {*held} & {"gain", "ue_positions_m"}:
        raise ValueError(f"{origin} is a data set without networks; write it again with gain")
    stored = {name: whole.read(group + name).values for name in held}
    base = reading.pilot_base
    base = int(bundle.is_matlab and not is_data_set) if base is None else base
    try:
        arrays = _as_in_network(stored, bundle)
        arrays |= {"pilots": arrays["pilots"] - base} if "pilots" in held else {}
        if is_data_set:
            recipe = (whole.read(group + name).values.item() for name in ("scenario", "seed"))
            arrays |= redrawing.left_out(arrays, *recipe)
        net = Network(**{name: arrays[name] for name in FIELDS if name in arrays})
    except (ValueError, TypeError) as error:
        cause = f"{origin} does not give back the networks that cfduplex saved ({error})"
        if "gain" not in held:
            raise ValueError(f"{cause}; write it again with gain") from None
        reading.caution(f"{cause}, so it is read like any other file")
        return None
    positions = {name: np.asarray(arrays[name]) for name in POSITIONS if name in arrays}
    if net.gain.shape[:-2] == (1,) and not reading.stack_axis:  # As any stack of one.
        net = net[0]
        positions = {name: one[0] if one.ndim == 3 else one for name, one in positions.items()}
    modelled = ("gain", *CROSS_LINKS) * ("propagation" in options)
    parts: dict[str, tuple[Part, ...]] = {n: () for n in arrays if n not in (*held, *modelled)}
    if is_data_set:
        drawn = f"; drawn again from its scenario: {', '.join(parts)}" * bool(parts)
        reading.facts.append(f"Data set: the networks alone, not its system or methods{drawn}")
    parts |= {n: (bundle.part(group + n),) for n in held if group + n in bundle.variables}
    return SavedNetwork(origin, net, positions, parts, base)


def _group(bundle: Bundle, reading: Reading) -> str:
    """What the names of the picked case start with. The other cases are left out."""
    groups = signatures.data_set_groups(bundle.own) or [""]
    names = [bundle.picked] if bundle.picked else bundle.variables
    starts = {signatures.group_of(name) for name in names}
    if len(picked := [group for group in groups if group in starts] or groups) > 1:
        whole = dataclasses.replace(bundle, variables=bundle.own)
        told = [f"{one[:-1]} ({whole.read(f'{one}case').values.flat[0]})" for one in picked[:12]]
        cause = f"{bundle.origin} is a data set of {len(picked)} cases"
        fix = f"pick one, as in {bundle.origin}:{picked[0][:-1]}"
        raise ValueError(f"{cause}; {fix}. It has {'; '.join(told)}{'; …' * (len(picked) > 12)}")
    for part in map(bundle.part, bundle.own):
        group = signatures.group_of(part.key)
        if group not in ("", *picked) and not reading.fates[part]:
            del reading.fates[part]  # One entry stands for all arrays of a case.
            reading.leave(Part(bundle.origin, "case", int(group[4:-1])), "not picked")
    return picked[0]


def _as_in_network(stored: Mapping[str, NDArray[Any]], bundle: Bundle) -> Arrays:
    """The arrays with the setups first, and with MATLAB's columns as vectors and numbers."""
    is_last, arrays = bundle.stack_axis == "last", {}
    shape = stored["gain"].shape if "gain" in stored else (0, *stored["ue_positions_m"].shape[1:2])
    aps, ues = shape[:2] if is_last else shape[-2:]
    for name, array in stored.items():
        axes = 2 if name in POSITIONS else ITEM_AXES.get(name, 0)
        if bundle.is_matlab and axes < 2 and array.shape[1:] == (1,):
            # A column runs along the nodes, unless there is only one: then along the drops.
            is_lone = axes == 1 and (aps if _is_per_ap(name) else ues) == 1
            array = array if is_lone and len(array) > 1 else array[:, 0]
            array = array.reshape(()) if array.size == 1 and not is_lone else array
        array = np.moveaxis(array, -1, 0) if is_last and array.ndim > axes else array
        is_count = array.ndim == 0 and array.dtype.kind == "f" and float(array).is_integer()
        arrays[name] = int(array) if is_count else array if array.ndim else array.item()
    return arrays


@functools.cache
def _is_per_ap(name: str) -> bool:
    """Whether Network wants a vector of that name to have an entry for each AP."""
    two_aps: Arrays = {"gain": [[1], [1]], "is_uplink": [True], "pilots": [0]}
    two_aps |= {"pilot_power": 1, "ul_power": 1, "dl_power": 1, name: [1, 1]}
    try:
        Network(**two_aps)
    except ValueError:
        return False
    return True
