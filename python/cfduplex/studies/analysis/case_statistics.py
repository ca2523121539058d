"""The statistics that plots draw, for drops in a folder or in memory."""

import abc
from typing import get_args

from cfduplex import _arguments as arguments
from cfduplex.studies.analysis import statistics
from cfduplex.studies.analysis.drops import CaseDrops
from cfduplex.studies.analysis.statistics import Estimate
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.definition.plot_options import PlotOptions, Statistic
from cfduplex.studies.definition.quantities import Quantity


class CaseStatistics(abc.ABC):
    """Estimates for the cases that `_find` knows."""

    @abc.abstractmethod
    def _find(self, case: str | Case | None, point: dict[str, object]) -> CaseDrops: ...

    def estimate(
        self,
        case: str | Case | None = None,
        /,
        *,
        quantity: Quantity = PlotOptions.quantity,
        statistic: Statistic = PlotOptions.statistic,
        **point: object,
    ) -> Estimate:
        """A statistic of one case, as `.value` with the 95 % interval `.low` to `.high`.

        Args:
            quantity: "sum_se", "ul_sum_se", "dl_sum_se", "jain_index", "lowest_se",
                "geometric_mean_se", "unserved_share" or "share_below_0.5", with any SE, of a drop;
                "se" or "throughput_mbps" of each UE; "ul_se" or "dl_se" of each UE of that
                direction. With traffic, the names in `Traffic` but "num_files"; UEs without
                files are left out. Or your function, which takes a Result with some of the drops
                and returns a value for each drop, (drops,), or for each UE, (drops, K).
            statistic: "mean", "median", "90%-likely" or "95%-likely".
        """
        found = self._find(case, point)
        if arguments.choice("statistic", statistic, get_args(Statistic)) == "mean":
            return found.mean(quantity)
        return found.quantiles(quantity, [statistics.LEVELS[statistic]])[0]

    def difference(
        self,
        case: str | Case,
        other: str | Case,
        /,
        *,
        quantity: Quantity = PlotOptions.quantity,
        **point: object,
    ) -> Estimate:
        """The mean of `case` minus `other`, drop by drop, with its 95 % interval."""
        return self._find(case, point).minus(self._find(other, point), quantity)
