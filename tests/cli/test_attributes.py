"""Attributes through operators. Truth is a smooth function of place; OpenVDB and meshio read the results."""

import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest
from judges import openvdb_tool, pyopenvdb
from PIL import Image
from test_slices import write_json

from examples.make_scan import paint, write_ply

FIRST_ID = 2**24 + 1


def directions(count, seed=1):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def write_table(name, **columns):
    rows = zip(*(map(repr, values.tolist()) for values in columns.values()), strict=True)
    Path(name).write_text("\n".join(map(",".join, [columns, *rows])))


def write_particles(name, points):
    """Each has a colour, a swirling velocity, an id that a float cannot hold, and the label 0 or 10."""
    columns = np.hstack([points, paint(points), np.cross([0, 0, 1], points)]).T
    named = dict(zip("x y z red green blue vx vy vz".split(), columns, strict=True))
    write_table(name, **named, id=FIRST_ID + 2 * np.arange(len(points)), label=10 * (points[:, 0] > 0))


def read_ply(name):
    mesh = meshio.read(name)
    data = dict(mesh.point_data)
    if "red" in data:
        data["Cd"] = np.stack([data[channel].view("u1") for channel in ("red", "green", "blue")], 1) / 255
    if "vx" in data:
        data["v"] = np.stack([data[axis] for axis in ("vx", "vy", "vz")], 1)
    return mesh.points.astype(float), data


def on_ball(points, radius=10):
    return radius * points / np.linalg.norm(points, axis=1, keepdims=True)


def colour_error(name, where=on_ball):
    points, data = read_ply(name)
    return np.abs(data["Cd"] - paint(where(points))).mean()


def names_in(path):
    """OpenVDB's Python module has no grids of integers."""
    listed = subprocess.run(
        [openvdb_tool("vdb_print"), path], capture_output=True, text=True, check=True
    ).stdout
    return [line.split()[0] for line in listed.splitlines() if line.strip()]


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    path = tmp_path_factory.mktemp("painted") / "scan.csv"
    write_particles(path, 10 * directions(30_000))
    return path


@pytest.fixture
def painted(vdbtools, scan):
    """A ball of radius 10, as ball.vdb and ball.ply."""
    vdbtools.report("reconstruct", scan, "--voxel-size", 0.4, "-o", "ball.vdb", "-o", "ball.ply")
    return vdbtools


