"""Algorithm 1 on rectangles, and the triangular proposal on squares."""

import cloudpickle
import numpy as np
import pytest
from known import assert_ends_in, assert_martingales, assert_mean, assert_near, cube, simulate, solve
from scipy import stats

import hybrid
from domains import Box, Interval, Polygon
from hybrid import Guided, Proposal, Rectangles, Repulsive

BROWNIAN = hybrid.SDE()
ELBOW = np.array([(0, 0), (4, 0), (4, 2.5), (3, 2.5), (3, 1), (0, 1)])
CORRIDOR, THROUGH_AN_END = Box([-5, -0.5], [5, 0.5]), 3.83758798e-7 / 2
SLOW = stats.expon(scale=0.8)
NAIVE = Proposal([1, 1, 1, 1], lambda step: stats.expon(scale=step.distance), stats.uniform())
PROPOSALS = {
    "sides": Proposal(sides=lambda step: 2 + step.side),
    "time": Proposal(time=SLOW),
    "position": Proposal(position=stats.beta(1.2, 1.4)),
    "all": Proposal(lambda step: 1, SLOW, stats.uniform()),
    "repulsive": Repulsive(0.4),
    "guided": Guided(lambda x, t: np.exp(x[0] - t)),
}


def weighted(proposal, *problem, n=4000, **options):
    return simulate(*problem, n=n, method=Rectangles(proposal=proposal), **options)


@pytest.mark.parametrize("name", PROPOSALS)
def test_drift_correlation_a_horizon_and_a_corner(name):
    """A fixed law of time or position cannot serve later steps, which may begin next to a wall."""
    noise, drift = np.array([[1, 0.6], [-0.2, 0.7]]), [0.8, 0.3]
    one_step = name in ("time", "position", "all")
    room = Polygon(([(2.5, 0), (4, 0), (4, 1.2), (2.5, 1.2)] if one_step else ELBOW) @ noise.T)
    run = weighted(PROPOSALS[name], hybrid.SDE(drift, noise), room, noise @ (3.1, 0.6), 2.4, t0=2)
    assert run.weight_variance > 0.01
    assert_ends_in(room, run)
    assert_mean(run, np.ones(run.attrs["n"]), 1)
    assert_martingales(run, drift, noise)


@pytest.mark.parametrize("name", PROPOSALS)
def test_a_mirror_and_an_infinite_axis(name):
    slab = Box([0, -np.inf, 0], [1, np.inf, 1], reflecting=["lower0", "lower2", "upper2"])
    run = weighted(PROPOSALS[name], hybrid.SDE([0, 2, -1]), slab, (0, 0, 0.5), 1)
    assert_near(run, "survival", 0.370777)
    assert_mean(run, run.exit_position[:, 1] - 2 * run.exit_time, 0)


@pytest.mark.parametrize("name", ["all", "guided"])
def test_a_varying_source_and_potential(name):
    """The solution is 2 + sin x."""
    data = {
        "boundary": lambda x, t: 2 + np.sin(x[0]),
        "potential": lambda x, t: -(x[0] ** 2),
        "source": lambda x, t: np.sin(x[0]) / 2 + x[0] ** 2 * (2 + np.sin(x[0])),
    }
    proposal = Guided(lambda x, t: 3 + x[0]) if name == "guided" else PROPOSALS[name]
    run = solve(BROWNIAN, Interval(-1, 1), 0.4, n=2000, method=Rectangles(proposal=proposal), **data)
    assert_near(run, "u", 2 + np.sin(0.4))


def test_parts_left_out_follow_the_true_law():
    run = weighted(Proposal(), hybrid.SDE(1), Interval(-1, 1), 0)
    assert run.weight_variance < 0.01
    assert abs(run.simulated_exit.sel(side="upper") - 0.880797) < 4 * np.sqrt(0.88 * 0.12 / 4000)


@pytest.mark.parametrize(
    ("proposal", "shares"),
    [(Proposal([1, 2, 3, 4]), [0.1, 0.2, 0.3, 0.4]), (Repulsive(0.7), [0.1, 0.1, 0.7, 0.1])],
)
def test_sides_are_taken_as_proposed_and_the_weights_undo_it(proposal, shares):
    run = weighted(proposal, BROWNIAN, cube(2), (0, 0.3))
    assert stats.chisquare(4000 * run.simulated_exit, 4000 * np.array(shares)).pvalue > 1e-4
    assert_martingales(run, [0, 0], np.eye(2))
    with pytest.raises(AssertionError, match="standard errors"):
        assert_martingales(run.assign(weight=run.weight**0), [0, 0], np.eye(2))


@pytest.mark.parametrize(
    "proposal", [Proposal([1, 1, 1, 1]), Guided(lambda x, t: np.exp(np.pi * x[0]) * np.cos(np.pi * x[1]))]
)
@pytest.mark.filterwarnings("ignore:the weights are unstable")  # those of the events that are not wanted
def test_a_rare_side(proposal):
    run = weighted(proposal, BROWNIAN, CORRIDOR, (0, 0), n=1000).sel(side="upper0")
    assert run.exit_probability_se < 0.1 * THROUGH_AN_END
    assert_near(run, "exit_probability", THROUGH_AN_END)


@pytest.mark.parametrize("guide", [lambda x, t: 0 * x[0], lambda x, t: x[0], lambda x, t: np.sqrt(x[0])])
def test_a_bad_guide_does_not_bias(guide):
    run = weighted(Guided(guide), hybrid.SDE(1), Interval(-1, 1), 0, n=20_000)
    assert_near(run, "mean_time", np.tanh(1))


