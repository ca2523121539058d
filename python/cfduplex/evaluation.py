"""Per-UE spectral efficiency for given AP modes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfduplex import _arguments as arguments
from cfduplex._arguments import Floats
from cfduplex._native import core
from cfduplex._threads import thread_count
from cfduplex._warnings import warn
from cfduplex.network import Network, core_batch, mode_array

Processing = Literal[
    "mr", "mr-sampled", "mmse", "l-mmse", "lp-mmse", "c-mmse", "p-mmse", "p-rzf", "ppzf"
]
Lsfd = bool | Literal["opt", "n-opt"]
Sampling = Literal["plain", "fast"]

# The traits of each scheme, from the core's table.
SCHEMES: dict[str, frozenset[str]] = core.SCHEMES
# Those that a closed form describes.
CLOSED_FORMS: tuple[str, ...] = core.CLOSED_FORMS
REALIZATIONS: int = core.DEFAULT_REALIZATIONS
NULL_SHARE: float = core.DEFAULT_NULL_SHARE
SAMPLING: Sampling = core.DEFAULT_SAMPLING

_SAMPLINGS = get_args(Sampling)
_TABLE_ROWS = 12


@dataclasses.dataclass(eq=False, repr=False, slots=True)
class Evaluation:
    """What `evaluate` returns. For a batch, every field has a leading axis B.

    Attributes:
        sinr: (K,) linear. In a centralized uplink, the constant SINR that gives the same SE.
        se: (K,) in bit/s/Hz, net of the pilots.
        se_error: (K,) standard error of `se`; 0 for a closed form.
        radiated_power: (M,) mean power that each AP sends.
        sum_se: Sum of `se`.
        sum_se_error: Its standard error.
    """

    sinr: Floats
    se: Floats
    se_error: Floats
    radiated_power: Floats
    sum_se: Any
    sum_se_error: Any

    def __repr__(self) -> str:
        return f"Evaluation({self._summary()})"

    def _repr_html_(self) -> str:
        """A row for each UE, or for each network of a batch."""
        if np.ndim(self.se) == 1:
            with np.errstate(divide="ignore"):
                sinr_db = 10 * np.log10(self.sinr)
            label = "UE"
            columns = {"se": self.se, "se_error": self.se_error, "sinr in dB": sinr_db}
        else:
            label = "Network"
            columns = {"sum_se": self.sum_se, "sum_se_error": self.sum_se_error}
            columns |= {"lowest se": self.se.min(axis=1), "highest se": self.se.max(axis=1)}
        rows = [
            [str(index), *(f"{values[index]:.4g}" for values in columns.values())]
            for index in range(min(len(self.se), _TABLE_ROWS))
        ]
        if len(self.se) > _TABLE_ROWS:
            rows.append([f"{len(self.se) - _TABLE_ROWS:,} more", *["…"] * len(columns)])
        head = "".join(f"<th>{name}</th>" for name in (label, *columns))
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        return f"<table><caption>{self._summary()}</caption><tr>{head}</tr>{body}</table>"

    def _summary(self) -> str:
        if np.size(self.se) == 0:
            return "empty"
        if np.ndim(self.se) == 1:
            error = f" +/- {self.sum_se_error:.2g}" if self.sum_se_error else ""
            total = f"sum_se {self.sum_se:.4g}{error}"
        else:
            total = f"batch of {len(self.se):,}, mean sum_se {np.mean(self.sum_se):.4g}"
        lowest, median, highest = np.quantile(self.se, [0, 0.5, 1])
        return (
            f"{total} bit/s/Hz; K = {np.shape(self.se)[-1]:,}, "
            f"se from {lowest:.3g} to {highest:.3g}, median {median:.3g}"
        )


def lsfd_value(lsfd: object) -> bool | str:
    """False, True or "n-opt". The optimal weights, True, also go by "opt"."""
    if not isinstance(lsfd, str):
        return arguments.flag("lsfd", lsfd)
    if lsfd not in ("none", "opt", "n-opt"):
        raise TypeError(f"lsfd is {lsfd!r}; it must be True or False, 'opt' or 'n-opt'")
    return lsfd if lsfd == "n-opt" else lsfd == "opt"


def evaluation_options(
    processing: str,
    lsfd: Lsfd = False,
    realizations: int = REALIZATIONS,
    seed: int = 0,
    regularization: float | None = None,
    null_share: float = NULL_SHARE,
    sampling: Sampling = SAMPLING,
) -> Any:
    """The core's form of a kind of processing and its options."""
    traits = SCHEMES[arguments.choice("processing", processing, tuple(SCHEMES))]
    if arguments.real("null_share", null_share) != NULL_SHARE and "null share" not in traits:
        warn("null_share has no effect: it needs the processing 'ppzf'")
    if arguments.choice("sampling", sampling, _SAMPLINGS) != SAMPLING and "sampling" not in traits:
        warn(f"sampling has no effect: it needs an MMSE processing, not {processing!r}")
    return core.EvaluationOptions(
        processing,
        {False: "none", True: "opt", "n-opt": "n-opt"}[lsfd_value(lsfd)],
        arguments.integer("realizations", realizations, core.MAX_REALIZATIONS),
        arguments.seed_value("seed", seed),
        None if regularization is None else arguments.real("regularization", regularization),
        null_share,
        sampling,
    )


