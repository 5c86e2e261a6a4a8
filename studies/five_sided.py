"""The five-sided problem of Deaconu and Lejay (2010), and its answers by finite elements."""

import numpy as np

import domains
import hybrid

SDE = hybrid.SDE(diffusion=lambda x, t: np.array([[1, 0.5 * np.sin(x[0] + x[1])], [0, 1]]))
ROOM = domains.Polygon([(0, 0), (0.95, 0), (1.3, 1.25), (0.6, 1.75), (0, 1.6)])
PROBLEM = SDE, ROOM, (0.3, 0.36)
SIDES = np.array([0.31322, 0.13106, 0.04238, 0.003727, 0.50788])
SURVIVAL = {0.25: 0.17948, 0.5: 0.038130, 1: 1.7410e-3, 2: 3.6144e-6, 5: 3.2316e-14}
