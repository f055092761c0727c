"""A real cluster of worker processes, against one process. OpenVDB's own module reads the grids."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest
from caches import puff, volume
from conftest import ball_points, command
from judges import pyopenvdb
from surroundings import ROOT, patience

import vdbtools
from vdbtools import Scene, distributed

pytestmark = pytest.mark.filterwarnings("ignore::vdbtools.ShapeWarning")

PART = Scene("box", size=(20, 14, 12), radius=2, rotate=(10, 20, 30)) - Scene("cylinder", radius=3, height=40)


@pytest.fixture(scope="module")
def client():
    with distributed.local_client(2, "1GB") as started:
        yield started


def assert_same_voxels(tiles, single):
    whole = pyopenvdb.read(single, "surface")
    low, high = np.array(whole.evalLeafBoundingBox()) + np.array([[-8], [8]])
    for path in tiles.files:
        assert pyopenvdb.read(str(path), "surface").transform == whole.transform
    command("convert", tiles.folder, "-o", "merged.vdb")
    merged = pyopenvdb.read("merged.vdb", "surface")
    blocks = [np.zeros(high - low + 1, np.float32) for _ in range(2)]
    for grid, block in zip([whole, merged], blocks, strict=True):
        grid.copyToArray(block, ijk=tuple(low.tolist()))
    assert np.array_equal(*blocks)
    assert merged.activeVoxelCount() == whole.activeVoxelCount() == tiles.report["active_voxels"]


def layers_of(path):
    if Path(path).is_dir():
        return [picture.read_bytes() for picture in sorted(Path(path).glob("*.png"))]
    with zipfile.ZipFile(path) as archive:
        return [archive.read(name) for name in sorted(archive.namelist()) if name.endswith(".png")]


def killing_a_worker(client):
    """A progress callback, which does that half-way through the first pass."""
    client.wait_for_workers(2)
    victims = [next(iter(client.run(os.getpid).values()))]

    def progress(stage, fraction):
        if stage in ("pass 1", "layers") and fraction >= 0.4 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    return progress, victims


JOBS = {
    "scene": ("csg", lambda: PART, {"voxel_size": 0.2}),
    "mesh": ("convert", lambda: PART.mesh(resolution=40), {"resolution": 120}),
    "tubes": ("branch", lambda: ROOT / "examples/tree.swc", {"wall": 0.4, "blend": 0.5, "voxel_size": 0.15}),
    "lattice": ("lattice", lambda: PART, {"cell_size": 5, "density": 0.2, "voxel_size": 0.2}),
    "scan": ("reconstruct", ball_points, {"resolution": 100}),
}


def test_a_scan_that_is_thinner_than_a_voxel_is_warned_of(client):
    with pytest.warns(vdbtools.ShapeWarning, match="thinner than a voxel"):
        distributed.rasterise(ball_points(), "tiles", "reconstruct", client=client, resolution=2)


@pytest.mark.parametrize("job", JOBS)
def test_merged_tiles_are_the_single_grid(client, job):
    operator, source, options = JOBS[job]
    getattr(vdbtools, operator)(source(), **options, output="single.vdb")
    tiles = distributed.rasterise(source(), "tiles", operator, client=client, brick_size=64, **options)
    assert len(tiles.files) > 3
    assert sorted(os.listdir()) == ["single.vdb", "tiles"]
    assert_same_voxels(tiles, "single.vdb")


@pytest.mark.parametrize("job", JOBS)
def test_the_layers_are_the_single_print_s(client, job):
    operator, source, options = JOBS[job]
    options = options | {"pixel_size": 0.15}
    single = getattr(vdbtools, operator)(source(), **options, output="single/")
    shared = distributed.slice(source(), "shared/", operator, client=client, **options)
    assert layers_of("shared") == layers_of("single")
    assert len(layers_of("shared")) == single["layers"] > 50
    assert all(shared[key] == single[key] for key in single.keys() - {"outputs", "seconds", "warnings"})


@pytest.mark.parametrize("name", ["a.cli", "a.svg", "a.svx", "colours/"])
def test_other_prints_with_a_gap_between_their_solids(client, name):
    for solid, height in [("low.json", 0), ("high.json", 9)]:
        Path(solid).write_text(json.dumps({"type": "sphere", "radius": 2, "translate": [0, 0, height]}))
    options = {"printer": "polyjet", "layer_height": 0.2} if name.endswith("/") else {"pixel_size": 0.1}
    os.mkdir("own")
    single = vdbtools.slice("low.json", "high.json", **options, output=name)
    shared = distributed.slice(["low.json", "high.json"], "own/" + name, client=client, **options)
    assert shared["islands"] == single["islands"] != []
    for path in Path(name).iterdir() if name.endswith("/") else [Path(name)]:
        assert path.read_bytes() == ("own" / path).read_bytes()


def test_a_hollow_print_is_turned_and_drilled_as_in_one_process_but_not_supported(client):
    part = vdbtools.csg(PART, resolution=40).mesh()
    options = {"thickness": 2, "drain_radius": 1, "orient": "auto", "printer": "mars-5", "layer_height": 0.2}
    single = vdbtools.shell(part, **options, output="single.goo")
    shared = distributed.slice(part, "shared.goo", "shell", client=client, **options)
    assert (shared["drains"], shared["placements"]) == (single["drains"], single["placements"])
    assert Path("shared.goo").read_bytes() == Path("single.goo").read_bytes()
    with pytest.raises(vdbtools.InvalidArgument, match="cannot be shared"):
        distributed.slice(part, "shared.goo", "shell", client=client, **options, supports=True)


def test_a_killed_worker_changes_nothing(client):
    operator, source, options = JOBS["lattice"]
    vdbtools.lattice(source(), **options, output=["single.vdb", "single.sl1"])
    progress, victims = killing_a_worker(client)
    tiles = distributed.rasterise(
        source(), "tiles", operator, client=client, brick_size=32, progress=progress, **options
    )
    assert not victims
    assert_same_voxels(tiles, "single.vdb")
    progress, victims = killing_a_worker(client)
    distributed.slice(source(), "shared.sl1", operator, client=client, progress=progress, **options)
    assert not victims
    assert layers_of("shared.sl1") == layers_of("single.sl1")


def test_a_failure_leaves_the_older_tiles_and_nothing_else(client):
    def interrupt(stage, fraction):
        if stage == "pass 1":
            raise KeyboardInterrupt

    older = distributed.rasterise(PART, "tiles", voxel_size=1, client=client)
    before = {path: path.read_bytes() for path in older.folder.iterdir()}
    with pytest.raises(KeyboardInterrupt):
        distributed.rasterise(PART, "tiles", voxel_size=0.2, client=client, progress=interrupt)
    for options, error, message in [
        ({"operator": "smooth"}, ValueError, "cannot work in bricks"),
        ({"brick_size": 100}, ValueError, "power of two"),
        ({"voxel_sise": 1}, TypeError, "voxel_size"),
        ({"voxel_size": 1e-3, "brick_size": 4096}, MemoryError, "does not fit a worker"),
    ]:
        with pytest.raises(error, match=message):
            distributed.rasterise(PART, "tiles", client=client, **options)
    assert os.listdir() == ["tiles"]
    assert {path: path.read_bytes() for path in older.folder.iterdir()} == before
    Path("tiles/notes.txt").write_text("mine")
    with pytest.raises(OSError, match="no folder of tiles"):
        distributed.rasterise(PART, "tiles", client=client)


def test_missing_or_swapped_tiles_are_refused(client):
    tiles = distributed.rasterise(PART, "tiles", voxel_size=0.5, client=client)
    assert vdbtools.info(tiles)["volume"] == pytest.approx(PART.volume(), rel=0.01)
    tiles.files[0].replace(tiles.files[1])
    with pytest.raises(FileNotFoundError):
        tiles.merge()
    tiles.files[0].write_bytes(tiles.files[2].read_bytes())
    with pytest.raises(ValueError, match="not the tile"):
        tiles.merge()
    Path("tiles/tiles.json").write_text(json.dumps(tiles.index | {"version": 2}))
    with pytest.raises(ValueError, match="version"):
        tiles.merge()


def test_the_local_cluster_listens_on_loopback_alone(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [
        connection.laddr.ip
        for process in processes
        if process.status() != psutil.STATUS_ZOMBIE
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {"127.0.0.1"}


def test_a_script_needs_no_client_and_no_guard():
    Path("job.py").write_text("""
