"""A network of three APs on which the paper's optimality guarantee breaks down."""

import numpy as np

from cfduplex.evaluation import Evaluation, evaluate
from cfduplex.network import Network


def _with_receivers(*aps: int) -> Evaluation:
    """Two uplink UEs share a pilot. With so many antennas the SINR is the paper's large-N SIR."""
    net = Network(
        gain=[[1.0, 1.0], [1.0, 0.01], [0.01, 1.0]],
        is_uplink=[True, True],
        pilots=[0, 0],
        pilot_length=1,
        antennas=2**20,
        pilot_power=1,
        ul_power=1,
        dl_power=1,
    )
    return evaluate(net, [int(ap in aps) for ap in range(3)])


def gain_ratio() -> float:
    """What AP 2 adds to the SINRs' product with APs 0 and 1 on, over what it adds with AP 0 on."""

    def added(*aps: int) -> float:
        return float(np.prod(_with_receivers(*aps, 2).sinr) - np.prod(_with_receivers(*aps).sinr))

    return added(0, 1) / added(0)


def sum_se_ratio() -> float:
    """The sum SE with all three APs on, over that without AP 0."""
    return float(_with_receivers(0, 1, 2).sum_se / _with_receivers(1, 2).sum_se)
