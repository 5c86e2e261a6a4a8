import math
import re

import cloudpickle
import numpy as np
import pytest

import hybrid
from hybrid._cli.problems.document import MAX_BYTES, Document, example, example_names, find
from hybrid._cli.problems.problem_file import read_problem

FIVE_SIDED = example("five-sided")


def read(text, *settings):
    return read_problem(Document(text, None), settings)


def with_domain(domain, x0="0"):
    return read(f"{domain}\n[simulate]\nx0 = {x0}")


@pytest.mark.parametrize("name", example_names())
def test_examples_are_read_and_can_travel(name):
    problem = cloudpickle.loads(cloudpickle.dumps(read_problem(find(name))))
    assert problem.title
    assert np.all(problem.domain.contains(problem.arguments["x0"]))


def test_five_sided_is_the_papers_first_row():
    problem = read(FIVE_SIDED)
    method = hybrid.Hybrid(L=0.05, proposal=hybrid.Repulsive(0.7), n_max=5)
    assert problem.arguments == {"x0": [0.3, 0.36], "T": 1, "n": 100_000, "method": method}
    assert problem.sde.diffusion([1, 2], 0) == [[1, math.sin(3) / 2], [0, 1]]
    assert "fitted reconstruction" in problem.note


@pytest.mark.parametrize(
    ("shape", "sides", "inside", "outside"),
    [
        ('shape = "interval"\nlower = -inf\nupper = "1 + t"', ["upper"], [-9], [2]),
        ('shape = "box"\nlower = 0\nupper = [1, "inf"]', ["lower0", "upper0", "lower1"], [0.5, 9], [2, 1]),
        ('shape = "Polytope"\nA = [[1, 1]]\nb = ["1/2"]\nnames = "é $"', ["é $"], [0, 0], [1, 0]),
        ('shape = "ball"\ncenter = [0, 0, 0]\nradius = 1\noutside = true', ["sphere"], [2, 0, 0], [0, 0, 0]),
        ('shape = "level-set"\nf = "x[0]^2 + 4 * x[1]^2 - 1"\ndim = 2', ["boundary"], [0.9, 0], [0, 0.9]),
    ],
)
def test_shapes(shape, sides, inside, outside):
    domain = with_domain(f"[domain]\n{shape}").domain
    assert list(domain.sides) == sides
    assert domain.contains([inside, outside]).tolist() == [True, False]


def test_an_outline_is_found_beside_the_problem(tmp_path):
    (tmp_path / "bay.csv").write_text("x;y\n0;0\n1,5;0\n0;1\n")
    path = tmp_path / "problem.toml"
    path.write_text('[domain]\nshape = "file"\npath = "bay.csv"\nreflecting = 2\n[simulate]\nx0 = "uniform"')
    problem = read_problem(find(str(path)))
    assert problem.domain.vertices.tolist() == [[0, 0], [1.5, 0], [0, 1]]
    assert problem.domain.reflecting == ("2",)
    assert problem.arguments["x0"] is problem.domain.uniform


def test_a_grid_of_starts_keeps_to_the_domain():
    radii = np.hypot(*read(example("annulus"), "inner=0.5").arguments["x0"].T)
    assert 0.5 < radii.min() < radii.max() < 1
    line = '[domain]\nshape = "interval"\nlower = 0\nupper = inf'
    assert with_domain(line, "{ grid = 2, upper = 4 }").arguments["x0"].tolist() == [[1], [3]]
    with pytest.raises(ValueError, match="no finite bounds"):
        with_domain(line, "{ grid = 2 }")


def test_settings():
    settings = ["p=0.91", "T = 2 * p", "method.L=1/50", "n_max=inf", "n=1e3", "x0[1]=0.5", "drift=-t"]
    problem = read(FIVE_SIDED, *settings, "seed=12345678901234567891", "reflecting=[1, 2]")
    method = hybrid.Hybrid(L=0.02, proposal=hybrid.Repulsive(0.91))
    expected = {"x0": [0.3, 0.5], "T": 1.82, "n": 1000, "seed": 12345678901234567891, "method": method}
    assert problem.arguments == expected
    assert problem.sde.drift([0, 0], 3) == -3
    assert problem.domain.reflecting == ("1", "2")
    assert read(FIVE_SIDED, "keep_particles=False").arguments["keep_particles"] is False
    assert read(FIVE_SIDED, "method=euler").arguments["method"] == hybrid.Euler()
    assert read(FIVE_SIDED, "proposal=none").arguments["method"] == hybrid.Hybrid(L=0.05, n_max=5)
    assert read(example("annulus"), "domain[0].radius=2").domain.contains([1.5, 0])


