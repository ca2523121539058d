import contextlib
import dataclasses
import os
import signal
import subprocess
import sys
import threading
import time
import types
import warnings

import numpy as np
import pytest
from folders import SMALL, assert_same_bits_as_simulate, chunk_files, contents

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.studies.running import dask_engine, planner, store, tasks

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@contextlib.contextmanager
def local_client(directory, **options):
    with (
        distributed.LocalCluster(
            threads_per_worker=1,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=directory,
            **options,
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_client(tmp_path_factory.mktemp("dask"), n_workers=2) as client:
        yield client


@pytest.fixture
def light_client(tmp_path_factory, monkeypatch):
    """One worker in this process, and a run that looks at its workers often."""
    monkeypatch.setattr(dask_engine, "COUNT_SECONDS", 0.02)
    monkeypatch.setattr(dask_engine, "SILENT_SECONDS", 0.05)
    with local_client(tmp_path_factory.mktemp("dask"), n_workers=1, processes=False) as client:
        yield client


def after_first_chunk(monkeypatch, action):
    add = store.Store.add

    def add_then_act(*arguments):
        add(*arguments)
        monkeypatch.setattr(store.Store, "add", add)
        action()

    monkeypatch.setattr(store.Store, "add", add_then_act)


def test_the_command_line_gives_the_local_results(client, tmp_path):
    for name, extra in (("local", []), ("dask", ["--dask", client.scheduler.address])):
        assert main(["run", "--drops=300", f"--out={tmp_path / name}", *extra]) == 0
    local, remote = ((tmp_path / name / "summary.csv").read_bytes() for name in ("local", "dask"))
    assert remote == local
    assert_same_bits_as_simulate(cf.load(tmp_path / "dask"))


def test_a_worker_of_another_version_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_engine, "this_build", lambda: dask_engine.Build("99", "x86-64"))
    with pytest.raises(ValueError, match=r"a Dask worker has .* must have 99"):
        cf.run_study(SMALL, tmp_path, client=client)


def test_a_closed_client_is_refused(client, tmp_path):
    with distributed.Client(client.scheduler.address, set_as_default=False) as closed:
        pass
    with pytest.raises(ValueError, match="client is closed"):
        cf.run_study(SMALL, tmp_path, client=closed)
    with pytest.raises(TypeError, match=r"must be a distributed\.Client"):
        cf.run_study(SMALL, tmp_path, client="an address")
    assert not contents(tmp_path)


def test_a_notebooks_function_runs_fails_and_is_rechecked_on_workers(client, tmp_path):
    def study_of(source):
        cell = {"__name__": "__main__", "np": np}
        exec(f"policy = lambda nets, drops: {source}", cell)
        variants = {"mine": {"scheduler": cell["policy"]}}
        return cf.Study(base=SMALL.base, variants=variants, drops=50)

    study = study_of("1 + np.add.outer(drops, np.arange(nets.num_aps)) % 2")
    assert_same_bits_as_simulate(cf.run_study(study, tmp_path, client=client))
    assert cf.run_study(study, tmp_path, client=client).computed_drops == 0
    with pytest.raises(ValueError, match="function has changed"):
        cf.run_study(study_of("np.ones((len(nets), 6), int)"), tmp_path, client=client)
    with pytest.raises(ZeroDivisionError, match=r"variant mine: .*'<lambda>', on drops 0 to 1"):
        cf.run_study(study_of("1 / 0"), tmp_path / "other", client=client)
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"variant base: .* cannot be sent"):
        cf.run_study(cf.Study(base={"scheduler": lambda _: lock}), tmp_path / "l", client=client)


def test_a_large_function_is_sent_once(client, tmp_path, monkeypatch):
    sent, submit = [], client.submit

    def counting_submit(function, *arguments, **options):
        sent.append(
            sum(len(one) for one in (*arguments, *options.get("buffers", [])) if type(one) is bytes)
        )
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", counting_submit)
    cell = {"__name__": "__main__", "cf": cf, "np": np, "weights": np.arange(10**5)}
    exec("@cf.per_network\ndef policy(net): return 1 + weights[:net.num_aps] % 2", cell)
    base = {**SMALL.base, "scheduler": cell["policy"]}
    study = cf.Study(base=base, sweep={"antennas": [1, 2, 3, 4, 5]}, drops=300)
    assert_same_bits_as_simulate(cf.run_study(study, tmp_path, client=client))
    assert len(sent) > 10
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count > 2).values())
    assert cell["weights"].nbytes < sum(sent) < 1.5 * cell["weights"].nbytes


def test_workers_without_cfduplex_stop_the_run(client, tmp_path):
    def hide():
        sys.hidden = {name: m for name, m in sys.modules.items() if name.startswith("cfduplex")}
        for name in sys.hidden:
            del sys.modules[name]
        sys.modules["cfduplex"] = None

    def restore():
        del sys.modules["cfduplex"]
        sys.modules.update(sys.hidden)

    client.run(hide)
    try:
        with pytest.raises(ImportError, match=r"worker tcp://127\S+ cannot import cfduplex"):
            cf.run_study(SMALL, tmp_path, client=client)
    finally:
        client.run(restore)


SCHEDULER = """
import asyncio, sys
sys.modules["cfduplex"] = None
import distributed

async def serve():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0"
    ) as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)

asyncio.run(serve())
"""


