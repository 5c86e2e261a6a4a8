import warnings

import matplotlib
import matplotlib.pyplot as plt
import pytest

import hybrid

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def make_run():
    def simulate(domain, x0, T=1.0):
        with warnings.catch_warnings():  # so few particles may miss a side
            warnings.simplefilter("ignore", hybrid.AccuracyWarning)
            return hybrid.simulate(
                hybrid.SDE(), domain, x0, T, n=300, method=hybrid.Hybrid(), keep_paths=4, seed=0
            )

    return simulate
