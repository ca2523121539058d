"""Loads the build of the C++ core that suits this processor."""

import importlib
import importlib.util
import os

ENVIRONMENT_VARIABLE = "CFDUPLEX_ISA"


def _module_name(instruction_set: str) -> str:
    return "cfduplex._core_" + instruction_set.replace("-", "_")


def available_instruction_sets() -> list[str]:
    """The installed builds that this processor runs, fastest first."""
    supported = importlib.import_module("cfduplex._cpu").instruction_sets()
    return [name for name in supported if importlib.util.find_spec(_module_name(name))]


def _choose() -> str:
    available = available_instruction_sets()
    if not available:
        raise ImportError("this installation of cfduplex has no build that this processor runs")
    wanted = os.environ.get(ENVIRONMENT_VARIABLE, "").strip().lower() or available[0]
    if wanted not in available:
        raise ImportError(
            f"{ENVIRONMENT_VARIABLE} is {wanted!r}; here it must be one of {', '.join(available)}"
        )
    return wanted


instruction_set = _choose()
core = importlib.import_module(_module_name(instruction_set))
