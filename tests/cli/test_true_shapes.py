"""Inputs that could come out as another shape, against closed forms."""

import itertools
from pathlib import Path

import meshio
import numpy as np
import pytest
from judges import pyopenvdb
from scipy.spatial import ConvexHull, cKDTree
from test_losses import said
from test_slices import write_json
from test_solids import ball_volume, write_ball, write_boxes

from examples.make_scan import write_ply

VOXEL = 0.25


def distances_to(boxes, points):
    """Exact outside the boxes, and inside one that touches no other."""
    nearest = np.full(len(points), np.inf)
    for low, high in boxes:
        beyond = np.maximum(low - points, points - high)
        nearest = np.minimum(nearest, np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(1).clip(max=0))
    return nearest


@pytest.fixture(params=[0, 0.3])
def crowd(request, vdbtools):
    """A thousand boxes in a.obj and a.vdb, in step or not. Gives points and their distances from them."""
    random = np.random.default_rng(5)
    corners = 3.0 * np.array(list(itertools.product(range(10), repeat=3)))
    boxes = np.stack([corners, corners + 2], 1) + random.uniform(-1, 1, (1000, 2, 3)) * request.param / 2
    write_boxes("a.obj", *boxes)
    vdbtools.report("convert", "a.obj", "--voxel-size", VOXEL, "-o", "a.vdb")
    points = random.integers(-8, 128, (20_000, 3)) * VOXEL
    return points, distances_to(boxes, points)


def values_at(name, points):
    grid = pyopenvdb.read(name, "surface")
    voxels = grid.getConstAccessor()
    return np.array([voxels.getValue(grid.transform.worldToIndexCellCentered(tuple(p))) for p in points])


def test_every_operator_has_the_right_signs_among_many_parts(vdbtools, crowd):
    points, distance = crowd
    write_boxes("slab.obj", ((-9, -9, -9), (40, 40, 13)))
    for job, truth, places in [
        ("convert a.vdb", distance, points),
        ("repair a.obj", distance, points),
        ("offset a.vdb --distance 0.2", distance - 0.2, points),
        ("offset a.vdb --distance -0.3", distance + 0.3, points),
        ("offset a.obj --distance 0.2", distance - 0.2, points),
        ("shell a.vdb --thickness 0.6", np.abs(distance + 0.3) - 0.3, points),
        ("fillet a.vdb --convex 0.3", distance, points),
        ("smooth a.vdb --radius 0.1", distance, points),
        ("morph a.vdb a.obj", distance, points),
        ("segment a.vdb --keep-largest 1000", distance, points),
        ("boolean a.vdb slab.obj --op difference", np.maximum(distance, 13 - points[:, 2]), points),
        (
            "boolean a.vdb slab.obj --op intersection --blend 0.1",
            np.maximum(distance, points[:, 2] - 13),
            points,
        ),
        ("transform a.vdb --scale=-1,1,1", distance, points * [-1, 1, 1]),
    ]:
        report = vdbtools.report(*job.split(), "--voxel-size", VOXEL, "-o", "b.vdb")
        clear = np.abs(truth) > VOXEL
        assert np.array_equal(values_at("b.vdb", places[clear]) < 0, truth[clear] < 0), job
        assert report.get("voids", 0) == 0 or "shell" in job, job


def test_many_turns_keep_the_volume_and_a_quarter_turn_the_voxels(vdbtools):
    write_ball("a.vdb", 4, centre=(1.1, 2.2, 0.3))
    before = vdbtools.report("info", "a.vdb")["volume"]
    quarter = vdbtools.report(
        "transform", "a.vdb", "--rotate", "0,0,90", "--translate", "0.1,0,0", "-o", "b.vdb"
    )
    assert quarter["volume"] == pytest.approx(before, rel=1e-4)
    for turn in np.random.default_rng(1).integers(0, 360, (8, 3)):
        after = vdbtools.report("transform", "a.vdb", "--rotate", ",".join(map(str, turn)), "-o", "a.vdb")
    assert after["volume"] == pytest.approx(before, rel=0.002)


