"""Words and units for axes and legends."""

from cfduplex.studies.definition.cases import Cell, cell_text

_QUANTITIES = {
    "sum_se": "sum SE (bit/s/Hz)",
    "ul_sum_se": "uplink sum SE (bit/s/Hz)",
    "dl_sum_se": "downlink sum SE (bit/s/Hz)",
    "se": "SE per UE (bit/s/Hz)",
    "ul_se": "SE per uplink UE (bit/s/Hz)",
    "dl_se": "SE per downlink UE (bit/s/Hz)",
    "throughput_mbps": "throughput per UE (Mbit/s)",
    "jain_index": "Jain's index",
}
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


def quantity_label(quantity: str, statistic: str = "") -> str:
    return _sentence(f"{statistic} {_QUANTITIES[quantity]}".strip())


def lead_label(quantity: str) -> str:
    return f"Lead in mean {_QUANTITIES[quantity].partition(' (')[0]} (%)"


def field_label(field: str) -> str:
    words = [{**_WORDS, **_UNITS}.get(word, word) for word in field.split("_")]
    return _NAMES.get(field, _sentence(" ".join(words)))


def setting(field: str, value: Cell) -> str:
    return f"{_SYMBOLS.get(field, field)} = {cell_text(value)}"
