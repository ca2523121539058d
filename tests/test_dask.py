import dataclasses
import os
import signal

import pytest
from folders import SMALL, assert_same_bits_as_simulate, contents

import cfduplex as cf
from cfduplex.cli import main
from cfduplex.studies import planner, store, workers

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_command_line_gives_the_local_results(client, tmp_path):
    for name, extra in (("local", []), ("dask", ["--dask", client.scheduler.address])):
        assert main(["run", "--drops=300", f"--out={tmp_path / name}", *extra]) == 0
    local, dask = ((tmp_path / name / "summary.csv").read_bytes() for name in ("local", "dask"))
    assert dask == local
    assert_same_bits_as_simulate(cf.load(tmp_path / "dask"))


def test_a_worker_of_another_version_is_refused(client, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "this_build", lambda: workers.Build("99", "x86-64"))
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


def test_a_killed_worker_changes_no_bit_and_few_tasks_are_in_flight(client, tmp_path, monkeypatch):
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
    assert max(in_flight) == 4
    assert_same_bits_as_simulate(results)
