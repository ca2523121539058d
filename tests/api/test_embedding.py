"""What a host program may count on: array layouts, pickling, threads, workers, a light import."""

import ast
import concurrent.futures
import copy
import dataclasses
import importlib.resources
import multiprocessing
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from strategies import FEATURES, random_modes, random_network

import cfduplex as cf


def strided(array):
    return np.repeat(array, 2, axis=-1)[..., ::2]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": strided,
    "reversed": lambda array: array[::-1].copy()[::-1],
    "read-only": read_only,
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "list": np.ndarray.tolist,
}


def array_fields(net):
    fields = {field.name: getattr(net, field.name) for field in dataclasses.fields(net)}
    return {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_the_layout_of_an_array_does_not_matter(layout):
    net, modes = random_network(features=FEATURES), random_modes(0, 6)
    other = dataclasses.replace(net, **{k: layout(v) for k, v in array_fields(net).items()})
    expected = cf.evaluate(net, modes).se
    np.testing.assert_array_equal(cf.evaluate(other, layout(modes)).se, expected)
    np.testing.assert_allclose(cf.Evaluator(other, layout(modes)).se, expected, rtol=1e-12)


def test_float32_input_is_computed_in_double_precision():
    net, modes = random_network(), random_modes(0, 6)
    singles = {k: v.astype(np.float32) for k, v in array_fields(net).items()}
    doubles = {k: v.astype(np.float64) for k, v in singles.items()}
    np.testing.assert_array_equal(
        cf.evaluate(dataclasses.replace(net, **singles), modes.astype(np.float32)).se,
        cf.evaluate(dataclasses.replace(net, **doubles), modes).se,
    )


def test_a_float32_allocation_may_spend_the_whole_budget():
    net = random_network()
    allocation = net.dl_power[:, None] * net.gain / net.gain.sum(axis=1, keepdims=True)
    single = dataclasses.replace(net, dl_allocation=allocation.astype(np.float32))
    radiated = cf.evaluate(dataclasses.replace(single, is_uplink=[False] * 8), 2).radiated_power
    np.testing.assert_allclose(radiated, net.dl_power, rtol=1e-6)


@pytest.mark.parametrize("clone", [lambda x: pickle.loads(pickle.dumps(x)), copy.deepcopy])
def test_public_objects_pickle(clone):
    net, modes = random_network(features=FEATURES), random_modes(0, 6)
    scenario = cf.Scenario(num_aps=2, ap_positions_m=[[0, 0], [50, 50]])
    assert clone(cf.Mode.UPLINK) is cf.Mode.UPLINK
    assert clone(scenario) == scenario
    assert not clone(net).gain.flags.writeable
    np.testing.assert_array_equal(cf.evaluate(clone(net), modes).se, cf.evaluate(net, modes).se)
    for result in (cf.evaluate(net, modes), cf.schedule(net, "optimal"), cf.simulate(scenario, 3)):
        np.testing.assert_equal(dataclasses.asdict(clone(result)), dataclasses.asdict(result))

    evaluator = cf.Evaluator(net, modes)
    evaluator.set_directions(~net.is_uplink)
    twin = clone(evaluator)
    np.testing.assert_array_equal(twin.se, evaluator.se)
    twin.set_modes(cf.Mode.OFF)
    assert evaluator.sum_se > 0


def test_threads_may_share_networks_and_scenarios():
    scenario = cf.Scenario(num_aps=16, num_ues=8)
    net = scenario.network()

    def job(seed):
        modes = random_modes(seed, 16)
        return [
            cf.evaluate(net, modes).sum_se,
            cf.evaluate(net, modes, "mmse", realizations=16, seed=seed).sum_se,
            cf.schedule(net, "optimal", weights=np.arange(8) + seed).sum_se,
            *cf.simulate(scenario, 50, seed, threads=2).sum_se,
        ]

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(24))) == [job(seed) for seed in range(24)]


