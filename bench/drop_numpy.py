"""The fastest NumPy version of the default drop that we could write: the baseline of drop.py.

It has the core's algorithm (running sums, free APs only, products in place of logarithms) and works
on a batch of drops at once. Arrays are (AP, drop, UE), so that NumPy's inner loops are long and the
free APs are one contiguous slice.
"""

import dataclasses

import numpy as np
from numpy.typing import NDArray

import cfduplex as cf

Floats = NDArray[np.float64]


@dataclasses.dataclass
class Side:
    """One direction's UEs: what each free AP would add to their sums, and the sums so far."""

    own: Floats
    sent: Floats
    signal: Floats
    interference: Floats
    mates: Floats
    signal_sum: Floats
    interference_sum: Floats

    @classmethod
    def start(
        cls, own: Floats, sent: Floats, noncoherent: Floats, pilots: Floats, floor: Floats
    ) -> "Side":
        mates = (pilots[:, :, None] == pilots[:, None, :]) - np.eye(pilots.shape[1])
        leak = np.matmul((sent * sent).swapaxes(0, 1), mates).swapaxes(0, 1)
        interference = noncoherent + own * own * leak
        return cls(own, sent, own * sent, interference, mates, np.zeros_like(floor), floor)

    def sinr(self) -> Floats:
        return self.signal_sum**2 / self.interference_sum


def row_products(factors: Floats) -> Floats:
    """Over the last axis. Multiplying neighbours in one flat pass beats np.prod on short rows."""
    flat, length = factors.reshape(-1), factors.shape[-1]
    while length % 2 == 0:
        flat, length = flat[::2] * flat[1::2], length // 2
    return flat.reshape(*factors.shape[:-1], length).prod(axis=-1)


class NumpyDrops:
    def __init__(self, scenario: cf.Scenario) -> None:
        self.scenario = scenario
        self.net = scenario.network()
        self.aps = scenario.positions()[0]

    def draw(self, rng: np.random.Generator, drops: int) -> tuple[Floats, NDArray[np.bool_]]:
        ues = self.scenario.num_ues
        is_uplink = rng.permuted(np.tile(np.arange(ues) < ues // 2, (drops, 1)), axis=1)
        return rng.random((drops, ues, 2)) * self.scenario.area_m, is_uplink

    def path_gain(self, a: Floats, b: Floats) -> Floats:
        squared = np.square(a[..., 0] - b[..., 0]) + np.square(a[..., 1] - b[..., 1])
        squared *= self.scenario.reference_distance_m**-2
        return np.maximum(squared, 1, out=squared) ** (-self.scenario.path_loss_exponent / 2)

    def pilots(self, gain: Floats) -> tuple[Floats, Floats]:
        """Each UE's pilot, and the gains summed by pilot."""
        length, drop = self.scenario.pilot_length, np.arange(gain.shape[1])
        pilots = np.tile(np.arange(gain.shape[2]), (len(drop), 1))
        received = gain[:, :, :length].copy()
        home = gain[:, :, length:].argmax(axis=0)
        for ue in range(length, gain.shape[2]):
            pilots[:, ue] = received[home[:, ue - length], drop].argmin(axis=1)
            received[:, drop, pilots[:, ue]] += gain[:, :, ue]
        return pilots, received

    def sides(self, ues: Floats, is_uplink: NDArray[np.bool_]) -> tuple[Side, Side]:
        net, drop = self.net, np.arange(len(ues))[:, None]
        energy = net.pilot_length * np.mean(net.pilot_power)
        ul_power, dl_power = np.mean(net.ul_power), np.mean(net.dl_power)
        gain = self.path_gain(self.aps[:, None, None], ues)
        pilots, received = self.pilots(gain)
        scale = np.sqrt(energy / (energy * received + 1))
        up, down = np.split(np.argsort(~is_uplink, axis=1, kind="stable"), 2, axis=1)

        def pick(values: Floats, columns: Floats) -> Floats:
            return values.reshape(len(values), -1).take(drop * values.shape[2] + columns, axis=1)

        ul_gain, dl_gain = pick(gain, up), pick(gain, down)
        ul = np.sqrt(net.antennas * ul_power) * ul_gain * pick(scale, pilots[drop, up])
        level = 1 + ul_power * np.einsum("mbk->mb", ul_gain)[..., None]
        dl = dl_gain * pick(scale, pilots[drop, down])
        sent = dl * np.sqrt(net.antennas * dl_power / np.einsum("mbk,mbk->mb", dl, dl))[..., None]
        cross = self.path_gain(ues[drop, down][:, :, None], ues[drop, up][:, None]).sum(axis=2)
        return (
            Side.start(ul, ul, ul * ul * level, pilots[drop, up], np.full(up.shape, 1e-30)),
            Side.start(dl, sent, dl_power * dl_gain, pilots[drop, down], 1 + ul_power * cross),
        )

    def sum_se(self, ues: Floats, is_uplink: NDArray[np.bool_]) -> Floats:
        ul, dl = self.sides(ues, is_uplink)
        coupling = self.net.ap_ap_gain * np.mean(self.net.dl_power)
        drop = np.arange(len(ues))
        ap_at = np.tile(np.arange(len(self.aps))[:, None], len(ues))
        exposure = np.zeros_like(ul.own)
        buffers = np.empty((2, *ul.own.shape))
        moved = [ap_at, exposure, ul.own, ul.signal, ul.interference]
        moved += [dl.own, dl.sent, dl.signal, dl.interference]
        for free in range(len(self.aps), 0, -1):
            top, bottom = buffers[:, :free]
            products = []
            for side in (ul, dl):
                np.square(np.add(side.signal[:free], side.signal_sum, out=top), out=top)
                top /= np.add(side.interference[:free], side.interference_sum, out=bottom)
                top += 1
                products.append(row_products(top))
            np.add(exposure[:free], ul.interference_sum, out=bottom)
            np.divide(ul.signal_sum**2, bottom, out=top)
            top += 1
            products[0] *= (1 + dl.sinr()).prod(axis=1)
            products[1] *= row_products(top)
            is_down, best = np.divmod(np.concatenate(products).argmax(axis=0), free)

            added_ap, down = ap_at[best, drop], is_down[:, None].astype(float)
            added_signal = (1 - down) * ul.signal[best, drop]
            ul.interference_sum += down * exposure[best, drop]
            cross_terms = []
            for side, takes in ((ul, 1 - down), (dl, down)):
                side.signal_sum += takes * side.signal[best, drop]
                side.interference_sum += takes * side.interference[best, drop]
                own = 2 * takes * side.own[best, drop]
                cross_terms.append(side.mates * side.sent[best, drop][:, :, None] * own[:, None])
            rest = free - 1
            for array in moved:
                array[best, drop] = array[rest]

            # The AP-AP link is symmetric here, so one look-up serves both directions.
            link = coupling[ap_at[:rest], added_ap]
            top = top[:rest]
            exposure[:rest] += np.einsum("mb,bk->mbk", link, added_signal, out=top)
            link *= is_down
            ul.interference[:rest] += np.einsum("mb,mbk->mbk", link, ul.signal[:rest], out=top)
            for side, cross_term in zip((ul, dl), cross_terms, strict=True):
                np.matmul(side.sent[:rest].swapaxes(0, 1), cross_term, out=top.swapaxes(0, 1))
                top *= side.own[:rest]
                side.interference[:rest] += top
        prelog = 1 - self.net.pilot_length / self.net.coherence_length
        return prelog * (np.log2(1 + ul.sinr()) + np.log2(1 + dl.sinr())).sum(axis=1)
