"""Simulator and scheduler for dynamic-TDD cell-free massive MIMO."""

from cfduplex._native import core as _core
from cfduplex.evaluation import Evaluation, evaluate
from cfduplex.evaluator import Evaluator
from cfduplex.network import Mode, Network, strongest_aps
from cfduplex.pilots import assign_pilots
from cfduplex.scenario import Scenario
from cfduplex.scheduling import Schedule, schedule
from cfduplex.simulation import Result, simulate

__version__: str = _core.VERSION

__all__ = [
    "Evaluation",
    "Evaluator",
    "Mode",
    "Network",
    "Result",
    "Scenario",
    "Schedule",
    "assign_pilots",
    "evaluate",
    "schedule",
    "simulate",
    "strongest_aps",
]