def test_a_scan_keeps_its_colours_in_the_mesh_the_grid_and_the_picture(vdbtools):
    points = 10 * directions(30_000)
    write_ply(Path("scan.ply"), points, colours=paint(points))
    vdbtools.report("reconstruct", "scan.ply", "-o", "a.ply", "-o", "a.vdb", "-o", "a.png", "--view", "top")
    assert colour_error("a.ply") < 0.004
    surface, colours = pyopenvdb.read("a.vdb", "surface"), pyopenvdb.read("a.vdb", "Cd")
    assert colours.activeVoxelCount() == surface.activeVoxelCount()
    voxels = [(item.min, item.value) for item in colours.citerOnValues()][::50]
    assert all(surface.getConstAccessor().isValueOn(index) for index, _ in voxels)
    places = np.array([colours.transform.indexToWorld(index) for index, _ in voxels])
    assert np.abs([value for _, value in voxels] - paint(on_ball(places))).mean() < 0.005
    picture = np.asarray(Image.open("a.png")) / 255
    middle, truth = picture[len(picture) // 2, picture.shape[1] // 2], paint(np.array([0, 0, 10]))
    assert middle / middle.sum() == pytest.approx(truth / truth.sum(), abs=0.03)


def test_a_scans_noisy_colours_are_averaged(vdbtools):
    points = 10 * directions(60_000)
    noise = np.random.default_rng(2).uniform(-0.1, 0.1, points.shape)
    write_ply(Path("scan.ply"), points, colours=paint(points) + noise)
    vdbtools.report("reconstruct", "scan.ply", "--voxel-size", 0.5, "-o", "a.ply")
    assert colour_error("a.ply") < 0.4 * np.abs(noise).mean()


@pytest.mark.parametrize("source", ["ball.vdb", "ball.ply"])
@pytest.mark.parametrize(
    "job",
    [
        "offset --distance 3",
        "offset --distance -2 --style sharp",
        "shell --thickness 2",
        "fillet --convex 1",
        "smooth",
        "resample --voxel-size 0.3",
        "repair",
        "clip --plane 0,0,30,0,0,1",
        "segment --keep-largest 1",
        "mesh --max-error 0.05",
        "mesh --style quads",
        "scatter --count 5000",
        "metacubes --count 1",
        "derive --field curvature",
    ],
)
def test_a_new_surface_takes_the_values_at_the_nearest_place(painted, job, source):
    operator, *options = job.split()
    sized = ["--voxel-size", 0.4] if source == "ball.ply" and "--voxel-size" not in options else []
    painted.report(operator, source, *options, *sized, "-o", "a.ply", "-o", "a.vdb")
    painted.report("convert", "a.vdb", "-o", "b.ply")
    for name in ("a.ply", "b.ply"):
        points, data = read_ply(name)
        assert colour_error(name) < 0.01
        assert np.abs(data["v"] - np.cross([0, 0, 1], on_ball(points))).mean() < 0.1
        assert set(data["label"]) == {0, 10}
        assert np.all(data["id"] % 2 == 1) and data["id"].min() >= FIRST_ID


@pytest.mark.parametrize("source", ["ball.vdb", "ball.ply"])
def test_a_scene_places_the_attributes_of_its_files(painted, source):
    """Three half-size balls stand in a row, turned a quarter round z, and a bare box stands below them."""
    ball = {"type": "file", "path": source, "scale": 0.5, "rotate": [0, 0, 90]}
    row = {"type": "repeat", "count": 3, "step": [12, 0, 0], "child": ball}
    box = {"type": "box", "size": [40, 10, 2], "translate": [12, 0, -7]}
    write_json("row.json", {"type": "union", "children": [row, box]})
    painted.report("csg", "row.json", "--voxel-size", 0.3, "-o", "a.ply")
    points, data = read_ply("a.ply")
    above = points[:, 2] > -5.5
    assert np.ptp(data["Cd"][~above]) == 0
    turn = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    own = 2 * (points - np.round(points / 12) * [12, 0, 0])[above] @ turn
    assert np.abs(data["Cd"][above] - paint(own)).mean() < 0.01
    assert np.abs(data["v"][above] - np.cross([0, 0, 0.5], own) @ turn.T).mean() < 0.1


def test_a_scene_of_too_many_painted_parts_says_what_it_loses(vdbtools):
    Path("a.obj").write_text(
        "v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 0 1 0 0 0 1\nv 0 0 1 1 1 0\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n"
    )
    child = {"type": "file", "path": "a.obj"}
    many = {"type": "repeat", "count": [11, 11, 9], "step": [2, 2, 2], "child": child}
    write_json("many.json", many)
    done = vdbtools("convert", "many.json", "--voxel-size", 0.3, "-o", "a.vdb")
    assert done.returncode == 0 and "1089 times, and the limit is 1000" in done.stderr


@pytest.mark.parametrize("between", ["ply", "csv", "xyz", "pcd", "las", "vdb"])
def test_moved_points_keep_their_ids_and_their_velocities_turn(vdbtools, between):
    points = 10 * directions(500)
    write_particles("in.csv", points)
    vdbtools.report("convert", "in.csv", "-o", f"a.{between}")
    vdbtools.report("transform", f"a.{between}", "--rotate", "90,0,0", "--translate", "1,2,3", "-o", "b.ply")
    moved, data = read_ply("b.ply")
    order = np.argsort(data["id"])
    assert data["id"][order].tolist() == list(range(FIRST_ID, FIRST_ID + 1000, 2))
    turn = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]).T
    assert moved[order] == pytest.approx(points @ turn + [1, 2, 3], abs=1e-5)
    assert data["v"][order] == pytest.approx(np.cross([0, 0, 1], points) @ turn, abs=1e-5)
    assert data["Cd"][order] == pytest.approx(paint(points), abs=0.51 / 255)


