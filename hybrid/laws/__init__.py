"""Exact laws of Brownian motion with drift between absorbing or reflecting ends.

`IntervalLaw` checks its input and changes units so that the diffusion is 1, a bounded interval is [0, 1],
and a lone absorbing or lone finite end is at 0. On [0, 1] it sums Gaussian images at short times and
eigenfunctions at long times. Every sum keeps its exponent apart, and the factor that vanishes at an
absorbing end too, so that logarithms stay right where the values underflow.
"""

from ._law import IntervalLaw

__all__ = ["IntervalLaw"]
