"""A scenario's powers and noise as linear values, from normalized SNRs or from dBm."""

import math

from cfduplex.settings.groups import DbmSettings, Settings, SnrSettings
from cfduplex.settings.propagation import MODELS, model_has
from cfduplex.settings.table import names_in, value_or_fallback

THERMAL_NOISE_DBM_PER_HZ = -174.0

SNR_FIELDS = names_in(SnrSettings)
DBM_FIELDS = names_in(DbmSettings)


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
    return bool(dbms) or (not snrs and model_has(settings, "absolute"))


def link_budget(settings: Settings) -> dict[str, float]:
    """pilot_power, ul_power, dl_power and noise_power: over unit noise, or all in milliwatts."""
    in_dbm = is_in_dbm(settings)
    suffix = "power_dbm" if in_dbm else "snr_db"
    budget = {
        f"{sender}_power": linear(value_or_fallback(settings, f"{sender}_{suffix}"))
        for sender in ("pilot", "ul", "dl")
    }
    return budget | {"noise_power": _noise_mw(settings) if in_dbm else 1.0}


def _noise_mw(settings: Settings) -> float:
    if settings.noise_power_dbm is not None:
        return linear(settings.noise_power_dbm)
    figure_db = settings.noise_figure_db
    factor = linear(
        MODELS[settings.propagation].noise_figure_db if figure_db is None else figure_db
    )
    return linear(THERMAL_NOISE_DBM_PER_HZ) * value_or_fallback(settings, "bandwidth_hz") * factor
