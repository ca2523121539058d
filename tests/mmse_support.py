"""Runs the MMSE reference on the very realizations that the core draws."""

import numpy as np

from cfduplex._native import core
from cfduplex.reference import mmse
from cfduplex.reference.network import expand
from cfduplex.reference.random import Purpose
from cfduplex.reference.scheduling import objective_of


def core_fading(net, realizations, seed=0, drop=0, purpose=Purpose.FADING, is_fast=False):
    """Uplink and downlink (R, M, N, τp) samples. A Bartlett factor is padded with zero rows."""
    directions = (net.is_uplink, net.antennas), (~net.is_uplink, net.tx_antennas or net.antennas)
    result = []
    for substream, (ues, antennas) in enumerate(directions):
        used = np.unique(net.pilots[ues])
        stream = seed, drop, purpose, substream, realizations, net.num_aps
        drawn = core.mmse_fading(*stream, antennas, len(used), expand(net).is_iid, is_fast)
        fading = np.zeros((realizations, net.num_aps, antennas, net.pilot_length), complex)
        fading[:, :, : drawn.shape[2], used] = drawn
        result.append(fading)
    return result


def core_phases(net, realizations, seed=0, drop=0, purpose=Purpose.FADING, is_fast=False):
    """(R, M, K) phases of the lines of sight."""
    phases = np.empty((realizations, net.num_aps, net.num_ues), complex)
    by_pilot = np.argsort(net.pilots, kind="stable")
    for substream, is_member in enumerate((net.is_uplink, ~net.is_uplink)):
        ues = by_pilot[is_member[by_pilot]]
        stream = seed, drop, purpose, substream, realizations, net.num_aps
        phases[..., ues] = core.mmse_phases(*stream, len(ues), is_fast)
    return phases


def reference_of(net, realizations, seed=0, regularization=None, drop=0, purpose=Purpose.FADING):
    """The function from modes to the reference's evaluation."""
    stream = net, realizations, seed, drop, purpose
    fading, phases = core_fading(*stream), core_phases(*stream)
    return lambda modes: mmse.evaluate(net, modes, *fading, regularization, phases)


def scheduling_objective(net, realizations, seed=0, regularization=None, drop=0, **goal):
    """The function from modes to their objective on the realizations that schedulers share."""
    evaluate = reference_of(
        net, realizations, seed, regularization, drop, Purpose.SCHEDULING_FADING
    )
    return lambda modes: objective_of(evaluate(modes).se, **goal)


def reference_on_core_fading(net, modes, realizations, seed=0, regularization=None, drop=0):
    return reference_of(net, realizations, seed, regularization, drop)(modes)
