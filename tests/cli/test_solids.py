"""The operators on solids, from files to files."""

import itertools
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from judges import pyopenvdb, turn_grid

QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def write_boxes(name, *boxes, quads=QUADS):
    lines = []
    for low, high in boxes:
        lines += [f"v {x} {y} {z}" for x, y, z in itertools.product(*zip(low, high, strict=True))]
        lines += ["f " + " ".join(str(corner - 8) for corner in quad) for quad in quads]
    Path(name).write_text("\n".join(lines))


def write_ball(name, radius, centre=(0, 0, 0), voxel=0.25, others=()):
    grid = pyopenvdb.createLevelSetSphere(radius, centre, voxel)
    grid.name = "ball"
    pyopenvdb.write(name, [grid, *others], metadata={"shot": "42"})


def ball_volume(radius):
    return pytest.approx(4 / 3 * np.pi * radius**3, rel=0.005)


def test_repair_says_what_was_wrong_and_info_agrees(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (4, 2, 2)), quads=[QUADS[0][::-1], *QUADS[1:5]])
    assert vdbtools.report("info", "a.obj")["sound"] is False
    report = vdbtools.report("repair", "a.obj", "-o", "b.stl", "--voxel-size", 0.1)
    assert (report["faults"]["holes"], report["faults"]["flipped_triangles"]) == (1, 2)
    after = vdbtools.report("info", "b.stl")
    assert (after["sound"], after["genus"], after["volume"]) == (True, 0, pytest.approx(16, rel=1e-3))
    assert after["center_of_mass"] == pytest.approx([2, 1, 1], abs=1e-3)


def test_commands_join_in_a_pipe(vdbtools):
    write_ball("a.vdb", 5)
    first = [vdbtools.path, "offset", "a.vdb", "--distance", "5", "-o", "-", "--json"]
    with subprocess.Popen(first, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as grow:
        done = vdbtools("shell", "-", "--thickness", 2, "-o", "b.3mf", "--json", stdin=grow.stdout)
        assert json.loads(grow.stderr.read())["volume"] == ball_volume(10)
    assert json.loads(done.stdout)["volume"] == pytest.approx(2044.1, rel=0.003)
    assert vdbtools.report("info", "b.3mf")["voids"] == 1


def test_an_empty_pipe_is_an_error(vdbtools):
    done = vdbtools("mesh", "-", "-o", "a.stl", input="")
    assert (done.returncode, os.listdir()) == (1, [])
    assert "standard input" in done.stderr


def test_a_boolean_takes_a_mesh_and_a_turned_grid(vdbtools):
    write_boxes("box.obj", ((0, 0, 0), (9, 9, 9)))
    grid = pyopenvdb.createLevelSetSphere(6, (0, 0, 0), 0.2)
    turn_grid(grid, 0.7, "X")
    pyopenvdb.write("ball.vdb", grid)
    report = vdbtools.report("boolean", "box.obj", "ball.vdb", "--op", "intersection", "-o", "c.vdb")
    assert 8 * report["volume"] == ball_volume(6)
    assert pyopenvdb.read("c.vdb", "surface").transform.voxelSize() == pytest.approx((0.2, 0.2, 0.2))


def test_a_huge_tool_does_not_coarsen_a_difference(vdbtools):
    write_boxes("part.obj", ((0, 0, 0), (4, 4, 4)))
    write_boxes("tool.obj", ((-500, -500, 3), (500, 500, 900)))
    for op, volume in [("difference", 48), ("intersection", 16)]:
        report = vdbtools.report(
            "boolean", "part.obj", "tool.obj", "--op", op, "-o", "a.vdb", "--resolution", 40
        )
        assert (report["voxel_size"], report["volume"]) == pytest.approx((0.1, volume), rel=1e-3)


def test_the_block_model_of_a_box_on_grid_planes_is_the_box(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (20, 10, 4)))
    report = vdbtools.report("mesh", "a.obj", "--style", "voxels", "--voxel-size", 2, "-o", "a.stl")
    assert report["volume"] == pytest.approx(800, rel=1e-12)


def test_no_grid_is_lost_in_silence(vdbtools):
    smoke = pyopenvdb.FloatGrid()
    smoke.name = "density"
    smoke.fill((0, 0, 0), (3, 3, 3), 7)
    write_ball("a.vdb", 5, others=[smoke])
    assert "density_old" in vdbtools("convert", "a.vdb", "--fog", "-o", "b.vdb").stderr
    assert pyopenvdb.read("b.vdb", "density_old").evalMinMax() == (7, 7)
    vdbtools.report("offset", "a.vdb", "--distance", 1, "-o", "c.vdb")
    assert pyopenvdb.read("c.vdb", "density").evalMinMax() == (7, 7)