def test_the_papers_naive_proposal():
    """The mean square of its weights, by quadrature, is 3.466."""
    run = weighted(NAIVE, BROWNIAN, cube(2), (0.3, 0.5), n=50_000)
    assert_mean(run, run.weight, 3.466)
    assert_mean(run, (run.exit_position**2).sum("axis") / 2 - run.exit_time, 0.17)


def test_functions_see_the_users_units():
    seen = []

    def time(step):
        seen.append(step)
        return stats.expon(scale=1)

    weighted(Proposal(time=time), hybrid.SDE(0, [1, 100]), Box([0, 0], [1, 300]), (0.25, 100), t0=7, n=500)
    step = seen[-1]
    assert np.allclose(step.x.T, (0.25, 100))
    assert (step.t == 7).all()
    assert np.allclose(step.distance, np.array([0.25, 0.75, 100, 200])[step.side])
    assert np.allclose(step.width, np.array([1, 1, 300, 300])[step.side])


def test_a_start_on_a_wall():
    run = weighted(NAIVE, BROWNIAN, cube(2), (1, 0), n=10)
    assert (run.exit_side == "upper0").all()
    assert (run.exit_time == 0).all()
    assert (run.weight == 1).all()


def test_threads_and_pickling_change_no_bit():
    method = Rectangles(proposal=Proposal([1, 2, 3, 4], position=stats.uniform()))
    first, second = (
        hybrid.simulate(BROWNIAN, cube(2), [(0, 0.3), (0.5, 0)], n=1000, seed=0, method=each, workers=workers)
        for each, workers in ((method, 1), (cloudpickle.loads(cloudpickle.dumps(method)), 2))
    )
    assert first.identical(second)
    assert first.attrs["proposal"] == "Proposal(sides=[1.0, 2.0, 3.0, 4.0], position=uniform())"


@pytest.mark.parametrize(
    ("proposal", "x0", "message"),
    [
        (NAIVE, (0.7, 0.8), "side 3.*rate of about 2.467"),
        (NAIVE, (0.9, 0.9), "rate of about 2.467"),
        (Proposal(time=stats.invgamma(1, scale=2)), (0, 0), "short times"),
        (Proposal(position=stats.beta(4, 1)), (0, 0), "too thin near 0"),
    ],
)
def test_infinite_variance_is_warned_of(proposal, x0, message):
    with pytest.raises(hybrid.AccuracyWarning, match=f"infinite variance.*{message}"):
        weighted(proposal, BROWNIAN, cube(2), x0)


def test_later_steps_and_heavy_true_tails_are_warned_of():
    with pytest.raises(hybrid.AccuracyWarning, match="infinite variance"):
        weighted(NAIVE, BROWNIAN, Polygon(ELBOW), (0.5, 0.5))
    with pytest.raises(hybrid.AccuracyWarning, match="too light a tail"):
        weighted(Proposal(time=SLOW), BROWNIAN, Interval(0, np.inf), 1)


def test_finite_variance_is_not():
    weighted(Proposal(time=stats.expon(scale=1 / 4.8)), BROWNIAN, cube(2), (0, 0))
    weighted(Proposal(position=stats.beta(3, 3)), BROWNIAN, cube(2), (0, 0))
    weighted(NAIVE, BROWNIAN, cube(2), (0.7, 0.8), 0.5)


@pytest.mark.parametrize(
    ("parts", "error", "message"),
    [
        ({"sides": "even"}, TypeError, "sides is 'even'"),
        ({"sides": [1, -1, 1, 1]}, ValueError, "expected positive"),
        ({"sides": [1, 1, 1]}, ValueError, r"sides has shape \(3,\); expected \(4,\)"),
        ({"sides": [1, 0, 1, 1]}, ValueError, "gives 0 to side 1.*bias"),
        ({"sides": lambda step: [1, 1]}, ValueError, "sides returned shape"),
        ({"time": 0.5}, TypeError, "time is 0.5; expected a frozen"),
        ({"time": stats.expon}, TypeError, "expected a frozen"),
        ({"time": stats.poisson(1)}, TypeError, "continuous"),
        ({"time": stats.expon(0.5)}, ValueError, r"on \(0.5, inf\)"),
        ({"time": lambda step: step.distance}, TypeError, "time returned"),
        ({"time": lambda step: stats.expon(scale=-step.width)}, ValueError, "valid parameters"),
        ({"position": stats.uniform(-1, 2)}, ValueError, r"all of \(0, 1\)"),
    ],
)
def test_bad_parts(parts, error, message):
    with pytest.raises(error, match=message):
        weighted(Proposal(**parts), BROWNIAN, cube(2), (0, 0))


@pytest.mark.parametrize(
    ("method", "proposal", "message"),
    [
        (hybrid.Hybrid, NAIVE, "is for Rectangles"),
        (hybrid.Squares, NAIVE, "is for Rectangles"),
        (Rectangles, hybrid.Triangular(), "triang"),
        (Rectangles, SLOW, "expected None, Proposal"),
    ],
)
def test_a_proposal_for_another_method(method, proposal, message):
    with pytest.raises(TypeError, match=message):
        method(proposal=proposal)


@pytest.mark.parametrize(
    ("T", "variance"), [(0.1, 0.28268), (0.2, 0.01397), (0.5, 0.02161), (1, 0.01771), (np.inf, 0.01538)]
)
def test_the_triangular_proposal(T, variance):
    """The variances are by quadrature."""
    method = hybrid.Squares(L=1, proposal=hybrid.Triangular())
    run = simulate(BROWNIAN, cube(2), (0, 0), T, n=100_000, method=method)
    assert_mean(run, np.ones(100_000), 1)
    assert_mean(run, (run.weight - 1) ** 2 / run.weight, variance)
    assert_martingales(run, [0, 0], np.eye(2))
