"""Words and units for axes and legends."""

from cfduplex.plots._style import literal
from cfduplex.studies.definition.cases import Cell, cell_text
from cfduplex.studies.definition.quantities import Quantity, measure

_SYMBOLS = {"num_aps": "M", "antennas": "N", "num_ues": "K", "pilot_length": "τp"}
_NAMES = {
    "num_aps": "APs, M",
    "antennas": "Antennas per AP, N",
    "num_ues": "UEs, K",
    "pilot_length": "Pilot length τp (symbols)",
    "coherence_length": "Coherence length τ (symbols)",
    "ap_ap_level_db": "Residual AP-AP gain (dB)",
    "ue_ue_level_db": "Residual UE-UE gain (dB)",
    "ap_ap_residual_db": "AP-AP gain beyond path loss (dB)",
    "ue_ue_residual_db": "UE-UE gain beyond path loss (dB)",
}
_UNITS = {"db": "(dB)", "dbm": "(dBm)", "m": "(m)", "hz": "(Hz)", "deg": "(degrees)"}
_WORDS = {"ap": "AP", "ue": "UE", "snr": "SNR", "ul": "uplink", "dl": "downlink", "tdd": "TDD"}


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def quantity_label(quantity: Quantity, statistic: str = "") -> str:
    found = measure(quantity)
    unit = f" ({found.unit})" * bool(found.unit)
    return literal(_sentence(f"{statistic} {found.words}{unit}".strip() or "value"))


def lead_label(quantity: Quantity) -> str:
    return literal(f"Lead in mean {measure(quantity).words} (%)")


def field_label(field: str) -> str:
    words = [{**_WORDS, **_UNITS}.get(word, word) for word in field.split("_")]
    return _NAMES.get(field, _sentence(" ".join(words)))


def setting(field: str, value: Cell) -> str:
    return f"{_SYMBOLS.get(field, field)} = {cell_text(value)}"
