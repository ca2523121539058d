"""A scenario's powers and noise as linear values, from normalized SNRs or from dBm."""

import math
from typing import Any

import numpy as np

from cfduplex._native import core
from cfduplex.power import THERMAL_NOISE_DBM_PER_HZ
from cfduplex.settings import conditions
from cfduplex.settings.groups import Settings
from cfduplex.settings.propagation import given_or_models
from cfduplex.settings.table import value_or_fallback

_MOST_NOISE_GAP_DB = 10 * math.log10(core.MAX_NOISE_RATIO)

Budget = dict[str, Any]

SNR_FIELDS = Settings.SNR_FIELDS
DBM_FIELDS = Settings.DBM_FIELDS


def linear(value_db: float) -> float:
    """10^(value / 10)."""
    return float(10 ** (value_db / 10))


def decibels(value: float) -> float:
    """10 log10(value)."""
    return 10 * math.log10(value) if value > 0 else -math.inf


def given(settings: Settings, names: tuple[str, ...]) -> list[str]:
    """Those of the fields that are set."""
    return [name for name in names if getattr(settings, name) is not None]


def is_in_dbm(settings: Settings) -> bool:
    """Whether the powers are in milliwatts, and not over a unit noise."""
    snrs, dbms = given(settings, SNR_FIELDS), given(settings, DBM_FIELDS)
    if snrs and dbms:
        raise ValueError(
            f"{snrs[0]} and {dbms[0]} cannot be mixed: give powers either as normalized SNRs, "
            "or in dBm with bandwidth and noise figure"
        )
    return conditions.is_in_dbm(settings)


def link_budget(settings: Settings) -> Budget:
    """The powers and noises under Network's names: over unit noise, or all in milliwatts.

    dl_power may be an array, and ue_noise_power is there only if the UEs have their own.
    """
    in_dbm = is_in_dbm(settings)
    budget: Budget = {}
    for sender in ("pilot", "ul", "dl"):
        name = f"{sender}_{'power_dbm' if in_dbm else 'snr_db'}"
        if isinstance(each := getattr(settings, name), tuple):
            budget[f"{sender}_power"] = np.array([*map(linear, each)])
        else:
            budget[f"{sender}_power"] = linear(value_or_fallback(settings, name))
    budget["noise_power"] = _noise_mw(settings) if in_dbm else 1.0
    if settings.ue_noise_figure_db is not None:
        budget["ue_noise_power"] = _thermal_mw(settings) * linear(settings.ue_noise_figure_db)
        if abs(decibels(budget["ue_noise_power"] / budget["noise_power"])) > _MOST_NOISE_GAP_DB:
            raise ValueError(
                f"ue_noise_figure_db is {settings.ue_noise_figure_db}; it must be within "
                f"{_MOST_NOISE_GAP_DB:g} dB of noise_figure_db"
            )
    return budget


def _noise_mw(settings: Settings) -> float:
    if settings.noise_power_dbm is not None:
        return linear(settings.noise_power_dbm)
    return _thermal_mw(settings) * linear(given_or_models(settings, "noise_figure_db"))


def _thermal_mw(settings: Settings) -> float:
    return linear(THERMAL_NOISE_DBM_PER_HZ) * value_or_fallback(settings, "bandwidth_hz")


def snr_db(budget: Budget, sender: str, gain: float = 1.0) -> float:
    """At the receiver of "pilot", "ul" or "dl". Of unequal powers, it takes the median."""
    has_own_noise = sender == "dl" and "ue_noise_power" in budget
    noise = budget["ue_noise_power" if has_own_noise else "noise_power"]
    power = budget[f"{sender}_power"]
    return decibels(gain * (power if isinstance(power, float) else np.median(power)) / noise)


def span_text(values: Any, style: str = ".4g") -> str:
    """A number, or the range of several."""
    return " to ".join(dict.fromkeys(f"{end:{style}}" for end in (np.min(values), np.max(values))))


def levels_text(budget: Budget, unit: str, style: str) -> str:
    """As in "pilot 20 dBm, UE 20 dBm, AP 23 dBm, noise -94 dBm". A unit noise is left out."""
    words = {"pilot_power": "pilot", "ul_power": "UE", "dl_power": "AP"}
    if unit == "dBm":
        words |= {"noise_power": "noise", "ue_noise_power": "noise at the UEs"}
    return ", ".join(
        f"{word} {span_text(10 * np.log10(budget[name]), style)} {unit}"
        for name, word in words.items()
        if name in budget
    )
