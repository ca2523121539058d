"""The fastest Numba version of the default drop that we could write: a baseline of drop.py.

It has the algorithm of drop_numpy.py, and is specialized as the core is not: the sizes are
constants, half the UEs are uplink, all powers are equal and nothing is checked. All tables are rows
of one array, with the APs along a row and the free ones first, so that the compiler unrolls the
loops over UEs and vectorizes those over APs.
"""

import math

import numba
import numpy as np
from drop_numpy import Floats, NumpyDrops
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

import cfduplex as cf

DEFAULT = cf.Scenario()
M, K, PILOTS = DEFAULT.num_aps, DEFAULT.num_ues, DEFAULT.pilot_length
HALF = K // 2
SLOPE, REFERENCE = -DEFAULT.path_loss_exponent / 2, DEFAULT.reference_distance_m**-2
ROW = M + 8  # A power of 2 would crowd a column into a few sets of the cache.
# Where each table starts. ROOT, the root of an AP's signal, and NOISE have the uplink's UEs, then
# the downlink's. EXPOSURE is what a downlink AP would add to the uplink's noise.
ROOT, NOISE, EXPOSURE = (table * K * ROW for table in range(3))
DL_SCORE, UL_SCORE, EXPOSED_SCORE, LINK, END = (EXPOSURE + (HALF + row) * ROW for row in range(5))
LOG_TERMS = tuple(2 / (2 * order + 1) / math.log(2) for order in reversed(range(8)))
EXP_TERMS = tuple(math.log(2) ** order / math.factorial(order) for order in reversed(range(12)))

jit = numba.njit(fastmath=True, error_model="numpy")
inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")
at = numba.uint64  # An unsigned index spares the test for a negative one.


@intrinsic
def same_bits(_context, value):
    """A float's bits as an integer, or the other way round."""
    result = numba.int64 if value == numba.float64 else numba.float64
    return result(value), lambda context, builder, _, given: builder.bitcast(
        given[0], context.get_value_type(result)
    )


