"""Volumes from closed forms, and their measures, through OpenVDB's own module."""

import numpy as np
from judges import pyopenvdb


def indices(low, high):
    """Indexed [x, y, z, axis]. Both ends are included."""
    return np.stack(np.meshgrid(*map(np.arange, low, np.add(high, 1)), indexing="ij"), -1)


def to_world(grid, places):
    origin = np.array(grid.transform.indexToWorld((0, 0, 0)))
    steps = np.array([grid.transform.indexToWorld(tuple(unit)) for unit in np.eye(3)]) - origin
    return origin + places @ steps


def volume(name, formula, size=0.1, half=24, kind=None, background=0.0, tolerance=1e-6):
    """`formula` takes world positions. A staggered grid's components are taken at their own faces."""
    places = indices([-half] * 3, [half - 1] * 3)
    values = formula(places * size)
    if kind == "staggered":
        values = np.stack(
            [formula((places - unit / 2) * size)[..., k] for k, unit in enumerate(np.eye(3))], -1
        )
    vectors = values.ndim == 4
    grid = pyopenvdb.Vec3SGrid() if vectors else pyopenvdb.FloatGrid(background)
    grid.copyFromArray(values.astype("f4"), (-half,) * 3, (0, 0, 0) if vectors else tolerance)
    grid.name, grid.transform = name, pyopenvdb.createLinearTransform(size)
    grid.gridClass = kind or ("unknown" if vectors else "fog volume")
    return grid


def puff(centre=(0, 0, 0), sigma=0.4):
    return lambda p: np.exp(-((p - centre) ** 2).sum(-1) / (2 * sigma**2))


def swirl(p):
    """Once round the z axis in a time of 2 pi."""
    return np.stack([-p[..., 1], p[..., 0], 0 * p[..., 2]], -1)


def wind(velocity, name="vel"):
    grid = pyopenvdb.Vec3SGrid(velocity)
    grid.name = name
    return grid


def grids_in(path):
    return {grid.name: grid for grid in pyopenvdb.readAll(str(path))[0]}


def dense(grid, box=None):
    """The world positions and the values in a box of voxels, by default that of the active ones."""
    low, high = box or grid.evalActiveVoxelBoundingBox()
    places = indices(low, high)
    values = np.zeros(places.shape[: 4 if grid.valueTypeName == "vec3s" else 3], "f4")
    grid.copyToArray(values, low)
    return to_world(grid, places), values


def integral_and_centre(grid):
    places, values = dense(grid)
    values = values.astype("f8") - grid.background
    return values.sum() * grid.transform.voxelVolume(), np.einsum(
        "xyz,xyzk->k", values, places
    ) / values.sum()


def write_fire(path, shift=0.0):
    """Like Blender's caches: halves, a staggered velocity with no type, and a grid of tiles."""
    ragged = np.random.default_rng(1).uniform(0.2, 1, (48, 48, 48))
    grids = [
        volume("density", lambda p: puff((0.3 + shift, -0.2, 0.1))(p) * ragged, tolerance=1e-3),
        volume("temperature", lambda p: 3 * puff((shift, 0, 0))(p), tolerance=1e-3),
        volume("flame", puff((shift, 0, -0.2), 0.2), tolerance=1e-3),
        volume("velocity", swirl, half=16, kind="staggered"),
        volume("shadow", lambda p: -1 + 0 * p[..., 0], half=16),
    ]
    for grid in grids:
        grid.saveFloatAsHalf, grid["shot"] = True, 42
    pyopenvdb.write(str(path), grids, metadata={"by": "a test"})
