"""One network, or a batch of networks: gains, traffic, pilots and powers."""

from __future__ import annotations

import dataclasses
import enum
import functools
from collections.abc import Iterator, Mapping
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Bools, Floats, Ints
from cfduplex._native import core
from cfduplex._warnings import warn

Complexes = NDArray[np.complex128]

DEFAULT_ANTENNAS = 4
DEFAULT_PILOT_LENGTH = 16
MAX_BATCH_GAINS = 2**28
# The core's terms take several times the memory of the gains, so a larger network gets them on
# first use.
_MOST_LINKS_PREPARED_AT_ONCE = 2**20
MAX_BATCH_COMPLEX_ENTRIES = 2**27
# The axes of each array in one network. In a batch, an array with one more is given per item.
ITEM_AXES = {
    "pilot_length": 0,
    **dict.fromkeys(("is_uplink", "pilots", "pilot_power", "ul_power", "dl_power"), 1),
    **dict.fromkeys(("active", "antennas"), 1),
    **dict.fromkeys(("gain", "ap_ap_gain", "ue_ue_gain", "serves", "dl_allocation"), 2),
    "rician_factor": 2,
    "line_of_sight": 3,
    "correlation": 4,
}


class Mode(enum.IntFlag):
    """What an AP does: receive (uplink), transmit (downlink), both or neither."""

    OFF = 0
    UPLINK = 1
    DOWNLINK = 2
    FULL_DUPLEX = 3


def gain_array(gain: object, *, batched: bool) -> Floats:
    """A read-only (M, K) or, if `batched`, (B, M, K) copy whose size is within the limits."""
    array = arguments.numeric_array("gain", gain)
    if array.ndim not in ((2, 3) if batched else (2,)) or array.size == 0:
        wanted = "(APs, UEs) or (batch, APs, UEs)" if batched else "(APs, UEs)"
        raise ValueError(f"gain has shape {array.shape}; it must be {wanted}, none of them 0")
    if array.shape[-2] > core.MAX_APS or array.shape[-1] > core.MAX_UES:
        raise ValueError(
            f"gain has shape {array.shape}; the limit is {core.MAX_APS} APs and {core.MAX_UES} UEs"
        )
    if array.size > MAX_BATCH_GAINS:
        raise ValueError(
            f"gain has {array.size} entries; the limit is {MAX_BATCH_GAINS}, so split the batch"
        )
    return arguments.frozen_copy(array, np.float64)


def _complex_array(
    name: str, value: object, shape: tuple[int, ...], batch: tuple[int, ...]
) -> Complexes | None:
    if value is None:
        return None
    if np.any(getattr(value, "mask", False)):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length; it must be rectangular") from None
    arguments.shaped(name, array.real, [shape, batch + shape])
    if array.size > MAX_BATCH_COMPLEX_ENTRIES:
        raise ValueError(
            f"{name} has {array.size} entries; the limit is {MAX_BATCH_COMPLEX_ENTRIES}, "
            "so split the batch"
        )
    return arguments.frozen_copy(array, np.complex128)


def _antenna_counts(antennas: Any, shapes: list[tuple[int, ...]]) -> int | Ints:
    if not isinstance(antennas, list | tuple) and getattr(antennas, "ndim", 0) == 0:
        return arguments.integer("antennas", antennas)
    counts = arguments.whole_numbers("antennas", arguments.shaped("antennas", antennas, shapes))
    return arguments.frozen_copy(counts, np.int64)


def count_text(counts: int | Ints) -> str:
    """A count, or the range of several."""
    return " to ".join(map(str, sorted({np.min(counts), np.max(counts)})))


