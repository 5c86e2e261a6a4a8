import numpy as np
import pytest

import domains
import hybrid
from hybrid import AccuracyWarning

BROWNIAN, LINE = hybrid.SDE(), domains.Interval(-1, 1)


def test_an_event_that_nobody_reached():
    corridor = domains.Box([-20, -1], [20, 1], names=["ends", "ends", "walls", "walls"])
    message = "no particle reached side 'ends', survival to T.*below about 0.003.*hybrid.probability"
    with pytest.warns(AccuracyWarning, match=message) as caught:
        hybrid.simulate(BROWNIAN, corridor, [0, 0], 50, n=1000, seed=0)
    assert [warning.filename for warning in caught] == [__file__]


def test_many_starts_make_one_warning():
    with pytest.warns(AccuracyWarning, match=r"from x0=\[0.1\].*likewise from 2 more starts") as caught:
        hybrid.simulate(BROWNIAN, LINE, [0.1, 0.2, 0.3], 50, n=100, seed=0)
    assert len(caught) == 1


def test_zeros_that_are_exact_need_no_word():
    hybrid.simulate(BROWNIAN, LINE, 1, 1, n=100)
    hybrid.simulate(BROWNIAN, domains.Interval(-1, 1, reflecting=["lower"]), 0, n=100)


def test_unstable_weights():
    method = hybrid.Hybrid(L=0.1, proposal=hybrid.Repulsive(0.95))
    with pytest.warns(AccuracyWarning, match="weights are unstable.*lower n_max"):
        hybrid.simulate(BROWNIAN, domains.Box([-1, -1], [1, 1]), [0, 0], 2, n=2000, method=method, seed=0)


def test_a_population_that_is_too_small():
    with pytest.warns(AccuracyWarning, match="rests on very few of the replicas"):
        hybrid.simulate(BROWNIAN, LINE, 0, 100, n=160, population=hybrid.Population(8, every=1), seed=0)


def test_survival_below_the_smallest_number():
    with pytest.warns(AccuracyWarning, match="use log_survival_curve"):
        run = hybrid.simulate(
            BROWNIAN, LINE, 0, 700, n=8000, population=hybrid.Population(2, every=4), seed=0
        )
    assert run.survival == 0
    assert np.isfinite(run.log_survival_curve).all()


def test_the_progress_bar_goes_to_standard_error_when_asked_for(capsys):
    hybrid.simulate(BROWNIAN, LINE, 0, n=100, seed=0)
    assert capsys.readouterr() == ("", "")
    hybrid.simulate(BROWNIAN, LINE, 0, n=100, seed=0, progress=True)
    out, err = capsys.readouterr()
    assert (out, "100%" in err) == ("", True)
