"""Booleans and scenes of meshes and grids, which go without the sharp mesher."""

import json

import meshio
import numpy as np
import pytest
from judges import pyopenvdb
from scipy.spatial import cKDTree
from test_slices import write_json
from test_solids import write_ball, write_boxes

LENS = np.pi * (4 * 5 + 6) * (2 * 5 - 6) ** 2 / 12  # What two balls of radius 5 share, 6 apart.
BALL = 4 / 3 * np.pi * 125


def file_at(path, **more):
    return {"type": "file", "path": path} | more


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_sound_meshes_keep_their_own_triangles(vdbtools, seed):
    random = np.random.default_rng(seed)
    write_ball("ball.vdb", 5, (0, 0, 0), voxel=0.25)
    vdbtools.report("mesh", "ball.vdb", "-o", "a.ply")
    way = random.normal(size=3)
    shift = 6 * way / np.linalg.norm(way)
    move = [
        f"--rotate={','.join(map(str, random.uniform(0, 360, 3)))}",
        f"--translate={','.join(map(str, shift))}",
    ]
    vdbtools.report("transform", "a.ply", *move, "-o", "b.ply")
    whole, volumes = vdbtools.report("info", "a.ply")["volume"], {}
    for op in ("intersection", "difference", "union"):
        vdbtools.report(
            "boolean", "a.ply", "b.ply", "--op", op, "--style", "sharp", "-o", "c.stl", "-o", "c.ply"
        )
        again = vdbtools.report("info", "c.stl")
        assert (again["closed"], again["components"]) == (True, 1)
        volumes[op] = again["volume"]
    assert volumes["intersection"] == pytest.approx(LENS, rel=0.01)
    assert (volumes["difference"], volumes["union"]) == pytest.approx(
        np.array([1, 2]) * whole - volumes["intersection"], rel=1e-6
    )
    own = meshio.read("a.ply").points
    clear = own[np.linalg.norm(own - shift, axis=1) > 5.01]
    assert cKDTree(meshio.read("c.ply").points).query(clear)[0].max() < 1e-6


@pytest.mark.parametrize("gap", [0, 1e-6, -1e-6])
def test_faces_that_are_flush_but_for_rounding_leave_no_film(vdbtools, gap):
    write_boxes("a.obj", ((0, 0, 0), (8, 8, 8)))
    write_boxes("b.obj", ((2, 2, 4), (6, 6, 8 + gap)))
    report = vdbtools.report(
        "boolean", "a.obj", "b.obj", "--op", "difference", "--style", "sharp", "-o", "c.stl"
    )
    assert (report["voids"], report["area"]) == (0, pytest.approx(384 + 64, rel=1e-3))


@pytest.mark.parametrize(
    "second",
    [
        file_at("ball.vdb", translate=[6, 0, 0]),
        file_at("ball.vdb", rotate=[10, 20, 30], translate=[6, 0, 0]),
        file_at("large.vdb", scale=0.5, translate=[6, 0, 0]),
        file_at("ball.ply", rotate=[0, 50, 0], translate=[6, 0, 0]),
    ],
)
@pytest.mark.parametrize(("kind", "volume"), [("union", 2 * BALL - LENS), ("difference", BALL - LENS)])
def test_a_scene_of_grids_keeps_their_voxels_and_distances(vdbtools, second, kind, volume):
    write_ball("ball.vdb", 5, (0, 0, 0), voxel=0.2)
    write_ball("large.vdb", 10, (0, 0, 0), voxel=0.4)
    vdbtools.report("mesh", "ball.vdb", "-o", "ball.ply")
    write_json("a.json", {"type": kind, "children": [file_at("ball.vdb"), second]})
    report = vdbtools.report("csg", "a.json", "-o", "a.vdb")
    assert (report["voxel_size"], report["volume"]) == pytest.approx((0.2, volume), rel=0.005)
    assert report["triangles"] == vdbtools.report("mesh", "a.vdb", "-o", "a.ply")["triangles"]
    values = np.zeros((6, 1, 1), np.float32)
    pyopenvdb.read("a.vdb", "surface").copyToArray(values, ijk=(-28, 0, 0))
    assert values.ravel() == pytest.approx(0.6 - 0.2 * np.arange(6), abs=0.01)


def test_a_blend_of_copies_is_that_of_the_primitives(vdbtools):
    write_ball("ball.vdb", 5, (0, 0, 0), voxel=0.2)
    volumes = []
    for child in (file_at("ball.vdb"), {"type": "sphere", "radius": 5}):
        write_json("a.json", {"type": "repeat", "count": 3, "step": [8.1, 0, 0], "blend": 2, "child": child})
        volumes.append(vdbtools.report("csg", "a.json", "--voxel-size", 0.2, "-o", "a.vdb")["volume"])
    assert volumes[0] == pytest.approx(volumes[1], rel=0.003)


def test_an_assembly_warns_of_thin_walls_and_refuses_to_be_empty(vdbtools):
    write_boxes("plate.obj", ((0, 0, 0), (8, 8, 0.1)))
    write_boxes("block.obj", ((-1, -1, -1), (9, 9, 2)))
    write_json(
        "a.json",
        {"type": "union", "children": [file_at("plate.obj", translate=[20, 0, 0]), file_at("block.obj")]},
    )
    assert "thinner than a voxel" in json.dumps(
        vdbtools.report("csg", "a.json", "--voxel-size", 0.5, "-o", "a.vdb")["warnings"]
    )
    for output in ("a.vdb", "a.stl"):
        done = vdbtools(
            "boolean", "plate.obj", "block.obj", "--op", "difference", "--style", "sharp", "-o", output
        )
        assert (done.returncode, "nothing is left" in done.stderr) == (1, True)
