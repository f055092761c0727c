"""Prints that are turned, drilled and supported, judged from their layers by tests/support/layers.py."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from layers import Goo, faults_in, pictures_of
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation
from test_slices import manifest_of, pictures_in, volume_in, write_json
from test_solids import write_boxes

PIXEL = 0.08
VOXEL = PIXEL**3
LAYERS = ["--pixel-size", PIXEL, "-o", "out/"]


def cylinder(radius, height, at=(0, 0, 0)):
    return {"type": "cylinder", "radius": radius, "height": height, "translate": list(at)}


CUP = {"type": "difference", "children": [cylinder(6, 8), cylinder(5, 8, (0, 0, 1))]}
# A ring and a ball that hangs in it from a rod.
RING_AND_BALL = [
    {"type": "torus", "major_radius": 8, "minor_radius": 2},
    {"type": "sphere", "radius": 3, "translate": [0, 0, -3]},
    {"type": "capsule", "height": 8, "radius": 1, "rotate": [0, 90, 0], "translate": [4, 0, -1]},
]


def distance_to_ring_and_ball(places):
    x, y, z = places.T
    return np.min(
        [
            np.hypot(np.hypot(x, y) - 8, z) - 2,
            np.linalg.norm(places - [0, 0, -3], axis=1) - 3,
            np.linalg.norm([x - np.clip(x, 0, 8), y, z + 1], axis=0) - 1,
        ],
        axis=0,
    )


def places_of(voxels, folder="out/"):
    manifest = manifest_of(folder)
    steps = np.array([[0, 0, manifest["layer_height"]], manifest["row_step"], manifest["column_step"]])
    return manifest["origin"] + voxels @ steps


def unplaced(places, placement):
    turn = Rotation.from_euler("xyz", placement["rotate"], degrees=True)
    return turn.inv().apply(places - placement["translate"])


def assert_printable(folder="out/"):
    faults = faults_in(pictures_of(folder))
    assert faults.islands == []
    assert max(faults.cups, default=0) * VOXEL < 1


def test_the_judge_finds_an_island_and_a_cup_as_the_report_does(vdbtools):
    write_json(
        "a.json", {"type": "union", "children": [CUP, {"type": "box", "size": 2, "translate": [9, 0, 2]}]}
    )
    report = vdbtools.report("slice", "a.json", *LAYERS)
    faults = faults_in(pictures_of("out/"))
    (cup,) = report["suction_cups"]
    assert [layer for layer, _ in faults.islands] == [report["islands"][0]["layer"]]
    assert [voxels * VOXEL for voxels in faults.cups] == pytest.approx([cup["volume"]])
    assert cup["volume"] == pytest.approx(np.pi * 25 * 7, rel=0.02)
    assert (cup["layer"] * PIXEL, (cup["last_layer"] + 1) * PIXEL) == pytest.approx((1, 8), abs=PIXEL)


def test_a_cup_ends_where_a_window_opens_it(vdbtools):
    window = {"type": "box", "size": [20, 1, 1], "translate": [0, 0, 0.5]}
    write_json("a.json", {"type": "difference", "children": [cylinder(6, 8), cylinder(5, 9), window]})
    report = vdbtools.report("slice", "a.json", "-o", "a.sl1", "--layer-height", 0.25)
    (cup,) = report["suction_cups"]
    assert (cup["layer"], cup["last_layer"], cup["volume"]) == (0, 15, pytest.approx(np.pi * 100, rel=0.01))
    assert "1 suction cup; the largest holds 0.314 ml" in report["warnings"][0]


@pytest.mark.parametrize(("seed", "flags"), [(1, []), (2, []), (3, ["--orient", "auto"])])
def test_supports_leave_no_island_and_touch_only_with_their_tips(vdbtools, seed, flags):
    turn = Rotation.random(random_state=seed)
    angles = turn.as_euler("xyz", degrees=True).tolist()
    write_json("a.json", {"type": "union", "children": RING_AND_BALL, "rotate": angles})
    report = vdbtools.report("slice", "a.json", "--supports", *flags, *LAYERS)
    assert_printable()
    assert (report["islands"], report["components"]) == ([], 1)

    lit = pictures_in("out/") > 127
    voxels = np.argwhere(lit)
    distances = distance_to_ring_and_ball(
        turn.inv().apply(unplaced(places_of(voxels), report["placements"][0]))
    )
    support_volume = np.count_nonzero(distances > 0) * VOXEL
    assert report["supports"]["volume"] == pytest.approx(support_volume, rel=0.03)
    assert np.count_nonzero(distances <= 0) * VOXEL == pytest.approx(
        vdbtools.report("info", "a.json")["volume"], rel=0.01
    )
    near = np.zeros_like(lit)
    near[tuple(voxels[(distances > 0.05) & (distances < 0.2)].T)] = True
    touches, count = ndimage.label(near, np.ones((3, 3, 3)))
    assert report["supports"]["tips"] * 0.9 <= count <= report["supports"]["tips"] * 2
    assert max(side.stop - side.start for box in ndimage.find_objects(touches) for side in box) * PIXEL < 1.2


@pytest.mark.parametrize("density", [0.5, 1, 4])
def test_no_place_on_a_level_underside_is_far_from_a_tip(vdbtools, density):
    write_boxes("a.obj", ((0, 0, 0), (24, 16, 1)))
    flags = ["--supports", "--support-density", density, "--tip-size", 0.5, "--elevation", 4]
    report = vdbtools.report("slice", "a.obj", *flags, *LAYERS)
    under, slab = pictures_in("out/")[49:51] > 127
    tips, count = ndimage.label(under)
    reach = 2 / np.sqrt(density)
    assert (slab.sum() * PIXEL**2, count) == (pytest.approx(24 * 16, rel=0.03), report["supports"]["tips"])
    assert ndimage.distance_transform_edt(~under)[slab].max() * PIXEL < reach + 0.1
    assert count < 24 * 16 / reach**2
    assert np.sqrt(np.median(np.bincount(tips.ravel())[1:]) * 4 / np.pi) * PIXEL == pytest.approx(
        0.5, abs=0.08
    )
    assert_printable()


def test_a_widening_part_gets_tips_for_its_section(vdbtools):
    # Its side is too steep to overhang.
    cone = {"type": "revolve", "polygon": [[0, 0], [10, 14], [0, 14]]}
    write_json("a.json", cone)
    assert vdbtools.report("slice", "a.json", "--supports", *LAYERS)["supports"]["tips"] >= np.pi * 100 / 25


@pytest.mark.parametrize("seed", [0, 1])
def test_a_turned_lattice_is_left_with_no_island(vdbtools, seed):
    angles = Rotation.random(random_state=seed).as_euler("xyz", degrees=True).tolist()
    write_json("a.json", {"type": "box", "size": [14, 10, 8], "rotate": angles})
    tile = ["--tile", "gyroid" if seed else "octet", "--cell-size", 5, "--density", 0.25]
    assert len(vdbtools.report("lattice", "a.json", *tile, *LAYERS)["islands"]) > 3
    report = vdbtools.report("lattice", "a.json", *tile, "--supports", *LAYERS)
    assert faults_in(pictures_of("out/")).islands == []
    assert report["supports"]["speck_volume"] < 0.002 * report["volume"]


def test_supports_go_to_meshes_grids_and_pictures(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (10, 6, 3)))
    report = vdbtools.report("slice", "a.obj", "--supports", "-o", "b.obj", "-o", "b.vdb", "-o", "b.png")
    corners = np.array(
        [line.split()[1:] for line in Path("b.obj").read_text().splitlines() if line[:2] == "v "], float
    )
    assert corners[:, 2].min() == pytest.approx(0, abs=1e-6)
    assert sorted(map(tuple, corners[corners[:, 2] > 7])) == [(-5, -3, 8), (-5, 3, 8), (5, -3, 8), (5, 3, 8)]
    for name in ("b.obj", "b.vdb"):
        again = vdbtools.report("slice", name, *LAYERS)
        assert (again["volume"], again["components"], again["islands"]) == (
            pytest.approx(report["volume"], rel=0.03),
            1,
            [],
        )
    picture = np.array(Image.open("b.png")).astype(int)
    assert 0.05 < np.mean(picture[..., 2] > picture[..., 0] + 60) < 0.6


@pytest.mark.parametrize("name", ["a.json", "a.stl", "a.vdb"])
def test_auto_turns_a_cup_so_that_it_is_none(vdbtools, name):
    write_json("a.json", CUP)
    vdbtools.report("csg", "a.json", "-o", "a.stl", "-o", "a.vdb", "--voxel-size", 0.1)
    report = vdbtools.report("slice", name, "--supports", "--orient", "auto", *LAYERS)
    assert_printable()
    assert report["volume"] - report["supports"]["volume"] == pytest.approx(np.pi * (288 - 175), rel=0.01)


def test_auto_lays_a_plate_flat_without_supports_and_makes_a_long_part_fit(vdbtools):
    write_json("a.json", {"type": "box", "size": [20, 12, 2], "rotate": [31, 47, 5]})
    vdbtools.report("slice", "a.json", "--orient", "auto", *LAYERS)
    areas = (pictures_in("out/") > 127).sum(axis=(1, 2)) * PIXEL**2
    assert areas[:25] == pytest.approx(np.full(25, 240), rel=0.02)
    assert not areas[25:].any()
    write_boxes("b.obj", ((0, 0, 0), (3, 110, 3)))
    assert vdbtools("slice", "b.obj", "-o", "b.sl1").returncode == 1
    assert vdbtools.report("slice", "b.obj", "--orient", "auto", "-o", "b.sl1")["layers"] == 60


@pytest.mark.parametrize("flags", [[], ["--supports"]])
def test_arranged_parts_keep_apart_and_on_the_plate(vdbtools, flags):
    sizes = [(10, 34, 2), (20, 8, 1), (8, 8, 3), (6, 6, 1)]
    for i, size in enumerate(sizes):
        write_boxes(f"{i}.obj", ((0, 0, i), np.add(size, (0, 0, i))))
    write_json("p.json", {"build_volume": [56, 30, 20], "pixel_size": PIXEL, "layer_height": PIXEL})
    names = [f"{i}.obj" for i in range(4)]
    report = vdbtools.report("slice", *names, "--arrange", *flags, "--printer", "p.json", "-o", "out/")
    assert_printable()
    layer = pictures_in("out/")[70 if flags else 5] > 127
    areas = np.bincount(ndimage.label(layer)[0].ravel())[1:] * PIXEL**2
    assert sorted(areas) == pytest.approx([36, 64, 160, 340], rel=0.03)
    assert ndimage.label(ndimage.binary_dilation(layer, iterations=11))[1] == 4
    middle = unplaced(
        places_of(np.array([[70 if flags else 5, *np.argwhere(layer).mean(axis=0)]])), report["placements"][0]
    )
    assert 0 < middle[0, 2] < 1
    crowded = vdbtools("slice", *4 * names, "--arrange", "--printer", "p.json", "-o", "out/")
    assert (crowded.returncode, "of the 16 parts fit" in crowded.stderr) == (1, True)


def test_a_segmentations_pieces_can_be_arranged(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (6, 6, 2)), ((0, 0, 5), (4, 4, 7)))
    report = vdbtools.report("segment", "a.obj", "--arrange", "--voxel-size", 0.1, *LAYERS)
    assert (report["layers"], report["islands"], ndimage.label(pictures_in("out/")[9] > 127)[1]) == (
        25,
        [],
        2,
    )


@pytest.mark.parametrize("flags", [[], ["--supports"], ["--supports", "--orient", "auto"]])
def test_a_hollowed_cylinder_is_no_suction_cup(vdbtools, flags):
    write_json("a.json", cylinder(8, 12))
    hollow = ["--thickness", 1.5, "--drain-radius", 1]
    report = vdbtools.report("shell", "a.json", *hollow, *flags, *LAYERS, "-o", "a.stl")
    assert_printable()
    assert (len(report["drains"]), report["suction_cups"], report["cavities"]) == (1, [], [])
    walls = np.pi * (64 * 12 - 6.5**2 * 9 - 1.5)
    assert report["volume"] - report.get("supports", {"volume": 0})["volume"] == pytest.approx(
        walls, rel=0.015
    )
    # The mesh has the same holes.
    assert vdbtools.report("slice", "a.stl", *LAYERS)["suction_cups"] == []


def test_a_hollowed_mesh_keeps_its_own_outer_surface(vdbtools):
    write_json("a.json", {"type": "box", "size": [14, 10, 8], "rotate": [20, 30, 0]})
    vdbtools.report("csg", "a.json", "-o", "a.stl")
    vdbtools.report("slice", "a.stl", "--pixel-size", PIXEL, "-o", "whole/")
    report = vdbtools.report("shell", "a.stl", "--thickness", 2, "--drain-radius", 0.8, *LAYERS)
    whole, hollow = pictures_in("whole/"), pictures_in("out/")
    skin = np.argwhere((whole != hollow) & (whole < 255))
    mouths = [*report["drains"], *(vent["position"] for vent in report["vents"])]
    assert len(skin) > 0
    assert np.linalg.norm(places_of(skin)[:, None] - mouths, axis=2).min(axis=1).max() < 1.5


def test_each_basin_of_a_cavity_gets_a_vent(vdbtools):
    # An arch, whose two legs fill apart.
    write_boxes("a.obj", ((0, 0, 0), (6, 6, 12)), ((10, 0, 0), (16, 6, 12)), ((0, 0, 7), (16, 6, 13)))
    report = vdbtools.report("shell", "a.obj", "--thickness", 1, "--drain-radius", 0.8, "--supports", *LAYERS)
    assert_printable()
    assert (len(report["drains"]), len(report["vents"])) == (1, 1)


def test_vents_open_a_cup_and_a_void_only_on_request(vdbtools):
    void = {"type": "difference", "children": [cylinder(4, 8, (12, 0, 0)), cylinder(2.5, 4, (12, 0, 0))]}
    write_json("a.json", {"type": "union", "children": [CUP, void]})
    before = vdbtools.report("slice", "a.json", *LAYERS)
    after = vdbtools.report("slice", "a.json", "--vent-radius", 0.6, *LAYERS)
    assert_printable()
    assert (len(before["suction_cups"]), len(after["vents"]), after["cavities"]) == (2, 2, [])
    assert 0 < before["volume"] - after["volume"] < 8


def test_a_vent_goes_through_a_wide_flange_on_the_plate(vdbtools):
    outer = {"type": "union", "children": [cylinder(6, 8), cylinder(10, 1, (0, 0, -3.5))]}
    write_json("a.json", {"type": "difference", "children": [outer, cylinder(5, 8, (0, 0, -1))]})
    assert len(vdbtools.report("slice", "a.json", "--vent-radius", 0.5, *LAYERS)["vents"]) == 1
    assert_printable()
    # Turned over it is a cup again, so it has no good way to stand.
    report = vdbtools.report("slice", "a.json", "--orient", "auto", "-o", "a.sl1")
    assert (report["suction_cups"], "no face to stand on" in report["warnings"][-1]) == ([], True)


def test_compensation_spares_what_would_vanish(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (4, 4, 1)), ((0, 2, 0), (9, 2.16, 1)), ((0, 6, 0), (0.24, 6.24, 1)))
    report = vdbtools.report("slice", "a.obj", "--light-bleed", 0.16, "--elephant-foot", 0.2, *LAYERS)
    for layer in pictures_in("out/")[:12] > 127:
        assert (ndimage.label(layer)[1], layer[:, -5].sum()) == (2, 2)
    assert report["volume"] < 3.7**2 + 1.2


@pytest.mark.parametrize("bleed", [0.01, 0.05, 0.2])
def test_compensation_draws_outlines_in_by_its_distance(vdbtools, bleed):
    write_json("a.json", {"type": "difference", "children": [cylinder(6, 1.5), cylinder(2, 9)]})
    flags = [
        "--light-bleed",
        bleed,
        "--elephant-foot",
        0.22,
        "--pixel-size",
        "0.04,0.06",
        "--layer-height",
        0.1,
    ]
    vdbtools.report("slice", "a.json", *flags, "-o", "out/")
    areas = pictures_in("out/").sum(axis=(1, 2)) / 255 * 0.04 * 0.06
    # The ring loses its two circles' length times the distance, and ten layers fade.
    distances = (32 * np.pi - areas) / (16 * np.pi)
    assert distances == pytest.approx(
        bleed + 0.22 * np.clip(1 - np.arange(15) / 11, 0, 1), rel=0.04, abs=0.002
    )


@pytest.mark.parametrize("mirrors", [{}, {"mirror_x": False, "mirror_y": True}])
def test_a_goo_decodes_to_the_same_pixels_as_a_folder(vdbtools, mirrors):
    write_json("a.json", {"type": "union", "children": RING_AND_BALL, "rotate": [20, 10, 70]})
    write_json(
        "p.json", {"base": "mars-5", "build_volume": [35, 28, 50], "pixel_size": [0.05, 0.07]} | mirrors
    )
    words = ["slice", "a.json", "--printer", "p.json", "--supports", "--layer-height", 0.2]
    report = vdbtools.report(*words, "-o", "a.goo")
    vdbtools.report(*words, "-o", "out/")
    assert np.array_equal(list(pictures_of("a.goo")), pictures_in("out/"))
    assert Goo("a.goo").header["volume"] == pytest.approx(volume_in("out/"), rel=1e-6) == report["volume"]


@pytest.mark.parametrize(
    ("printer", "pixels", "size"),
    [
        ("mars-4", (8520, 4320), (153.36, 77.76, 175)),
        ("mars-4-ultra", (8520, 4320), (153.36, 77.76, 165)),
        ("mars-5", (4098, 2560), (143.43, 89.6, 150)),
        ("saturn-3", (11520, 5120), (218.88, 122.88, 250)),
        ("saturn-3-ultra", (11520, 5120), (218.88, 122.88, 260)),
    ],
)
def test_a_goo_has_its_printers_settings_and_is_mirrored(vdbtools, printer, pixels, size):
    # An L, seen from above, with a post at its corner.
    write_boxes("a.obj", ((5, 5, 0), (25, 9, 0.5)), ((5, 5, 0), (9, 15, 0.5)), ((5, 5, 0), (7, 7, 3)))
    report = vdbtools.report(
        "slice", "a.obj", "--printer", printer, "--layer-height", 0.25, "--exposure", 3, "-o", "a.goo"
    )
    goo = Goo("a.goo")
    header = goo.header
    assert (header["version"], header["magic"]) == (b"V3.0", bytes.fromhex("07000000444c5000"))
    assert (header["width"], header["height"], header["mirror_x"], header["mirror_y"]) == (
        *pixels,
        True,
        False,
    )
    assert (header["size_x"], header["size_y"], header["size_z"]) == pytest.approx(size)
    assert (header["layers"], header["thickness"], header["exposure"], header["eight_bits"]) == (
        12,
        0.25,
        3,
        True,
    )
    exposures = [layer["exposure"] for layer in goo.settings]
    assert exposures == pytest.approx([30] * 5 + [25.5, 21, 16.5, 12, 7.5, 3, 3])
    assert [layer["z"] for layer in goo.settings] == pytest.approx(0.25 * np.arange(1, 13))
    travel = 60 * (header["lift"] / header["lift_speed"] + header["retract"] / header["retract_speed"])
    assert (
        header["seconds"]
        == report["print_seconds"]
        == round(sum(exposures) + 12 * (travel + header["after_retract"]))
    )
    assert (report["resin_ml"], report["weight_g"], header["weight"]) == pytest.approx(
        [0.062, 0.0682, 0.0682], rel=0.01
    )
    # The post is at the front left. Rows run from the back, and the mirror puts it on the right.
    rows, columns = np.nonzero(list(goo.pictures())[-1] > 127)
    middle = (np.array([columns.mean(), rows.mean()]) + 0.5) / pixels - 0.5
    assert middle * size[:2] == pytest.approx([9, 4], abs=0.03)
    for name, side in (("small", 116), ("big", 290)):
        preview = goo.preview(name)
        assert preview.shape == (side, side, 3)
        assert 0.05 < np.mean((preview != preview[0, 0]).any(axis=2)) < 0.7


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("a.obj -o a.goo", 2, "--printer saturn-3"),
        ("a.obj -o a.goo --printer sl1", 2, "Elegoo"),
        ("a.obj -o a.sl1 --tip-size 0.3", 2, "--tip-size needs --supports"),
        ("a.obj -o a.sl1 --supports --elevation 1", 2, "elevation of at least"),
        ("a.obj -o a/ --printer polyjet --supports", 2, "jets its own supports"),
        ("tall.obj -o a.sl1 --supports", 1, "on supports of 5 mm does not fit"),
        ("tiny.obj -o a.sl1 --supports", 1, "millimetres"),
        ("a.obj wide.obj -o a.sl1 --arrange", 1, "solid 2: the part is 80 x 80 x 1 mm"),
    ],
)
def test_a_plate_that_cannot_be_is_refused(vdbtools, flags, code, message):
    for name, corner in {
        "a": (5, 5, 5),
        "tall": (5, 5, 148),
        "wide": (80, 80, 1),
        "tiny": (0.1, 0.1, 0.1),
    }.items():
        write_boxes(f"{name}.obj", ((0, 0, 0), corner))
    done = vdbtools("slice", *flags.split())
    assert (done.returncode, len(os.listdir())) == (code, 4)
    assert message in done.stderr


def test_a_recipe_hollows_and_supports(vdbtools):
    write_json("a.json", cylinder(6, 8))
    step = {
        "input": "a.json",
        "thickness": 1,
        "drain-radius": 1,
        "supports": True,
        "pixel-size": PIXEL,
        "output": "out/",
    }
    Path("r.yaml").write_text(json.dumps({"version": 1, "steps": {"hollow": {"operator": "shell"} | step}}))
    vdbtools.report("run", "r.yaml")
    assert_printable()