@pytest.mark.parametrize("source", ["ball.vdb", "ball.ply"])
def test_a_solids_attributes_move_and_turn_with_it(painted, source):
    painted.report("transform", source, "--rotate", "90,0,0", "--translate", "30,0,0", "-o", "a.vdb")
    painted.report("mesh", "a.vdb", "-o", "a.ply")
    points, data = read_ply("a.ply")
    turn = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]).T
    before = (points - [30, 0, 0]) @ turn.T
    assert np.abs(data["Cd"] - paint(before)).mean() < 0.005
    assert np.abs(data["v"] - np.cross([0, 0, 1], before) @ turn).mean() < 0.1


def test_each_solid_of_a_union_keeps_its_own_and_a_bare_one_is_grey(painted):
    Path("bare.json").write_text('{"type": "sphere", "radius": 5, "translate": [12, 0, 0]}')
    painted.report("boolean", "ball.vdb", "bare.json", "-o", "a.ply")
    points, data = read_ply("a.ply")
    own = points[:, 0] < 7
    assert np.abs(data["Cd"][own] - paint(points[own])).mean() < 0.005
    assert np.all(data["Cd"][points[:, 0] > 11] == 0.8)
    painted.report("boolean", "ball.vdb", "bare.json", "--op", "difference", "-o", "b.ply")
    assert colour_error("b.ply") < 0.01


def test_a_morph_mixes_and_a_flow_carries(painted):
    points = 14 * directions(5000)
    write_ply(Path("black.ply"), points, colours=0 * points)
    painted.report("reconstruct", "black.ply", "--voxel-size", 0.5, "-o", "black.vdb")
    painted.report("morph", "ball.vdb", "black.vdb", "--amount", 0.25, "-o", "a.ply")
    points, data = read_ply("a.ply")
    assert np.abs(data["Cd"] - 0.75 * paint(on_ball(points))).mean() < 0.005
    pyopenvdb.write("wind.vdb", [pyopenvdb.Vec3SGrid((4, 0, 0))])
    painted.report("advect", "ball.vdb", "wind.vdb", "--time", 2, "-o", "b.ply")
    assert colour_error("b.ply", lambda places: places - [8, 0, 0]) < 0.005


def test_each_ball_takes_its_own_particles_values(vdbtools):
    x, zero = np.array([0.0, 5.0]), np.zeros(2)
    write_table("two.csv", x=x, y=zero, z=zero, radius=np.array([4, 0.5]), id=np.array([7, 9]))
    vdbtools.report("particles", "two.csv", "--voxel-size", 0.1, "-o", "a.ply")
    points, data = read_ply("a.ply")
    assert np.array_equal(data["id"], np.where(points[:, 0] > 4.25, 9, 7))


def test_other_grids_and_metadata_pass_through_and_derived_ones_are_made_again(vdbtools):
    ball, heat = pyopenvdb.createLevelSetSphere(5, voxelSize=0.25), pyopenvdb.FloatGrid()
    ball.name, heat.name, heat["unit"] = "surface", "temperature", "kelvin"
    heat.fill((0, 0, 0), (3, 3, 3), 300)
    pyopenvdb.write("a.vdb", [ball, heat], metadata={"shot": "42"})
    vdbtools.report("derive", "a.vdb", "--field", "curvature", "-o", "b.vdb")
    vdbtools.report("offset", "b.vdb", "--distance", 5, "-o", "c.vdb")
    grids, metadata = pyopenvdb.readAll("c.vdb")
    found = {grid.name: grid for grid in grids}
    assert (found["temperature"].evalMinMax(), found["temperature"]["unit"]) == ((300, 300), "kelvin")
    assert metadata["shot"] == "42"
    assert np.median([item.value for item in found["curvature"].citerOnValues()]) == pytest.approx(
        0.1, rel=0.1
    )
    assert "temperature" in vdbtools("transform", "a.vdb", "--translate", "9,0,0", "-o", "d.vdb").stderr


