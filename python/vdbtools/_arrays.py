"""The shapes that are NumPy arrays. Theirs are read-only views of the library's memory."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import BadInput
from ._job import Job
from ._shape import Shape


def numbers_of(values: ArrayLike, name: str, shape: tuple[int | None, ...] | None = None) -> NDArray[Any]:
    """Any dtype and strides, with no copy. None in the shape is any length."""
    try:
        array = np.asarray(values)
        if array.dtype.names:
            array = np.stack([array[field] for field in array.dtype.names], axis=-1)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    if np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    if shape and (
        array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True))
    ):
        wanted = ", ".join("any" if n is None else str(n) for n in shape)
        raise BadInput(f"{name} must have the shape ({wanted}), not {array.shape}")
    return array


def placement_of(spacing: ArrayLike, origin: ArrayLike) -> NDArray[np.float64]:
    """The 4 by 4 transform from indices to the world."""
    matrix = np.eye(4)
    matrix[:3, :3] *= numbers_of(spacing, "the spacing", (3,) * min(np.ndim(spacing), 1))
    matrix[:3, 3] = numbers_of(origin, "the origin", (3,))
    if not (np.isfinite(matrix).all() and matrix.diagonal().min() > 0):
        raise BadInput("the spacing must be positive, and it and the origin finite")
    return matrix


def attribute_of(name: str, values: ArrayLike, places: int, triangles: int = 0) -> NDArray[Any]:
    """As (places, width), or on corners as (triangles, 3, width), in a type that the library has."""
    if not isinstance(name, str) or not name:
        raise TypeError(f"an attribute's name must be text, not {name!r}")
    array = numbers_of(values, f"the attribute '{name}'")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim == 2 and len(array) == triangles != places:
        array = np.repeat(array[:, None], 3, axis=1)
    if array.shape[:-1] not in ((places,), (triangles, 3)) or not array.size:
        each = (
            f"each of the {places} vertices or {triangles} triangles"
            if triangles
            else f"each of the {places} points"
        )
        raise BadInput(f"the attribute '{name}' must have a row for {each}, not the shape {np.shape(values)}")
    if name == "Cd":
        if array.shape[-1] != 3:
            raise BadInput(f"Cd must have three numbers in each row, not {array.shape[-1]}")
        most = 1 if array.dtype.kind in "bf" else 65535 if array.max() > 255 else 255
        return array.astype(np.float32) / np.float32(most)
    if array.dtype.kind == "f":
        return array.astype(np.float32 if array.itemsize <= 4 else np.float64, copy=False)
    return array.astype(np.uint8) if array.dtype.kind == "b" else array


def _layouts_of(attributes: Mapping[str, NDArray[Any]]) -> list[tuple[str, str, int, bool]]:
    return [(name, array.dtype.name, array.shape[-1], array.ndim == 3) for name, array in attributes.items()]


class _ArrayShape(Shape):
    @cached_property
    def _arrays(self) -> dict[str, NDArray[Any]]:
        arrays: dict[str, Any] = self._source.arrays()
        if self._making and isinstance(self, Mesh):
            arrays |= self._making.step.mesh_extras()
        for array in arrays.values():
            array.flags.writeable = False
        return arrays

    def _fill(self, source: _core.Source, **arrays: NDArray[Any] | None) -> None:
        self._source = source
        views: dict[str, Any] = source.arrays()
        for name, array in arrays.items():
            if array is not None:
                np.copyto(views[name], array, casting="unsafe")


class _AttributedShape(_ArrayShape):
    @property
    def attributes(self) -> dict[str, NDArray[Any]]:
        """By name, with a row for each point or vertex. One that jumps at edges is (triangles, 3, width)."""
        found = {}
        views: list[tuple[str, Any, bool]] = self._source.attributes()
        for name, rows, on_corners in views:
            rows.flags.writeable = False
            width = rows.shape[1]
            found[name] = rows.reshape(-1, 3, width) if on_corners else rows[:, 0] if width == 1 else rows
        return found

    def _fill_attributes(self, attributes: Mapping[str, NDArray[Any]]) -> None:
        views: list[tuple[str, Any, bool]] = self._source.attributes()
        for name, rows, _ in views:
            np.copyto(rows, attributes[name].reshape(rows.shape))


class Points(_AttributedShape, kind="points"):
    """Positions, perhaps with normals, radii and attributes. Six columns are positions and normals."""

    def __init__(
        self,
        positions: ArrayLike,
        normals: ArrayLike | None = None,
        radii: ArrayLike | None = None,
        attributes: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        given = dict(attributes or {})
        normals, radii = given.pop("N", normals), given.pop("pscale", radii)
        table = numbers_of(positions, "the points")
        if table.ndim == 2 and table.shape[1] == 6 and normals is None:
            table, normals = table[:, :3], table[:, 3:]
        count = len(numbers_of(table, "the points", (None, 3)))
        if count == 0:
            raise BadInput("there are no points")
        arrays = {name: attribute_of(name, values, count) for name, values in given.items()}
        self._fill(
            _core.Source.blank_points(count, normals is not None, radii is not None, _layouts_of(arrays)),
            positions=table,
            normals=None if normals is None else numbers_of(normals, "the normals", (count, 3)),
            radii=None
            if radii is None
            else numbers_of(radii, "the radii", (count,) * min(np.ndim(radii), 1)),
        )
        self._fill_attributes(arrays)

    @property
    def positions(self) -> NDArray[np.float64]:
        return self._arrays["positions"]

    @property
    def normals(self) -> NDArray[np.float32] | None:
        return self._arrays["normals"] if self._arrays["normals"].size else None

    @property
    def radii(self) -> NDArray[np.float32] | None:
        return self._arrays["radii"] if self._arrays["radii"].size else None

    def __len__(self) -> int:
        return len(self.positions)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.positions.astype(dtype or np.float64, copy=bool(copy))

    def __reduce__(self) -> tuple[Any, ...]:
        return Points, (self.positions, self.normals, self.radii, self.attributes), self._kept_report()

    def _summary(self) -> str:
        return f"{len(self)} points"


class Mesh(_AttributedShape, kind="mesh"):
    """Vertices, and faces that index them. Convex polygons are cut into triangles."""

    _raw = False

    def __init__(
        self, vertices: ArrayLike, faces: ArrayLike, attributes: Mapping[str, ArrayLike] | None = None
    ) -> None:
        places = numbers_of(vertices, "the vertices", (None, 3))
        corners = numbers_of(faces, "the faces", (None, None))
        if corners.shape[1] < 3 or not len(corners):
            raise BadInput(f"there must be faces of three corners or more, not an array of {corners.shape}")
        if not 0 <= corners.min() <= corners.max() < len(places) or (
            corners.dtype.kind == "f" and np.any(corners % 1)
        ):
            raise BadInput(f"the faces must have whole numbers from 0 to {len(places) - 1}")
        if corners.shape[1] > 3:
            corners = corners[:, [(0, i, i + 1) for i in range(1, corners.shape[1] - 1)]].reshape(-1, 3)
        self._raw = True
        arrays = {
            name: attribute_of(name, one, len(places), len(corners))
            for name, one in (attributes or {}).items()
        }
        self._fill(
            _core.Source.blank_mesh(len(places), len(corners), _layouts_of(arrays)),
            vertices=places,
            faces=corners,
        )
        self._fill_attributes(arrays)

    def _operand(self, job: Job) -> _core.Source:
        source = self._source
        return job.run(lambda: source.admitted(job.watch)) if self._raw else source

    @property
    def vertices(self) -> NDArray[np.float64]:
        return self._arrays["vertices"]

    @property
    def faces(self) -> NDArray[np.uint32]:
        """Triangles, anticlockwise as seen from outside."""
        return self._arrays["faces"]

    @property
    def quads(self) -> NDArray[np.uint32] | None:
        """If it was made of them. `faces` has their halves."""
        return self._arrays.get("quads")

    @property
    def thickness(self) -> NDArray[np.float32] | None:
        """At each vertex of a mid-surface."""
        return self._arrays.get("thickness")

    def __reduce__(self) -> tuple[Any, ...]:
        extras = {name: array for name, array in self._arrays.items() if name not in ("vertices", "faces")}
        return Mesh, (self.vertices, self.faces, self.attributes), (self._kept_report(), extras)

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        self.__dict__.update(state[0])
        self._arrays.update(state[1])

    def _summary(self) -> str:
        return f"{len(self.vertices)} vertices, {len(self.faces)} triangles"


class Image(_ArrayShape, kind="image"):
    """A dense block of samples, indexed [x, y, z]. Sample [0, 0, 0] is at `origin`.

    Its solid is where the values are high; or if they are `distances`, where they are negative.
    A 4 by 4 `transform` from indices to the world replaces `spacing` and `origin`.
    """

    def __init__(
        self,
        values: ArrayLike,
        spacing: ArrayLike = 1,
        origin: ArrayLike = (0, 0, 0),
        distances: bool = False,
        transform: ArrayLike | None = None,
    ) -> None:
        block = numbers_of(values, "the image", (None, None, None))
        matrix = (
            placement_of(spacing, origin)
            if transform is None
            else numbers_of(transform, "the transform", (4, 4))
        )
        matrix = matrix.astype(np.float64)
        if not block.size or not np.isfinite(matrix).all() or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
            raise BadInput("an image needs samples, and steps between them that are finite and span a volume")
        self._fill(_core.Source.blank_image(block.shape, distances), values=block, transform=matrix)

    @property
    def values(self) -> NDArray[np.float32]:
        return self._arrays["values"]

    @property
    def transform(self) -> NDArray[np.float64]:
        return self._arrays["transform"]

    @property
    def origin(self) -> NDArray[np.float64]:
        return self.transform[:3, 3]

    @property
    def spacing(self) -> NDArray[np.float64]:
        return np.linalg.norm(self.transform[:3, :3], axis=0)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.values.astype(dtype or np.float32, copy=bool(copy))

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.values, 1, (0, 0, 0), self._source.holds_distances(), self.transform
        return Image, arguments, self._kept_report()

    def _summary(self) -> str:
        return " x ".join(map(str, self.values.shape)) + " samples"
