"""The core's pipeline on a batch of networks, with users' functions in place of its steps."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._cautions import share_unserved
from cfduplex._native import core
from cfduplex.evaluation import Evaluation
from cfduplex.frames import Frame
from cfduplex.functions import Function, explain, function_name, plain, wanted_extras
from cfduplex.network import (
    Mode,
    Network,
    active_ues,
    core_batch,
    not_boolean,
    per_pilot_clusters,
    trusted_network,
)
from cfduplex.scheduling import Schedule
from cfduplex.settings.core_form import FUNCTION_FIELDS
from cfduplex.settings.groups import Settings
from cfduplex.traffic import Traffic

# A power in single precision may round to just above its budget.
_BUDGET_TOLERANCE = 1e-6


@dataclasses.dataclass(frozen=True)
class Job:
    """What the steps share. `drops` has the number of each network's drop."""

    settings: Settings
    options: Any
    seed: int
    drops: Sequence[int]
    threads: int
    positions: Mapping[str, Floats] = dataclasses.field(default_factory=dict)
    progress: Callable[[int], object] | None = None


@dataclasses.dataclass(eq=False, repr=False)
class Solution:
    """What `solve` returns. For a batch, every array has a leading axis B.

    Attributes:
        network: The network at its final pilots and powers.
        schedule: The modes, with the values of the SE that they or the powers were chosen on.
        evaluation: SINR, SE and radiated powers under the processing.
        scenario: The settings, with their defaults.
        power_converged: Whether power control converged. True if none ran.
        power_gap: How far from that it ended (docs/power.md).
        frame: With `time_sharing`, the slots. The SEs are then means over the time.
        meets_min_se: Whether every UE has its floor. True without floors.
        traffic: With `arrival_rate_hz`, the files' throughput and delay.
        consumed_power_w: By the energy model, with the network's powers taken as milliwatts. None
            unless `bandwidth_hz`, a constant of the model or the power_control "energy" was given.
        energy_efficiency: In Mbit/J. None likewise.
    """

    network: Network
    schedule: Schedule
    evaluation: Evaluation
    scenario: Any
    power_converged: Any
    power_gap: Any
    frame: Frame | None = None
    meets_min_se: Any = True
    traffic: Traffic | None = None
    consumed_power_w: Any = None
    energy_efficiency: Any = None

    @property
    def modes(self) -> NDArray[np.int8]:
        """(M,) `Mode` values. With a frame, all directions that each AP takes in it."""
        return self.schedule.modes

    @property
    def se(self) -> Floats:
        """(K,) in bit/s/Hz."""
        return self.evaluation.se

    @property
    def sum_se(self) -> Any:
        """Sum of `se`."""
        return self.evaluation.sum_se

    @property
    def unserved_share(self) -> Any:
        """Share of the active UEs that get nothing, which is less than 1e-6 bit/s/Hz."""
        has_data = self.traffic.num_files if self.traffic else active_ues(self.network)
        return share_unserved(self.se, has_data)

    def __repr__(self) -> str:
        mean = "mean " * (self.modes.ndim > 1)
        slots = f"\n{over_time}" if (over_time := self.frame or self.traffic) and not mean else ""
        return (
            f"<Solution: {mean}sum SE {np.mean(self.sum_se):.4g} bit/s/Hz, "
            f"{100 * np.mean(self.unserved_share):.3g} % of UEs unserved, for {self.network}>"
        ) + slots


def has_functions(settings: Settings) -> bool:
    """Whether any step is a user's function."""
    return any(callable(getattr(settings, name)) for name in FUNCTION_FIELDS)


def as_in_system(job: Job, nets: Network) -> Network:
    """The networks without the links that the system lacks, and with its cells."""
    return _run(job, nets, None, core.SolveStep.SYSTEM).network


def own_pilots(job: Job, nets: Network) -> Network:
    """The networks with the pilots of the user's function, if there is one."""
    if not callable(job.settings.pilot_allocation):
        return nets
    with _answer_of(job, "pilot_allocation", nets) as answer:
        pilots = _whole_numbers("the pilots", answer, nets, nets.num_ues)
        _check_range("the pilots", pilots, np.reshape(nets.pilot_length, (-1, 1)) - 1)
    fields = {**vars(nets), "pilots": pilots}
    if job.settings.clustering == "per-pilot":
        fields["serves"] = per_pilot_clusters(nets.gain, pilots, nets.is_uplink)
    return trusted_network(fields)


def solve(job: Job, nets: Network, last_step: Any) -> Solution:
    """Modes, powers and SE. Of the steps after `last_step`, the arrays have no meaning."""
    steps, settings = core.SolveStep, job.settings
    has_own_powers = callable(settings.power_control)
    if last_step == steps.POWERS and settings.power_control == "none":
        return _run(job, nets, None, steps.STARTING_POWERS)
    modes = None
    if callable(settings.scheduler) and settings.system == "dtdd":
        modes = _own_modes(job, _run(job, nets, None, steps.STARTING_POWERS).network)
    if not has_own_powers:
        return _run(job, nets, modes, last_step)
    chosen = _run(job, nets, modes, steps.POWERS)
    powered = _own_powers(job, chosen, budget=nets.ul_power)
    if last_step == steps.POWERS:
        return dataclasses.replace(chosen, network=powered)
    final = dataclasses.replace(job, options=job.options.without_power_rules())
    return _run(final, powered, chosen.modes, last_step)