@dataclasses.dataclass(frozen=True, eq=False, repr=False, init=False)
class Network:
    """M APs and K single-antenna UEs (docs/model.md).

    All values are linear, with powers and noise in any one unit. The object is immutable and keeps
    read-only copies of its arrays; use `dataclasses.replace` for a variant. If `gain` has a leading
    batch axis B, each other array may have it too, or is shared by the batch. A batch has a length
    and can be iterated; `nets[7]` is one network, and a slice, index array or mask is a batch.

    The channel of link (m, k) is √(β / (1 + κ)) (√κ e^{iφ} a + CN(0, R)), which by default is
    i.i.d. Rayleigh. With `correlation` or `rician_factor`, N is at most 256, M K N² at most 2^24,
    and `tx_antennas` cannot differ from `antennas`.

    Args:
        gain: (M, K) or (B, M, K) large-scale gain β. Zero is allowed.
        is_uplink: (K,) direction of each UE.
        pilots: (K,) pilot of each UE, from 0 to `pilot_length` − 1.
        pilot_power: Scalar or (K,).
        ul_power: Scalar or (K,).
        dl_power: Scalar or (M,): each AP's budget over all its antennas.
        antennas: Antennas per AP; the receive count if `tx_antennas` is given. It may be (M,) for
            "mr" and "ppzf" with i.i.d. fading.
        pilot_length: τp in symbols. In a batch it may be (B,).
        coherence_length: τ in symbols, above τp.
        noise_power: N0, at the APs, and at the UEs unless `ue_noise_power` is given.
        ap_ap_gain: (M, M) residual gain ζ[receiver, transmitter]. The diagonal is
            self-interference. None: no such link.
        ue_ue_gain: (K, K) gain ε[downlink UE, uplink UE]. None: no such link.
        serves: (M, K) which AP may serve which UE. None: all.
        tx_antennas: Transmit antennas per AP, if they differ from `antennas`.
        dl_allocation: (M, K) power ρ that each AP radiates for each UE when it transmits, with
            maximum ratio. A row sums to at most `dl_power`; entries of uplink UEs and of unserved
            pairs are not used. None: the whole budget, in proportion to the estimate variances.
        correlation: Complex (M, K, N, N) R: Hermitian, positive semidefinite and of trace N. It
            may be singular. None: the identity. See `local_scattering`.
        rician_factor: Scalar or (M, K) κ, linear. None: 0.
        line_of_sight: Complex (M, K, N) a, with ‖a‖² = N. `rician_factor` needs it unless N is 1.
        active: (K,) which UEs have data. An idle UE still sends its pilot, but no data. It gets no
            power and SE 0, and no filter or objective takes it into account. None: all.
        ue_noise_power: The noise at the UEs, within 60 dB of `noise_power`.
        drawn_for: The system of the Scenario that drew it, if any. It only serves to warn when the
            network is used for another.

    Example:
        >>> net = Network(gain=[[1.0, 0.1]], is_uplink=[True, False], pilots=[0, 1],
        ...               pilot_power=100, ul_power=30, dl_power=30)
        >>> net.num_aps, net.num_ues
        (1, 2)
    """

    gain: Floats
    is_uplink: Bools
    pilots: Ints
    pilot_power: float | Floats
    ul_power: float | Floats
    dl_power: float | Floats
    antennas: int | Ints = DEFAULT_ANTENNAS
    pilot_length: int | Ints = DEFAULT_PILOT_LENGTH
    coherence_length: int = 200
    noise_power: float = 1.0
    ap_ap_gain: Floats | None = None
    ue_ue_gain: Floats | None = None
    serves: Bools | None = None
    tx_antennas: int | None = None
    dl_allocation: Floats | None = None
    correlation: Complexes | None = None
    rician_factor: float | Floats | None = None
    line_of_sight: Complexes | None = None
    active: Bools | None = None
    ue_noise_power: float | None = None
    # Not a field, so that every field stays a number or an array.
    drawn_for: dataclasses.InitVar[str | None] = None

    def __init__(
        self,
        *,
        gain: ArrayLike,
        is_uplink: ArrayLike,
        pilots: ArrayLike,
        pilot_power: ArrayLike,
        ul_power: ArrayLike,
        dl_power: ArrayLike,
        antennas: int | ArrayLike = antennas,
        pilot_length: int | ArrayLike = pilot_length,
        coherence_length: int = coherence_length,
        noise_power: float = noise_power,
        ap_ap_gain: ArrayLike | None = None,
        ue_ue_gain: ArrayLike | None = None,
        serves: ArrayLike | None = None,
        tx_antennas: int | None = None,
        dl_allocation: ArrayLike | None = None,
        correlation: ArrayLike | None = None,
        rician_factor: ArrayLike | None = None,
        line_of_sight: ArrayLike | None = None,
        active: ArrayLike | None = None,
        ue_noise_power: float | None = None,
        drawn_for: str | None = None,
    ) -> None:
        gain = gain_array(gain, batched=True)
        batch, (aps, ues) = gain.shape[:-2], gain.shape[-2:]
        counts = _antenna_counts(antennas, [(aps,), (*batch, aps)])
        antennas = int(counts if isinstance(counts, int) else counts.max())
        if tx_antennas is not None:
            tx_antennas = arguments.integer("tx_antennas", tx_antennas)
        if correlation is not None or rician_factor is not None:
            cause = "rician_factor" if correlation is None else "correlation"
            if np.min(counts) != antennas:
                raise ValueError(f"antennas that differ between APs are not supported with {cause}")
            core.check_array_size(cause, aps * ues, antennas, tx_antennas)
        per_antenna = (aps, ues, antennas)

        def array(name: str, value: object, shape: tuple[int, ...], dtype: type[Any]) -> Any:
            found = arguments.shaped(name, value, [shape, batch + shape])
            if dtype is np.bool_:
                arguments.zeros_and_ones(name, found)
            elif dtype is np.int64:
                arguments.whole_numbers(name, found)
            return arguments.frozen_copy(found, dtype)

        def optional(name: str, value: object, shape: tuple[int, ...], dtype: type[Any]) -> Any:
            return None if value is None else array(name, value, shape, dtype)

        def level(name: str, value: object, *shape: int) -> float | Floats:
            found = arguments.shaped(name, value, [(), shape, batch + shape])
            return arguments.frozen_copy(found, np.float64) if found.ndim else float(found)

        fields = {
            "gain": gain,
            "is_uplink": array("is_uplink", is_uplink, (ues,), np.bool_),
            "pilots": array("pilots", pilots, (ues,), np.int64),
            "pilot_power": level("pilot_power", pilot_power, ues),
            "ul_power": level("ul_power", ul_power, ues),
            "dl_power": level("dl_power", dl_power, aps),
            "antennas": counts,
            "pilot_length": (
                array("pilot_length", pilot_length, (), np.int64)
                if batch and np.ndim(pilot_length)
                else arguments.integer("pilot_length", pilot_length)
            ),
            "coherence_length": arguments.integer("coherence_length", coherence_length),
            "noise_power": arguments.real("noise_power", noise_power),
            "ap_ap_gain": optional("ap_ap_gain", ap_ap_gain, (aps, aps), np.float64),
            "ue_ue_gain": optional("ue_ue_gain", ue_ue_gain, (ues, ues), np.float64),
            "serves": optional("serves", serves, (aps, ues), np.bool_),
            "tx_antennas": tx_antennas,
            "dl_allocation": optional("dl_allocation", dl_allocation, (aps, ues), np.float64),
            "correlation": _complex_array(
                "correlation", correlation, (*per_antenna, antennas), batch
            ),
            "rician_factor": (
                None if rician_factor is None else level("rician_factor", rician_factor, aps, ues)
            ),
            "line_of_sight": _complex_array("line_of_sight", line_of_sight, per_antenna, batch),
            "active": optional("active", active, (ues,), np.bool_),
            "ue_noise_power": (
                None if ue_noise_power is None else arguments.real("ue_noise_power", ue_noise_power)
            ),
        }
        self.__dict__.update(fields, drawn_for=drawn_for)
        if aps * ues <= _MOST_LINKS_PREPARED_AT_ONCE:
            self.__dict__["_core"] = core.NetworkBatch(fields)
        else:
            core.NetworkBatch({**fields, "_check_only": True})

    @property
    def num_aps(self) -> int:
        """M."""
        return int(self.gain.shape[-2])

    @property
    def num_ues(self) -> int:
        """K."""
        return int(self.gain.shape[-1])

    @property
    def is_iid(self) -> bool:
        """Whether the fading is i.i.d. Rayleigh."""
        return self.correlation is None and self.rician_factor is None

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if self.gain.ndim == 2:
            raise TypeError(
                "this is one Network, not a batch, so it has no len() and no items; "
                "see num_aps and num_ues"
            )
        return len(self.gain)

    def __iter__(self) -> Iterator[Network]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: SupportsIndex | slice | ArrayLike) -> Network:
        items = _selected_items(index, len(self))
        fields = {**vars(self)}
        for name, axes in ITEM_AXES.items():
            if getattr(fields[name], "ndim", 0) > axes:
                part = fields[name][items]
                fields[name] = np.ascontiguousarray(part) if part.ndim else int(part)
        if fields["gain"].size == 0:
            raise ValueError(f"the index selects none of the {len(self)} networks of this batch")
        return trusted_network(fields)

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return functools.partial(type(self), **fields, drawn_for=vars(self)["drawn_for"]), ()

    def __repr__(self) -> str:
        batch = f"batch of {len(self.gain)}, " if self.gain.ndim == 3 else ""
        kinds = {", correlated": self.correlation, ", Rician": self.rician_factor}
        fading = "".join(kind for kind, value in kinds.items() if value is not None)
        return (
            f"<Network: {batch}{self.num_aps} APs × {count_text(self.antennas)} antennas, "
            f"{self.num_ues} UEs, {count_text(self.pilot_length)} pilots{fading}>"
        )


