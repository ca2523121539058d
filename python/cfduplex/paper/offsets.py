"""The paper does not say where its SNR is measured, so claims are judged at several offsets."""

import dataclasses
from collections.abc import Iterable
from typing import Any

from cfduplex._warnings import quiet
from cfduplex.scenario import Scenario
from cfduplex.settings.table import value_or_fallback
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.study import Study

# Added to every power. 0 is the fitted point, at which the figures are drawn.
OFFSETS_DB = (0, 10, 20, 30, 40)
# The other offsets take this share of a figure's drops, but no fewer than this many.
DROP_SHARE = 10
USUAL_FEWEST_DROPS = 100


def raised(scenario: Scenario, offset_db: float) -> Scenario:
    """The scenario with its pilot, uplink and downlink SNR all higher by the offset."""
    names = ("pilot_snr_db", "ul_snr_db", "dl_snr_db")
    levels: dict[str, Any] = {name: value_or_fallback(scenario, name) + offset_db for name in names}
    return dataclasses.replace(scenario, **levels, data_snr_db=None)


def variant_name(case: Case, offset_db: int) -> str:
    return f"{case}, +{offset_db} dB"


def offset_study(study: Study, cases: Iterable[Case]) -> Study:
    """Those cases of a figure's study at each offset but 0, on its first drops."""
    with quiet():  # These powers are meant to be high.
        return Study(
            name=f"{study.name}-offsets",
            variants={
                variant_name(case, offset_db): raised(case.scenario, offset_db)
                for case in cases
                for offset_db in OFFSETS_DB[1:]
            },
            drops=max(study.drops // DROP_SHARE, min(study.drops, USUAL_FEWEST_DROPS)),
            seed=study.seed,
        )