def test_threads_may_share_an_evaluator():
    net = random_network()
    evaluator = cf.Evaluator(net)

    def job(ap):
        for step in range(1, 2000 + ap):
            evaluator.set_mode(ap, step % 4)
            evaluator.marginal_gains()
        return step % 4

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        modes = list(pool.map(job, range(6)))
    np.testing.assert_allclose(evaluator.se, cf.evaluate(net, modes).se, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_workers_give_the_parents_bits(method):
    scenario = cf.Scenario()
    expected = cf.simulate(scenario, 200, threads=2)  # threads have run before the fork
    with multiprocessing.get_context(method).Pool(1) as pool:
        result = pool.apply_async(cf.simulate, (scenario, 200, 1, 2)).get(timeout=120)
        plan = pool.apply_async(cf.schedule, (scenario.network(),)).get(timeout=120)
    np.testing.assert_array_equal(result.se, expected.se)
    assert plan.sum_se == expected.sum_se[0]


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    environment = os.environ | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


def test_the_import_loads_nothing_but_numpy_and_keeps_subnormals():
    done = run_python(
        "import sys, numpy\n"
        "before = set(sys.modules)\n"
        "import cfduplex\n"
        "cfduplex.simulate(cfduplex.Scenario(), 2)\n"
        "new = {name.partition('.')[0] for name in set(sys.modules) - before}\n"
        "print(sorted(new - sys.stdlib_module_names - {'numpy'}), sys.float_info.min / 2 > 0)"
    )
    assert done.stdout.strip() == "['cfduplex'] True", done.stderr


DAEMON = """
import os, sys, threading, time, cfduplex as cf
inside = threading.Event()

def report(_):
    inside.set()
    while {stays_in_callback}:
        time.sleep(0.001)

def work():
    while True:
        cf.simulate(cf.Scenario(num_ues=4), {drops}, threads=2, progress=report)

class Slow:  # Draws the shutdown out, and calls the core in the middle of it.
    def __del__(self, sleep=time.sleep, write=os.write, net=cf.Scenario().network()):
        sleep(0.2)
        write(1, b"%d" % len(self.schedule(net).modes))
    schedule = staticmethod(cf.schedule)

sys.modules["held"] = type(sys)("held")
sys.modules["held"].slow = Slow()
threading.Thread(target=work, daemon=True).start()
inside.wait()
"""


@pytest.mark.parametrize(
    ("drops", "stays_in_callback"),
    [(10**7, False), (10**7, True), (200, False)],
    ids=["polling", "in a callback", "returning"],
)
def test_the_interpreter_exits_while_a_daemon_thread_is_in_the_core(drops, stays_in_callback):
    done = run_python(DAEMON.format(drops=drops, stays_in_callback=stays_in_callback))
    assert (done.returncode, done.stdout, done.stderr) == (0, "64", "")


def test_the_command_reports_an_unknown_instruction_set_in_one_line():
    code = "import sys, _cfduplex_launcher; sys.exit(_cfduplex_launcher.main())"
    done = run_python(code, CFDUPLEX_ISA="avx9")
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "CFDUPLEX_ISA is 'avx9'" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs a working address-space limit")
def test_sizes_past_the_limits_are_refused_before_they_take_memory():
    done = run_python(
        """
import resource, numpy as np, cfduplex as cf
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**26,) * 2)
rest = dict(is_uplink=[True], pilots=[0], pilot_power=1, ul_power=1, dl_power=1)
for call in (
    lambda: cf.Network(gain=np.broadcast_to(1.0, (4097, 4096)), **rest),
    lambda: cf.Network(gain=np.broadcast_to(1.0, (10**6, 64, 32)), **rest),
    lambda: cf.assign_pilots(np.broadcast_to(1.0, (10**5, 10**5)), pilot_power=1),
    lambda: cf.Scenario(num_aps=10**6),
    lambda: cf.Scenario(num_ues=10**9),
    lambda: cf.Scenario(num_aps=4096, scheduler="exhaustive"),
    lambda: cf.simulate(cf.Scenario(), drops=10**12),
):
    try:
        call()
    except ValueError:
        print("refused")
"""
    )
    assert done.stdout.split() == ["refused"] * 7, done.stderr


def test_no_module_or_test_file_imports_what_windows_lacks():
    posix_only = {"curses", "fcntl", "grp", "posix", "pty", "pwd", "resource", "termios", "tty"}
    found = []
    for path in [*Path(cf.__file__).parent.rglob("*.py"), *Path(__file__).parents[1].rglob("*.py")]:
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = {getattr(node, "module", None) or alias.name for alias in node.names}
                found += [(path.name, name) for name in names & posix_only]
    assert found == []


def test_type_information_ships_and_every_public_name_exists():
    assert importlib.resources.files(cf).joinpath("py.typed").is_file()
    assert [name for name in cf.__all__ if not getattr(cf, name).__doc__] == []
