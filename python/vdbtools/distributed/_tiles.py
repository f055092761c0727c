"""Grids that are made in bricks, and kept as a folder of tiles."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker

from .._calls import ShapeLike, load
from .._errors import EmptyResult, InvalidArgument, IoError, TooLarge
from .._grid import Grid
from .._job import Progress, log
from .._shape import PathName
from ._cluster import ClusterJob, cluster_job
from ._share import Order

INDEX_NAME = "tiles.json"
_SIDES = (512, 256, 128, 64, 32)

Corner = tuple[int, ...]


@dataclass(frozen=True)
class Tiles:
    """A folder of .vdb tiles and their index. Any operator takes it as one grid."""

    folder: Path
    report: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    @property
    def index(self) -> dict[str, Any]:
        return json.loads(Path(self.folder, INDEX_NAME).read_text())

    @property
    def files(self) -> list[Path]:
        return [Path(self.folder, tile["file"]) for tile in self.index["tiles"]]

    def merge(self, path: PathName | None = None, **options: Any) -> Grid:
        """The one grid, which is also saved if there is a `path`. This process must have room for it."""
        grid: Grid = load(Path(self.folder, INDEX_NAME))
        if path is not None:
            grid.save(path, **options)
        return grid


def _require_replaceable(folder: Path) -> None:
    ours = re.compile(rf"{re.escape(INDEX_NAME)}|tile(_-?\d+){{3}}\.vdb")
    if folder.exists() and not (folder.is_dir() and all(ours.fullmatch(name) for name in os.listdir(folder))):
        raise IoError(f"{folder}: cannot be written: it is there already, and is no folder of tiles alone")


class _Bricks:
    """The passes over bricks of one size. Each writes new files, so a late worker spoils nothing."""

    def __init__(self, shared: ClusterJob, side: int) -> None:
        self.shared = shared
        self.side = side
        self.corners = shared.job.run(lambda: shared.work.bricks(side, shared.job.watch))
        self.passes = 0
        self.tiles: dict[Corner, tuple[Path, int, int, bool]] = {}

    def make(self) -> str:
        return self.shared.work.direct(self.corners, self.side, self._run_pass) if self.corners else "{}"

    def _run_pass(self, orders: list[tuple[list[int], bytes]]) -> list[bytes]:
        self.passes += 1
        shares = [
            (
                tuple(corner),
                self.side,
                decisions,
                self.shared.folder / f"{self.side}_{self.passes}_{number}.vdb",
            )
            for number, (corner, decisions) in enumerate(orders)
        ]
        made = self.shared.run(f"pass {self.passes}", "write_tile", shares)
        for (corner, _, _, path), (_, leaves, voxels, written, material) in zip(shares, made, strict=True):
            if corner in self.tiles:
                self.tiles.pop(corner)[0].unlink()
            if written:
                self.tiles[corner] = path, leaves, voxels, material
        return [findings for findings, *_ in made]

    def gather(self, folder: Path) -> dict[str, Any]:
        layout = json.loads(self.shared.work.layout())
        if not any(material for *_, material in self.tiles.values()):
            raise EmptyResult(
                f"nothing is left at voxel size {layout['voxel_size']:.4g}, because no voxel is inside"
            )
        folder.mkdir()
        entries: list[dict[str, Any]] = []
        for corner, (path, leaves, voxels, _) in sorted(self.tiles.items()):
            name = "tile_{}_{}_{}.vdb".format(*(index // self.side for index in corner))
            path.rename(folder / name)
            entries.append({"file": name, "first_voxel": corner, "leaves": leaves, "active_voxels": voxels})
        sizes = {"voxel_size": layout["voxel_size"], "origin": layout["origin"], "brick_size": self.side}
        (folder / INDEX_NAME).write_text(json.dumps({"version": 1, **sizes, "tiles": entries}) + "\n")
        totals = {key: sum(entry[key] for entry in entries) for key in ("leaves", "active_voxels")}
        return sizes | totals | {"bricks": len(self.corners), "tiles": len(entries), "passes": self.passes}


def _made_bricks(shared: ClusterJob, side: int | None) -> tuple[_Bricks, str]:
    """With no side, the largest that gives each worker a few bricks and fits its memory."""
    sides = [side] if side is not None else list(_SIDES)
    while True:
        bricks = _Bricks(shared, sides.pop(0))
        if len(sides) > 2 and len(bricks.corners) < 8 * shared.workers:
            continue
        try:
            return bricks, bricks.make()
        except (MemoryError, KilledWorker) as error:
            if not sides:
                raise TooLarge(f"a brick of {bricks.side} voxels does not fit a worker: {error}") from error
            log.info("bricks of %d voxels do not fit the workers, so smaller ones are tried", bricks.side)
            for path in shared.folder.glob("*.vdb"):
                path.unlink()
            shared.forget_costs()


def rasterise(
    source: ShapeLike,
    folder: PathName,
    operator: str = "convert",
    *,
    client: Client | str | None = None,
    brick_size: int | None = None,
    progress: Progress = None,
    **options: Any,
) -> Tiles:
    """Makes an operator's grid in bricks, which the workers write to `folder`.

    Args:
        source: The operator's input.
        folder: It appears whole or not at all, and replaces only one that holds nothing but tiles.
        operator: convert (of a mesh, a scene or tubes), repair, csg, branch, lattice or reconstruct.
        client: Any of Dask's, or a scheduler's address. With none, a local cluster runs for this call.
        brick_size: In voxels, a power of two. By default it is chosen. It changes no value.
        progress: As for the operators.
        options: The operator's.
    """
    target = Path(os.path.realpath(folder))
    if target.suffix.lower() == ".vdb":
        raise InvalidArgument(f"{folder}: tiles go to a folder; its merge() writes one .vdb")
    _require_replaceable(target)
    with cluster_job(client, Order.of(operator, [source], options), target, progress) as shared:
        bricks, own = _made_bricks(shared, brick_size)
        sizes = bricks.gather(shared.folder / "tiles")
        _require_replaceable(target)
        if target.exists():
            target.rename(shared.folder / "older")
        (shared.folder / "tiles").rename(target)
        return Tiles(target, sizes | shared.report(own))