def test_solids_print_once_where_they_coincide_and_leave_no_seam_where_they_touch(vdbtools):
    write_json("ball.json", {"type": "sphere", "radius": 3})
    job = ["--pixel-size", 0.3, "-o", "layers/"]
    assert vdbtools.report("slice", *["ball.json"] * 3, *job)["material_volume"] == ball_volume(3)
    for axis in range(3):
        cut = np.where(np.arange(3) == axis, 2.25, 0)
        write_boxes("a.obj", ((0, 0, 0), np.where(cut, cut, 6)))
        write_boxes("b.obj", (cut, (6, 6, 6)))
        assert vdbtools.report("slice", "a.obj", "b.obj", *job)["material_volume"] == pytest.approx(
            216, rel=0.002
        )


def test_a_negated_level_set_is_turned_back(vdbtools):
    grid = pyopenvdb.createLevelSetSphere(5, (40, 50, 60), 0.25)
    grid.mapAll(lambda value: -value)
    pyopenvdb.write("a.vdb", [grid])
    report = vdbtools.report("info", "a.vdb")
    assert report["volume"] == ball_volume(5) and said(report, "signs were reversed")


def test_a_frustums_solid_is_where_its_transform_puts_it(vdbtools):
    grid = pyopenvdb.createLevelSetSphere(10, (0, 0, 0), 0.5)
    grid.transform = pyopenvdb.createFrustumTransform((-25, -25, -25), (25, 25, 25), 0.4, 2, 50)
    pyopenvdb.write("a.vdb", [grid])
    surface = np.array([grid.transform.indexToWorld(tuple(20 * d)) for d in directions(20_000)])
    report = vdbtools.report("resample", "a.vdb", "--resolution", 100, "-o", "b.vdb")
    assert report["bounds"]["min"] + report["bounds"]["max"] == pytest.approx(
        [*surface.min(0), *surface.max(0)], abs=0.2
    )


@pytest.mark.parametrize("voxel", [VOXEL, 0.12])
def test_a_ball_far_larger_than_the_part_leaves_its_fillet(vdbtools, voxel):
    write_boxes("a.obj", ((0, 0, 0), (4, 20, 4)), ((16, 0, 0), (20, 20, 4)), ((0, 0, -2), (20, 20, 0)))
    vdbtools.report("fillet", "a.obj", "--concave", 30, "--voxel-size", voxel, "-o", "a.vdb")
    lowest = 4 - (30 - np.sqrt(30**2 - 6**2))
    assert values_at("a.vdb", [(10, 10, 3.5)]) == pytest.approx(3.5 - lowest, abs=0.06)


