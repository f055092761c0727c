"""Voxel prints whose resins are dithered."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.spatial import cKDTree
from test_plates import places_of, unplaced
from test_slices import manifest_of, pictures_in, write_json
from test_solids import write_boxes

COLOUR = ["--printer", "polyjet", "--full-color", "-o", "out/"]


def materials_in(folder="out/"):
    """From 1, and 0 for none. Every pixel must have one of the manifest's colours."""
    words = pictures_in(folder).view(np.uint32)[..., 0]
    numbers = np.zeros(words.shape, np.uint8)
    for number, material in enumerate(manifest_of(folder)["materials"], 1):
        numbers[words == np.array(material["color"], np.uint8).view(np.uint32)[0]] = number
    assert np.array_equal(numbers > 0, words > 0)
    return numbers


def shares_of(numbers, count=5):
    return np.bincount(numbers.ravel(), minlength=count + 1)[1:] / np.count_nonzero(numbers)


def paint(vdbtools, shape, expression, name="a.ply"):
    write_json("a.json", shape)
    vdbtools.report("csg", "a.json", "-o", "plain.ply", "--resolution", 60)
    vdbtools.report("calc", "plain.ply", "--expr", f"v@Cd = {expression};", "-o", name)


@pytest.mark.parametrize(
    ("shape", "colour", "shares"),
    [
        ({"type": "sphere", "radius": 3}, "{0.8, 0.4, 0.2}", [0, 0.24, 0.36, 0.2, 0.2]),
        ({"type": "box", "size": 4}, "{0.2, 0.6, 1}", [8 / 15, 4 / 15, 0, 0, 0.2]),
        ({"type": "box", "size": 4, "rotate": [20, 45, 10]}, "{0.6, 0.6, 0.6}", [0, 0, 0, 0.4, 0.6]),
    ],
)
def test_each_square_millimetre_has_each_resins_share(vdbtools, shape, colour, shares):
    paint(vdbtools, shape, colour)
    vdbtools.report("slice", "a.ply", *COLOUR)
    assert [one["name"] for one in manifest_of("out/")["materials"]] == [
        "cyan",
        "magenta",
        "yellow",
        "black",
        "white",
    ]
    numbers = materials_in()
    for depth in (1, 5):
        skin = (numbers > 0) & ~ndimage.binary_erosion(numbers > 0, iterations=depth)
        places, own = places_of(np.argwhere(skin)), numbers[skin]
        middles = np.random.default_rng(0).choice(places, 300)
        for patch in cKDTree(places).query_ball_point(middles, 0.5, p=np.inf):
            assert shares_of(own[patch]) == pytest.approx(shares, abs=0.03)


def test_no_pattern_repeats_from_layer_to_layer(vdbtools):
    paint(vdbtools, {"type": "box", "size": [6, 6, 1]}, "{0.5, 0.5, 0.5}")
    vdbtools.report("slice", "a.ply", *COLOUR)
    black = np.where(materials_in()[5:30, 5:-5, 5:-5] == 4, 1.0, -1.0)
    spectra = np.fft.fft2(black)
    for later in spectra[1:]:
        # At any shift.
        assert abs(np.fft.ifft2(later * spectra[0].conj())).max() / black[0].size < 0.25


def test_the_colours_reach_their_depth_over_a_white_core(vdbtools):
    paint(vdbtools, {"type": "sphere", "radius": 3}, "{0, 1, 1}")
    vdbtools.report("slice", "a.ply", *COLOUR, "--color-depth", 0.7)
    numbers = materials_in()
    radii = np.linalg.norm(places_of(np.argwhere(numbers > 0)), axis=1)
    own = numbers[numbers > 0]
    assert (set(own[radii > 2.33]), set(own[radii < 2.27])) == ({1}, {5})