@intrinsic
def add_products(_context, work, one, other, factor):
    """Adds factor × the product of four entries of ROOT and four others to both places in NOISE.

    It is written in vectors, since the compiler cannot tell that the rows are apart.
    """

    def generate(context, builder, signature, given):
        data = context.make_array(signature.args[0])(context, builder, given[0]).data
        vector = ir.VectorType(ir.DoubleType(), 4)
        places = [builder.bitcast(builder.gep(data, [i]), vector.as_pointer()) for i in given[1:3]]
        factors = ir.Constant(vector, None)
        for lane in range(4):
            factors = builder.insert_element(factors, given[3], ir.IntType(32)(lane))
        term = builder.fmul(factors, builder.fmul(*(builder.load(p, align=8) for p in places)))
        for place in places:
            target = builder.gep(place, [ir.IntType(32)((NOISE - ROOT) // 4)])
            builder.store(builder.fadd(builder.load(target, align=8), term), target, align=8)

    return numba.void(work, one, other, factor), generate


@inlined
def square(x):
    """Numba's ** can keep a loop from being vectorized."""
    return x * x


@inlined
def series(terms, x):
    """In two chains, which run side by side."""
    odd, even = terms[0], terms[1]
    for order in range(2, len(terms), 2):
        odd, even = odd * square(x) + terms[order], even * square(x) + terms[order + 1]
    return odd * x + even


@jit
def fill_gains(x, y, xs, ys, out):
    """Numba would call pow() for each entry. These series vectorize, and are exact to 1e-12."""
    for index in range(len(out)):
        bits = same_bits(max((square(xs[index] - x) + square(ys[index] - y)) * REFERENCE, 1.0))
        exponent = at(bits - 0x3FE6A09E667F3BCD) >> at(52)
        mantissa = same_bits(bits - numba.int64(exponent << at(52)))
        ratio = (mantissa - 1) / (mantissa + 1)
        out[index] = SLOPE * (numba.int32(exponent) + ratio * series(LOG_TERMS, square(ratio)))
    for index in range(len(out)):
        whole = np.rint(out[index])
        bits = same_bits(series(EXP_TERMS, out[index] - whole))
        out[index] = same_bits(bits + (numba.int64(numba.int32(whole)) << 52))


@jit
def assign_pilots(gain, pilots, received):
    for ue in range(PILOTS):
        pilots[ue] = ue
        for ap in range(M):
            received[ue, ap] = gain[ue, ap]
    for ue in range(PILOTS, K):
        home, most = 0, 0.0
        for ap in range(M):
            if gain[ue, ap] > most:
                home, most = ap, gain[ue, ap]
        pilot, least = 0, np.inf
        for other in range(PILOTS):
            if received[other, home] < least:
                pilot, least = other, received[other, home]
        pilots[ue] = pilot
        for ap in range(M):
            received[at(pilot), ap] += gain[ue, ap]


@jit
def fill_tables(work, gain, scale, pilots, order, mates, antennas, ul_power, dl_power):
    root, noise = work[ROOT:NOISE].reshape(K, ROW), work[NOISE:EXPOSURE].reshape(K, ROW)
    level, norm = work[DL_SCORE:UL_SCORE], work[UL_SCORE:EXPOSED_SCORE]
    work[EXPOSURE:] = 0
    for k in range(HALF):
        up, down = order[k], order[HALF + k]
        for ap in range(M):
            root[k, ap] = math.sqrt(antennas * ul_power) * gain[up, ap] * scale[pilots[up], ap]
            level[ap] += ul_power * gain[up, ap]
        for ap in range(M):
            root[HALF + k, ap] = gain[down, ap] * scale[pilots[down], ap]
            norm[ap] += square(root[HALF + k, ap])
    for ap in range(M):
        norm[ap] = math.sqrt(math.sqrt(antennas * dl_power / norm[ap]))
    for k in range(HALF):
        down = order[HALF + k]
        for ap in range(M):
            noise[k, ap] = square(root[k, ap]) * (1 + level[ap])
        for ap in range(M):
            root[HALF + k, ap] *= norm[ap]
            noise[HALF + k, ap] = dl_power * gain[down, ap]
    for pair in range(len(mates)):
        k, mate = mates[pair, 0], mates[pair, 1]
        for ap in range(M):
            leak = square(root[k, ap] * root[mate, ap])
            noise[k, ap] += leak
            noise[mate, ap] += leak


@inlined
def product(work, ap, first, signals, noises, is_exposed):
    """Of 1 + SINR over eight UEs, with one division. More could underflow."""
    top = bottom = 1.0
    for k in range(first, first + 8):
        if is_exposed:
            signal, noise = signals[k], noises[k] + work[at(EXPOSURE + k * ROW + ap)]
        else:
            signal = signals[k] + square(work[at(ROOT + k * ROW + ap)])
            noise = noises[k] + work[at(NOISE + k * ROW + ap)]
        top *= noise + signal * signal
        bottom *= noise
    return top / bottom


def scorer(row, first, is_exposed):
    # Full fastmath would merge the two divisions.
    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def score(work, width, signals, noises):
        for ap in range(width):
            work[at(row + ap)] = product(work, ap, first, signals, noises, is_exposed) * product(
                work, ap, first + 8, signals, noises, is_exposed
            )

    return score


score_uplink, score_downlink = scorer(UL_SCORE, 0, False), scorer(DL_SCORE, HALF, False)
score_exposed = scorer(EXPOSED_SCORE, 0, True)


@jit
def expose(work, width, added):
    for ap in range(width):
        link = work[at(LINK + ap)]
        for k in range(HALF):
            work[at(EXPOSURE + k * ROW + ap)] += link * added[k]


@jit
def disturb(work, width):
    for ap in range(width):
        link = work[at(LINK + ap)]
        for k in range(HALF):
            work[at(NOISE + k * ROW + ap)] += link * square(work[at(ROOT + k * ROW + ap)])


@jit
def add_mates(work, width, mates, factors):
    for pair in range(len(mates)):
        row, other, factor = mates[pair, 0] * at(ROW), mates[pair, 1] * at(ROW), factors[pair]
        for ap in range(0, width, 4):
            add_products(work, at(ROOT + ap) + row, at(ROOT + ap) + other, factor)


@jit
def greedy(work, coupling, ul_mates, dl_mates, signals, noises, added, factors, ap_at):
    for ap in range(M):
        ap_at[ap] = ap
    is_down = True
    for free in range(M, 0, -1):
        width = (free + 3) & -4  # whole registers
        score_uplink(work, width, signals, noises)
        score_exposed(work, width, signals, noises)
        if is_down:
            score_downlink(work, width, signals, noises)
        downlink = 1.0
        for k in range(HALF, K):
            downlink *= 1 + square(signals[k]) / noises[k]
        best_up, most_up, best_down, most_down = 0, 0.0, 0, 0.0
        for ap in range(free):
            if work[at(UL_SCORE + ap)] > most_up:
                best_up, most_up = ap, work[at(UL_SCORE + ap)]
            score = work[at(DL_SCORE + ap)] * work[at(EXPOSED_SCORE + ap)]
            if score > most_down:
                best_down, most_down = ap, score
        is_down = most_down > most_up * downlink
        best, first = (best_down, HALF) if is_down else (best_up, 0)
        mates = dl_mates if is_down else ul_mates

        for k in range(HALF):
            added[k] = square(work[at(ROOT + (first + k) * ROW + best)])
            signals[at(first + k)] += added[k]
            noises[at(first + k)] += work[at(NOISE + (first + k) * ROW + best)]
        for k in range(HALF if is_down else 0):
            noises[k] += work[at(EXPOSURE + k * ROW + best)]
        for pair in range(len(mates)):
            own = work[mates[pair, 0] * at(ROW) + at(ROOT + best)]
            factors[pair] = 2 * own * work[mates[pair, 1] * at(ROW) + at(ROOT + best)]
        links, rest = coupling[ap_at[best]], free - 1
        ap_at[best] = ap_at[rest]
        for row in range(UL_SCORE // ROW):
            work[at(row * ROW + best)] = work[at(row * ROW + rest)]
        for ap in range(rest):
            work[at(LINK + ap)] = links[ap_at[ap]]
        if is_down:
            disturb(work, width)
        else:
            expose(work, width, added)
        add_mates(work, width, mates, factors)


@jit
def sum_nats(ues, is_uplink, aps, coupling, antennas, energy, ul_power, dl_power):
    work, gain, received = np.zeros(END), np.empty((K, M)), np.empty((PILOTS, M))
    pilots, order, ap_at = np.empty(K, at), np.empty(K, at), np.empty(M, at)
    mates, factors = np.empty((K * K, 2), at), np.empty(K * K)
    signals, noises, added = np.empty(K), np.empty(K), np.empty(HALF)
    xs, ys, result = np.empty(HALF), np.empty(HALF), np.empty(len(ues))
    for drop in range(len(ues)):
        up, down = 0, HALF
        for ue in range(K):
            fill_gains(ues[drop, ue, 0], ues[drop, ue, 1], aps[0], aps[1], gain[ue])
            if is_uplink[drop, ue]:
                order[up], xs[up], ys[up] = ue, ues[drop, ue, 0], ues[drop, ue, 1]
                up += 1
            else:
                order[down] = ue
                down += 1
        assign_pilots(gain, pilots, received)
        for pilot in range(PILOTS):
            for ap in range(M):
                received[pilot, ap] = math.sqrt(energy / (energy * received[pilot, ap] + 1))
        count = ul_count = 0
        for k in range(K):
            for mate in range(k // HALF * HALF, k):
                mates[count, 0], mates[count, 1] = k, mate
                count += pilots[order[mate]] == pilots[order[k]]
            ul_count = count if k < HALF else ul_count
        fill_tables(
            work, gain, received, pilots, order, mates[:count], antennas, ul_power, dl_power
        )
        signals[:] = 0
        for k in range(HALF):
            ue = order[HALF + k]
            fill_gains(ues[drop, ue, 0], ues[drop, ue, 1], xs, ys, added)
            noises[k], noises[HALF + k] = 1e-30, 1 + ul_power * added.sum()
        ul_mates, dl_mates = mates[:ul_count], mates[ul_count:count]
        greedy(work, coupling, ul_mates, dl_mates, signals, noises, added, factors, ap_at)
        total = 1.0
        for k in range(K):
            total *= 1 + square(signals[k]) / noises[k]
        result[drop] = math.log(total)
    return result


class NumbaDrops(NumpyDrops):
    def sum_se(self, ues: Floats, is_uplink: NDArray[np.bool_]) -> Floats:
        net = self.net
        ul_power, dl_power = np.mean(net.ul_power), np.mean(net.dl_power)
        energy = net.pilot_length * np.mean(net.pilot_power)
        given = self.aps.T.copy(), net.ap_ap_gain * dl_power, net.antennas, energy
        nats = sum_nats(ues, is_uplink, *given, ul_power, dl_power)
        return (1 - net.pilot_length / net.coherence_length) / math.log(2) * nats
