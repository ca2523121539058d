"""A batch of networks as a sequence, and how networks and evaluators print."""

import dataclasses
import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from strategies import FADING, FEATURES, batch_of, random_network

import cfduplex as cf

ITEMS = [random_network(seed, features=FEATURES + FADING) for seed in range(5)]
NETS = dataclasses.replace(batch_of(ITEMS), pilot_length=[3, 4, 5, 6, 7], ul_power=np.arange(8.0))
MODES = [1, 2, 3, 0, 1, 2]


def test_items_are_networks_with_their_own_and_the_shared_fields():
    se = cf.evaluate(NETS, MODES).se
    assert len(NETS) == len(list(NETS)) == 5
    for item, net in enumerate(NETS):
        assert type(net.pilot_length) is int
        assert net.pilot_length == 3 + item
        assert_array_equal(net.correlation, ITEMS[item].correlation)
        assert_array_equal(net.ul_power, np.arange(8))
        assert_array_equal(cf.evaluate(net, MODES).se, se[item])
        assert_array_equal(cf.evaluate(pickle.loads(pickle.dumps(net)), MODES).se, se[item])


@pytest.mark.parametrize(
    "index",
    [-1, np.int8(2), slice(1, 2), slice(None, None, -2), [4, 0, 0], np.arange(5) > 2, range(2)],
)
def test_indices_select_as_in_numpy(index):
    assert_array_equal(cf.evaluate(NETS[index], MODES).se, cf.evaluate(NETS, MODES).se[index])
    assert not NETS[index].gain.flags.writeable


@pytest.mark.parametrize(
    ("index", "error", "message"),
    [
        (5, IndexError, "index 5 is outside a batch of 5"),
        ([0, -6], IndexError, "index -6"),
        ([True, False], IndexError, "mask has 2 entries"),
        (slice(3, 3), ValueError, "selects none"),
        *[(one, TypeError, "whole number") for one in (1.0, (0, 1), "gain", None, True, [[0]])],
    ],
)
def test_bad_indices_are_refused(index, error, message):
    with pytest.raises(error, match=message):
        NETS[index]


def test_one_network_is_true_and_is_no_sequence():
    assert ITEMS[0]
    for use in (len, iter, lambda net: net[0]):
        with pytest.raises(TypeError, match="one Network, not a batch"):
            use(ITEMS[0])


def test_each_item_is_checked_against_its_own_pilot_length():
    with pytest.raises(ValueError, match=r"pilot_length - 1 = 0 \(in item 3"):
        dataclasses.replace(NETS, pilot_length=[3, 3, 3, 1, 3])


def test_printing_is_short():
    assert len(str(inspect.signature(cf.Network))) < 800
    assert repr(NETS) == (
        "<Network: batch of 5, 6 APs × 2 antennas, 8 UEs, 3 to 7 pilots, correlated, Rician>"
    )
    sum_se = cf.evaluate(ITEMS[0], [1, 2, 2, 0, 1, 2]).sum_se
    assert repr(cf.Evaluator(ITEMS[0], [1, 2, 2, 0, 1, 2])) == (
        "<Evaluator: 6 APs (1 off, 2 uplink, 3 downlink), 8 UEs (4 uplink), "
        f"sum SE {sum_se:.4g} bit/s/Hz>"
    )