_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Network)}
_DEFAULTS["drawn_for"] = None


def _selected_items(index: Any, size: int) -> Any:
    """An index of the batch axis alone."""
    if isinstance(index, slice):
        return index
    items = np.asarray(index)
    if items.size == 0:
        return slice(0)
    is_mask = items.dtype.kind == "b" and items.ndim == 1
    if isinstance(index, tuple) or items.ndim > 1 or not (is_mask or items.dtype.kind in "iu"):
        raise TypeError(
            f"a batch is indexed by {index!r}; it takes a whole number, a slice, "
            "or a list of whole numbers or of truth values"
        )
    if is_mask and len(items) != size:
        raise IndexError(f"the mask has {len(items)} entries; the batch has {size} networks")
    if not is_mask and (outside := (items < -size) | (items >= size)).any():
        raise IndexError(f"index {items[outside].flat[0]} is outside a batch of {size} networks")
    return items if items.ndim else int(items)


def trusted_network(fields: Mapping[str, Any]) -> Network:
    """A network or batch that takes over valid arrays, without copying or checking them.

    The arrays become read-only. They must have the dtypes of Network's attributes (int64 pilots).
    Fields that have a default may be left out.
    """
    net = object.__new__(Network)
    for name, default in _DEFAULTS.items():
        value = fields[name] if default is dataclasses.MISSING else fields.get(name, default)
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        vars(net)[name] = value
    return net


