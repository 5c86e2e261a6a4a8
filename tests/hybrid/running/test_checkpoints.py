import contextlib
import sqlite3

import numpy as np
import pytest
import xarray as xr

import domains
import hybrid
from hybrid import SDE
from hybrid._running import workers

SQUARE = domains.Box([-1, -1], [1, 1])
CALL = {"sde": SDE(lambda x, t: -x), "domain": SQUARE, "x0": [0, 0], "T": 1, "n": 4000, "seed": 1}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run #1?.checkpoint"


@pytest.fixture
def chunks_run(monkeypatch):
    chunks, run_chunk = [], workers.run_chunk
    monkeypatch.setattr(
        workers, "run_chunk", lambda job, chunk: chunks.append(chunk) or run_chunk(job, chunk)
    )
    return chunks


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(
    "change",
    [
        {"keep_paths": 3, "sde": SDE(0, [1, 30]), "domain": domains.Box([-1, -30], [1, 30])},
        {"x0": [[0, 0], [0.5, 0]], "keep_particles": False},
        {"x0": SQUARE.uniform, "T": np.inf},
        {"population": hybrid.Population(4, guide=lambda x, t: 2 + x[0])},
        {"domain": domains.Polygon([(-2, -2), (2, -2), (0, 2)]) & ~domains.Ball([0, -1], 0.2)},
        {"domain": domains.Interval(-1, lambda t: 1 + t), "x0": 0},
    ],
    ids=["units", "starts", "sampler", "population", "compound", "moving"],
)
def test_only_missing_chunks_are_run_and_the_bits_are_the_same(path, chunks_run, change):
    plain = hybrid.simulate(**CALL | change)
    xr.testing.assert_identical(hybrid.simulate(**CALL | change, checkpoint=path), plain)
    execute(path, "DELETE FROM chunk WHERE rowid IN (1, 3)")
    chunks_run.clear()
    xr.testing.assert_identical(hybrid.simulate(**CALL | change, checkpoint=str(path), workers=1), plain)
    assert len(chunks_run) == 2


def test_solve_resumes(path, chunks_run):
    call = CALL | {"boundary": {"upper0": lambda x, t: x[1] ** 2}, "source": 1, "checkpoint": path}
    first = hybrid.solve(**call)
    chunks_run.clear()
    xr.testing.assert_identical(hybrid.solve(**call), first)
    assert not chunks_run
    with pytest.raises(ValueError, match="different run"):
        hybrid.solve(**call | {"boundary": {"upper0": lambda x, t: x[1] ** 4}})
    with pytest.raises(ValueError, match="question"):
        hybrid.simulate(**CALL, checkpoint=path)


def test_probability_resumes(path, chunks_run):
    call = {"sde": CALL["sde"], "domain": SQUARE, "x0": [0, 0], "T": 4, "rtol": 0.1, "checkpoint": path}
    first = hybrid.probability(**call)
    execute(path, "DELETE FROM chunk WHERE rowid IN (1, 3)")
    chunks_run.clear()
    xr.testing.assert_identical(hybrid.probability(**call), first)
    assert len(chunks_run) == 2
    with pytest.raises(ValueError, match="differs in side"):
        hybrid.probability(**call, side="upper0")


def test_a_probability_that_ran_out_of_time_goes_on_with_more(path):
    call = {"sde": SDE(), "domain": SQUARE, "x0": [[0, 0], [0.9, 0.9]], "T": 1, "rtol": 0.02, "seed": 0}
    with pytest.warns(hybrid.AccuracyWarning, match="max_seconds"):
        hybrid.probability(**call, checkpoint=path, max_seconds=1e-6)
    xr.testing.assert_identical(hybrid.probability(**call, checkpoint=path), hybrid.probability(**call))


def test_an_unseeded_call_takes_the_seed_of_its_checkpoint(path):
    first = hybrid.simulate(**CALL | {"seed": None}, checkpoint=path)
    execute(path, "DELETE FROM chunk WHERE rowid > 1")
    xr.testing.assert_identical(hybrid.simulate(**CALL | {"seed": None}, checkpoint=path), first)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"sde": SDE(lambda x, t: -1.000001 * x)}, "drift"),
        ({"sde": SDE(lambda x, t: -x * (t < 0.9))}, "drift"),
        ({"sde": SDE(lambda x, t: -x, 1.1)}, "diffusion"),
        ({"domain": domains.Box([-1, -1], [1, 1.01])}, "domain"),
        ({"domain": domains.Box([-1, -1], [1, 1], reflecting=["lower0"])}, "domain"),
        ({"x0": [0, 0.1]}, "x0"),
        ({"x0": SQUARE.uniform}, "x0"),
        ({"T": 2}, "T"),
        ({"t0": 0.5}, "t0"),
        ({"n": 4001}, "n"),
        ({"seed": 2}, "seed"),
        ({"method": hybrid.Euler()}, "method"),
        ({"times": [0.5]}, "times"),
        ({"keep_particles": False}, "keep_particles"),
        ({"population": hybrid.Population()}, "population"),
    ],
)
def test_a_different_run_is_refused_and_the_file_left_alone(path, change, name):
    hybrid.simulate(**CALL, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=rf"different run \(it differs in .*\b{name}\b"):
        hybrid.simulate(**CALL | change, checkpoint=path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_data_that_a_function_reads_are_part_of_the_run(path):
    field = np.zeros(5)
    sde = SDE(lambda x, t: np.interp(x[0], np.linspace(-1, 1, 5), field), vectorized=True)
    call = CALL | {"sde": sde, "domain": domains.Interval(-1, 1), "x0": 0, "n": 500, "checkpoint": path}
    hybrid.simulate(**call)
    field[-1] = 0.1
    with pytest.raises(ValueError, match="differs in drift"):
        hybrid.simulate(**call)


def test_a_function_need_not_be_defined_where_no_particle_goes(path):
    def drift(x, t):
        if t.max() > 100:
            raise ValueError("the data end at t = 100")
        return 0 * x

    call = CALL | {"sde": SDE(drift, vectorized=True), "T": np.inf, "n": 500}
    xr.testing.assert_identical(hybrid.simulate(**call, checkpoint=path), hybrid.simulate(**call))


@pytest.mark.parametrize("kind", ["text", "database", "newer", "cut short"])
def test_other_files_are_refused_and_left_alone(path, kind):
    if kind == "text":
        path.write_text("my notes")
    elif kind == "database":
        execute(path, "CREATE TABLE notes (text)")
    else:
        hybrid.simulate(**CALL, checkpoint=path)
        execute(path, "PRAGMA user_version = 2") if kind == "newer" else path.write_bytes(
            path.read_bytes()[:5000]
        )
    before = path.read_bytes()
    with pytest.raises(
        ValueError, match={"newer": "format 2", "cut short": "damaged"}.get(kind, "something else")
    ):
        hybrid.simulate(**CALL, checkpoint=path)
    assert path.read_bytes() == before


def test_a_damaged_chunk_is_run_again(path):
    first = hybrid.simulate(**CALL, checkpoint=path)
    data = bytearray(path.read_bytes())
    data[data.index(first.exit_time.values[500].tobytes())] ^= 1
    path.write_bytes(data)
    xr.testing.assert_identical(hybrid.simulate(**CALL, checkpoint=path), first)


def test_a_path_that_cannot_be_written_is_found_first(tmp_path, chunks_run):
    for path, reason in [(tmp_path / "missing" / "run", "folder does not exist"), (tmp_path, "directory")]:
        with pytest.raises(ValueError, match=f"cannot be written.*{reason}"):
            hybrid.simulate(**CALL, checkpoint=path)
    assert not chunks_run
