"""Sparse grids."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Image, numbers_of, placement_of
from ._errors import BadInput
from ._job import Job
from ._shape import Shape


class Grid(Shape, kind="grids"):
    """What a .vdb holds: as a rule the level set `surface`, which is negative inside.

    Where it has several grids, `grid["name"]` is one of them, and methods mean `surface`, or else the first.
    """

    def __init__(self) -> None:
        raise TypeError("a Grid comes from an operator, from vdbtools.load() or from Grid.from_dense()")

    @staticmethod
    def from_dense(
        values: ArrayLike,
        voxel_size: ArrayLike = 1,
        origin: ArrayLike = (0, 0, 0),
        isovalue: float | None = None,
    ) -> Grid:
        """The level set of signed distances, indexed [x, y, z]; or of where any values exceed `isovalue`."""
        mask = np.asarray(values).dtype == bool
        image = Image(values, voxel_size, origin, distances=isovalue is None and not mask)
        if isovalue is None and not mask and not np.nanmin(image.values) < 0 < np.nanmax(image.values):
            raise BadInput("the values do not change their sign, so they are no distances; give an isovalue")
        return image.grid(form="level-set", isovalue=0.5 if mask and isovalue is None else isovalue)

    @staticmethod
    def from_vectors(
        values: ArrayLike, voxel_size: ArrayLike = 1, origin: ArrayLike = (0, 0, 0), name: str = "velocity"
    ) -> Grid:
        """A grid of vectors, such as `advect` takes, from an array that is indexed [x, y, z, component]."""
        block = np.require(numbers_of(values, "the vectors", (None, None, None, 3)), np.float32, "A")
        if not block.size or not np.isfinite(block).all():
            raise BadInput("there must be vectors, and they must be finite")
        transform, job = np.asfortranarray(placement_of(voxel_size, origin)), Job()
        return Grid._of_source(job.run(lambda: _core.Source.vectors(block, transform, name, job.watch)))

    @cached_property
    def _voxels(self) -> _core.Source:
        return self._making.job.run(self._making.step.grids) if self._making else self._source

    @cached_property
    def _described(self) -> list[dict[str, Any]]:
        return json.loads(self._voxels.describe_grids())["grids"]

    @property
    def _main(self) -> dict[str, Any]:
        if not self._described:
            raise BadInput("it holds no grid")
        return next((grid for grid in self._described if grid["name"] == "surface"), self._described[0])

    @property
    def _holds_vectors(self) -> bool:
        return self._main["type"].startswith("vec3")

    @property
    def names(self) -> list[str]:
        return [grid["name"] for grid in self._described]

    @property
    def voxel_size(self) -> float:
        return self._main["voxel_size"]

    @property
    def active_voxels(self) -> int:
        return self._main["active_voxels"]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Grid:
        if name not in self.names:
            raise KeyError(f"there is no grid {name!r}, only {', '.join(self.names)}")
        return Grid._of_source(self._voxels.only(name))

    def sample(self, points: ArrayLike) -> NDArray[np.float32]:
        """The trilinear values at world positions, whose last axis is x, y and z.

        A level set has distances within three voxels of its surface, and is constant beyond.
        A grid of vectors adds an axis of three.
        """
        places = numbers_of(points, "the points")
        if places.shape[-1:] != (3,):
            raise BadInput(f"the points' last axis must be x, y and z, but their shape is {places.shape}")
        rows = np.require(places.reshape(-1, 3), np.float64, "A")
        values = np.empty((len(rows), 3 if self._holds_vectors else 1), np.float32)
        voxels, name, job = self._voxels, self._main["name"], Job()
        work = partial(voxels.sample, name, rows, values, job.watch)
        if len(rows) > 10_000:
            job.run(work)
        else:
            work()
        return values.reshape(places.shape if self._holds_vectors else places.shape[:-1])

    def dense(self) -> Image:
        """Every value in the box round the active voxels."""
        if self._holds_vectors:
            raise BadInput("an image holds single numbers; sample() reads a grid of vectors")
        voxels, name, job = self._voxels, self._main["name"], Job()
        return Image._of_source(job.run(lambda: voxels.dense(name, job.watch)))

    @property
    def vertices(self) -> NDArray[np.float64]:
        """Those of `mesh()`."""
        return self._surface.vertices

    @property
    def faces(self) -> NDArray[np.uint32]:
        """Those of `mesh()`."""
        return self._surface.faces

    @property
    def attributes(self) -> dict[str, NDArray[Any]]:
        """Those of `mesh()`. On the voxels they are grids, such as `grid["Cd"]`."""
        return self._surface.attributes

    @cached_property
    def _surface(self) -> Any:
        return self.mesh()

    def __reduce__(self) -> tuple[Any, ...]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "grid.vdb")
            self._voxels.write_vdb(path)
            return Grid._of_bytes, ("the grid", path.read_bytes()), self._kept_report()

    def _summary(self) -> str:
        return "; ".join(
            f"{grid['name']}, {grid['active_voxels']} voxels of {grid['voxel_size']:.4g}"
            for grid in self._described
        )
