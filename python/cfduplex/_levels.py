"""A scenario's powers and noise as linear values, from normalized SNRs or from dBm."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cfduplex.scenario import Scenario

PILOT_SNR_DB = 20.0
DATA_SNR_DB = 15.0
UE_POWER_DBM = 20.0
AP_POWER_DBM = 10 * math.log10(200)
BANDWIDTH_HZ = 20e6
THERMAL_NOISE_DBM_PER_HZ = -174.0
NOISE_FIGURE_DB = {"power-law": 9.0, "three-slope": 9.0, "urban-micro": 7.0}

SNR_FIELDS = ("pilot_snr_db", "data_snr_db", "ul_snr_db", "dl_snr_db")
DBM_FIELDS = ("pilot_power_dbm", "ul_power_dbm", "dl_power_dbm", "bandwidth_hz", "noise_figure_db")


def to_linear(name: str, value_db: float, *, low: float, high: float) -> float:
    """10^(value / 10), for a value within the given range."""
    if not low <= value_db <= high:
        raise ValueError(f"{name} is {value_db}; it must be from {low} to {high}")
    return float(10 ** (value_db / 10))


def link_budget(scenario: "Scenario") -> dict[str, float]:
    """pilot_power, ul_power, dl_power and noise_power: over unit noise, or all in milliwatts."""
    snrs = [name for name in SNR_FIELDS if getattr(scenario, name) is not None]
    dbms = [name for name in DBM_FIELDS if getattr(scenario, name) is not None]
    if snrs and dbms:
        raise ValueError(
            f"{snrs[0]} and {dbms[0]} cannot be mixed: give powers either as normalized SNRs, "
            "or in dBm with bandwidth and noise figure"
        )

    def first_given(*names: str, default_db: float, high: float) -> float:
        for name in names:
            if (value_db := getattr(scenario, name)) is not None:
                return to_linear(name, value_db, low=-200, high=high)
        return float(10 ** (default_db / 10))

    if snrs or (not dbms and scenario.propagation == "power-law"):
        return {
            "pilot_power": first_given("pilot_snr_db", default_db=PILOT_SNR_DB, high=200),
            "ul_power": first_given("ul_snr_db", "data_snr_db", default_db=DATA_SNR_DB, high=200),
            "dl_power": first_given("dl_snr_db", "data_snr_db", default_db=DATA_SNR_DB, high=200),
            "noise_power": 1.0,
        }
    bandwidth_hz = BANDWIDTH_HZ if scenario.bandwidth_hz is None else scenario.bandwidth_hz
    if not 1e3 <= bandwidth_hz <= 1e12:
        raise ValueError(f"bandwidth_hz is {bandwidth_hz}; it must be from 1e3 to 1e12, in hertz")
    noise_factor = first_given(
        "noise_figure_db", default_db=NOISE_FIGURE_DB[scenario.propagation], high=100
    )
    return {
        "pilot_power": first_given("pilot_power_dbm", default_db=UE_POWER_DBM, high=100),
        "ul_power": first_given("ul_power_dbm", default_db=UE_POWER_DBM, high=100),
        "dl_power": first_given("dl_power_dbm", default_db=AP_POWER_DBM, high=100),
        "noise_power": 10 ** (THERMAL_NOISE_DBM_PER_HZ / 10) * bandwidth_hz * noise_factor,
    }