def test_parameters_that_depend_on_a_setting_follow_it():
    text = FIVE_SIDED.replace("[model]", 'end = "10 * p"\n[model]').replace("\nT = 1", '\nT = "end"')
    assert read(text, "p=0.5").arguments["T"] == 5


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("nmax=3", "Did you mean 'n_max'"),
        ("P=0.5", "Did you mean 'p'"),
        ("T", "expected name=value"),
        ("method.l=1", "Did you mean 'L'"),
        ("parameters.q=1", "no parameter 'q'"),
        ("x0[2]=1", "a list of 2"),
        ("T.a=1", "a single value"),
        ("x0=[1,", "not valid TOML"),
        ("T=0,5", "decimal mark"),
        ("T=1\nn=2", "simulate.T"),
    ],
)
def test_mistaken_settings(setting, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(FIVE_SIDED, setting)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("diffusion =", "difusion =", "unknown key 'difusion' in model.*Did you mean 'diffusion'"),
        ("[method]", "[metod]", "Did you mean 'method'"),
        ("shape =", "shap =", "Did you mean 'shape'"),
        ('"polygon"', '"poligon"', "Did you mean 'polygon'"),
        ('"repulsive"', '"repulsiv"', "method.proposal.name.*Did you mean 'repulsive'"),
        ("\nT = 1", "\nt = 1", "Did you mean 'T'"),
        ("format = 1", "format = 2\n[future]", "format is 2; expected 1"),
        ("x0 = [0.3, 0.36]", "", "simulate.x0 is missing"),
        ("[simulate]", "[solve]\n[simulate]", r"has \[simulate\] and \[solve\]"),
        ("[0, 1]]", "[0]]", "all of one length"),
        ("x[1]", "x[2]", r"model.diffusion\[0\]\[1\]: expected x\[0\] to x\[1\]"),
        ("L = 0.05", 'L = "t"', "method.L: this value cannot depend on t"),
        ("L = 0.05", "L = true", "method.L is true; expected a number"),
        ("L = 0.05", "L = nan", "method.L is nan"),
        ("L = 0.05", "L = 0,05", "line 20.*decimal mark"),
        ("L = 0.05", "L = .05", "a digit on each side"),
        ("L = 0.05", "L = 1/20", "quotes"),
        ("L = 0.05", "L = -1", "method: L is -1"),
        ('"hybrid"', "“hybrid”", "a straight quote"),
        ("n = 100_000", "n = 0.5", "simulate.n is 0.5; expected a whole number"),
        ("p = 0.7", "t = 0.7", "has a meaning already"),
        ("p = 0.7", 'p = "p"', "unknown name 'p'"),
        ("[1.3, 1.25]", "[-1, 1]", "domain: .*cross"),
        ("p = 0.7", "p = " + "[" * 5000, "nested too deeply"),
        ("p = 0.7", "p = " + "9" * 5000, "too many digits"),
        ("p = 0.7", "p = 0x" + "f" * 5000, "too large"),
        ("p = 0.7", "p" + ".a" * 100_000 + " = 1", "dotted key"),
        ("[0.3, 0.36]", "{ grid = 1e9 }", "100,000 points"),
    ],
    ids=lambda item: item[:16],
)
def test_mistakes(old, new, message):
    assert old in FIVE_SIDED
    with pytest.raises(ValueError, match=message) as caught:
        read(FIVE_SIDED.replace(old, new))
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_as_other_systems_save_them(tmp_path, encoding, newline):
    text = FIVE_SIDED + "# é\n"
    (tmp_path / "p.toml").write_text(text, encoding=encoding, newline=newline)
    assert find(str(tmp_path / "p.toml")).text == text


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"\n# caf\xe9\n", "line 2 is not UTF-8"), (b" " * (MAX_BYTES + 1), "limit of 4 MiB")],
    ids=["code page", "size"],
)
def test_files_that_are_refused(tmp_path, data, message):
    (tmp_path / "p.toml").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        find(str(tmp_path / "p.toml"))
