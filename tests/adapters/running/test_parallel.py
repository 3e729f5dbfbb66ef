import asyncio
import json
import multiprocessing
import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import pytest
from dask import config as dask_config
from distributed import Client, LocalCluster, get_worker

import rands_asktell as rs
from rands_adapters import ModelError, run, seeded
from tests.helpers import without_surplus

PROCEDURES = [
    partial(rs.KN, delta=0.3),
    partial(rs.Race, delta=0.3),
    partial(rs.Knockout, delta=0.4, group=2),
    partial(rs.OCBA, budget=300),
    partial(rs.KN, delta=0.1, budget=200),
]


def make(kind=PROCEDURES[0]):
    return kind(5, goal="max", seed=1, crn=False)


def plain():
    """A closure, so that workers need not import this file."""
    return lambda system, stream: stream.rng().normal(system / 5)


def with_fault(fault, when):
    model = plain()
    return lambda system, stream: fault() if when(system, stream.replication) else model(system, stream)


def dying_once(marker):
    def die_or_go_on(system, replication):
        return (system, replication) == (4, 25) and not marker.exists() and not marker.touch()

    return with_fault(lambda: os._exit(1), die_or_go_on)


def local_cluster(**options):
    return LocalCluster(
        **options,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
    )


@pytest.fixture(scope="module")
def dask():
    with local_cluster(n_workers=2) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def expendable():
    """For tests that kill workers. Left alone, Dask gives up on one that happens to be down 15 seconds later."""
    with (
        dask_config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        local_cluster(n_workers=2) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
        # A cluster cannot be closed halfway through starting a replacement. One that never comes does no harm.
        with suppress(TimeoutError):
            client.wait_for_workers(2, timeout=30)


@pytest.mark.parametrize("kind", PROCEDURES)
def test_every_way_to_run_gives_the_serial_result(kind, dask):
    expected = run(make(kind), plain())
    with ThreadPoolExecutor(7) as threads:
        for way in ({"workers": 2}, {"executor": threads}, {"executor": dask}):
            assert without_surplus(run(make(kind), plain(), **way)) == expected


@pytest.mark.parametrize("way", ["workers", "dask"])
def test_a_killed_worker_changes_nothing(way, request, tmp_path):
    options = {"workers": 2} if way == "workers" else {"executor": request.getfixturevalue("expendable")}
    result = run(make(), dying_once(tmp_path / "died"), study=tmp_path / "s.db", **options)
    assert (tmp_path / "died").exists()
    assert without_surplus(result) == run(make(), plain())


def test_a_replication_that_always_kills_its_worker_is_named():
    with pytest.raises(ModelError, match=r"system 3, replication 7, .*worker died 4 times"):
        run(make(), with_fault(lambda: os._exit(1), lambda *place: place == (3, 7)), workers=2)


def test_a_failure_that_is_needed_keeps_its_traceback_and_the_finished_work():
    procedure = make()
    with pytest.raises(ModelError, match="system 4, replication 30") as caught:
        run(procedure, with_fault(lambda: 1 / 0, lambda *place: place == (4, 30)), workers=2)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "in <lambda>" in caught.value.__cause__.__notes__[0]
    assert [(request.system, request.start) for request in procedure.ask()] == [(4, 30)]


@pytest.mark.parametrize("places", [[(0, 3), (1, 3)], [(4, 2), (0, 9)], [(2, 5), (2, 6)]], ids=str)
def test_the_failure_that_is_raised_is_the_first_in_turn_and_not_the_first_to_arrive(places):
    def is_faulty(*place):
        time.sleep(0.3 * (place == places[0]))
        return place in places

    with ThreadPoolExecutor(4) as threads:
        for way in ({}, {"executor": threads}):
            with pytest.raises(ModelError) as caught:
                run(make(), with_fault(lambda: 1 / 0, is_faulty), **way)
            assert (caught.value.system, caught.value.replication) == places[0]


def test_a_failure_that_is_not_needed_is_forgiven():
    expected, failures = run(make(), plain()), []

    def fail():
        failures.append(1)
        raise RuntimeError

    with ThreadPoolExecutor(16) as threads:
        model = with_fault(fail, lambda system, replication: replication >= expected.counts[system])
        assert run(make(), model, executor=threads) == expected
    assert failures


def test_no_replication_runs_twice_and_little_is_in_flight():
    calls, peak = [], [0]

    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            peak[0] = max(peak[0], self._work_queue.qsize())
            return super().submit(*arguments)

    with Counting(3) as threads:
        model = with_fault(None, lambda *place: calls.append(place) or time.sleep(0.001))
        result = run(make(), model, executor=threads)
    assert result.total + result.surplus <= len(calls) == len(set(calls)) < 1.25 * result.total
    assert peak[0] <= 12  # Two chunks for each worker, and cancelled ones that are not yet cleared.


def test_a_large_model_reaches_a_plain_executor_a_few_times_and_not_with_every_chunk():
    ballast, model, sent = bytes(10**6), plain(), []

    class Counting(ProcessPoolExecutor):
        def submit(self, function, token, payload, *rest):
            sent.append(payload is not None)
            return super().submit(function, token, payload, *rest)

    with Counting(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        result = run(make(), lambda *arguments: ballast[0] + model(*arguments), executor=pool)
    assert without_surplus(result) == run(make(), model)
    assert 0 < sum(sent) < len(sent) / 2


def test_what_cannot_work_fails_at_once():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be serialised.*lock"):
        run(make(), lambda *_: lock.locked(), workers=2)
    with ThreadPoolExecutor(2) as threads, pytest.raises(ValueError, match="global random state"):
        run(make(), seeded(float), executor=threads)


def test_demos_take_workers_and_a_scheduler(rands, dask):
    ways = ("", "--workers 2", f"--scheduler {dask.scheduler.address}")
    results = [json.loads(rands(f"demo ttf --seed 1 --format json {way}").out) | {"surplus": 0} for way in ways]
    assert results[0] == results[1] == results[2]


def test_a_replication_that_always_kills_its_dask_worker_is_named(expendable):
    with pytest.raises(ModelError, match=r"system 3, replication 0, .*workers? (died|kept dying)"):
        run(rs.Gupta(5, goal="max", n=2), with_fault(lambda: os._exit(1), lambda *p: p == (3, 0)), executor=expendable)


def test_a_result_counts_though_dask_reports_it_lost_as_it_arrives(dask, monkeypatch):
    scheduler = dask.cluster.scheduler

    async def fetch_then_lose(keys, **options):
        fetched = await scheduler.gather(keys, **options)
        for key in keys:
            scheduler.report({"op": "lost-data", "key": key})
        await asyncio.sleep(0.1)
        return fetched

    monkeypatch.setitem(scheduler.handlers, "gather", fetch_then_lose)
    gupta = partial(rs.Gupta, n=2)
    assert run(make(gupta), plain(), executor=dask) == run(make(gupta), plain())


def test_a_dask_worker_may_die_with_a_result_and_another_in_making_it_again(expendable, tmp_path):
    def is_second_try(*place):
        if place != (4, 0):
            return False
        with (tmp_path / "tries").open("a") as file:
            tries = file.tell() + file.write("x")
        if tries == 1:
            worker, key = get_worker(), get_worker().get_current_task()
            worker.handlers["get_data"] = lambda comm, keys, **options: (
                os._exit(1) if key in keys else worker.get_data(comm, keys, **options)
            )
        return tries == 2

    expendable.cluster.scheduler.allowed_failures = 0
    gupta, model = partial(rs.Gupta, n=1, sigma=1), with_fault(lambda: os._exit(1), is_second_try)
    running = ThreadPoolExecutor(1).submit(run, make(gupta), model, executor=expendable)
    assert running.result(timeout=120) == run(make(gupta), plain())
    assert (tmp_path / "tries").stat().st_size >= 3


def test_work_that_is_cancelled_on_the_dask_cluster_ends_the_run(dask, monkeypatch):
    submit = dask.submit

    def submit_and_cancel(*arguments, **options):
        (task := submit(*arguments, **options)).cancel()
        return task

    monkeypatch.setattr(dask, "submit", submit_and_cancel)
    with pytest.raises(RuntimeError, match="cancelled a replication; finished work is kept"):
        run(make(), plain(), executor=dask)


def test_dask_keeps_running_work_when_a_replication_fails(dask, tmp_path):
    def model(system, stream):
        if stream.replication or system == 0:
            while not (tmp_path / "started").exists():
                time.sleep(0.01)
            raise RuntimeError
        (tmp_path / "started").touch()
        time.sleep(1)
        return 1.0

    procedure = rs.Gupta(2, goal="max", n=1, sigma=1)
    with pytest.raises(ModelError, match="system 0"):
        run(procedure, model, executor=dask)
    assert procedure.result().counts == {0: 0, 1: 1}


def test_a_cluster_that_has_lost_every_worker_is_reported(monkeypatch, capsys):
    for name, seconds in {"_RECOUNT": 0.1, "_QUIET": 0.3, "_GIVE_UP": 1.5}.items():
        monkeypatch.setattr(f"rands_adapters._running.dask.{name}", seconds)

    def model(*_):
        get_worker().log_event("running", None)
        time.sleep(0.05)
        return 1.0

    with local_cluster(n_workers=1) as cluster, Client(cluster, set_as_default=False) as client:
        client.subscribe_topic("running", lambda _: cluster.scale(0))
        with pytest.raises(RuntimeError, match="lost every worker; finished work is kept"):
            run(rs.Gupta(2, goal="max", n=10_000), model, executor=client)
    assert "Waiting for one to join" in capsys.readouterr().err