def test_the_scheduler_needs_no_cfduplex_and_late_workers_are_awaited(tmp_path, monkeypatch):
    monkeypatch.setattr(dask_engine, "SILENT_SECONDS", 0)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", SCHEDULER], **pipes) as scheduler,
        distributed.Client(scheduler.stdout.readline().strip(), set_as_default=False) as client,
    ):
        said, workers = [], []

        async def start_worker():
            options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "nthreads": 1}
            address = client.scheduler.address
            workers.append(await distributed.Worker(address, local_directory=tmp_path, **options))

        def start_on_warning(message, *_, **__):
            if "Dask cluster" in str(message):
                said.append(str(message))
                client.sync(start_worker)

        with warnings.catch_warnings(action="always"):
            warnings.showwarning = start_on_warning
            results = cf.run_study(SMALL, tmp_path / "out", client=client)
        client.sync(workers[0].close)
    assert said == ["the Dask cluster has no workers yet; waiting for some"]
    assert_same_bits_as_simulate(results)


def test_a_run_stops_when_its_workers_are_gone_for_good(light_client, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_engine, "FETCH_SECONDS", 0.3)
    after_first_chunk(monkeypatch, lambda: light_client.cluster.scale(0))
    with (
        dask.config.set({dask_engine.PATIENCE_SETTING: "500ms"}),
        pytest.warns(UserWarning, match="no workers left; waiting 0.5 s"),
        pytest.raises(ConnectionError, match=r"(?s)jobs expired.*run it again to resume"),
    ):
        cf.run_study(dataclasses.replace(SMALL, drops=10**7), tmp_path, client=light_client)
    assert chunk_files(tmp_path)


def test_a_run_waits_for_the_jobs_that_its_cluster_has_queued(monkeypatch):
    monkeypatch.setattr(dask_engine, "COUNT_SECONDS", 0)
    monkeypatch.setattr(dask_engine, "SILENT_SECONDS", -1)
    monkeypatch.setattr(dask_engine, "PATIENT_SECONDS", -1)
    jobs = types.SimpleNamespace(requested={"first", "queued"}, observed={"first"})
    client = types.SimpleNamespace(cluster=jobs, nthreads=lambda: dict.fromkeys(jobs.observed, 4))
    workers = dask_engine._Workers(client)
    assert workers.count_threads() == 4
    jobs.observed = set()
    with pytest.warns(UserWarning, match="no workers left; waiting for some"):
        workers.count_threads()
    assert workers.count_threads() == 0
    jobs.observed = {"queued"}
    assert workers.count_threads() == 4
    jobs.observed = set()
    with pytest.warns(UserWarning, match="no workers left"):
        workers.count_threads()
    with pytest.raises(ConnectionError, match="jobs expired"):
        workers.count_threads()


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_client_that_closes_during_a_run(light_client, tmp_path, monkeypatch, is_interrupted):
    def close():
        light_client.close()
        if is_interrupted:
            raise KeyboardInterrupt

    after_first_chunk(monkeypatch, close)
    with pytest.raises(KeyboardInterrupt if is_interrupted else ConnectionError, match="resume"):
        cf.run_study(SMALL, tmp_path, client=light_client)


def test_an_adaptive_cluster_is_asked_to_grow(light_client, tmp_path, monkeypatch):
    # Times are a twentieth of the usual ones, Dask's target of 5 s included.
    monkeypatch.setattr(planner, "CHUNK_SECONDS", planner.CHUNK_SECONDS / 20)
    monkeypatch.setattr(
        dask_engine, "SPARE_SECONDS_PER_THREAD", dask_engine.SPARE_SECONDS_PER_THREAD / 20
    )
    simulate, add, targets = tasks.simulate, store.Store.add, []

    def steady_simulate(scenario, drops, *arguments, **options):
        time.sleep(0.02 * drops)
        return simulate(scenario, drops, *arguments, **options)

    def add_and_ask(*arguments):
        add(*arguments)
        asked = light_client.sync(light_client.scheduler.adaptive_target, target_duration=5 / 20)
        targets.append(asked)

    monkeypatch.setattr(tasks, "simulate", steady_simulate)
    monkeypatch.setattr(store.Store, "add", add_and_ask)
    monkeypatch.setattr(planner, "SHORT_RUN_DROPS", 0)
    cf.run_study(cf.Study(base=SMALL.base, drops=80), tmp_path, client=light_client)
    assert max(targets[3:]) >= 3


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_killed_worker_changes_no_bit_and_few_tasks_are_in_flight(client, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_engine, "MAX_TASKS_PER_THREAD", 5)
    monkeypatch.setattr(planner, "CHUNK_BYTES", 2**14)
    victim = next(iter(client.run(os.getpid).values()))
    add, submit = store.Store.add, client.submit
    submitted, in_flight = [], []

    def counting_submit(*arguments, **options):
        submitted.append(None)
        return submit(*arguments, **options)

    def killing_add(*arguments):
        in_flight.append(len(submitted) - len(in_flight))
        if len(in_flight) == 10:
            os.kill(victim, signal.SIGKILL)
        add(*arguments)

    monkeypatch.setattr(client, "submit", counting_submit)
    monkeypatch.setattr(store.Store, "add", killing_add)
    results = cf.run_study(dataclasses.replace(SMALL, drops=2000), tmp_path, client=client)
    assert victim not in client.run(os.getpid).values()
    assert len(in_flight) > 30
    assert 4 <= max(in_flight) <= 10
    assert_same_bits_as_simulate(results)
