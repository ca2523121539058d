"""Powers under floors by general solvers. The tests use it too.

SLSQP sees only `cf.evaluate`, through finite differences, so it suits every closed form with or
without LSFD, and shares nothing with the core's search.
"""

import dataclasses
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

import cfduplex as cf
from cfduplex.reference.energy import energy_efficiency
from cfduplex.reference.network import Floats, expand, transmits
from cfduplex.reference.power import PowerProblem

_STEP = 1e-7
_LOWEST_AMPLITUDE = 1e-6


def radiated(net: cf.Network, evaluation: cf.Evaluation) -> Any:
    return evaluation.radiated_power.sum(axis=-1) + (net.ul_power * net.is_uplink).sum(axis=-1)


def scores(net: cf.Network, modes: ArrayLike, objective: str, **scheme: Any) -> tuple[Any, Floats]:
    """The objective, as a positive number to raise, and the SEs. The network may be a batch."""
    evaluation = cf.evaluate(net, modes, threads=1, **scheme)
    se, power = evaluation.se, radiated(net, evaluation)
    if objective == "energy":
        return energy_efficiency(net, modes, power, se.sum(axis=-1)), se
    values = {
        "sum": se.sum(axis=-1),
        "proportional": np.exp(np.log(se + 1e-12).mean(axis=-1)),
        "max-min": se.min(axis=-1),
        "least-power": 1 / power,
    }
    return values[objective], se


class Amplitudes:
    """Those of one network that carry a signal, each relative to its budget, as one vector."""

    def __init__(self, net: cf.Network, modes: ArrayLike) -> None:
        self.net, self.full = net, expand(net)
        self.uplink = np.flatnonzero(net.is_uplink)
        sends = transmits(np.broadcast_to(modes, net.num_aps))
        self.aps, self.ues = np.nonzero(sends[:, None] & self.full.serves & ~net.is_uplink)
        self.of_ap = np.pad(
            np.equal.outer(np.unique(self.aps), self.aps), [(0, 0), (len(self.uplink), 0)]
        ).astype(float)
        self.count = len(self.uplink) + len(self.aps)

    def networks(self, rows: Floats, room: float = 1.0) -> cf.Network:
        """A network for each row. `room` widens the APs' budgets, which iterates may exceed."""
        ul_power = np.tile(self.full.ul_power, (len(rows), 1))
        ul_power[:, self.uplink] *= rows[:, : len(self.uplink)] ** 2
        allocation = np.zeros((len(rows), *self.net.gain.shape))
        shares = rows[:, len(self.uplink) :] ** 2
        allocation[:, self.aps, self.ues] = self.full.dl_power[self.aps] * shares
        return dataclasses.replace(
            self.net,
            gain=np.broadcast_to(self.net.gain, allocation.shape),
            ul_power=ul_power,
            dl_power=room * self.full.dl_power,
            dl_allocation=allocation,
        )

    def within_budgets(self, x: Floats) -> Floats:
        return np.asarray(x / np.sqrt(np.maximum(self.of_ap.T @ (self.of_ap @ (x * x)), 1)))


def best_of_slsqp(
    net: cf.Network, modes: ArrayLike, objective: str, min_se: ArrayLike, starts: int, **scheme: Any
) -> float:
    """The best score within the floors from so many random starts, or 0 if none meets them.

    For "max-min", the last variable is the lowest SE.
    """
    space = Amplitudes(net, modes)
    is_max_min = objective == "max-min"
    steps = _STEP * np.eye(space.count + 2, space.count + 1, -1)
    known: dict[bytes, tuple[Floats, Floats]] = {}

    def amplitudes(x: Floats) -> Floats:
        """The least power lies orders of magnitude below the budgets, so it takes a log scale."""
        return _LOWEST_AMPLITUDE ** (1 - np.minimum(x, 2)) if objective == "least-power" else x

    def functions(x: Floats) -> tuple[Floats, Floats]:
        """The loss, then the constraints; and their Jacobian."""
        if x.tobytes() not in known:
            rows = amplitudes(x + steps)
            value, se = scores(
                space.networks(rows[:, :-1], 2 * net.num_ues), modes, objective, **scheme
            )
            loss = -rows[:, -1] if is_max_min else -np.log(value)
            floors = rows[:, -1:] if is_max_min else np.asarray(min_se)
            margins = np.log(se / floors) if objective == "least-power" else se - floors
            table = np.column_stack([loss, margins, 1 - rows[:, :-1] ** 2 @ space.of_ap.T])
            known.clear()
            known[x.tobytes()] = table[0], (table[1:] - table[0]).T / _STEP
        return known[x.tobytes()]

    best = 0.0
    for start in np.random.default_rng(0).uniform(0.05, 1, (starts, space.count)):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            end = minimize(
                lambda x: functions(x)[0][0],
                np.append(space.within_budgets(start), 0),
                jac=lambda x: functions(x)[1][0].copy(),
                method="SLSQP",
                bounds=[(_LOWEST_AMPLITUDE, 1)] * space.count + [(0, None)],
                constraints={
                    "type": "ineq",
                    "fun": lambda x: functions(x)[0][1:],
                    "jac": lambda x: functions(x)[1][1:],
                },
                options={"maxiter": 300, "ftol": 1e-9},
            ).x
        powered = space.networks(space.within_budgets(amplitudes(end[:-1]))[None])
        value, se = scores(powered, modes, objective, **scheme)
        if np.all(se >= (1 - 1e-5) * np.asarray(min_se)):
            best = max(best, float(value[0]))
    return best


def cone_program(net: cf.Network, modes: ArrayLike, min_se: float) -> tuple[float, float]:
    """The least power for MR with i.i.d. fading, by CVXPY; and the seconds inside its solver."""
    import cvxpy as cp

    problem = PowerProblem(net, modes)
    full = problem.net
    budgets = np.concatenate([full.ul_power[problem.uplink], full.dl_power[problem.aps]])
    is_uplink, split = full.is_uplink[problem.ues], len(problem.uplink)
    # Amplitudes in units of a typical noise-limited one, which the solver needs to converge.
    unit = 1 / np.median(np.linalg.norm(problem.signal, axis=0))
    signal, reach = unit * problem.signal, unit * problem.reach[split:, ~is_uplink]
    norms = cp.Variable(len(budgets), nonneg=True)
    beams = cp.Variable(reach.shape, nonneg=True)
    root = np.sqrt(2 ** (min_se / full.prelog) - 1)
    constraints = [cp.norm(beams, axis=1) <= norms[split:], norms <= 1 / unit]
    for k, column in enumerate(np.cumsum(~is_uplink) - 1):
        terms = [np.ones(1), cp.multiply(unit * np.sqrt(problem.coupling[:, k]), norms)]
        if is_uplink[k]:
            amplitude = signal[:split, k] @ norms[:split]
        else:
            amplitude = signal[split:, k] @ beams[:, column]
            if (mates := np.flatnonzero(problem.mates[k, ~is_uplink])).size:
                terms.append(reach[:, column] @ beams[:, mates])
        constraints.append(cp.SOC(amplitude / root, cp.hstack(terms)))
    weights = np.sqrt(budgets / budgets.max())
    program = cp.Problem(cp.Minimize(cp.norm(cp.multiply(weights, norms))), constraints)
    program.solve()
    return budgets.max() * (unit * program.value) ** 2, program.solver_stats.solve_time
