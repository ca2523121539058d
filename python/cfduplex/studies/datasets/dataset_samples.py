"""What a data set holds of one case's drops, and where each array comes from."""

import dataclasses
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from cfduplex._outputs import OUTPUTS
from cfduplex.functions import explain
from cfduplex.network import Network
from cfduplex.simulation import Result, simulate_networks
from cfduplex.studies.datasets.dataset_files import Arrays
from cfduplex.studies.definition.cases import Case
from cfduplex.studies.results import StudyResults
from cfduplex.studies.running.recheck import SAME_FUNCTION_TOLERANCE

# A piece fits the processor's cache, and lets the progress bar move.
PIECE_BYTES = 2**22
PIECE_SECONDS = 0.5

_NETWORK = tuple(field.name for field in dataclasses.fields(Network))
_OUTCOME = tuple(name for name in OUTPUTS if name not in _NETWORK)
ARRAYS = (*_NETWORK, "ap_positions_m", "ue_positions_m", *_OUTCOME)
# A user's function may give one row for a whole batch, and another for the next.
_SET_BY_FUNCTIONS = ("pilots", "ul_power", "dl_allocation")


class Sampler:
    """Gives the arrays of a case. Building it computes the first drop, to learn their shapes.

    Attributes:
        shared: The values that are the same in all drops.
        names: Those of the arrays with a row for each drop.
        row_bytes: What one row of each takes.
    """

    def __init__(
        self,
        case: Case,
        seed: int,
        threads: int,
        wanted: Collection[str],
        stored: StudyResults | None,
    ) -> None:
        self.case, self.seed, self._threads, self._wanted = case, seed, threads, wanted
        # Optimized powers are not stored, so those drops are computed again.
        self._stored = stored if case.scenario.power_control == "none" else None
        first = next(stored.chunks(case)) if stored else None
        is_computable = case.missing_function is None or self._stored is None
        nets, arrays = self._sample(range(1), None if is_computable else first)
        if stored and first:
            _require_same_drop(stored, case, first, nets, arrays)
        self.names = [name for name in wanted if name in arrays]
        if self._stored and first:
            self._leave_out_unstored(first)
        self.shared = {
            name: value
            for name in _NETWORK
            if name in wanted and name not in arrays and (value := getattr(nets, name)) is not None
        }
        self.row_bytes = [arrays[name].nbytes for name in self.names]
        self._most_drops = max(PIECE_BYTES // sum(one.nbytes for one in arrays.values()), threads)

    def pieces(self, drops: int, progress: Callable[[int], None]) -> Iterator[Arrays]:
        """The first `drops` rows, in pieces that grow for as long as they are quick and small."""
        step = self._threads
        for start, stop, labels in self._runs(drops):
            while start < stop:
                numbers, began = range(start, min(start + step, stop)), time.perf_counter()
                arrays = self._sample(numbers, labels)[1]
                if time.perf_counter() - began < PIECE_SECONDS / 2:
                    step = min(4 * step, self._most_drops)
                if lacking := set(self.names) - set(arrays):
                    raise ValueError(
                        f"drop 0 of ({self.case}) has {min(lacking)}, but drop {start} has none; "
                        "a data set needs it in all drops, or left out"
                    )
                yield {name: arrays[name] for name in self.names}
                progress(start := numbers.stop)

    def _runs(self, drops: int) -> Iterator[tuple[int, int, Result | None]]:
        if self._stored is None:
            yield 0, drops, None
            return
        for chunk in self._stored.chunks(self.case):
            if chunk.first_drop >= drops:
                return
            yield chunk.first_drop, min(chunk.first_drop + len(chunk.se), drops), chunk

    def _sample(self, numbers: range, labels: Result | None) -> tuple[Network, Arrays]:
        """With stored `labels`, the networks are only drawn."""
        scenario, seed, threads = self.case.scenario, self.seed, self._threads
        is_placed = scenario.gain_db is None
        try:
            if labels is None:
                nets, aps, ues, labels = simulate_networks(scenario, seed, numbers, threads)
            else:
                nets = scenario.network(seed, numbers, threads=threads)
                if is_placed:
                    aps, ues = scenario.positions(seed, numbers, threads=threads)
        except Exception as error:
            explain(error, f"variant {self.case}")
            raise
        rows = slice(numbers.start - labels.first_drop, numbers.stop - labels.first_drop)
        outcome = {name: getattr(labels, name) for name in _OUTCOME}
        return nets, {
            **_varying_fields(nets),
            **({"ap_positions_m": aps, "ue_positions_m": ues} if is_placed else {}),
            **{name: array[rows] for name, array in outcome.items() if array is not None},
        }

    def _leave_out_unstored(self, first: Result) -> None:
        for name in _OUTCOME:
            is_absent = OUTPUTS[name].is_recorded(first.scenario) and getattr(first, name) is None
            if is_absent and name in self._wanted:
                self.names = [other for other in self.names if other != name]
                warnings.warn(
                    f"the stored drops of ({self.case}) have no {name}, so the data set lacks it; "
                    "give the study as the source to compute it",
                    stacklevel=2,
                )


def _varying_fields(nets: Network) -> dict[str, Any]:
    first, fields = nets[0], {}
    for name in _NETWORK:
        value = getattr(nets, name)
        if np.ndim(value) > np.ndim(getattr(first, name)):
            fields[name] = value
        elif name in _SET_BY_FUNCTIONS and value is not None:
            row = first.gain.shape if name == "dl_allocation" else (nets.num_ues,)
            fields[name] = np.broadcast_to(value, (len(nets), *row))
    return fields


def _require_same_drop(
    stored: StudyResults, case: Case, first: Result, nets: Network, arrays: Arrays
) -> None:
    """Refuses stored labels that belong to other networks than those that are drawn now."""
    is_same = np.array_equal(nets.is_uplink[0], first.is_uplink[0]) and np.allclose(
        arrays["se"][0], first.se[0], SAME_FUNCTION_TOLERANCE, atol=1e-9
    )
    if not is_same:
        raise ValueError(
            f"{stored.folder} holds other numbers for ({case}) than this version computes; give "
            "the study as the source to compute them all again"
        )
