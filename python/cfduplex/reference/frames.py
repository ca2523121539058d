"""The best shares of given slots, by SciPy, and the best frame of a small network."""

import dataclasses
import itertools
from typing import Any

import numpy as np
from scipy import optimize

from cfduplex.reference.network import Floats


def all_slots(net: Any, evaluate: Any, modes: Any = None) -> Floats:
    """(S, K) the SEs of every set of active UEs under each row of `modes`, by default under all.

    `evaluate` takes a network and its modes, and returns the SEs.
    """
    rows = [*itertools.product((1, 2), repeat=net.num_aps)] if modes is None else modes
    subsets = itertools.product((False, True), repeat=net.num_ues)
    nets = [dataclasses.replace(net, active=np.array(active)) for active in subsets]
    return np.array([evaluate(one, np.array(row)) for one in nets for row in rows])


def highest_share_of_floors(se: Floats, floors: Floats) -> float:
    """The largest t ≤ 1 for which some shares x of the slots `se`, (S, K), give x se ≥ t floors."""
    slots = len(se)
    found = optimize.linprog(
        -np.eye(1, slots + 1, slots)[0],
        A_ub=np.c_[-se.T, floors],
        b_ub=np.zeros(len(floors)),
        A_eq=[np.r_[np.ones(slots), 0]],
        b_eq=[1],
        bounds=(0, 1),
    )
    return float(found.x[-1])


def best_sum(se: Floats, weights: Floats, floors: Floats) -> float:
    """The highest Σ w R with R = x se ≥ floors."""
    ones = np.ones((1, len(se)))
    return float(-optimize.linprog(-se @ weights, -se.T, -floors, ones, [1]).fun)


def best_geometric_mean(se: Floats, weights: Floats, floors: Floats) -> float:
    """The highest weighted geometric mean of R = x se ≥ floors, for a few slots."""
    weights = weights / weights.sum()
    found = optimize.minimize(
        lambda x: -weights @ np.log(np.maximum(x @ se, 1e-300)),
        np.full(len(se), 1 / len(se)),
        jac=lambda x: -se @ (weights / np.maximum(x @ se, 1e-300)),
        method="SLSQP",
        bounds=[(0, 1)] * len(se),
        constraints=[
            optimize.LinearConstraint(np.ones(len(se)), 1, 1),
            optimize.LinearConstraint(se.T, floors, np.inf),
        ],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return float(np.exp(-found.fun))


def geometric_mean_bound(se: Floats, steps: int = 300) -> float:
    """No frame of these slots, however many, has a higher geometric mean.

    For any rates R, Jensen's inequality bounds it by that of R times the highest mean of se / R.
    The rates come from Cover's multiplicative rule.
    """
    shares, bound = np.full(len(se), 1 / len(se)), np.inf
    for _ in range(steps):
        rates = shares @ se
        leads = se @ (1 / rates) / len(rates)
        bound = min(bound, np.exp(np.log(rates).mean()) * leads.max())
        shares = shares * leads
    return float(bound)