def test_a_conversion_keeps_other_grids_and_metadata(vdbtools):
    wind = pyopenvdb.Vec3SGrid()
    wind.name = "wind"
    wind.fill((-99, -99, -99), (99, 99, 99), (1, 2, 0))
    write_ball("a.vdb", 5, others=[wind])
    vdbtools.report("convert", "a.vdb", "-o", "b.vdb", "--form", "fog")
    grids, metadata = pyopenvdb.readAll("b.vdb")
    assert ({grid.name for grid in grids}, metadata["shot"]) == ({"density", "wind"}, "42")
    assert vdbtools.report("info", "b.vdb")["volume"] == ball_volume(5)
    vdbtools.report("advect", "a.vdb", "--time", 3, "-o", "c.vdb")
    assert vdbtools.report("info", "c.vdb")["center_of_mass"] == pytest.approx([3, 6, 0], abs=0.01)


def test_derived_grids_have_their_closed_forms(vdbtools):
    write_ball("a.vdb", 5)
    vdbtools.report("derive", "a.vdb", "--field", "curvature,thickness,gradient", "-o", "b.vdb")
    for name, truth in [("curvature", 0.2), ("thickness", 10), ("gradient", (0.6, 0.8, 0))]:
        assert pyopenvdb.read("b.vdb", name).getConstAccessor().getValue((12, 16, 0)) == pytest.approx(
            truth, rel=0.01, abs=1e-4
        )


def test_segment_numbers_the_parts_from_the_largest(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (1, 1, 1)), ((3, 0, 0), (5, 2, 2)))
    vdbtools.report("segment", "a.obj", "-o", "bit.stl", "-o", "bits.vdb", "--voxel-size", 0.1)
    volumes = [vdbtools.report("info", f"bit_{i}.stl")["volume"] for i in [1, 2]]
    assert volumes == pytest.approx([8, 1], rel=0.002)
    assert "part_2" in vdbtools("mesh", "bits.vdb", "-o", "b.stl").stderr
    kept = vdbtools.report("segment", "a.obj", "--min-volume", 2, "-o", "b.vdb", "--voxel-size", 0.1)
    assert (kept["parts_found"], kept["components"]) == (2, 1)


def test_scattered_points_come_back_as_a_solid(vdbtools):
    write_ball("a.vdb", 5)
    vdbtools.report("scatter", "a.vdb", "--count", 20000, "-o", "p.vdb", "-o", "p.xyz")
    table = np.loadtxt("p.xyz")
    assert table[:, :3] == pytest.approx(5 * table[:, 3:], abs=0.2)
    assert vdbtools.report("reconstruct", "p.vdb", "-o", "b.vdb")["volume"] == ball_volume(5)
    skin = vdbtools.report("particles", "p.vdb", "--radius", 1, "--voxel-size", 0.2, "-o", "c.vdb")
    assert (skin["volume"], skin["voids"]) == (pytest.approx(4 / 3 * np.pi * (216 - 64), rel=0.01), 1)


def test_compare_measures_distance_and_overlap(vdbtools):
    write_ball("a.vdb", 5)
    write_ball("b.vdb", 4, voxel=0.2)
    report = vdbtools.report("compare", "a.vdb", "b.vdb")
    assert [report[key] for key in ["mean_distance", "max_distance", "iou"]] == pytest.approx(
        [1, 1, 0.512], rel=0.01
    )


@pytest.mark.parametrize("step", ["offset --distance 0.7", "fillet --concave 1", "smooth", "repair"])
def test_threads_do_not_change_the_bytes(vdbtools, step):
    write_boxes("a.obj", ((0, 0, 0), (4, 2, 2)), ((1.03, 1.1, 0.4), (2.5, 5, 3)), quads=QUADS[1:])
    name, *options = step.split()
    for threads in [1, 2]:
        vdbtools.report(
            name, "a.obj", *options, "-o", f"{threads}.vdb", "--threads", threads, "--resolution", 70
        )
    assert Path("1.vdb").read_bytes() == Path("2.vdb").read_bytes()


def test_transform_voxelises_tubes_at_the_size_of_the_result(vdbtools):
    Path("rod.json").write_text('{"tubes": [{"path": [[0, 0, 0], [0, 0, 0.4]], "radius": 0.1}]}')
    report = vdbtools.report("transform", "rod.json", "--scale", 100, "--voxel-size", 1, "-o", "a.vdb")
    assert report["volume"] == pytest.approx(np.pi * 100 * (40 + 40 / 3), rel=0.01)
