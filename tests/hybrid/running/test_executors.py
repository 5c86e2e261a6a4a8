import json
import multiprocessing
import os
import signal
import socket
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import domains
import hybrid
from hybrid._cli import main

SQUARE = domains.Box([-1, -1], [1, 1])
YARD = domains.Polygon([(0, 0), (4, 0), (4, 4), (2, 3), (0, 4)], holes=[[(1, 1), (2, 1), (1, 2)]])
GUIDED = hybrid.Guided(lambda x, t: 2 + x[0])


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # for its plain HTTP routes, which would take a fixed port
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def swirl(rate, **options):
    return hybrid.SDE(lambda x, t: rate * np.array([-x[1], x[0]]), **options)


@pytest.mark.parametrize(
    ("question", "options"),
    [
        ("simulate", {"n": 20_000, "x0": lambda rng, n: rng.uniform(0, 1, (n, 2)), "keep_paths": 2}),
        ("simulate", {"population": hybrid.Population(4, guide=lambda x, t: 2 + x[0])}),
        ("simulate", {"sde": swirl(2, vectorized=True), "x0": [[0, 0], [0.1, 0]], "n": 500}),
        ("simulate", {"sde": hybrid.SDE(), "domain": YARD, "x0": YARD.uniform}),
        ("simulate", {"domain": domains.Ball([0, 0], 1), "method": hybrid.Hybrid(proposal=GUIDED, n_max=2)}),
        ("solve", {"boundary": lambda x, t: x[0] ** 2, "potential": -1}),
        ("solve", {"terminal": 1, "population": hybrid.Population(4)}),
    ],
    ids=["sampler", "population", "vectorized", "polygon", "guided", "solve", "solve with a population"],
)
def test_an_executor_gives_the_same_bits(executor, question, options):
    ask = getattr(hybrid, question)
    call = {"sde": swirl(2), "domain": SQUARE, "x0": [0, 0], "T": 0.5, "n": 4000, "seed": 1} | options
    xr.testing.assert_identical(ask(**call, executor=executor), ask(**call))


@pytest.mark.parametrize(
    "options", [{"T": 3}, {"sde": hybrid.SDE(), "domain": domains.Box([-4, -1], [4, 1]), "side": "upper0"}]
)
def test_probability_gives_the_same_bits(executor, options):
    call = {"sde": swirl(0.5), "domain": SQUARE, "x0": [0, 0], "rtol": 0.1, "seed": 1} | options
    xr.testing.assert_identical(hybrid.probability(**call, executor=executor), hybrid.probability(**call))


def test_a_checkpoint_moves_between_executors(executor, drifting, tmp_path):
    call = {"n": 2e6, "keep_particles": False, "seed": 0, "checkpoint": tmp_path / "checkpoint"}
    xr.testing.assert_identical(drifting(**call, executor=executor), drifting(**call))


@pytest.fixture
def far_in_chunks():
    """A sampler. Trial runs, which are small and stay in this process, start at the centre."""
    return lambda rng, n: np.full((n, 2), 0.9 if n > 1000 else 0.0)


@pytest.mark.filterwarnings("ignore::hybrid.SlowFunctionWarning")
@pytest.mark.parametrize("kind", ["builtin", "own", "holding a lock"])
def test_an_exception_comes_back_as_itself_with_its_place(executor, far_in_chunks, kind):
    class OffTheMap(Exception):
        def __init__(self, name, extra):
            super().__init__(f"{name} has ended")
            self.extra = extra

    def drift(x, t):
        if float(x[0]) > 0.85:
            if kind == "builtin":
                raise FileNotFoundError(2, "the map has ended", "map.nc")
            raise OffTheMap("the map", 7 if kind == "own" else threading.Lock())
        return -x

    call = {"T": 2.001, "t0": 2, "n": 4000, "seed": 0, "executor": executor}
    with pytest.raises(
        FileNotFoundError if kind == "builtin" else OffTheMap, match="map has ended"
    ) as caught:
        hybrid.simulate(hybrid.SDE(drift), SQUARE, far_in_chunks, **call)
    assert caught.value.__notes__ == ["raised by drift at x=[0.9, 0.9], t=2"]
    assert kind != "own" or caught.value.extra == 7
    assert kind != "builtin" or caught.value.filename == "map.nc"


def test_nan_in_a_worker_names_its_place(executor, far_in_chunks):
    sde = hybrid.SDE(lambda x, t: np.sqrt(0.85 - x))
    with pytest.raises(ValueError, match=r"drift returned nan at x=\[0.9, 0.9\], t=0;"):
        hybrid.simulate(sde, SQUARE, far_in_chunks, 0.001, n=20_000, seed=0, executor=executor)


def test_a_function_that_cannot_travel_is_refused(client):
    lock = threading.Lock()
    sde = hybrid.SDE(lambda x, t: x * lock.locked(), vectorized=True)
    with pytest.raises(TypeError, match=r"cannot be sent to the executor.*lock"):
        hybrid.simulate(sde, SQUARE, [0, 0], 1, executor=client)


def test_a_worker_with_another_release_is_refused(client, drifting, monkeypatch):
    monkeypatch.setattr("hybrid._running.remote.__version__", "99")
    with pytest.raises(RuntimeError, match=r"a worker has hybrid-sde .*; expected 99"):
        drifting(executor=client)


def test_the_command_says_when_no_scheduler_answers(capsys):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["run", "five-sided", "--scheduler", address]) == 1
    assert f"no Dask scheduler answers at {address}" in capsys.readouterr().err


def test_the_command_runs_on_a_scheduler(client, capsys):
    def tasks_done():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    command, before = ["run", "five-sided", "--seed", "0", "--json"], tasks_done()
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    remote = json.loads(capsys.readouterr().out)
    assert tasks_done() > before
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out) == remote


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_losing_a_worker_changes_nothing(client, tmp_path):
    ours, draws = os.getpid(), tmp_path / "draws"

    def sampler(rng, n):
        if os.getpid() != ours:
            with draws.open("ab", buffering=0) as file:
                file.write(b".")
                if file.tell() == 8:
                    os.kill(os.getpid(), signal.SIGKILL)
        return rng.uniform(-1, 1, (n, 2))

    call = {"sde": swirl(2), "domain": SQUARE, "x0": sampler, "T": 0.5, "n": 32_000, "seed": 1}
    xr.testing.assert_identical(hybrid.simulate(**call, executor=client), hybrid.simulate(**call))
    assert draws.stat().st_size > 16  # of 16 chunks, at least one was run twice


def test_a_field_reaches_the_cluster_once_for_all_the_jobs_of_a_call(client, monkeypatch):
    ticks, sent, submit = np.linspace(-1, 1, 400), [], client.submit
    data = xr.DataArray(np.add.outer(ticks, ticks), coords={"x": ticks, "y": ticks})
    problem = hybrid.SDE(hybrid.Field(xr.Dataset({"u": data, "v": -data}))), SQUARE, (0, 0), 0.5

    def measured(function, *arguments, **options):
        sent.append(len(cloudpickle.dumps(arguments)))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", measured)
    run = hybrid.simulate(*problem, n=5000, seed=0, executor=client)
    xr.testing.assert_identical(run, hybrid.simulate(*problem, n=5000, seed=0))
    assert sum(size > data.nbytes for size in sent) == 1