def directions(count, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def open_can(radius, height, lid):
    random = np.random.default_rng(2)
    angles = np.exp(2j * np.pi * random.random(round(2 * np.pi * radius * height * 25)))
    wall = np.c_[radius * angles.real, radius * angles.imag, random.uniform(0, height, len(angles))]
    top = np.c_[random.uniform(-radius, radius, (100 * radius**2, 2)), np.full(100 * radius**2, height)]
    return np.r_[wall, top[np.hypot(*top.T[:2]) < radius * lid]]


@pytest.mark.parametrize(
    ("points", "volume"),
    [
        (open_can(12, 4, lid=True), np.pi * 144 * 4),
        (open_can(6, 15, lid=False), np.pi * 36 * 15),
        (np.c_[directions(20_000)[:, :2], np.abs(directions(20_000)[:, 2])] * 10, 2000 / 3 * np.pi),
    ],
    ids=["puck", "tube", "dome"],
)
def test_a_scan_closes_flat_where_it_stood(vdbtools, points, volume):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    write_ply(Path("a.ply"), points @ turn + np.random.default_rng(1).normal(0, 0.01, points.shape))
    assert vdbtools.report("reconstruct", "a.ply", "-o", "a.vdb")["volume"] == pytest.approx(volume, rel=0.02)
    assert (
        vdbtools.report("reconstruct", "a.ply", "--domed-openings", "-o", "a.vdb")["volume"] > 1.05 * volume
    )


@pytest.mark.parametrize("shift", [(0.15, 0, 0), (0, 0.25, 0.1), (0.3, 0.3, 0)])
def test_scans_out_of_register_make_one_solid(vdbtools, shift):
    first, second = 8 * directions(20_000, 1), 8 * directions(20_000, 2)
    write_ply(Path("a.ply"), np.r_[first[first[:, 2] > -3], second[second[:, 2] < 3] + shift])
    report = vdbtools.report("reconstruct", "a.ply", "-o", "a.vdb")
    assert (report["components"], report["voids"]) == (1, 0)
    assert report["volume"] == pytest.approx(4 / 3 * np.pi * 512, rel=0.04)


@pytest.mark.parametrize("steps", [(1, 1, 1), (0.4, 0.4, 1)])
def test_the_centres_of_voxels_are_no_scan(vdbtools, steps):
    places = (np.indices((61, 61, 61)).reshape(3, -1).T - 30) * steps
    np.savetxt("a.xyz", places[np.linalg.norm(places, axis=1) < 9], "%g")
    done = vdbtools("reconstruct", "a.xyz", "-o", "a.vdb")
    assert done.returncode == 1 and "vdbtools particles" in done.stderr


@pytest.mark.parametrize("radius", [6, 0, 0.5])
def test_a_soma_of_three_points_is_a_ball(vdbtools, radius):
    rows = [
        "1 1 0 0 0 6 -1",
        f"2 1 -6 0 0 {radius} 1",
        f"3 1 6 0 0 {radius} 1",
        "4 3 0 0 6 1 1",
        "5 3 0 0 26 1 4",
    ]
    Path("a.swc").write_text("\n".join(rows))
    report = vdbtools.report("branch", "a.swc", "--voxel-size", VOXEL, "-o", "a.vdb")
    assert report["volume"] == pytest.approx(4 / 3 * np.pi * 216 + 20 * np.pi, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_blend_with_a_spiky_mesh_stays_near_its_parts(vdbtools, seed):
    """Past a crooked spike, the nearest triangle may face away, and space must not be taken for material."""
    ways = directions(40, seed)
    faces = ConvexHull(ways).simplices
    faces = np.where(np.linalg.det(ways[faces])[:, None] > 0, faces, faces[:, ::-1])
    corners = ways * np.random.default_rng(seed).choice([0.7, 1.5, 4, 9], (40, 1))
    lines = [f"v {x} {y} {z}" for x, y, z in corners] + [f"f {a} {b} {c}" for a, b, c in faces + 1]
    Path("star.obj").write_text("\n".join(lines))
    plate = {"type": "box", "size": [30, 30, 2], "translate": [0, 0, -4]}
    parts = [{"type": "file", "path": "star.obj"}, plate]
    write_json("a.json", {"type": "union", "blend": 2, "children": parts})
    vdbtools.report("csg", "a.json", "--voxel-size", 0.3, "-o", "a.ply")
    points = meshio.read("a.ply").points
    from_plate = distances_to([((-15, -15, -5), (15, 15, -3))], points)
    points, from_plate = points[from_plate > 0.1], from_plate[from_plate > 0.1]
    shares = np.random.default_rng(0).dirichlet([0.5] * 3, 8000)
    star = cKDTree((shares @ corners[faces]).reshape(-1, 3), balanced_tree=False)
    from_star = star.query(points, distance_upper_bound=2.5)[0]
    in_fillet = np.maximum(from_star, from_plate) < 2.2
    assert from_star[~in_fillet].max() < 0.3