def _run(job: Job, nets: Network, modes: NDArray[Any] | None, last_step: Any) -> Solution:
    progress = job.progress if last_step == core.SolveStep.SE else None
    drops = arguments.drop_numbers(job.drops)
    parts = core.solve(
        core_batch(nets), job.options, modes, last_step, job.seed, drops, job.threads, progress
    )
    if changed := parts["network"]:
        system = {"drawn_for": job.settings.system} if "ap_ap_gain" in changed else {}
        nets = trusted_network(vars(nets) | changed | system)
    return Solution(
        nets,
        Schedule(*parts["schedule"]),
        Evaluation(*parts["evaluation"]),
        job.settings,
        parts["power_converged"],
        parts["power_gap"],
        Frame(*parts["frame"]) if "frame" in parts else None,
        parts["meets_min_se"],
        Traffic(**parts["traffic"]) if "traffic" in parts else None,
        parts.get("consumed_power_w"),
        parts.get("energy_efficiency"),
    )


def _own_modes(job: Job, nets: Network) -> NDArray[np.int64]:
    with _answer_of(job, "scheduler", nets) as answer:
        modes = _whole_numbers("the modes", not_boolean(plain(answer)), nets, nets.num_aps)
        _check_range("the modes", modes, int(Mode.FULL_DUPLEX))
    return modes


def _own_powers(job: Job, chosen: Solution, budget: float | Floats) -> Network:
    nets = chosen.network
    modes = arguments.frozen_copy(chosen.modes, np.int8)
    with _answer_of(job, "power_control", nets, modes) as answer:
        if isinstance(answer, Network):
            answer = (answer.ul_power, answer.dl_allocation)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise TypeError(
                f"it returned a {type(answer).__name__}; it must return a Network or the pair "
                "(ul_power, dl_allocation), where None leaves one as it is"
            )
        named = zip(("ul_power", "dl_allocation"), map(plain, answer), strict=True)
        given = {name: value for name, value in named if value is not None}
        if "ul_power" in given:
            per_ue = [(len(nets), nets.num_ues), (len(nets), 1), (nets.num_ues,), ()]
            power = arguments.shaped("ul_power", given["ul_power"], per_ue)
            given["ul_power"] = _within("ul_power", power, budget)
        if "dl_allocation" in given:
            shapes = [nets.gain.shape, nets.gain.shape[1:]]
            shares = arguments.shaped("dl_allocation", given["dl_allocation"], shapes)
            sent = shares.sum(axis=-1, dtype=np.float64)
            allowed = _within("an AP's dl_allocation in all", sent, nets.dl_power)
            scale = np.divide(allowed, sent, out=np.ones_like(allowed), where=sent > allowed)
            given["dl_allocation"] = shares * scale[..., None]
        return dataclasses.replace(nets, **given)


def _within(name: str, power: NDArray[Any], budget: float | Floats) -> Floats:
    power, limit = np.broadcast_arrays(power, budget)
    if (is_over := power > limit * (1 + _BUDGET_TOLERANCE)).any():
        raise ValueError(
            f"{name} is {power[is_over][0]:.6g}; it must be within the budget of "
            f"{limit[is_over][0]:.6g}"
        )
    return np.asarray(np.minimum(power, limit), np.float64)


def _whole_numbers(name: str, answer: object, nets: Network, count: int) -> NDArray[np.int64]:
    array = arguments.shaped(f"the array of {name}", plain(answer), [(len(nets), count)])
    return arguments.frozen_copy(arguments.whole_numbers(f"the array of {name}", array), np.int64)


def _check_range(name: str, values: NDArray[np.int64], highest: Any) -> None:
    if (is_wrong := (values < 0) | (values > highest)).any():
        limit = np.broadcast_to(highest, values.shape)[is_wrong][0]
        raise ValueError(f"one of {name} is {values[is_wrong][0]}; each must be from 0 to {limit}")


@contextlib.contextmanager
def _answer_of(job: Job, field: str, *positional: object) -> Iterator[Any]:
    """Calls a user's function. Its errors, and those on its answer, name it and the drops."""
    function: Function = getattr(job.settings, field)
    try:
        extras = {name: _extra(job, field, name) for name in wanted_extras(function)}
        yield function(*positional, **extras)
    except Exception as error:
        first, last = job.drops[0], job.drops[-1]
        drops = f"drop {first}" if len(job.drops) == 1 else f"drops {first} to {last}"
        explain(error, f"the {field} {function_name(function)!r}, on {drops}")
        raise


def _extra(job: Job, field: str, name: str) -> object:
    if name == "drops":
        return job.drops
    if name == "seed":
        return job.seed
    if name == "rngs":
        # The last word of the counter gives each step a stream of its own.
        counter = np.array([0, 0, 0, FUNCTION_FIELDS.index(field)], np.uint64)
        keys = (np.array([job.seed, drop], np.uint64) for drop in job.drops)
        return [np.random.Generator(np.random.Philox(key=key, counter=counter)) for key in keys]
    if name not in job.positions:
        raise ValueError(f"it asks for {name}, which a given network lacks; pass them to solve")
    return job.positions[name]