def test_a_pattern_picks_and_a_format_that_cannot_hold_one_says_so(painted):
    for operator in (["convert"], ["smooth"]):
        painted.report(*operator, "ball.vdb", "--attributes", "C*, id", "-o", "a.vdb", "-o", "a.ply")
        assert sorted(names_in("a.vdb")) == ["Cd", "id", "surface"]
        assert set(read_ply("a.ply")[1]) == {"red", "green", "blue", "Cd", "id"}
        assert (
            painted(*operator, "ball.vdb", "--attributes", "none", "-o", "a.vdb", "-o", "a.stl").stderr == ""
        )
        assert names_in("a.vdb") == ["surface"]
    assert "'colour'" in painted("convert", "ball.ply", "--attributes", "colour", "-o", "a.ply").stderr
    for name, lost in [("a.stl", "Cd, v, id, label"), ("a.obj", "v, id, label"), ("a.nrrd", "Cd, v")]:
        assert (
            f"{name}: this format has no place for the attributes {lost}"
            in painted("convert", "ball.ply", "-o", name).stderr
        )


@pytest.mark.parametrize("source", ["ball.vdb", "ball.ply"])
def test_info_lists_them(painted, source):
    listed = {
        one["name"]: (one["type"], one["width"]) for one in painted.report("info", source)["attributes"]
    }
    assert listed == {"Cd": ("float32", 3), "v": ("float64", 3), "id": ("int32", 1), "label": ("int32", 1)}


@pytest.mark.parametrize("target", ["bare.ply", "bare.vdb", "dots.ply"])
@pytest.mark.parametrize("source", ["ball.vdb", "ball.ply", "scan.csv"])
def test_transfer_paints_a_mesh_a_solid_or_points(painted, scan, target, source):
    Path("scan.csv").symlink_to(scan)
    Path("bare.json").write_text('{"type": "sphere", "radius": 11}')
    painted.report("csg", "bare.json", "--voxel-size", 0.5, "-o", "bare.ply", "-o", "bare.vdb")
    painted.report("scatter", "bare.vdb", "--count", 900, "-o", "dots.ply")
    assert painted.report("transfer", target, source, "--attributes", "Cd", "-o", "a.ply")["transferred"] == [
        "Cd"
    ]
    assert colour_error("a.ply") < 0.01
    if target.endswith("ply"):
        assert np.array_equal(read_ply("a.ply")[0], read_ply(target)[0])


def test_transfer_samples_a_volume_and_keeps_the_targets_own(painted):
    heat = pyopenvdb.FloatGrid()
    heat.name = "heat"
    heat.copyFromArray(np.indices((41, 41, 41), "f4")[0] + 1, ijk=(-20, -20, -20))
    pyopenvdb.write("heat.vdb", [heat])
    painted.report("transfer", "ball.ply", "heat.vdb", "-o", "a.ply")
    points, data = read_ply("a.ply")
    assert data["heat"] == pytest.approx(points[:, 0] + 21, abs=1e-3)
    assert np.array_equal(data["id"], read_ply("ball.ply")[1]["id"])


def test_a_picture_shows_any_attribute(painted):
    for cut in ([], ["--cut", "z", "--cut-at", 9]):
        painted.report("convert", "ball.vdb", "--color-by", "label", "--view", "top", *cut, "-o", "a.png")
        picture = np.asarray(Image.open("a.png")).astype(int)
        left, right = picture[512, 200], picture[512, 824]
        assert left[2] > left[0] + 50 and right[0] > right[2] + 50
    refused = painted("convert", "ball.vdb", "--color-by", "lable", "-o", "b.png")
    assert refused.returncode == 1 and "label" in refused.stderr and not Path("b.png").exists()


def test_a_recipe_carries_them_and_says_what_the_command_says(painted):
    Path("a.yaml").write_text(
        "steps:\n  grown: {operator: offset, input: ball.ply, distance: 1, voxel-size: 0.4}\n"
        "  out: {operator: mesh, input: grown, output: [a.ply, a.stl]}\n"
    )
    assert "a.stl: this format has no place for the attributes Cd" in painted("run", "a.yaml").stderr
    assert colour_error("a.ply") < 0.01
