"""A scheduler of your own: start all APs in uplink, and keep making the best single change."""

import numpy as np

import cfduplex as cf


def hill_climb(net: cf.Network) -> cf.Evaluator:
    evaluator = cf.Evaluator(net, cf.Mode.UPLINK)
    while True:
        gains = evaluator.marginal_gains()[:, : cf.Mode.FULL_DUPLEX]  # half duplex only
        ap, mode = np.unravel_index(gains.argmax(), gains.shape)
        if gains[ap, mode] < 1e-9:
            return evaluator
        evaluator.set_mode(ap, mode)


if __name__ == "__main__":
    net = cf.Scenario().network(seed=1, drop=0)
    print(f"hill climbing: {hill_climb(net).sum_se:.3f} bit/s/Hz")
    print(f"greedy:        {cf.schedule(net).sum_se:.3f} bit/s/Hz")
