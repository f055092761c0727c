"""Scenes and sharp meshes, from files to files."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from judges import pyopenvdb
from surroundings import ROOT
from test_solids import QUADS, write_boxes

from benchmarks.random_scenes import SceneMaker
from benchmarks.scene_truth import values_of

CUBE = {"type": "box", "size": 2, "rotate": [10, 20, 30]}


def write_scene(scene):
    Path("scene.json").write_text(json.dumps(scene))
    return "scene.json"


def vertices_of(name):
    return np.array(
        [line.split()[1:] for line in Path(name).read_text().splitlines() if line[:2] == "v "], float
    )


@pytest.mark.parametrize(("name", "genus"), [("die", 0), ("tyre", 1), ("cup", 1), ("machine_part", 9)])
def test_the_examples_are_printable(vdbtools, name, genus):
    done = vdbtools("csg", ROOT / f"examples/{name}.json", "-o", "a.stl", "-o", "a.png", "--resolution", 100)
    assert (done.returncode, done.stderr) == (0, "")
    info = vdbtools.report("info", "a.stl")
    assert (info["sound"], info["components"], info["genus"]) == (True, 1, genus)


def test_openvdb_reads_true_distances(vdbtools):
    vdbtools.report("csg", write_scene(CUBE), "-o", "a.vdb", "--voxel-size", 0.1)
    grid = pyopenvdb.read("a.vdb", "surface")
    voxels = list(grid.citerOnValues())
    points = np.array([grid.transform.indexToWorld(voxel.min) for voxel in voxels])
    assert grid.gridClass == "level set"
    assert np.abs(values_of(CUBE, points) - [voxel.value for voxel in voxels]).max() < 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_random_scenes_agree_with_numpy(vdbtools, seed):
    scene = SceneMaker(seed).scene()
    report = vdbtools.report("csg", write_scene(scene), "-o", "a.obj", "--resolution", 64)
    vertices = vertices_of("a.obj")
    assert np.abs(values_of(scene, vertices)).max() < 1e-5 * np.ptp(vertices, axis=0).max()
    points = np.random.default_rng(seed).uniform(vertices.min(0) - 0.1, vertices.max(0) + 0.1, (200_000, 3))
    volume = np.mean(values_of(scene, points) < 0) * np.ptp(points, axis=0).prod()
    assert report["volume"] == pytest.approx(volume, rel=0.03)


def test_a_tangle_that_quick_cuts_leave_is_cut_again(vdbtools):
    done = vdbtools("csg", write_scene(SceneMaker(100).scene()), "-o", "a.obj", "--resolution", 64)
    assert done.returncode == 0 and "cross" not in done.stderr


def test_a_scene_will_do_wherever_a_solid_is_wanted(vdbtools):
    scene = write_scene(CUBE)
    assert vdbtools.report("info", scene)["volume"] == pytest.approx(8)
    for step, volume in [
        ("transform --scale 2", 64),
        ("offset --distance -0.5", 1),
        ("shell --thickness 0.5", 7),
    ]:
        name, *options = step.split()
        report = vdbtools.report(name, scene, *options, "-o", "a.stl", "--resolution", 80)
        assert report["volume"] == pytest.approx(volume, rel=0.01)
    piped = vdbtools("csg", "-", "-o", "b.stl", "--json", input=json.dumps(CUBE))
    assert json.loads(piped.stdout)["volume"] == pytest.approx(8)


def test_booleans_offsets_and_repairs_can_keep_their_edges(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (4, 2, 2)))
    write_boxes("b.obj", ((1, 1, 1), (3, 3, 3)))
    write_boxes("both.obj", ((0, 0, 0), (4, 2, 2)), ((1, 1, 1), (3, 3, 3)))
    write_boxes("open.obj", ((0, 0, 0), (4, 2, 2)), quads=QUADS[1:])
    for step, volume in [
        ("boolean a.obj b.obj --op difference", 14),
        ("offset a.obj --distance -0.25", 3.5 * 1.5**2),
        ("repair both.obj", 22),
        ("repair open.obj", 16),
    ]:
        report = vdbtools.report(*step.split(), "--style", "sharp", "-o", "c.stl", "--voxel-size", 0.13)
        assert report["volume"] == pytest.approx(volume, rel=1e-4), step


def test_max_error_leaves_a_box_its_twelve_triangles(vdbtools):
    report = vdbtools.report("csg", write_scene(CUBE), "-o", "a.stl", "--resolution", 50, "--max-error", 0.01)
    assert (report["triangles"], report["volume"]) == (12, pytest.approx(8))


def test_threads_do_not_change_a_scene(vdbtools):
    for threads in [1, 2]:
        outputs = ["-o", f"{threads}.ply", "-o", f"{threads}.vdb"]
        vdbtools.report(
            "csg", ROOT / "examples/tyre.json", *outputs, "--threads", threads, "--resolution", 120
        )
    for extension in ["ply", "vdb"]:
        assert subprocess.call(["cmp", f"1.{extension}", f"2.{extension}"]) == 0


@pytest.mark.parametrize(
    ("scene", "options", "message"),
    [
        ({"type": "union", "children": [CUBE, {"type": "sphere", "radius": 0}]}, "", "children[1].radius"),
        ({"type": "difference", "children": [CUBE, CUBE]}, "", "nothing is left"),
        (CUBE, "--voxel-size 1e-5", "choose larger voxels"),
    ],
)
def test_a_bad_scene_exits_1_with_the_file_and_the_cause(vdbtools, scene, options, message):
    done = vdbtools("csg", write_scene(scene), "-o", "a.stl", "--quiet", *options.split())
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "scene.json" in done.stderr
    assert message in done.stderr
    assert not Path("a.stl").exists()


def test_a_large_scene_is_not_meshed_for_its_grid_alone(vdbtools):
    scene = write_scene({"type": "box", "size": [1800, 1800, 8], "rotate": [0, 0, 1]})
    report = vdbtools.report("csg", scene, "-o", "a.vdb", "--voxel-size", 0.9)
    assert "triangles" not in report
    assert report["volume"] == pytest.approx(1800 * 1800 * 8, rel=1e-3)
    assert (report["components"], report["voids"]) == (1, 0)


@pytest.mark.parametrize("turn", [[0, 0, 0], [90, 0, 0], [20, 30, 40]])
def test_a_finely_toothed_extrusion_has_its_polygon_s_volume(vdbtools, turn):
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    x, y = (20 + np.sin(10 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    scene = {"type": "extrude", "polygon": np.c_[x, y].tolist(), "height": 8, "rotate": turn}
    report = vdbtools.report("csg", write_scene(scene), "-o", "a.ply", "--voxel-size", 0.4)
    assert report["volume"] == pytest.approx(4 * (x @ np.roll(y, -1) - y @ np.roll(x, -1)), rel=1e-3)
    assert vdbtools.report("info", "a.ply")["sound"]


def test_a_solid_measures_the_same_whether_or_not_its_mesh_is_written(vdbtools):
    scene = write_scene({"type": "torus", "major_radius": 5, "minor_radius": 2})
    grid, mesh = (
        vdbtools.report("shell", scene, "--thickness", 0.8, "-o", name) for name in ("a.vdb", "a.ply")
    )
    assert (mesh["components"], mesh["voids"]) == (grid["components"], grid["voids"]) == (1, 1)
    assert mesh["volume"] == pytest.approx(grid["volume"], rel=1e-9)
    assert mesh["volume"] == pytest.approx(2 * np.pi**2 * 5 * (2**2 - 1.2**2), rel=0.01)