def fading_drops(net: Network, drop: object) -> NDArray[np.uint64]:
    """The drop whose fading each network has."""
    return arguments.drop_numbers(arguments.drop_list(drop, len(net) if net.gain.ndim == 3 else 1))


def evaluate(
    net: Network,
    modes: ArrayLike,
    processing: Processing = "mr",
    *,
    lsfd: Lsfd = False,
    realizations: int = REALIZATIONS,
    seed: int = 0,
    drop: int | Sequence[int] = 0,
    regularization: float | None = None,
    null_share: float = NULL_SHARE,
    sampling: Sampling = SAMPLING,
    threads: int | None = None,
) -> Evaluation:
    """SINR and SE of each UE, with pilot contamination and both cross links (docs/model.md).

    SE = (1 − τp/τ) log2(1 + SINR). A UE that no AP serves has SE 0.

    Args:
        net: One network or a batch.
        modes: (M,) or (B, M) `Mode` values, or one for all APs.
        processing: "mr" is maximum ratio in closed form (Chowdhury, Chopra and Murthy, Theorems 1
            and 2). "mr-sampled" measures the same use-and-then-forget SINR on drawn channels and
            noisy pilots. "l-mmse" and "lp-mmse" filter at each AP; "c-mmse", "p-mmse" and "p-rzf"
            filter over each UE's cluster; "mmse" is MMSE combining with RZF precoding
            (docs/mmse.md). "ppzf" is protective partial zero forcing at each AP, in closed form,
            for i.i.d. fading.
        lsfd: With a closed form or a local scheme, weight each AP's uplink signal for each UE:
            optimally (True or "opt"), or from the UEs that share an AP with it ("n-opt").
        realizations: Channel draws, for every scheme but "mr" and "ppzf".
        seed: Of those draws.
        drop: They are the fading of this drop. Item b of a batch has that of `drop` + b, or
            of entry b of a list.
        regularization: ξ of "mmse", in the unit of `gain`. None: downlink UEs × N0 / total budget.
        null_share: With "ppzf", each AP nulls the pilots of its strongest UEs, up to this share of
            their total gain. 0 is maximum ratio.
        sampling: How the MMSE schemes draw. "fast" stratifies the realizations and solves them in
            single precision wherever that holds. It has other draws than "plain", and reaches the
            same standard error several times sooner.
        threads: None uses every core. The result does not depend on it.

    Example:
        >>> net = cf.Scenario(cluster_size=8).network()
        >>> result = cf.evaluate(net, cf.Mode.UPLINK, "lp-mmse", lsfd="n-opt", realizations=100)
        >>> result.se.shape
        (32,)
    """
    batch = core_batch(net)
    modes = mode_array(net, modes)
    plain = realizations is REALIZATIONS and lsfd is False and regularization is None
    plain = plain and null_share is NULL_SHARE and sampling is SAMPLING
    plain = plain and processing == "mr" and type(drop) is int and seed == drop == 0
    if plain and threads is None and modes.ndim == 1:
        # Checking options that the closed form ignores would cost more than evaluating it.
        return Evaluation(*core.evaluate_mr(batch, modes))
    options = evaluation_options(
        processing, lsfd, realizations, seed, regularization, null_share, sampling
    )
    drops = fading_drops(net, drop)
    return Evaluation(*core.evaluate(batch, modes, options, drops, thread_count(threads)))
