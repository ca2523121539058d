"""Users' own algorithms as steps of the pipeline (docs/own-algorithms.md)."""

import contextlib
import copy
import dataclasses
import functools
import inspect
import operator
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from cfduplex.network import Network

Function = Callable[..., Any]

# What a function gets beside its networks if it has a parameter of that name: for a batch, and
# for one network.
EXTRAS = {
    "ap_positions_m": "ap_positions_m",
    "ue_positions_m": "ue_positions_m",
    "rngs": "rng",
    "drops": "drop",
    "seed": "seed",
}


@dataclasses.dataclass(frozen=True)
class MissingFunction:
    """Stands for a function of which a stored study has only the name."""

    name: str

    def __call__(self, *arguments: object) -> NoReturn:
        raise ValueError(
            f"only the name of the function {self.name!r} was stored; to compute drops, pass the "
            "function itself in a Scenario or a Study"
        )

    def __repr__(self) -> str:
        return f"<function {self.name}>"


@dataclasses.dataclass(frozen=True)
class _PerNetwork:
    function: Function

    def __call__(self, networks: Network, *arrays: Any, **extras: Any) -> Any:
        answers = list(self._answers(networks, arrays, extras))
        # Only power control gets arrays, and only it answers with a pair.
        if arrays and all(isinstance(answer, tuple) for answer in answers):
            ul_power, *rest = map(_stacked, zip(*answers, strict=True))
            # A scalar for each network becomes a column, lest it pass for one power per UE.
            return ul_power and [np.atleast_1d(one) for one in ul_power], *rest
        return _stacked(answers)

    def _answers(
        self, networks: Network, arrays: tuple[Any, ...], extras: Mapping[str, Any]
    ) -> Iterator[Any]:
        for item, net in enumerate(networks):
            own = {
                EXTRAS[name]: values if name == "seed" else values[item]
                for name, values in extras.items()
            }
            answer = self.function(net, *(array[item] for array in arrays), **own)
            is_network = isinstance(answer, Network)
            yield (answer.ul_power, answer.dl_allocation) if is_network else _copied(answer)

    def __reduce__(self) -> tuple[Any, ...]:
        # As a decorator this has taken the function's name, by which pickle looks the function up.
        module = sys.modules.get(getattr(self.function, "__module__", ""))
        with contextlib.suppress(AttributeError):
            if operator.attrgetter(self.function.__qualname__)(module) is self:
                self.function.__qualname__ += ".function"
        return type(self), (self.function,)

    def __repr__(self) -> str:
        return f"<function {function_name(self)}>"


def per_network(function: Function) -> Function:
    """Turns a function of one network into one of a batch, as a Scenario takes it.

    It may have the parameters `ap_positions_m`, `ue_positions_m`, `rng`, `seed` and `drop`.

    Example:
        >>> @per_network
        ... def coin_toss(net, rng):
        ...     return rng.integers(1, 3, net.num_aps)
    """
    if not callable(function):
        raise TypeError(f"function is {function!r}; it must be callable")
    return _PerNetwork(function)


def _copied(answer: Any) -> Any:
    """The function may fill the same array again for the next network."""
    return (
        tuple(map(_copied, answer)) if isinstance(answer, tuple) else copy.deepcopy(plain(answer))
    )


def _stacked(answers: Sequence[Any]) -> Any:
    return None if all(answer is None for answer in answers) else list(answers)


def plain(value: Any) -> Any:
    """A PyTorch tensor as an array, wherever it lives. Anything else stays as it is."""
    return value.detach().cpu().numpy() if hasattr(value, "detach") else value


def function_name(function: Function) -> str:
    """What messages and stored studies call a function."""
    if isinstance(function, MissingFunction):
        return function.name
    if isinstance(function, _PerNetwork):
        return function_name(function.function)
    if isinstance(function, functools.partial):
        return function_name(function.func)
    return str(getattr(function, "__name__", type(function).__name__))


def _signature(function: Function) -> inspect.Signature | None:
    options: dict[str, Any] = {}
    if sys.version_info >= (3, 14):
        import annotationlib

        # By default it evaluates the annotations, whose names may exist only for type checkers.
        options["annotation_format"] = annotationlib.Format.FORWARDREF
    try:
        # A torch.nn.Module takes anything, and hands it to `forward`.
        return inspect.signature(getattr(function, "forward", function), **options)
    except (TypeError, ValueError):
        return None


def _own_names(function: Function) -> tuple[Function, dict[str, str]]:
    """The user's function itself, and what it calls each extra."""
    if isinstance(function, _PerNetwork):
        return function.function, EXTRAS
    return function, {name: name for name in EXTRAS}


def wanted_extras(function: Function) -> list[str]:
    """The extras that it asks for, by their names for a batch."""
    inner, names = _own_names(function)
    signature = _signature(inner)
    parameters = {} if signature is None else dict(signature.parameters)
    if "seed" in parameters and parameters["seed"].default is not inspect.Parameter.empty:
        del parameters["seed"]  # With a default, so common a name is the function's own.
    bound = getattr(inner, "keywords", ())
    return [extra for extra, own in names.items() if own in parameters and own not in bound]


def check_signature(field: str, function: Function, positional: tuple[str, ...]) -> None:
    """Refuses a function that cannot be called as that step."""
    inner, names = _own_names(function)
    if (signature := _signature(inner)) is None:
        return
    try:
        signature.bind(*positional, **{names[extra]: None for extra in wanted_extras(function)})
    except TypeError as error:
        raise TypeError(
            f"{field} is the function {function_name(function)!r}, which cannot be called with "
            f"({', '.join(positional)}): {error}; beside those it can have "
            f"{', '.join(names.values())}"
        ) from None


def explain(error: BaseException, context: str) -> None:
    """Says where an error arose, in its message if that is plain text, and keeps its type."""
    if len(error.args) == 1 and isinstance(error.args[0], str) and str(error) == error.args[0]:
        error.args = (f"{context}: {error.args[0]}",)
    if context not in str(error):
        error.add_note(context)