@pytest.mark.parametrize("source", ["a.vdb", "a.obj", "scan.ply"])
def test_colours_come_from_a_grid_a_texture_or_a_scan(vdbtools, source):
    paint(vdbtools, {"type": "box", "size": [6, 3, 2]}, "@P.x < 0 ? {1, 1, 0} : {1, 0, 1}")
    vdbtools.report("convert", "a.ply", "-o", "a.vdb", "--voxel-size", 0.1)
    vdbtools.report("scatter", "a.ply", "--count", 20_000, "-o", "scan.ply")
    write_boxes("a.obj", ((-3, -1.5, -1), (3, 1.5, 1)))
    lines = [line.split() for line in Path("a.obj").read_text().splitlines()]
    places = [f"vt {0.5 + float(line[1]) / 8} 0.5" for line in lines if line[0] == "v"]
    body = [" ".join(line if line[0] == "v" else ["f", *(f"{i}/{i}" for i in line[1:])]) for line in lines]
    Path("a.obj").write_text("\n".join(["mtllib a.mtl", "usemtl skin", *places, *body, ""]))
    Path("a.mtl").write_text("newmtl skin\nmap_Kd skin.png\n")
    Image.fromarray(np.repeat(np.uint8([[[255, 255, 0], [255, 0, 255]]]), 32, axis=1)).save("skin.png")
    words = ["reconstruct", source, "--resolution", 60] if source == "scan.ply" else ["slice", source]
    report = vdbtools.report(*words, *COLOUR, "--color-depth", 5, "--orient", "auto")
    numbers = materials_in()
    x = unplaced(places_of(np.argwhere(numbers > 0)), report["placements"][0])[:, 0]
    own = numbers[numbers > 0]
    assert (np.mean(own[x < -0.5] == 3), np.mean(own[x > 0.5] == 2)) == pytest.approx((1, 1), abs=0.01)


def test_arranged_parts_keep_their_own_colours(vdbtools):
    paint(vdbtools, {"type": "box", "size": [3, 3, 1]}, "{0, 1, 1}", "cyan.ply")
    paint(vdbtools, {"type": "box", "size": [3, 1, 1]}, "{0, 0, 0}", "black.ply")
    vdbtools.report("slice", "cyan.ply", "black.ply", "--arrange", *COLOUR)
    assert shares_of(materials_in()) == pytest.approx([0.75, 0, 0, 0.25, 0], abs=0.01)


def test_an_images_values_become_materials(vdbtools):
    values = np.zeros((8, 8, 25), "<f4")
    values[2:6, 2:6, 2:23] = 100 + 20 * np.arange(21)
    header = b"NRRD0004\ntype: float\ndimension: 3\nsizes: 25 8 8\nspacings: 0.5 0.5 0.5\n"
    Path("ct.nrrd").write_bytes(header + b"encoding: raw\nendian: little\n\n" + values.tobytes())
    flags = ["--isovalue", 50, "--levels", "140,300,460", "--colors", "ff0000,00ff00,0000ff"]
    vdbtools.report("slice", "ct.nrrd", *flags, "--printer", "polyjet", "-o", "out/")
    beyond = vdbtools.report("slice", "ct.nrrd", "--levels", "900,1000", "--printer", "polyjet", "-o", "b/")
    assert "no voxel has material 2" in beyond["warnings"][-1]
    numbers = materials_in()
    x, y, z = places_of(np.argwhere(numbers > 0)).T
    within = (abs(y - y.mean()) < 0.7) & (abs(z - z.mean()) < 0.7)
    for at, shares in {1.5: [1, 0, 0], 3: [0.75, 0.25, 0], 8: [0, 0.5, 0.5], 10.5: [0, 0, 1]}.items():
        assert shares_of(numbers[numbers > 0][within & (abs(x - at) < 0.25)], 3) == pytest.approx(
            shares, abs=0.03
        )


def test_a_solid_with_no_colours_is_light_grey(vdbtools):
    paint(vdbtools, {"type": "box", "size": [3, 3, 1]}, "{0, 1, 1}")
    write_boxes("b.obj", ((2, -1.5, -0.5), (5, 1.5, 0.5)))
    vdbtools.report("slice", "a.ply", "b.obj", *COLOUR)
    assert shares_of(materials_in()) == pytest.approx([0.5, 0, 0, 0.1, 0.4], abs=0.01)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--printer polyjet --full-color", 1, "no colours to print"),
        ("--printer sl1 --full-color", 2, "needs a voxel printer"),
        ("--printer polyjet --color-depth 1", 2, "needs --full-color"),
        ("--printer polyjet --levels 3,2", 2, "rising"),
        ("--printer polyjet --levels 1,2", 1, "needs values"),
    ],
)
def test_colours_that_cannot_be_are_refused(vdbtools, flags, code, message):
    write_boxes("a.obj", ((0, 0, 0), (3, 3, 3)))
    done = vdbtools("slice", "a.obj", "-o", "out/", *flags.split())
    assert (done.returncode, message in done.stderr) == (code, True)