def core_batch(net: Network) -> Any:
    """The core's handle on a network. A trusted or large network gets it on first use."""
    if not isinstance(net, Network):
        raise TypeError(f"net is a {type(net).__name__}; it must be a Network")
    known = net.__dict__
    if "_core" not in known:
        known["_core"] = core.NetworkBatch({**known, "_is_valid": True})
    return known["_core"]


def with_powers(net: Network, ul_power: float | Floats, dl_allocation: Floats | None) -> Network:
    """Like `dataclasses.replace` for powers that the core made, without its copies and checks."""
    return trusted_network({**vars(net), "ul_power": ul_power, "dl_allocation": dl_allocation})


def active_ues(net: Network) -> Bools:
    """`active`, also where that is None."""
    return np.ones(net.num_ues, np.bool_) if net.active is None else net.active


def not_boolean(modes: Any) -> Any:
    """The same modes. Truth values are refused, since as numbers they would mean off and uplink."""
    if arguments.numeric_array("modes", modes).dtype.kind == "b":
        raise TypeError(
            "modes holds booleans; it must hold Mode values, as in "
            "np.where(receives, Mode.UPLINK, Mode.DOWNLINK)"
        )
    return modes


def warn_if_drawn_for_tdd(net: Network) -> None:
    """For steps in which both directions work at once."""
    system = vars(net)["drawn_for"]
    if system in ("tdd", "cellular-tdd") and net.ap_ap_gain is None and net.ue_ue_gain is None:
        warn(
            f"this network is from the system {system!r} and so has no cross links, which "
            "overstates the SE when both directions work at once; take the network from a "
            f"Scenario of the system that you run, or call solve with system={system!r}"
        )


