"""Simulator and scheduler for dynamic-TDD cell-free massive MIMO."""

import importlib as _importlib
import typing as _typing

from cfduplex._native import core as _core
from cfduplex.evaluation import Evaluation, evaluate
from cfduplex.evaluator import Evaluator
from cfduplex.fading import fading_from_positions, line_of_sight, local_scattering
from cfduplex.frames import Frame
from cfduplex.functions import per_network
from cfduplex.network import Mode, Network, per_pilot_clusters, strongest_aps
from cfduplex.pilots import assign_pilots
from cfduplex.power import fractional_power, optimize_power, schedule_with_power
from cfduplex.scenario import Scenario
from cfduplex.scheduling import Schedule, schedule
from cfduplex.simulation import Result, simulate
from cfduplex.solving import Solution, solve
from cfduplex.traffic import Traffic

if _typing.TYPE_CHECKING:
    from cfduplex import plots, reference
    from cfduplex.readers.loading import load_network
    from cfduplex.studies.datasets.dataset import write_dataset
    from cfduplex.studies.results import StudyResults, load
    from cfduplex.studies.running.runner import run_study
    from cfduplex.studies.study import Study

__version__: str = _core.VERSION

__all__ = [
    "Evaluation",
    "Evaluator",
    "Frame",
    "Mode",
    "Network",
    "Result",
    "Scenario",
    "Schedule",
    "Solution",
    "Study",
    "StudyResults",
    "Traffic",
    "assign_pilots",
    "evaluate",
    "fading_from_positions",
    "fractional_power",
    "line_of_sight",
    "load",
    "load_network",
    "local_scattering",
    "optimize_power",
    "per_network",
    "per_pilot_clusters",
    "plots",
    "reference",
    "run_study",
    "schedule",
    "schedule_with_power",
    "simulate",
    "solve",
    "strongest_aps",
    "write_dataset",
]

# The module of each name that is slow to load, and so is imported on first use.
_LAZY = {
    "Study": "studies.study",
    "StudyResults": "studies.results",
    "load": "studies.results",
    "load_network": "readers.loading",
    "plots": "plots",
    "reference": "reference",
    "run_study": "studies.running.runner",
    "write_dataset": "studies.datasets.dataset",
}

if not _typing.TYPE_CHECKING:  # A type checker would take this to allow any name.

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = _importlib.import_module(f"{__name__}.{_LAZY[name]}")
        return module if name == _LAZY[name] else getattr(module, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
