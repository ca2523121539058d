"""The power that a network consumes, and its bits per joule."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfduplex.reference.network import receives, transmits


def consumed_power_w(
    net: Any,
    modes: ArrayLike,
    radiated_mw: Any,
    sum_se: Any,
    *,
    takes_turns: bool = False,
    antenna_power_w: float = 0.2,
    ap_power_w: float = 0.825,
    backhaul_w_per_gbps: float = 0.25,
    amplifier_efficiency: float = 0.4,
    ue_power_w: float = 0.1,
    bandwidth_hz: float = 20e6,
) -> Any:
    """Σ_{m on} (N[m] Pc + P0 + B S Pt) + radiated / η + K Pue.

    `radiated_mw` is that of all APs and UEs, as a mean over the time. An AP that `takes_turns`
    between the directions has one set of antennas for both.
    """
    modes = np.broadcast_to(modes, net.gain.shape[-2])
    receiving = receives(modes) * np.asarray(net.antennas)
    sending = transmits(modes) * np.asarray(net.tx_antennas or net.antennas)
    antennas = np.maximum(receiving, sending) if takes_turns else receiving + sending
    each_ap = ap_power_w + backhaul_w_per_gbps * bandwidth_hz * sum_se / 1e9
    aps = antenna_power_w * antennas.sum() + np.count_nonzero(modes) * each_ap
    return aps + radiated_mw / 1e3 / amplifier_efficiency + net.gain.shape[-1] * ue_power_w


def energy_efficiency(
    net: Any,
    modes: ArrayLike,
    radiated_mw: Any,
    sum_se: Any,
    bandwidth_hz: float = 20e6,
    **model: Any,
) -> Any:
    """In Mbit/J."""
    watts = consumed_power_w(net, modes, radiated_mw, sum_se, bandwidth_hz=bandwidth_hz, **model)
    return bandwidth_hz * sum_se / 1e6 / watts
