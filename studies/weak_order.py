"""The weak order of the schemes: about 1/2 for crude Euler, and 1 with the bridge test or with squares.

The problem is dX = -X dt + (1 + X/2) dW on (-1, 1) from 0, whose mean exit time follows by quadrature.
"""

import numpy as np
from scipy.integrate import cumulative_simpson

import domains
import hybrid

SDE = hybrid.SDE(lambda x, t: -x, lambda x, t: 1 + x / 2)
STEPS = 0.04 / 2.0 ** np.arange(4)
METHODS = {
    "crude Euler": lambda dt: hybrid.Euler(dt, bridge=False),
    "Euler with bridge": hybrid.Euler,
    "hybrid": lambda dt: hybrid.Hybrid(L=np.sqrt(dt)),
}


def exact_mean_time():
    x = np.linspace(-1, 1, 4001)

    def integral(values):
        return cumulative_simpson(values, x=x, initial=0)

    variance = (1 + x / 2) ** 2
    slope = np.exp(integral(2 * x / variance))
    scale, particular = integral(slope), integral(slope * integral(2 / variance / slope))
    return (particular[-1] * scale / scale[-1] - particular)[2000]


def main(n=4_000_000):
    truth = exact_mean_time()
    print(f"error of the mean exit time ({truth:.6f}) in %, n = {n:,}")
    print(f"{'dt':18}" + "".join(f"{dt:16g}" for dt in STEPS) + f"{'order':>16}")
    for name, method in METHODS.items():
        options = {"n": n, "seed": 0, "keep_particles": False}
        runs = [
            hybrid.simulate(SDE, domains.Interval(-1, 1), 0, method=method(dt), **options) for dt in STEPS
        ]
        errors = np.array([100 * (run.mean_time / truth - 1) for run in runs])
        noise = np.array([100 * run.mean_time_se / truth for run in runs])
        fit, covariance = np.polyfit(
            np.log(STEPS), np.log(abs(errors)), 1, w=abs(errors) / noise, cov="unscaled"
        )
        cells = "".join(f"{f'{e:+.2f} ± {s:.2f}':>16}" for e, s in zip(errors, noise, strict=True))
        print(f"{name:18}{cells}{f'{fit[0]:.2f} ± {covariance[0, 0] ** 0.5:.2f}':>16}")


if __name__ == "__main__":
    main()
