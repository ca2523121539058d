"""Decides whether a matrix is in dB or linear, and refuses to guess."""

import re

import numpy as np

from cfduplex._arguments import Bools, Floats
from cfduplex.readers import words
from cfduplex.readers.fields import Field
from cfduplex.readers.reading import Reading

DESCRIPTIONS = {"db": "gains in dB", "linear": "linear gains", "loss-db": "path loss in dB"}

_LEAST_LOSS_DB = 30.0  # No radio link loses less, so dB values that all exceed it may be losses.
_MOST_DB = 1000.0
_LARGEST_GAIN = 1e30
_INVERT = "invert them (gain = 1 / loss)"
_RECEIVED_POWER = re.compile(
    r"(rx|received?)(signal)?(power|pow|pwr|lev)|signal(strength|level)|^(pr|prx|power|powerrx)(db)?$"
)


def linear_gains(
    matrix: Field, reading: Reading, is_link: Bools | None = None
) -> tuple[Floats, str]:
    """The matrix as linear gains, and the unit that it was in.

    For a cross link, `is_link` marks all but each node's own entry, which becomes 0: a half-duplex
    node never interferes with itself, so people write anything there.
    """
    flag, given, values = "unit", matrix.unit or reading.unit, matrix.values
    is_blank = np.isnan(values)
    if is_link is not None:
        is_link = is_link.reshape(is_link.shape + (1,) * (values.ndim - 2))
        flag, given = "cross_unit", matrix.unit or reading.cross_unit or given
        values, is_blank = np.where(is_link, values, np.nan), is_blank & is_link
    if not given and _stated(matrix.captions)[0] == "power":
        cause = f"{matrix.origin} speaks of received power (dBm), which is gain plus transmit power"
        raise reading.unclear(f"{cause}; subtract that power first", flag, "db", "linear")
    if not reading.blank_is_no_link:
        fix = f"or pass {reading.option('blank_is_no_link')}"
        matrix.refuse(is_blank, f"write -Inf (dB) or 0 (linear) where there is no link, {fix}")
    unit = given or _evident_unit(matrix, values, flag, reading)
    if given == "linear" and _stated(matrix.captions)[1] and (values > 1).any():
        reading.caution(f"{matrix.origin} was taken as gains; if they are linear losses, {_INVERT}")
    if unit != "db":
        fix = f"For gains in dB, pass {reading.option(flag, 'db')}"
        matrix.refuse(values < 0, f"{DESCRIPTIONS[unit]} cannot be negative. {fix}")
    with np.errstate(over="ignore", under="ignore"):
        gains = values / {"linear": 1, "db": 10, "loss-db": -10}[unit]
        gains = gains if unit == "linear" else np.power(10.0, gains, out=gains)
    fix = f". If the unit is another, pass {reading.option(flag)}" * (not given)
    matrix.refuse(gains > _LARGEST_GAIN, f"{DESCRIPTIONS[unit]} cannot be that large{fix}")
    return np.fmax(gains, 0, out=gains), unit


def _stated(captions: tuple[str, ...]) -> tuple[str | None, bool]:
    """The first unit that the captions name, and whether they speak of a loss."""
    said = [{"linear" if word == "lin" else word for word in words.tokens(c)} for c in captions]
    is_loss = any(found & {"loss", "losses", "pathloss", "pl", "attenuation"} for found in said)
    for caption, found in zip(captions, said, strict=True):
        # A title may mention a transmit power in dBm beside gains in dB.
        is_level = found & {"rsrp", "rssi", "rss"} or (found & {"dbm", "dbw"} and "db" not in found)
        if is_level or _RECEIVED_POWER.search(words.key(caption)):
            return "power", is_loss
        if units := found & {"db", "linear"}:
            return units.pop() if len(units) == 1 else None, is_loss
    return None, is_loss


def _evident_unit(matrix: Field, values: Floats, flag: str, reading: Reading) -> str:
    stated, is_loss = _stated(matrix.captions)
    is_finite = np.isfinite(values)
    finite = values if is_finite.all() else values[is_finite] if is_finite.any() else np.zeros(1)
    low, high, origin = finite.min(), finite.max(), matrix.origin
    is_small = low >= -1 and high <= 1 and not np.isneginf(values).any()
    is_past_db = stated is None and low >= 0 and np.median(finite) >= _MOST_DB
    is_inverse = is_past_db and not words.is_over_noise(matrix.captions)
    if is_inverse or (stated == "linear" and is_loss and low > 1):
        cause = f"{origin} {'holds' if is_loss else 'may hold'} linear losses; {_INVERT}"
        raise reading.unclear(f"{cause}, or if they are gains", flag, "linear")
    if stated == "linear":
        return "linear"
    if stated is None and is_small and low < 0:
        raise reading.unclear(f"{matrix.first(values < 0)}, but the others look linear", flag, "db")
    if (values < 0).any():
        if is_loss and high > 0:
            raise reading.unclear(f"{origin} speaks of a loss but has both signs", flag, "db")
        stand_apart = high == 0 and finite[finite < 0].max(initial=-np.inf) < -_LEAST_LOSS_DB
        if stand_apart and (values == 0).any():  # As placeholders do.
            cause = f"{matrix.first(values == 0)}, which in dB is no loss at all"
            raise reading.unclear(f"{cause}; write -Inf for no link, or if 0 is meant", flag, "db")
        return "db"
    if words.is_over_noise(matrix.captions) or (stated is None and is_small):
        return stated or "linear"
    if is_loss and (stated == "db" or np.median(finite) >= _LEAST_LOSS_DB) and high < _MOST_DB:
        if (values == 0).any():
            cause = f"{matrix.first(values == 0)}, which is no loss at all; write Inf for no link"
            raise reading.unclear(f"{cause}, or if 0 is meant", flag, "loss-db")
        return "loss-db"
    if stated == "db" and low < _LEAST_LOSS_DB and not is_small and np.median(finite) < 60:
        return "db"
    span = f"{origin} has values from {low:g} to {high:g}, which may be"
    if stated == "db" and not is_small:
        raise reading.unclear(f"{span} gains or losses in dB", flag, "db", "loss-db")
    cause = f"{span} linear gains, gains in dB or losses in dB"
    raise reading.unclear(cause, flag, "linear", "db", "loss-db")
