"""One network with every default filled in, which is what the equations work on."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Record = TypeVar("Record")

OFF, UPLINK, DOWNLINK, FULL_DUPLEX = range(4)


@dataclasses.dataclass(frozen=True, eq=False)
class FullNetwork:
    """The attributes of `Network`, with one power per node and zeros for absent cross links.

    An idle UE stands as an uplink UE without power that no AP serves. `antennas` and `tx_antennas`
    are those of the best equipped AP.
    """

    gain: Floats
    is_uplink: Bools
    pilots: Ints
    pilot_power: Floats
    ul_power: Floats
    dl_power: Floats
    antennas: int
    tx_antennas: int
    pilot_length: int
    coherence_length: int
    noise_power: float
    ap_ap_gain: Floats
    ue_ue_gain: Floats
    serves: Bools
    dl_allocation: Floats | None
    correlation: Complexes | None = None
    rician_factor: Floats | None = None
    line_of_sight: Complexes | None = None
    active: Bools | bool = True
    ue_noise_power: float | None = None
    # What a closed-form scheme makes of maximum ratio with i.i.d. fading. None: nothing.
    array_gains: Floats | None = None
    residual_gain: Floats | None = None

    @property
    def array_gain(self) -> Floats:
        """(M, K) D: the antennas that add up for each UE, in its direction."""
        counts = np.where(self.is_uplink, self.antennas, self.tx_antennas)
        return (
            np.broadcast_to(counts, self.gain.shape)
            if self.array_gains is None
            else self.array_gains
        )

    @property
    def ue_floor(self) -> Floats:
        """(K,) U: the noise and the UE-UE cross link at each UE."""
        noise = self.noise_power if self.ue_noise_power is None else self.ue_noise_power
        return np.asarray(self.ue_ue_gain @ (self.ul_power * self.is_uplink) + noise)

    @property
    def is_iid(self) -> bool:
        """Whether the fading is i.i.d. Rayleigh."""
        return self.correlation is None and self.rician_factor is None

    @property
    def prelog(self) -> float:
        """1 − τp/τ."""
        return 1 - self.pilot_length / self.coherence_length

    @property
    def shares_pilot(self) -> Bools:
        """(K, K), true on the diagonal."""
        return np.equal.outer(self.pilots, self.pilots)

    @property
    def mates(self) -> Bools:
        """(K, K): another UE with the same pilot and the same direction."""
        same_direction = np.equal.outer(self.is_uplink, self.is_uplink)
        return self.shares_pilot & same_direction & ~np.eye(len(self.pilots), dtype=np.bool_)


def once_per_network(function: Callable[[FullNetwork], Record]) -> Callable[[FullNetwork], Record]:
    """Lets each equation ask for what it needs, without computing it again."""

    @functools.wraps(function)
    def remembered(net: FullNetwork) -> Record:
        known: dict[str, Record] = vars(net).setdefault("_known", {})
        if function.__name__ not in known:
            known[function.__name__] = function(net)
        return known[function.__name__]

    return remembered


def expand(net: Any, item: int = 0) -> FullNetwork:
    """A network, or that item of a batch, in full."""
    if isinstance(net, FullNetwork):
        return net
    aps, ues = np.shape(net.gain)[-2:]

    def array(name: str, shape: tuple[int, ...], dtype: type, default: object = None) -> Any:
        given = getattr(net, name, None)
        if given is None and default is None:
            return None
        value: Any = np.asarray(default if given is None else given, dtype)
        value = value[item] if value.ndim > len(shape) else value
        return value if value.shape == shape else np.full(shape, value)

    active, counts = array("active", (ues,), bool, True), array("antennas", (aps,), int)
    antennas, tx_antennas = int(counts.max()), getattr(net, "tx_antennas", None)
    is_uplink = array("is_uplink", (ues,), bool) | ~active
    array_gains = np.where(is_uplink, counts[:, None], tx_antennas or counts[:, None])
    return FullNetwork(
        gain=array("gain", (aps, ues), float),
        is_uplink=is_uplink,
        pilots=array("pilots", (ues,), int),
        pilot_power=array("pilot_power", (ues,), float),
        ul_power=array("ul_power", (ues,), float) * active,
        dl_power=array("dl_power", (aps,), float),
        antennas=antennas,
        tx_antennas=tx_antennas or antennas,
        pilot_length=int(array("pilot_length", (), int)),
        coherence_length=net.coherence_length,
        noise_power=net.noise_power,
        ap_ap_gain=array("ap_ap_gain", (aps, aps), float, 0),
        ue_ue_gain=array("ue_ue_gain", (ues, ues), float, 0),
        serves=array("serves", (aps, ues), bool, True) & active,
        dl_allocation=array("dl_allocation", (aps, ues), float),
        correlation=array("correlation", (aps, ues, antennas, antennas), complex),
        rician_factor=array("rician_factor", (aps, ues), float),
        line_of_sight=array("line_of_sight", (aps, ues, antennas), complex),
        active=active,
        ue_noise_power=getattr(net, "ue_noise_power", None),
        array_gains=array_gains if counts.min() < antennas else None,
    )


def receives(modes: ArrayLike) -> Bools:
    """Which APs receive."""
    return np.asarray(np.equal(modes, UPLINK) | np.equal(modes, FULL_DUPLEX))


def transmits(modes: ArrayLike) -> Bools:
    """Which APs transmit."""
    return np.asarray(np.equal(modes, DOWNLINK) | np.equal(modes, FULL_DUPLEX))


def ratio_or_zero(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, and 0 where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator != 0, denominator, np.inf))


def spectral_efficiency(net: FullNetwork, sinr: Floats) -> Floats:
    """(1 − τp/τ) log2(1 + SINR)."""
    return np.asarray(net.prelog * np.log1p(sinr) / np.log(2))


def stack(records: Sequence[Record]) -> Record:
    """The results of a batch's items as one result, whose fields have a leading axis."""
    fields = {name: np.array([vars(one)[name] for one in records]) for name in vars(records[0])}
    return type(records[0])(**fields)