from vdbtools import distributed
print(distributed.rasterise({"type": "box", "size": 2}, "tiles", resolution=50).merge().volume())
""")
    assert float(subprocess.check_output([sys.executable, "job.py"], timeout=120)) == pytest.approx(
        8, rel=0.01
    )


def test_a_killed_client_s_folder_goes_with_the_next_job(client):
    script = """
from vdbtools.distributed._work_folder import *
with work_folder(Path("tiles").absolute()): os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    assert len(os.listdir()) == 1
    distributed.rasterise(PART, "tiles", vdbtools.csg, voxel_size=1, client=client.scheduler.address)
    assert os.listdir() == ["tiles"]


def test_the_example_runs():
    assert "tiles" in subprocess.check_output(
        [sys.executable, ROOT / "examples/cluster.py"], text=True, timeout=patience(200)
    )
    assert command("info", "ring.vdb")["volume"] == pytest.approx(0.25 * 2 * np.pi**2 * 20 * 64, rel=0.02)


def test_workers_share_a_sequences_frames(client):
    for frame in range(1, 7):
        Path(f"s.{frame}.json").write_text(json.dumps({"type": "sphere", "radius": 8 - frame}))
        pyopenvdb.write(f"f.{frame}.vdb", [volume("density", puff((0.2 * frame, 0, 0), 0.2))])
    for operator, name, kind, options in [
        ("csg", "s.#.json", "vdb", {"resolution": 40}),
        ("preview", "f.#.vdb", "png", {"image_size": 64}),
    ]:
        report = distributed.sequence(
            name, f"shared/#.{kind}", operator, frames=range(1, 7), client=client, **options
        )
        alone = getattr(vdbtools, operator)(name, output=f"alone/#.{kind}", frames="1-6", **options)
        assert [Path(one).read_bytes() for one in report["outputs"]] == [
            Path(one).read_bytes() for one in alone["outputs"]
        ]
        assert len(report["outputs"]) == 6
    Path("s.4.json").write_text("{")
    options = {"frames": "1-6", "client": client, "resolution": 40}
    with pytest.raises(vdbtools.BadInput, match="frame 4"):
        distributed.sequence("s.#.json", "shared/#.vdb", "csg", **options)
    report = distributed.sequence("s.#.json", "shared/#.vdb", "csg", keep_going=True, force=True, **options)
    assert (len(report["outputs"]), [one["item"] for one in report["failed"]]) == (5, ["frame 4"])
