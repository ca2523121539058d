"""A stateful evaluator for other people's schedulers and slot-by-slot simulators."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._native import core
from cfduplex.evaluation import (
    NULL_SHARE,
    REALIZATIONS,
    SAMPLING,
    Lsfd,
    Processing,
    Sampling,
    evaluation_options,
)
from cfduplex.network import Mode, Network, core_batch, mode_array, trusted_network


class Evaluator:
    """The SE of one network whose modes, UEs and gains change (docs/embedding.md).

    For "mr" and "ppzf" without LSFD it caches the sums behind each SINR together with their
    rounding errors, so an update is cheap and the result does not drift. Otherwise each SE is a
    whole evaluation. Each call is atomic, so threads may share one evaluator.

    Args:
        net: One network, not a batch.
        modes: (M,) `Mode` values to start from, or one for all APs.
        processing: As in `evaluate`, like the arguments after it.

    Example:
        >>> import cfduplex as cf
        >>> evaluator = cf.Evaluator(cf.Scenario().network(seed=1), cf.Mode.UPLINK)
        >>> best_ap = evaluator.marginal_gains()[:, cf.Mode.DOWNLINK].argmax()
        >>> evaluator.set_mode(best_ap, cf.Mode.DOWNLINK)
    """

    def __init__(
        self,
        net: Network,
        modes: ArrayLike = Mode.OFF,
        processing: Processing = "mr",
        *,
        lsfd: Lsfd = False,
        realizations: int = REALIZATIONS,
        seed: int = 0,
        regularization: float | None = None,
        null_share: float = NULL_SHARE,
        sampling: Sampling = SAMPLING,
    ) -> None:
        batch = core_batch(net)
        if net.gain.ndim != 2:
            raise ValueError(f"net is a batch of {len(net.gain)}; an Evaluator takes one network")
        self._net = net
        self._options: dict[str, Any] = {
            "processing": processing,
            "lsfd": lsfd,
            "realizations": realizations,
            "seed": seed,
            "regularization": regularization,
            "null_share": null_share,
            "sampling": sampling,
        }
        options = evaluation_options(**self._options)
        self._core = core.Evaluator(batch, mode_array(net, modes), options)

    def set_mode(self, ap: int, mode: Mode | int) -> None:
        """Changes the mode of one AP."""
        self._core.set_mode(arguments.integer("ap", ap), arguments.integer("mode", mode))

    def set_modes(self, modes: ArrayLike) -> None:
        """Changes all modes: (M,), or one for all APs."""
        self._core.set_modes(mode_array(self._net, modes))

    def set_directions(self, is_uplink: ArrayLike) -> None:
        """Changes the UEs' directions, (K,), and keeps their pilots and the modes."""
        directions = arguments.shaped("is_uplink", is_uplink, [(self._net.num_ues,)])
        self._core.set_directions(arguments.zeros_and_ones("is_uplink", directions))

    def set_active(self, active: ArrayLike) -> None:
        """Changes which UEs have data, (K,). The others are idle, and have SE 0."""
        flags = arguments.shaped("active", active, [(self._net.num_ues,)])
        self._core.set_active(arguments.zeros_and_ones("active", flags))

    def set_gain(
        self,
        gain: ArrayLike,
        *,
        ue_ue_gain: ArrayLike | None = None,
        serves: ArrayLike | None = None,
    ) -> None:
        """Changes the gains, (M, K), as when the UEs move. The pilots and the fading's kind stay.

        Args:
            ue_ue_gain: (K, K), if that changes too.
            serves: (M, K), if the clusters do.
        """
        shape, kept = self._net.gain.shape, np.empty((0, 0))
        between = (
            kept
            if ue_ue_gain is None
            else arguments.shaped("ue_ue_gain", ue_ue_gain, [shape[1:] * 2])
        )
        clusters = kept if serves is None else arguments.shaped("serves", serves, [shape])
        self._core.set_gain(
            arguments.shaped("gain", gain, [shape]),
            between,
            arguments.zeros_and_ones("serves", clusters),
        )

    def improve(self, weights: ArrayLike | None = None) -> None:
        """Searches on from the present modes as the scheduler "auto" does. Σ w SE never falls.

        Args:
            weights: (K,), by default all 1. If no active UE has any weight, the modes stay.
        """
        self._core.improve(arguments.ue_weights(weights, self._net.num_ues))

    def marginal_gains(self, weights: ArrayLike | None = None) -> Floats:
        """(M, 4): entry [m, mode] is the change in sum SE if AP m alone took that mode.

        Args:
            weights: (K,) to get the change in Σ w SE instead.
        """
        gains: Floats = self._core.marginal_gains(arguments.ue_weights(weights, self._net.num_ues))
        return gains

    @property
    def se(self) -> Floats:
        """(K,) SE in bit/s/Hz."""
        se: Floats = self._core.se()
        return se

    @property
    def sum_se(self) -> float:
        """Sum SE in bit/s/Hz."""
        return float(self.se.sum())

    @property
    def modes(self) -> NDArray[np.int8]:
        """(M,) copy of the current modes."""
        modes: NDArray[np.int8] = self._core.modes()
        return modes

    @property
    def network(self) -> Network:
        """The network as it is now."""
        now = self._core.network()
        changing = ("is_uplink", "active", "gain", "ue_ue_gain", "serves")
        return trusted_network(vars(self._net) | {name: now[name] for name in changing})

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self._options), (self.network, self.modes)

    def __repr__(self) -> str:
        counts = np.bincount(self.modes, minlength=4)
        names = ("off", "uplink", "downlink", "full duplex")
        modes = ", ".join(f"{n} {name}" for n, name in zip(counts, names, strict=True) if n)
        return (
            f"<Evaluator: {self._net.num_aps} APs ({modes}), {self._net.num_ues} UEs "
            f"({self.network.is_uplink.sum()} uplink), sum SE {self.sum_se:.4g} bit/s/Hz>"
        )
