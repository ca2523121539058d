"""What the core's table says about each propagation model."""

import dataclasses
from typing import Any

from cfduplex._native import core


@dataclasses.dataclass(frozen=True)
class Model:
    """A row of that table. cpp/src/drop/propagation/model.hpp explains it."""

    traits: frozenset[str]
    noise_figure_db: float


MODELS = {name: Model(**facts) for name, facts in core.PROPAGATION_MODELS.items()}


def model_has(settings: Any, trait: str) -> bool:
    """Whether a scenario's model has that trait."""
    return trait in MODELS[settings.propagation].traits


def models_with(trait: str) -> str:
    """The names of those that have it, for a message."""
    return " or ".join(repr(name) for name, model in MODELS.items() if trait in model.traits)
