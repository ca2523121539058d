"""What the core's table says about each propagation model."""

from typing import Any, NamedTuple

from cfduplex._native import core


class Validity(NamedTuple):
    """Where a model holds, as (lowest, highest)."""

    carrier_hz: tuple[float, float]
    height_m: tuple[float, float]
    distance_m: tuple[float, float]
    is_direct_distance: bool


class Model(NamedTuple):
    """A row of that table. cpp/src/drop/propagation/model.hpp explains it."""

    traits: frozenset[str]
    noise_figure_db: float
    ap_height_m: float
    ue_height_m: float
    validity: Validity | None


MODELS = {
    name: Model._make([*facts, validity and Validity(*validity)])
    for name, (*facts, validity) in core.PROPAGATION_MODELS.items()
}


def model_has(settings: Any, trait: str) -> bool:
    """Whether a scenario's model has that trait. Given gains count as real ones."""
    if settings.gain_db is not None:
        return trait == "absolute"
    return trait in MODELS[settings.propagation].traits


def models_with(trait: str) -> str:
    """The names of those that have it, for a message."""
    return " or ".join(repr(name) for name, model in MODELS.items() if trait in model.traits)


def given_or_models(settings: Any, name: str) -> Any:
    """A height or the noise figure, where None is replaced by the model's own."""
    value = getattr(settings, name)
    return getattr(MODELS[settings.propagation], name) if value is None else value
