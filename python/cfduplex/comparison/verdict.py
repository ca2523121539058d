"""The findings in one sentence."""

import math

from cfduplex.comparison.findings import NEGLIGIBLE, Findings, Floors
from cfduplex.comparison.systems import DYNAMIC, TDD
from cfduplex.studies.analysis.statistics import Estimate

_CARRIED = 0.9


def verdict(found: Findings) -> str:
    """It claims only what lies outside the intervals."""
    if math.isinf(found.gain.high):
        return "One drop cannot tell whether dynamic TDD pays; ask for more with --drops."
    clauses = (_against_tdd, _against_pattern, _rivals, _overload, _limit)
    return "; ".join(filter(None, (clause(found) for clause in clauses))) + "."


def percent(share: float, sign: str = "") -> str:
    """With a decimal only where it is small."""
    return f"{100 * share:{sign}z.{int(abs(share) < 0.0995)}f} %"


def span(gain: Estimate) -> str:
    """Its interval, as in "-1.2 to +14 %"."""
    return f"{percent(gain.low, '+').removesuffix(' %')} to {percent(gain.high, '+')}"


def floor_words(share: float, of: str = "it") -> str:
    """What the floors are, as in "90 % of it"."""
    return f"{100 * share:g} % of " * (share != 1) + of


def _is_gain(gain: Estimate) -> bool:
    """Whether it is both sure and large enough to matter."""
    return gain.low > 0 and gain.value >= NEGLIGIBLE


def _is_loss(gain: Estimate) -> bool:
    return gain.high < 0 and gain.value <= -NEGLIGIBLE


def _against_tdd(found: Findings) -> str:
    gain, (what, unit), delay = found.gain, found.quantity, _delay(found)
    size = percent(abs(gain.value))
    ours, theirs = found.rows[DYNAMIC].weakest, found.rows[TDD].weakest
    weakest = f"(5th percentile {ours:.3g} against {theirs:.3g} {unit})"
    who = "the weakest UEs" + " may" * (not found.is_sure_of_weakest)
    if _is_gain(gain) and found.weakest_pay:
        lead = f"Dynamic TDD gives {size} more {what} than TDD here{delay}"
        return f"{lead}, but {who} pay for it {weakest}{_floors(found.floors, '; it gives')}"
    if _is_gain(gain) and found.files and _is_gain(found.files.delay_growth):
        return f"Dynamic TDD gives {size} more {what} than TDD here, but{delay}"
    if _is_gain(gain):
        lead = f"Dynamic TDD pays here: it gives {size} more {what} than TDD{delay}"
        return lead + _floors(found.floors, ", and")
    if _is_loss(gain):
        lead = f"Dynamic TDD does not pay here: it gives {size} less {what} than TDD{delay}"
    elif gain.low > 0 or gain.high < NEGLIGIBLE:
        lead = f"Dynamic TDD hardly changes the {what} here: {percent(gain.value, '+')} against TDD"
        lead += delay
    else:
        lead = f"These drops cannot tell whether dynamic TDD pays: its gain in {what} over TDD"
        lead += f" may be anything from {span(gain)}"
    lead += f", and {who} lose {weakest}" * found.weakest_pay
    return lead + _floors(found.floors, ", though it gives") * _keeps_a_gain(found.floors)


def _delay(found: Findings) -> str:
    if found.files is None:
        return ""
    growth = found.files.delay_growth
    if not (_is_gain(growth) or _is_loss(growth)):
        return " with no clear change in delay"
    return f" with {percent(abs(growth.value))} {'more' if growth.value > 0 else 'less'} delay"


def _against_pattern(found: Findings) -> str:
    if found.files is None:
        return ""
    gain, fixed = found.files.pattern_gain, f"the fixed pattern {found.files.pattern}"
    if not (_is_gain(gain) or _is_loss(gain)):
        return f"it is not clearly better or worse than {fixed}"
    return (
        f"it gives {percent(abs(gain.value))} {'more' if gain.value > 0 else 'less'} than {fixed}"
    )


def _overload(found: Findings) -> str:
    short = [
        f"{name} carries only {percent(carried)}"
        for name in (DYNAMIC, TDD)
        if (carried := found.rows[name].carried) < _CARRIED
    ]
    return " and ".join(short) + " of the load" * bool(short)


def _keeps_a_gain(floors: Floors | None) -> bool:
    """A gain that TDD's frames have too is not that of dynamic TDD."""
    return (
        floors is not None and floors.met == 1 and _is_gain(floors.gain) and _is_gain(floors.lead)
    )


def _floors(floors: Floors | None, joint: str) -> str:
    if floors is None:
        return ""
    if floors.met < 1:
        return f"; the floors cannot be met in {percent(1 - floors.met)} of the drops"
    if not _keeps_a_gain(floors):
        limit = floor_words(floors.share, "plain TDD")
        return f"; no clear lead is left if no UE may fall below {limit}"
    condition = f"if no UE may fall below {floor_words(floors.share)}"
    also = f" (TDD's frames: {percent(floors.tdd_gain.value)})" * _is_gain(floors.tdd_gain)
    return f"{joint} {percent(floors.gain.value)} more than plain TDD {condition}{also}"


def _rivals(found: Findings) -> str:
    if not found.rivals:
        return ""
    name, gain = max(found.rivals.items(), key=lambda rival: rival[1].value)
    if _is_gain(gain):
        return f"{name} gives {percent(gain.value)} more than dynamic TDD"
    if all(map(_is_loss, found.rivals.values())):
        return f"the best full duplex gives {percent(-gain.value)} less than dynamic TDD"
    return "full duplex is not clearly better or worse"


def _limit(found: Findings) -> str:
    if not found.missing_links:
        return ""
    links = " or ".join(found.missing_links)
    return f"the gain over TDD is an upper limit, since the data have no {links} links"
