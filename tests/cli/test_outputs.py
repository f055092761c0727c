"""What the operators write, as other programs read it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from judges import openvdb_tool, pyopenvdb
from PIL import Image
from surroundings import ROOT

BALL_VOLUME = pytest.approx(4 / 3 * np.pi * 1000, rel=0.003)


def test_the_main_job(vdbtools, ball):
    report = vdbtools.report("reconstruct", ball, "-o", "a.vdb", "-o", "a.STL", "-o", "a.png", "--fog")
    assert report["volume"] == BALL_VOLUME
    assert set(report["domains"]) == {"quadratic", "cubic", "rbf"}
    assert {"read", "fit", "rasterise", "write", "total"} <= set(report["seconds"])

    corners = np.fromfile("a.STL", np.dtype([("n", "3f4"), ("v", "(3,3)f4"), ("_", "u2")]), offset=84)["v"]
    assert np.linalg.det(corners.astype(float)).sum() / 6 == BALL_VOLUME

    grid = pyopenvdb.read("a.vdb", "surface")
    assert grid.gridClass == "level set"
    voxel = tuple(round(i) for i in grid.transform.worldToIndex((10, 0, 0)))
    truth = np.linalg.norm(grid.transform.indexToWorld(voxel)) - 10
    assert grid.getConstAccessor().getValue(voxel) == pytest.approx(truth, abs=0.01)
    assert pyopenvdb.read("a.vdb", "density").gridClass == "fog volume"

    picture = Image.open("a.png")
    assert picture.getpixel((0, 0)) == (255, 255, 255) != picture.getpixel((512, 512))


def test_openvdbs_tools_read_our_grids_and_we_read_theirs(vdbtools, ball):
    vdbtools.report("reconstruct", ball, "-o", "a.vdb", "--resolution", 60)
    assert "level set" in subprocess.check_output([openvdb_tool("vdb_print"), "-l", "a.vdb"], text=True)
    subprocess.run(
        [
            openvdb_tool("vdb_tool"),
            "-read",
            "a.vdb",
            "-write",
            "b.vdb",
            "keep=1",
            "-ls2mesh",
            "-write",
            "b.obj",
        ],
        check=True,
    )
    for name in ["b.vdb", "b.obj"]:
        assert vdbtools.report("info", name)["volume"] == BALL_VOLUME


def test_mesh_and_info_agree_in_every_format(vdbtools, ball):
    vdbtools.report("reconstruct", ball, "-o", "a.vdb", "-o", "direct.ply", "--resolution", 60)
    vdbtools.report(
        "mesh", "a.vdb", "-o", "a.ply", "-o", "a.obj", "-o", "a.off", "-o", "a.stl", "--style", "smooth"
    )
    assert Path("a.ply").read_bytes() == Path("direct.ply").read_bytes()
    for name in ["a.vdb", "a.ply", "a.obj", "a.off", "a.stl"]:
        report = vdbtools.report("info", name)
        assert (report["volume"], report["components"], report["voids"]) == (BALL_VOLUME, 1, 0)
        assert report["area"] == pytest.approx(400 * np.pi, rel=0.003)
        assert report["bounds"]["max"] == pytest.approx([10, 10, 10], abs=0.02)
    assert vdbtools.report("info", ball)["points"] == 20_000


def test_a_dirty_scan_gives_the_same_bytes_at_any_thread_count(vdbtools):
    subprocess.run([sys.executable, ROOT / "examples/make_scan.py", "scan.ply"], check=True)
    extensions = ["vdb", "obj", "png"]
    for threads in [1, 2]:
        outputs = [word for extension in extensions for word in ["-o", f"{threads}.{extension}"]]
        report = vdbtools.report(
            "reconstruct", "scan.ply", *outputs, "--threads", threads, "--resolution", 150
        )
        assert (report["components"], report["vertices"] - report["triangles"] // 2) == (1, 0)
    for extension in extensions:
        assert Path(f"1.{extension}").read_bytes() == Path(f"2.{extension}").read_bytes()
