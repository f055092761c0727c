"""Grids as volumes, against closed forms. OpenVDB's own module writes the inputs and reads the results."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from caches import dense, grids_in, integral_and_centre, puff, swirl, volume, wind, write_fire
from judges import move_grid, openvdb_tool, pyopenvdb, turn_grid
from scipy import ndimage
from scipy.spatial.transform import Rotation

TURN = Rotation.from_euler("xyz", [10, 20, 33], degrees=True)


def made(vdbtools, command):
    report = vdbtools.report(*command.split(), "-o", "b.vdb")
    assert report["warnings"] == []
    return grids_in("b.vdb")


@pytest.mark.parametrize(
    "command",
    [
        *(f"resample a.vdb --factor {factor}" for factor in (0.6, 1.3, 2, 3, 4.5)),
        "resample a.vdb --grids * --voxel-size 0.17",
        "smooth a.vdb --grids * --radius 0.2",
        "smooth a.vdb --grids * --filter mean --radius 0.25 --iterations 2",
        "transform a.vdb --grids * --rotate 10,20,33",
        "transform a.vdb --grids * --rotate 10,20,33 --voxel-size 0.1",
        "transform a.vdb --grids * --rotate 10,20,33 --voxel-size 0.45",
    ],
)
def test_a_cache_keeps_its_smoke_and_all_that_its_grids_are(vdbtools, command):
    write_fire("a.vdb")
    before, after = grids_in("a.vdb"), made(vdbtools, command)
    (mass, centre), (new_mass, new_centre) = (integral_and_centre(one["density"]) for one in (before, after))
    assert new_mass == pytest.approx(mass, rel=0.005)
    assert new_centre == pytest.approx(TURN.apply(centre) if "rotate" in command else centre, abs=0.01)
    assert pyopenvdb.readMetadata("b.vdb")["by"] == "a test"
    assert {
        name: (type(grid), grid.gridClass, grid.saveFloatAsHalf, grid["shot"]) for name, grid in after.items()
    } == {name: (type(grid), grid.gridClass, True, 42) for name, grid in before.items()}


def test_coarsening_by_two_is_the_mean_of_eight_and_other_grids_pass_through(vdbtools):
    write_fire("a.vdb")
    before, after = grids_in("a.vdb"), made(vdbtools, "resample a.vdb --factor 2 --grids density")
    fine = dense(before["density"], ((-24,) * 3, (23,) * 3))[1]
    coarse = dense(after["density"], ((-12,) * 3, (11,) * 3))[1]
    assert coarse == pytest.approx(fine.reshape(24, 2, 24, 2, 24, 2).mean((1, 3, 5)), abs=1e-3)
    assert (dense(after["flame"])[1] == dense(before["flame"])[1]).all()


@pytest.mark.parametrize("background", [0, 300])
def test_a_blur_is_scipys_and_its_region_grows(vdbtools, background):
    rough = np.random.default_rng(2).random((16, 16, 16)) + 0.1
    pyopenvdb.write("a.vdb", [volume("heat", lambda _: background + rough, half=8, background=background)])
    blurred = made(vdbtools, "smooth a.vdb --grids heat --radius 0.2")["heat"]
    assert (blurred.evalActiveVoxelBoundingBox(), blurred.activeVoxelCount()) == (
        ((-14,) * 3, (13,) * 3),
        28**3,
    )
    assert dense(blurred)[1] - background == pytest.approx(
        ndimage.gaussian_filter(np.pad(rough, 6), 2, truncate=3, mode="constant"), abs=1e-4
    )
    median = dense(
        made(vdbtools, "smooth a.vdb --grids heat --filter median")["heat"], ((-8,) * 3, (7,) * 3)
    )[1]
    assert median - background == pytest.approx(ndimage.median_filter(rough, 3, mode="constant"), abs=1e-4)


@pytest.mark.parametrize("kind", ["staggered", None])
@pytest.mark.parametrize(
    ("options", "turn"),
    [
        ("resample --factor 2", np.eye(3)),
        ("resample --factor 0.7", np.eye(3)),
        ("transform --rotate 10,20,33", TURN.as_matrix()),
        ("transform --rotate 10,20,33 --voxel-size 0.13", TURN.as_matrix()),
        ("transform --rotate 90,0,180", Rotation.from_euler("xyz", [90, 0, 180], degrees=True).as_matrix()),
        ("transform --scale -1,2,1", np.diag([-1.0, 2, 1])),
    ],
)
def test_a_linear_flow_stays_exact_on_its_own_faces(vdbtools, kind, options, turn):
    slopes = np.array([[1, -2, 0.5], [3, 0.5, 1], [-1, 2, -1.5]])
    pyopenvdb.write("a.vdb", [volume("vel", lambda p: p @ slopes.T + 1, kind=kind)])
    operator, *rest = options.split()
    grid = made(vdbtools, f"{operator} a.vdb --grids vel {' '.join(rest)}")["vel"]
    places, values = dense(grid, ((-4,) * 3, (4,) * 3))
    for k, step in enumerate([places[1, 0, 0], places[0, 1, 0], places[0, 0, 1]] - places[0, 0, 0]):
        was = (places - (step / 2 if kind else 0)) @ np.linalg.inv(turn).T
        assert values[..., k] == pytest.approx(((was @ slopes.T + 1) @ turn.T)[..., k], abs=1e-4)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("invariant", (1, 1, 0)),
        ("covariant", (-1, 0.5, 0)),
        ("covariant normalize", np.array([-1, 0.5, 0]) / 1.25**0.5),
        ("contravariant relative", (-1, 2, 0)),
        ("contravariant absolute", (-1, 2, 7)),
    ],
)
def test_vectors_turn_as_their_type_says(vdbtools, stated, expected):
    grid = volume("vel", lambda p: 0 * p + (1, 1, 0), half=8)
    grid.vectorType = stated
    pyopenvdb.write("a.vdb", [grid])
    moved = made(vdbtools, "transform a.vdb --grids * --scale 2,1,1 --rotate 0,0,90 --translate 0,0,7")["vel"]
    assert (moved.vectorType, moved.getConstAccessor().getValue((1, 1, 1))) == (
        stated,
        pytest.approx(expected),
    )


@pytest.mark.parametrize("width", [2, 3, 8])
@pytest.mark.parametrize(
    ("options", "centre", "radius"),
    [
        ("resample --factor 1.5", (0, 0, 0), 3),
        ("transform --scale 2 --rotate 0,0,30", (0, 0, 0), 6),
        ("smooth", (0, 0, 0), 3),
        ("advect --time 0.5", (1, 0, 0), 3),
        ("clip --box -9,-9,-9,9,9,9", (0, 0, 0), 3),
    ],
)
def test_a_level_set_keeps_its_name_and_its_band(vdbtools, width, options, centre, radius):
    ball = pyopenvdb.createLevelSetSphere(3, voxelSize=0.125, halfWidth=width)
    ball.name = "collision"
    pyopenvdb.write("a.vdb", [ball, wind((2, 0, 0))])
    operator, *rest = options.split()
    grid = made(vdbtools, f"{operator} a.vdb --grids collision {' '.join(rest)}")["collision"]
    size = grid.transform.voxelSize()[0]
    assert (grid.gridClass, grid.background / size) == ("level set", pytest.approx(width))
    places, values = dense(grid)
    truth = np.linalg.norm(places - centre, axis=-1) - radius
    assert np.abs(values - truth.clip(-width * size, width * size)).max() < 0.15 * size


def test_a_frustum_is_sampled_and_comes_onto_cubes(vdbtools):
    grid = pyopenvdb.FloatGrid()
    grid.transform = pyopenvdb.createFrustumTransform(
        (0, 0, 0), (39, 39, 39), taper=0.5, depth=2, voxelSize=0.1
    )
    places = np.array([grid.transform.indexToWorld(index) for index in np.ndindex(40, 40, 40)]).reshape(
        40, 40, 40, 3
    )
    middle = places[20, 20, 20]
    shape = puff(middle, np.linalg.norm(places[23, 20, 20] - middle))
    grid.copyFromArray(shape(places).astype("f4"), tolerance=1e-6)
    grid.name = "density"
    pyopenvdb.write("a.vdb", [grid])
    stated = vdbtools.report("info", "a.vdb")["grids"][0]["integral"]
    cubes = made(vdbtools, "resample a.vdb --grids density")["density"]
    assert cubes.transform.isLinear
    assert dense(cubes)[1] == pytest.approx(shape(dense(cubes)[0]), abs=0.06)
    assert integral_and_centre(cubes)[0] == pytest.approx(stated, rel=0.01)
    assert stated == pytest.approx(
        ((2 * np.pi) ** 0.5 * np.linalg.norm(places[23, 20, 20] - middle)) ** 3, rel=0.01
    )
    Path("b.vdb").rename("cubes.vdb")
    assert np.abs(dense(made(vdbtools, "combine a.vdb cubes.vdb --op subtract")["density"])[1]).max() < 0.1
    moved = made(vdbtools, "transform a.vdb --grids * --translate 1,2,3")["density"]
    assert moved.transform.indexToWorld((20, 20, 20)) == pytest.approx(np.add(middle, (1, 2, 3)))


def test_a_clip_keeps_the_voxels_whose_centres_are_within(vdbtools):
    pyopenvdb.write("a.vdb", [volume("density", lambda p: 1 + 0 * p[..., 0])])
    assert (
        made(vdbtools, "clip a.vdb --grids * --box 0,0,0,0.9,1,1.1")["density"].activeVoxelCount()
        == 10 * 11 * 12
    )
    places, values = dense(made(vdbtools, "clip a.vdb --grids * --plane 0,0,0.01,1,1,1 --invert")["density"])
    assert (values == (places.sum(-1) > 0.01)).all()


@pytest.mark.parametrize(("kind", "steps"), [("staggered", 1), (None, 1), (None, 24)])
def test_a_puff_that_goes_round_a_circle_keeps_its_peak(vdbtools, kind, steps):
    start = volume("density", puff((1.5, 0, 0), 0.35), half=32, tolerance=1e-2)
    pyopenvdb.write("b.vdb", [start])
    pyopenvdb.write("flow.vdb", [volume("vel", swirl, size=0.4, half=16, kind=kind)])
    for _ in range(steps):
        grid = made(vdbtools, f"advect b.vdb flow.vdb --grids density --time {2 * np.pi / steps}")["density"]
    assert 0.9 < dense(grid)[1].max() <= 1
    assert dense(grid)[1].min() >= 0
    mass, centre = integral_and_centre(grid)
    assert (mass, centre) == (
        pytest.approx(integral_and_centre(start)[0], rel=0.01),
        pytest.approx((1.5, 0, 0), abs=0.02),
    )


def test_a_flow_takes_tiles_and_lone_voxels_far_and_makes_no_new_extremes(vdbtools):
    grid = pyopenvdb.FloatGrid()
    grid.fill((0, 0, 0), (63, 63, 63), 1)
    grid.getAccessor().setValueOn((-300, 7, 7), 1)
    pyopenvdb.write("a.vdb", [grid, wind((1.5, 0.5, 0))])
    for time, extra in [(1, 65 * 65 * 64 + 4), (400, 64**3 + 1)]:
        moved = made(vdbtools, f"advect a.vdb --grids * --time {time}")[""]
        assert (moved.activeVoxelCount(), moved.evalMinMax()[1]) == (extra, 1)
        assert moved.evalMinMax()[0] > 0
    assert moved.evalActiveVoxelBoundingBox() == ((300, 200, 0), (663, 263, 63))


@pytest.mark.parametrize("options", ["--time 0.5", ""])
@pytest.mark.parametrize("confined", [False, True])
def test_retiming_gives_one_puff(vdbtools, options, confined):
    for name, x in [("a.vdb", -0.8), ("c.vdb", 0.8)]:
        shape = puff((x, 0, 0), 0.2)
        flow = volume(
            "vel",
            lambda p, shape=shape: (shape(p) > (1e-2 if confined else -1))[..., None] * np.array([3.2, 0, 0]),
        )
        pyopenvdb.write(name, [volume("density", shape, tolerance=1e-2), flow])
    places, values = dense(made(vdbtools, f"retime a.vdb c.vdb --amount 0.25 {options}")["density"])
    assert values == pytest.approx(puff((-0.4, 0, 0), 0.2)(places), abs=0.03)
    assert vdbtools.report("retime", "a.vdb", "c.vdb", "-o", "b.vdb")["time"] == pytest.approx(0.5, rel=0.02)
    assert vdbtools.report("retime", "c.vdb", "a.vdb", "-o", "b.vdb")["time"] == pytest.approx(-0.5, rel=0.02)


def test_edit_changes_the_bookkeeping_alone(vdbtools):
    write_fire("a.vdb")
    pyopenvdb.write("c.vdb", [volume("fuel", puff())])
    options = "--drop shadow --rename density=temperature --rename temperature=density "
    options += "--half fuel --full vel* --grids fuel --class unknown"
    grids = made(
        vdbtools, f"edit a.vdb c.vdb {options} --metadata take=7 --metadata shot=007 --file-metadata by="
    )
    assert {name: grid.saveFloatAsHalf for name, grid in grids.items()} == dict.fromkeys(
        ["density", "temperature", "flame", "fuel"], True
    ) | {"velocity": False}
    assert (dense(grids["temperature"])[1] == dense(grids_in("a.vdb")["density"])[1]).all()
    assert (grids["fuel"].gridClass, grids["fuel"]["take"], grids["fuel"]["shot"]) == ("unknown", 7, "007")
    assert "by" not in pyopenvdb.readMetadata("b.vdb")


def test_edit_fills_floods_and_prunes(vdbtools):
    pyopenvdb.write("a.vdb", [volume("density", puff())])
    faint = dense(grids_in("a.vdb")["density"])[1]
    assert made(vdbtools, "edit a.vdb --prune 0.01")["density"].activeVoxelCount() == (faint > 0.01).sum()
    assert made(vdbtools, "edit a.vdb --fill 2")["density"].evalMinMax() == (2, 2)
    boxed = made(vdbtools, "edit a.vdb --fill 2 --box 10,0,0,10.9,0.9,0.9")["density"]
    assert boxed.activeVoxelCount() == (faint > 0).sum() + 1000
    ball = volume(
        "ball",
        lambda p: np.where(np.abs(d := np.linalg.norm(p, axis=-1) - 2) < 0.3, d, 0.3),
        background=0.3,
        kind="level set",
    )
    pyopenvdb.write("a.vdb", [ball])
    assert made(vdbtools, "edit a.vdb --flood-fill")["ball"].getConstAccessor().getValue(
        (0, 0, 0)
    ) == pytest.approx(-0.3)
    Path("b.vdb").rename("a.vdb")
    places, values = dense(made(vdbtools, "edit a.vdb --dilate 2")["ball"])
    assert values == pytest.approx((np.linalg.norm(places, axis=-1) - 2).clip(-0.5, 0.5), abs=0.01)


def test_values_beyond_halves_are_saved_in_full(vdbtools):
    write_fire("a.vdb")
    assert (
        "halves" in vdbtools.report("calc", "a.vdb", "--expr", "@flame *= 1e6;", "-o", "b.vdb")["warnings"][0]
    )
    assert "halves" in vdbtools.report("edit", "b.vdb", "--half", "*", "-o", "b.vdb")["warnings"][0]
    assert grids_in("b.vdb")["flame"].evalMinMax()[1] == pytest.approx(1e6)


@pytest.mark.parametrize(
    ("op", "truth"),
    [
        ("add", np.add),
        ("subtract", np.subtract),
        ("multiply", np.multiply),
        ("min", np.minimum),
        ("max", np.maximum),
        ("mix --amount 0.25", lambda a, b: a + (b - a) / 4),
    ],
)
def test_combine_matches_names_across_unlike_transforms(vdbtools, op, truth):
    first, second = puff((0.5, 0, 0)), puff((-0.3, 0.2, 0), 0.5)
    other = volume(
        "density", lambda p: second(TURN.apply(p.reshape(-1, 3)).reshape(p.shape)), size=0.07, half=40
    )
    other.transform = pyopenvdb.createLinearTransform(
        [[*row, 0] for row in 0.07 * TURN.as_matrix().T] + [[0, 0, 0, 1]]
    )
    pyopenvdb.write("a.vdb", [volume("density", first), volume("own", first)])
    pyopenvdb.write("c.vdb", [volume("theirs", first), other])
    grids = made(vdbtools, f"combine a.vdb c.vdb --op {op}")
    places, values = dense(grids["density"])
    assert (sorted(grids), grids["density"].transform) == (
        ["density", "own", "theirs"],
        pyopenvdb.createLinearTransform(0.1),
    )
    assert values == pytest.approx(truth(first(places), second(places)), abs=0.02)


def test_the_least_of_two_level_sets_is_their_union_in_the_firsts_band(vdbtools):
    pyopenvdb.write("a.vdb", [pyopenvdb.createLevelSetSphere(2, voxelSize=0.1, halfWidth=5)])
    pyopenvdb.write("c.vdb", [pyopenvdb.createLevelSetSphere(2, (2, 0, 0), voxelSize=0.13)])
    places, values = dense(made(vdbtools, "combine a.vdb c.vdb --op min")[""])
    truth = np.minimum(*(np.linalg.norm(places - centre, axis=-1) - 2 for centre in [(0, 0, 0), (2, 0, 0)]))
    assert values == pytest.approx(truth.clip(-0.5, 0.5), abs=0.01)


def test_a_level_set_masks_a_fog_with_its_solid(vdbtools):
    pyopenvdb.write("a.vdb", [volume("density", lambda p: 2 + 0 * p[..., 0])])
    pyopenvdb.write("c.vdb", [pyopenvdb.createLevelSetSphere(1.5, (0.2, 0, 0), 0.07)])
    mass, centre = integral_and_centre(made(vdbtools, "combine a.vdb c.vdb --op multiply")["density"])
    assert (mass, *centre) == pytest.approx((2 * 4 / 3 * np.pi * 1.5**3, 0.2, 0, 0), rel=0.01, abs=0.01)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("calc a.vdb --expr @surface-=0.1", None),
        ("calc a.vdb --expr @surface-=0.5", "has left its band"),
        ("combine a.vdb a.vdb --op subtract", "has left its band"),
        ("resample a.vdb --factor 60", "is lost"),
    ],
)
def test_a_level_set_that_is_spoilt_gets_a_warning(vdbtools, command, message):
    ball = pyopenvdb.createLevelSetSphere(1, (0, 0, 0), 0.1)
    ball.name = "surface"
    pyopenvdb.write("a.vdb", [ball])
    warnings = vdbtools.report(*command.split(), "-o", "b.vdb")["warnings"]
    assert [message in warning for warning in warnings] == [True] * (message is not None)


def test_info_measures_many_files_and_warns_only_of_the_broken(vdbtools):
    write_fire("a.vdb")
    grid = volume("density", puff())
    grid.getAccessor().setValueOn((0, 0, 0), float("nan"))
    pyopenvdb.write("c.vdb", [grid])
    assert vdbtools("info", "a.vdb").stderr == ""
    report = vdbtools.report("info", "a.vdb", "c.vdb")
    assert report["warnings"] == ["c.vdb: grid 'density' has NaN or an infinity in 1 voxel"]
    assert [(one["file"], one["grids"][0]["nans"]) for one in report["files"]] == [("a.vdb", 0), ("c.vdb", 1)]
    stated, grids = {one["name"]: one for one in report["files"][0]["grids"]}, grids_in("a.vdb")
    places, values = dense(grids["density"])
    active = values[values > 0]
    assert (stated["density"]["integral"], stated["density"]["center"]) == tuple(
        map(pytest.approx, integral_and_centre(grids["density"]))
    )
    assert stated["density"]["mean"] == pytest.approx(active.mean())
    assert stated["density"]["bounds"] == {
        "min": pytest.approx(places[0, 0, 0] - 0.05),
        "max": pytest.approx(places[-1, -1, -1] + 0.05),
    }
    assert stated["density"]["percentiles"] == {
        share: np.percentile(active, int(share), method="inverted_cdf")
        for share in "1 5 25 50 75 95 99".split()
    }
    assert stated["velocity"]["max_speed"] == pytest.approx(
        np.linalg.norm(dense(grids["velocity"])[1], axis=-1).max()
    )
    assert stated["shadow"]["integral"] == pytest.approx(-(3.2**3))


@pytest.mark.parametrize(
    ("flags", "tolerance"),
    [
        ("", 0),
        ("-b", 0),
        ("-z", 0),
        ("--fp4", 0.04),
        ("--fp8", 0.003),
        ("--fp16", 1e-5),
        ("--fpN -a 0.01", 0.01),
    ],
)
def test_nanovdbs_own_files_are_read(vdbtools, flags, tolerance):
    grids = [volume("density", puff()), volume("vel", swirl, half=8, kind="staggered")]
    turn_grid(grids[0], 0.3, "Y")
    move_grid(grids[0], (1, 2, 3))
    pyopenvdb.write("a.vdb", grids)
    subprocess.run([openvdb_tool("nanovdb_convert"), *flags.split(), "a.vdb", "a.nvdb"], check=True)
    back = made(vdbtools, "edit a.nvdb")
    for grid in grids:
        own = back[grid.name]
        assert (own.gridClass, own.activeVoxelCount()) == (grid.gridClass, grid.activeVoxelCount())
        assert dense(own)[0] == pytest.approx(dense(grid)[0])
        assert np.abs(dense(own)[1] - dense(grid)[1]).max() <= tolerance
    Path("cut.nvdb").write_bytes(Path("a.nvdb").read_bytes()[:-50])
    assert "cut.nvdb: it is damaged, or cut short" in vdbtools("info", "cut.nvdb").stderr


def test_our_nanovdb_has_one_segment_that_nanovdb_reads(vdbtools):
    write_fire("a.vdb")
    vdbtools.report("convert", "a.vdb", "-o", "a.nvdb")
    assert struct.unpack_from("<H", Path("a.nvdb").read_bytes(), 12) == (5,)
    subprocess.run([openvdb_tool("nanovdb_convert"), "a.nvdb", "theirs.vdb"], check=True)
    for grids in grids_in("theirs.vdb"), made(vdbtools, "edit a.nvdb"):
        assert all(
            (dense(grids[name])[1] == dense(grid)[1]).all() for name, grid in grids_in("a.vdb").items()
        )


def test_our_nanovdb_has_the_tree_of_nanovdbs_own_converter(vdbtools):
    smoke, flow = volume("density", puff()), volume("vel", lambda p: swirl(p + 0.013) + p / 3 + 0.1, half=11)
    smoke.transform = pyopenvdb.createLinearTransform(
        [[0, 1, 0, 0], [2, 0, 1, 0], [0, 0, 3, 0], [4, 5, 6, 1]]
    )
    for side, corner in (8, 64), (128, -256), (4096, 8192):
        smoke.fill((corner, 0, 0), (corner + side - 1, side - 1, side - 1), side)
    smoke.fill((0, 64, 0), (3, 67, 3), 5, active=False)
    for grid in smoke, flow, pyopenvdb.createLevelSetSphere(3, (-500, 0, 7), voxelSize=0.1):
        pyopenvdb.write("a.vdb", [grid])
        vdbtools.report("edit", "a.vdb", "-o", "b.vdb", "-o", "ours.nvdb")
        subprocess.run(
            [openvdb_tool("nanovdb_convert"), "-f", "-s", "extrema", "b.vdb", "theirs.nvdb"], check=True
        )
        subprocess.run([openvdb_tool("nanovdb_validate"), "ours.nvdb"], check=True)
        ours, theirs = (
            subprocess.check_output([openvdb_tool("nanovdb_print"), "-l", f"{name}.nvdb"]).split(b"\n", 2)[2]
            for name in ("ours", "theirs")
        )
        assert ours == theirs and b"Voxel" in ours
        # The summary has the counts, the boxes and the key of the name.
        assert Path("ours.nvdb").read_bytes()[:56] == Path("theirs.nvdb").read_bytes()[:56]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("smooth a.vdb", 1, "--grids '*'"),
        ("smooth a.vdb --grid density", 0, "--grids"),
        ("smooth a.vdb --grids densty", 1, "no grid named 'densty', only density"),
        ("smooth a.vdb --grids x*", 1, "no grid that matches"),
        ("resample a.vdb --factor 0.001", 1, "iB"),
        ("resample a.vdb --factor 2 --voxel-size 1", 2, "--factor"),
        ("advect a.vdb --grids * --velocity-grid flame", 1, "holds no vectors"),
        ("edit a.vdb --drop *", 1, "no grid is left"),
        ("edit a.vdb --rename smoke=x", 1, "no grid named 'smoke'"),
        ("edit a.vdb --rename smoke", 2, "must be like"),
        ("edit a.vdb --class level-set", 1, "positive background"),
        ("edit a.vdb --metadata name=3", 2, "describes the grid itself"),
        ("retime a.vdb --speed 0.5", 2, "--frames"),
    ],
)
def test_what_cannot_be_done_says_why(vdbtools, command, status, message):
    write_fire("a.vdb")
    done = vdbtools(*command.split(), "-o", "b.vdb")
    assert (done.returncode, Path("b.vdb").exists()) == (status, status == 0)
    assert message in done.stderr