def mode_array(net: Network, modes: ArrayLike) -> NDArray[Any]:
    """Modes as integers: (M,), or (B, M) for a batch. One mode stands for all APs."""
    shape = net.gain.shape[:-1]
    if type(modes) is np.ndarray and modes.dtype.kind == "i" and modes.shape == shape:
        return modes
    array = arguments.shaped("modes", not_boolean(modes), [shape[-1:], shape, ()])
    return np.broadcast_to(arguments.whole_numbers("modes", array), shape).astype(np.int64)


def strongest_aps(gain: ArrayLike, cluster_size: int) -> Bools:
    """The `serves` mask of user-centric clusters: each UE's strongest APs.

    Args:
        gain: (M, K) or (B, M, K), linear.
        cluster_size: APs per UE, from 1 (a cellular network) to M. Ties go to the lower index.

    Example:
        >>> strongest_aps([[9, 1], [2, 8], [3, 4]], 1).tolist()
        [[True, False], [False, True], [False, False]]
    """
    gains = gain_array(gain, batched=True)
    size = arguments.integer("cluster_size", cluster_size)
    masks = [core.strongest_aps(one, size) for one in gains.reshape(-1, *gains.shape[-2:])]
    return np.array(masks, dtype=np.bool_).reshape(gains.shape)


def per_pilot_clusters(
    gain: ArrayLike, pilots: ArrayLike, is_uplink: ArrayLike | None = None
) -> Bools:
    """The `serves` mask of the scalable clusters of Demir, Björnson and Sanguinetti.

    Each UE is served by its strongest AP. Each AP also serves its strongest UE on each pilot, in
    each direction. Ties go to the lower index.

    Args:
        gain: (M, K) or (B, M, K), linear.
        pilots: (K,) or (B, K).
        is_uplink: (K,) or (B, K). None: one UE per pilot, whatever its direction.

    Example:
        >>> per_pilot_clusters([[9, 1], [2, 8], [3, 4]], pilots=[0, 0]).tolist()
        [[True, False], [False, True], [False, True]]
    """
    gains = gain_array(gain, batched=True)
    shapes = [gains.shape[-1:], gains.shape[:-2] + gains.shape[-1:]]
    pilots = arguments.whole_numbers("pilots", arguments.shaped("pilots", pilots, shapes))
    directions = np.zeros(shapes[0], np.bool_) if is_uplink is None else is_uplink
    uplink = arguments.zeros_and_ones(
        "is_uplink", arguments.shaped("is_uplink", directions, shapes)
    )
    pilots, uplink = (np.broadcast_to(one, shapes[1]) for one in (pilots, uplink))
    masks = [
        core.per_pilot_clusters(gains[item], pilots[item], uplink[item])
        for item in np.ndindex(gains.shape[:-2])
    ]
    return np.array(masks, dtype=np.bool_).reshape(gains.shape)
