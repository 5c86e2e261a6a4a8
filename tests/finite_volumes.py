"""Mean times in the unit square by finite volumes, for layers, membranes and reactive walls on its grid."""

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.interpolate import RegularGridInterpolator


def mean_time(x0, diffusivity, kappa, membranes=(), killing=None, cells=200):
    """Functions take points of shape (2, ...). A membrane is a test for its inside, and a permeability."""
    ticks, width = (np.arange(cells) + 0.5) / cells, 1 / cells
    x, number = np.array(np.meshgrid(ticks, ticks, indexing="ij")), np.arange(cells**2).reshape(cells, cells)
    half = (
        width / 2 / (diffusivity(x) + np.zeros(number.shape))
    )  # resistance from a cell's centre to its face
    loss = np.zeros(number.shape) + (killing(x) * width if killing else 0)
    rows, columns, conductances = [], [], []
    for axis in range(2):
        first, second = (np.s_[:-1], np.s_[1:]) if axis == 0 else (np.s_[:, :-1], np.s_[:, 1:])
        resistance = half[first] + half[second]
        for inside, permeability in membranes:
            resistance = resistance + (inside(x)[first] != inside(x)[second]) / permeability
        rows += [number[first], number[second]]
        columns += [number[second], number[first]]
        conductances += [1 / resistance] * 2
        for end in (0, -1):
            edge = np.s_[end] if axis == 0 else np.s_[:, end]
            on_wall = np.array([each[edge] for each in x])
            on_wall[axis] = -end
            with np.errstate(divide="ignore"):
                loss[edge] += 1 / (half[edge] + 1 / np.array(kappa(on_wall), float))
    conductance, row, column = (np.concatenate(each, axis=None) for each in (conductances, rows, columns))
    between = scipy.sparse.csc_array((conductance, (row, column)))
    matrix = scipy.sparse.diags_array(between.sum(axis=1) + loss.ravel()) - between
    times = scipy.sparse.linalg.spsolve(matrix.tocsc(), np.full(cells**2, width))
    return RegularGridInterpolator((ticks, ticks), times.reshape(cells, cells))(x0).item()
