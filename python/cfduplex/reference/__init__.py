"""The model in plain NumPy, to be read beside the equations of docs/model.md.

The tests hold the C++ core against it. It shares no code with the core, checks no input and is
written for clarity, not speed. A network is any object with the attributes of `Network`.
"""

from cfduplex.reference import equivalent, filters, mmse, sampled_mr
from cfduplex.reference.evaluation import evaluate
from cfduplex.reference.pilots import assign_pilots
from cfduplex.reference.power import fractional_power
from cfduplex.reference.scheduling import schedule
from cfduplex.reference.systems import evaluate_system

__all__ = [
    "assign_pilots",
    "equivalent",
    "evaluate",
    "evaluate_system",
    "filters",
    "fractional_power",
    "mmse",
    "sampled_mr",
    "schedule",
]
