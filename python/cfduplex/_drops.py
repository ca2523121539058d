"""Draws drops of a scenario in the core, and takes them through the pipeline."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex import _steps
from cfduplex._arguments import Floats, drop_numbers
from cfduplex._native import core
from cfduplex._outputs import OUTPUTS
from cfduplex.network import Network, trusted_network
from cfduplex.settings.groups import Settings

Arrays = Mapping[str, NDArray[Any]]
Progress = Callable[[int], object] | None

POSITIONS = ("ap_positions_m", "ue_positions_m")
MAX_BATCH_BYTES = 2**33
# What a user's function gets at once: enough to hide the cost of the call, and little memory.
_BLOCK_BYTES = 2**25
_BLOCK_DROPS = 2048


@dataclasses.dataclass(frozen=True)
class Drops:
    """Some drops of one scenario. `handle` is the core's form of it."""

    settings: Settings
    handle: Any
    seed: int
    numbers: Sequence[int]
    threads: int

    def positions(self) -> tuple[Floats, Floats]:
        """(B, M, 2) and (B, K, 2)."""
        counts = (self.settings.num_aps, self.settings.num_ues)
        self._check_size(16 * sum(counts))
        arrays = self._empty_positions()
        self._fill(core.DropStep.PILOTS, {}, arrays)
        return arrays[POSITIONS[0]], arrays[POSITIONS[1]]

    def network(self) -> Network:
        """The first of them alone, at its final powers."""
        if _steps.has_functions(self.settings):
            return self.networks()[0][0]
        first = self.numbers[0]
        return self._network(core.one_network(self.handle, self.seed, first, core.DropStep.POWERS))

    def networks(self, outputs: Arrays | None = None) -> tuple[Network, dict[str, Floats]]:
        """The batch at its final powers, and its positions. It fills `outputs` too, if given."""
        if not _steps.has_functions(self.settings):
            return self._draw(core.DropStep.SE if outputs else core.DropStep.POWERS, outputs or {})
        nets, positions = self._draw(core.DropStep.PILOTS, {})
        job = self._job(positions)
        last_step = core.SolveStep.SE if outputs else core.SolveStep.POWERS
        solution = _steps.solve(job, _steps.own_pilots(job, nets), last_step)
        for name, array in (outputs or {}).items():
            array[...] = OUTPUTS[name].read(solution)
        return solution.network, positions

    def simulate(self, outputs: Arrays, progress: Progress) -> None:
        """Fills the outputs, and keeps no network."""
        if not _steps.has_functions(self.settings):
            return self._fill(core.DropStep.SE, outputs, {}, progress)
        for rows in self._blocks():
            block = dataclasses.replace(self, numbers=self.numbers[rows])
            block.networks({name: array[rows] for name, array in outputs.items()})
            if progress is not None:
                progress(rows.stop)
        return None

    def _blocks(self) -> Iterator[slice]:
        size = _BLOCK_BYTES // _bytes_of(core.outline(self.handle, core.DropStep.PILOTS)[0])
        size = max(min(size, _BLOCK_DROPS), 1)
        for start in range(0, len(self.numbers), size):
            yield slice(start, min(start + size, len(self.numbers)))

    def _job(self, positions: Mapping[str, Floats]) -> _steps.Job:
        options = core.SolveOptions(self.handle)
        positions = positions if self.settings.gain_db is None else {}
        return _steps.Job(self.settings, options, self.seed, self.numbers, self.threads, positions)

    def _draw(self, last_step: Any, outputs: Arrays) -> tuple[Network, dict[str, Floats]]:
        fields, constant = core.outline(self.handle, last_step)
        drawn = {
            name: np.asarray(fields[name])
            for name in core.DRAWN_FIELDS
            if fields.get(name) is not None
        }
        self._check_size(_bytes_of({n: one for n, one in drawn.items() if n not in constant}))
        arrays = {
            name: np.empty((1 if name in constant else len(self.numbers), *one.shape), one.dtype)
            for name, one in drawn.items()
        }
        positions = self._empty_positions()
        self._fill(last_step, outputs, arrays | positions)
        for array in positions.values():
            array.flags.writeable = False
        for name in arrays.keys() & constant:
            fields[name] = only if (only := arrays.pop(name)[0]).ndim else only.item()
        return self._network(fields | arrays), positions

    def _network(self, fields: Mapping[str, Any]) -> Network:
        return trusted_network({**fields, "drawn_for": self.settings.system})

    def _empty_positions(self) -> dict[str, Floats]:
        counts = (self.settings.num_aps, self.settings.num_ues)
        shapes = ((len(self.numbers), count, 2) for count in counts)
        return dict(zip(POSITIONS, map(np.empty, shapes), strict=True))

    def _check_size(self, bytes_per_drop: int) -> None:
        if len(self.numbers) * bytes_per_drop > MAX_BATCH_BYTES:
            raise ValueError(
                f"drop has {len(self.numbers)} drops; the limit that keeps this batch within "
                f"{MAX_BATCH_BYTES >> 30} GiB is {MAX_BATCH_BYTES // bytes_per_drop}"
            )

    def _fill(
        self, last_step: Any, outputs: Arrays, drawn: Arrays, progress: Progress = None
    ) -> None:
        numbers, count = self.numbers, len(self.numbers)
        is_run = isinstance(numbers, range) and numbers.step == 1
        listed = None if is_run else drop_numbers(numbers)
        run = (self.seed, numbers[0], count, listed, self.threads)
        core.run_drops(self.handle, *run, last_step, dict(outputs), dict(drawn), progress)


def _bytes_of(fields: Mapping[str, Any]) -> int:
    return sum(one.nbytes for one in fields.values() if isinstance(one, np.ndarray))
