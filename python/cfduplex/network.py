"""One network, or a batch of networks: gains, traffic, pilots and powers."""

import dataclasses
import enum
import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Bools, Floats, Ints
from cfduplex._native import core

MAX_BATCH_GAINS = 2**28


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


@dataclasses.dataclass(frozen=True, eq=False, repr=False, init=False)
class Network:
    """M APs and K single-antenna UEs under i.i.d. Rayleigh fading (docs/model.md).

    All values are linear, with powers and noise in any one unit. The object is immutable and keeps
    read-only copies of its arrays; use `dataclasses.replace` for a variant. If `gain` has a leading
    batch axis B, each other array may have it too, or is shared by the batch.

    Args:
        gain: (M, K) or (B, M, K) large-scale gain β. Zero is allowed.
        is_uplink: (K,) direction of each UE.
        pilots: (K,) pilot of each UE, from 0 to `pilot_length` − 1.
        pilot_power: Scalar or (K,).
        ul_power: Scalar or (K,).
        dl_power: Scalar or (M,): each AP's budget over all its antennas.
        antennas: Antennas per AP; the receive count if `tx_antennas` is given.
        pilot_length: τp in symbols.
        coherence_length: τ in symbols, above τp.
        noise_power: N0.
        ap_ap_gain: (M, M) residual gain ζ[receiver, transmitter]. The diagonal is
            self-interference. None: no such link.
        ue_ue_gain: (K, K) gain ε[downlink UE, uplink UE]. None: no such link.
        serves: (M, K) which AP may serve which UE. None: all.
        tx_antennas: Transmit antennas per AP, if they differ from `antennas`.
        dl_allocation: (M, K) power ρ that each AP radiates for each UE when it transmits, with
            maximum ratio. A row sums to at most `dl_power`; entries of uplink UEs and of unserved
            pairs are not used. None: the whole budget, in proportion to the estimate variances.
    """

    gain: Floats
    is_uplink: Bools
    pilots: Ints
    pilot_power: float | Floats
    ul_power: float | Floats
    dl_power: float | Floats
    antennas: int = 4
    pilot_length: int = 16
    coherence_length: int = 200
    noise_power: float = 1.0
    ap_ap_gain: Floats | None = None
    ue_ue_gain: Floats | None = None
    serves: Bools | None = None
    tx_antennas: int | None = None
    dl_allocation: Floats | None = None

    def __init__(
        self,
        *,
        gain: ArrayLike,
        is_uplink: ArrayLike,
        pilots: ArrayLike,
        pilot_power: ArrayLike,
        ul_power: ArrayLike,
        dl_power: ArrayLike,
        antennas: int = antennas,
        pilot_length: int = pilot_length,
        coherence_length: int = coherence_length,
        noise_power: float = noise_power,
        ap_ap_gain: ArrayLike | None = None,
        ue_ue_gain: ArrayLike | None = None,
        serves: ArrayLike | None = None,
        tx_antennas: int | None = None,
        dl_allocation: ArrayLike | None = None,
    ) -> None:
        gain = gain_array(gain, batched=True)
        batch, (aps, ues) = gain.shape[:-2], gain.shape[-2:]

        def array(name: str, value: object, shape: tuple[int, ...], dtype: type[Any]) -> Any:
            found = arguments.shaped(name, value, [shape, batch + shape])
            if dtype is np.bool_:
                arguments.zeros_and_ones(name, found)
            elif dtype is np.int64:
                arguments.whole_numbers(name, found)
            return arguments.frozen_copy(found, dtype)

        def optional(name: str, value: object, shape: tuple[int, ...], dtype: type[Any]) -> Any:
            return None if value is None else array(name, value, shape, dtype)

        def power(name: str, value: object, count: int) -> float | Floats:
            found = arguments.shaped(name, value, [(), (count,), (*batch, count)])
            return arguments.frozen_copy(found, np.float64) if found.ndim else float(found)

        fields = {
            "gain": gain,
            "is_uplink": array("is_uplink", is_uplink, (ues,), np.bool_),
            "pilots": array("pilots", pilots, (ues,), np.int64),
            "pilot_power": power("pilot_power", pilot_power, ues),
            "ul_power": power("ul_power", ul_power, ues),
            "dl_power": power("dl_power", dl_power, aps),
            "antennas": arguments.integer("antennas", antennas),
            "pilot_length": arguments.integer("pilot_length", pilot_length),
            "coherence_length": arguments.integer("coherence_length", coherence_length),
            "noise_power": arguments.real("noise_power", noise_power),
            "ap_ap_gain": optional("ap_ap_gain", ap_ap_gain, (aps, aps), np.float64),
            "ue_ue_gain": optional("ue_ue_gain", ue_ue_gain, (ues, ues), np.float64),
            "serves": optional("serves", serves, (aps, ues), np.bool_),
            "tx_antennas": (
                None if tx_antennas is None else arguments.integer("tx_antennas", tx_antennas)
            ),
            "dl_allocation": optional("dl_allocation", dl_allocation, (aps, ues), np.float64),
        }
        self.__dict__.update(fields, _core=core.NetworkBatch(fields))

    @property
    def num_aps(self) -> int:
        """M."""
        return int(self.gain.shape[-2])

    @property
    def num_ues(self) -> int:
        """K."""
        return int(self.gain.shape[-1])

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return functools.partial(type(self), **fields), ()

    def __repr__(self) -> str:
        batch = f"batch of {len(self.gain)}, " if self.gain.ndim == 3 else ""
        return (
            f"<Network: {batch}{self.num_aps} APs × {self.antennas} antennas, "
            f"{self.num_ues} UEs, {self.pilot_length} pilots>"
        )


def core_batch(net: Network) -> Any:
    """The core's handle on a network."""
    if not isinstance(net, Network):
        raise TypeError(f"net is a {type(net).__name__}; it must be a Network")
    return net.__dict__["_core"]


def with_powers(net: Network, ul_power: float | Floats, dl_allocation: Floats | None) -> Network:
    """Like `dataclasses.replace`, whose copying would take longer than optimizing a small network.

    The result shares the read-only arrays of `net` and takes over the new ones.
    """
    for array in (ul_power, dl_allocation):
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    fields = {**vars(net), "ul_power": ul_power, "dl_allocation": dl_allocation}
    powered = object.__new__(type(net))
    vars(powered).update(fields, _core=core.NetworkBatch(fields))
    return powered


def mode_array(net: Network, modes: ArrayLike) -> NDArray[Any]:
    """Modes as integers: (M,), or (B, M) for a batch. One mode stands for all APs."""
    shape = net.gain.shape[:-1]
    if type(modes) is np.ndarray and modes.dtype.kind == "i" and modes.shape == shape:
        return modes
    array = arguments.shaped("modes", modes, [shape[-1:], shape, ()])
    return np.broadcast_to(arguments.whole_numbers("modes", array), shape).astype(np.int64)


def strongest_aps(gain: ArrayLike, cluster_size: int) -> Bools:
    """The `serves` mask of user-centric clusters: each UE's strongest APs.

    Args:
        gain: (M, K) or (B, M, K), linear.
        cluster_size: APs per UE, from 1 (a cellular network) to M. Ties go to the lower index.
    """
    gains = gain_array(gain, batched=True)
    size = arguments.integer("cluster_size", cluster_size)
    masks = [core.strongest_aps(one, size) for one in gains.reshape(-1, *gains.shape[-2:])]
    return np.array(masks, dtype=np.bool_).reshape(gains.shape)
