"""Prints, read back with zipfile, Pillow and the XML parser."""

import itertools
import json
import os
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from judges import pyopenvdb
from PIL import Image
from test_solids import QUADS, write_ball, write_boxes

SL1_PIXEL = 0.04725

# What PrusaSlicer 2.5 writes to config.ini.
PRUSA_KEYS = """action expTime expTimeFirst expUserProfile fileCreationTimestamp hollow jobDir layerHeight
    materialName numFade numFast numSlow printProfile printTime printerModel printerProfile printerVariant
    prusaSlicerVersion usedMaterial"""


def write_json(name, content):
    Path(name).write_text(json.dumps(content))


def settings(archive, name):
    return dict(line.split(" = ") for line in archive.read(name).decode().splitlines())


def pictures_in(name):
    if name.endswith("/"):
        return np.array([np.array(Image.open(path)) for path in sorted(Path(name).glob("*.png"))])
    with zipfile.ZipFile(name) as archive:
        assert archive.testzip() is None
        names = sorted(one for one in archive.namelist() if one.endswith(".png"))
        return np.array([np.array(Image.open(archive.open(one))) for one in names])


def manifest_of(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def volume_in(folder):
    manifest = manifest_of(folder)
    return pictures_in(folder).sum() / 255 * np.prod(manifest["pixel_size"]) * manifest["layer_height"]


def test_an_sl1_is_laid_out_as_prusaslicers(vdbtools):
    # An L, seen from above, with a post at its corner.
    write_boxes("a.obj", ((5, 5, 7), (25, 9, 8)), ((5, 5, 7), (9, 15, 8)), ((5, 5, 7), (7, 7, 9)))
    report = vdbtools.report("slice", "a.obj", "-o", "my job.sl1", "--layer-height", 0.25, "--exposure", 7.5)
    archive = zipfile.ZipFile("my job.sl1")
    job, printer = settings(archive, "config.ini"), settings(archive, "prusaslicer.ini")
    assert set(PRUSA_KEYS.split()) <= set(job)
    assert (job["expTime"], job["layerHeight"], job["numFast"]) == ("7.5", "0.25", "8")
    assert (printer["display_pixels_x"], printer["display_orientation"]) == ("2560", "portrait")
    assert f"{job['jobDir']}00007.png" in archive.namelist()
    layers = pictures_in("my job.sl1")
    assert (layers.shape, layers.dtype, report["layers"]) == ((8, 2560, 1440), np.uint8, 8)
    assert layers.sum() / 255 * SL1_PIXEL**2 * 0.25 == pytest.approx(108, rel=0.002)
    assert float(job["usedMaterial"]) == pytest.approx(0.108, rel=0.002)
    # Columns run along y, and rows against x. The post is 9 and 4 from the middle of the part.
    rows, columns = np.nonzero(layers[-1] > 127)
    assert ((1279.5 - rows.mean()) * SL1_PIXEL, (columns.mean() - 719.5) * SL1_PIXEL) == pytest.approx(
        (-9, -4), abs=0.03
    )


def test_the_extension_picks_the_printer(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (10, 10, 0.2)))
    report = vdbtools.report("convert", "a.obj", "-o", "a.sl1s", "-o", "a.sl1", "-o", "a.stl")
    assert (report["printer"], report["other_prints"][0]["printer"]) == ("SL1S", "SL1")
    assert (pictures_in("a.sl1s").shape, pictures_in("a.sl1").shape) == ((4, 2560, 1620), (4, 2560, 1440))


@pytest.mark.parametrize("name", ["ball.vdb", "ball.json", "ball.ply"])
@pytest.mark.parametrize("smooth", [True, False])
def test_lit_pixels_add_up_to_the_volume(vdbtools, name, smooth):
    write_ball("ball.vdb", 5, (100, -30, 7), voxel=0.1)
    write_json("ball.json", {"type": "sphere", "radius": 5, "translate": [100, -30, 7]})
    vdbtools.report("mesh", "ball.vdb", "-o", "ball.ply")
    flags = ["--pixel-size", "0.07,0.11", "--layer-height", 0.05, *([] if smooth else ["--no-antialias"])]
    report = vdbtools.report("slice", name, "-o", "out/", *flags)
    layers = pictures_in("out/")
    assert volume_in("out/") == pytest.approx(4 / 3 * np.pi * 125, rel=0.002)
    assert report["material_volume"] == pytest.approx(volume_in("out/"))
    assert (len(np.unique(layers)) > 100, layers[0].max() > 127, report["islands"]) == (smooth, True, [])
    manifest = manifest_of("out/")
    index = np.mean(np.nonzero(layers > 127), axis=1)
    steps = np.array([[0, 0, manifest["layer_height"]], manifest["row_step"], manifest["column_step"]])
    assert manifest["origin"] + index @ steps == pytest.approx([100, -30, 7], abs=0.01)


@pytest.mark.parametrize(
    ("command", "volume"),
    [
        ("convert a.obj", 512),
        ("mesh a.obj", 512),
        ("repair open.obj", 512),
        ("transform a.obj --scale 0.5", 64),
        ("csg a.json", 125 - 5 * np.pi),
        ("offset a.obj --distance 1", 512 + 384 + 24 * np.pi + 4 / 3 * np.pi),
        ("offset a.obj --distance -1", 216),
        ("shell a.obj --thickness 1", 512 - 216),
        ("boolean a.obj b.obj", 512 + 128),
        ("boolean a.obj b.obj --op difference", 256),
        ("boolean a.obj b.obj --op intersection", 256),
        ("boolean a.obj b.obj --op intersection --blend 0.01", 256),
        ("clip a.obj --plane 0,0,2,0,0,1", 128),
        ("clip a.obj --box 4,4,4,9,9,9 --invert", 448),
        ("particles one.xyz --radius 3", 36 * np.pi),
        ("resample a.obj --voxel-size 0.1", 512),
    ],
)
def test_operators_write_prints(vdbtools, command, volume):
    write_boxes("a.obj", ((0, 0, 0), (8, 8, 8)))
    write_boxes("b.obj", ((0, 0, 4), (8, 8, 10)))
    write_boxes("open.obj", ((0, 0, 0), (8, 8, 8)), quads=QUADS[1:])
    Path("one.xyz").write_text("1 2 3\n")
    hole = {"type": "cylinder", "radius": 1, "height": 9}
    write_json("a.json", {"type": "difference", "children": [{"type": "box", "size": 5}, hole]})
    report = vdbtools.report(*command.split(), "-o", "out/", "--pixel-size", 0.09)
    assert volume_in("out/") == pytest.approx(volume, rel=0.005)
    assert report["components"] == 1


def test_what_is_cut_down_to_size_fits_and_is_centred(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (200, 10, 1)))
    write_boxes("b.obj", ((30, -1, -1), (201, 11, 2)))
    vdbtools.report("boolean", "a.obj", "b.obj", "--op", "difference", "-o", "a.sl1", "--layer-height", 0.5)
    rows, columns = np.nonzero(pictures_in("a.sl1")[0] > 127)
    assert (rows.mean(), columns.mean()) == pytest.approx((1279.5, 719.5), abs=2)


def test_islands_and_cavities_are_found_with_their_layers(vdbtools):
    def box(size, at):
        return {"type": "box", "size": size, "translate": at}

    tower = {"type": "difference", "children": [box([6, 6, 10], [0, 0, 5]), box(2, [0, 0, 3])]}
    # An arm from the tower's top, with a finger that hangs down to z = 6.
    parts = [tower, box([10, 2, 1], [5, 0, 9.5]), box([2, 2, 4], [9, 0, 8])]
    write_json("a.json", {"type": "union", "children": parts})
    report = vdbtools.report("slice", "a.json", "-o", "a.sl1", "--layer-height", 0.25)
    (island,), (cavity,) = report["islands"], report["cavities"]
    assert (island["layer"], island["last_layer"], cavity["layer"], cavity["last_layer"]) == (24, 35, 8, 15)
    assert (island["volume"], cavity["volume"]) == pytest.approx((12, 8), rel=0.05)
    assert island["position"][0] == pytest.approx(9, abs=1)
    assert len(report["warnings"]) == 2


def test_a_voxel_print_has_a_colour_for_each_solid(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (6, 4, 0.27)))
    write_boxes("b.obj", ((4, 0, 0), (10, 4, 0.27)))
    vdbtools.report(
        "slice", "a.obj", "b.obj", "--printer", "polyjet", "--colors", "ff0000,#0000ff", "-o", "j/"
    )
    layers = pictures_in("j/")
    assert (len(layers), layers.shape[-1], os.path.exists("j/slice_0000.png")) == (30, 4, True)
    colours, counts = np.unique(layers.reshape(-1, 4), axis=0, return_counts=True)
    assert colours.tolist() == [[0, 0, 0, 0], [0, 0, 255, 255], [255, 0, 0, 255]]
    assert counts[1:] * 25.4**2 / 180_000 * 0.027 == pytest.approx([24 * 0.27, 16 * 0.27], rel=0.025)
    assert [one["name"] for one in manifest_of("j/")["materials"]] == ["a", "b"]


def test_a_mixture_is_dithered_by_its_fog(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (10, 3, 1)))
    fog = pyopenvdb.FloatGrid()
    fog.copyFromArray(np.linspace(0, 1, 11, dtype=np.float32)[:, None, None] * np.ones((1, 5, 3), np.float32))
    pyopenvdb.write("fog.vdb", [fog])
    vdbtools.report("slice", "a.obj", "--printer", "polyjet", "--mix", "fog.vdb", "-o", "j/")
    layers = pictures_in("j/")
    assert len(np.unique(layers.reshape(-1, 4), axis=0)) == 3
    mixed = (layers == manifest_of("j/")["materials"][1]["color"]).all(axis=-1).sum(axis=(0, 1))
    lit = (layers[..., 3] > 0).sum(axis=(0, 1))
    shares = mixed[lit > 0] / lit[lit > 0]
    assert shares == pytest.approx(np.linspace(0, 1, len(shares)), abs=0.03)


def test_an_svx_has_its_manifest_in_metres(vdbtools):
    write_boxes("a.obj", ((1, 2, 0), (5, 4, 1)))
    vdbtools.report("slice", "a.obj", "-o", "a.svx", "--layer-height", 0.1)
    archive = zipfile.ZipFile("a.svx")
    grid = ElementTree.fromstring(archive.read("manifest.xml"))
    layers = pictures_in("a.svx")
    assert layers.shape == tuple(int(grid.get(f"gridSize{axis}")) for axis in "ZYX")
    assert (float(grid.get("voxelSize")), grid.get("slicesOrientation")) == (1e-4, "Z")
    assert grid.find("channels/channel").get("slices") % 9 in archive.namelist()
    assert layers.sum() / 255 == pytest.approx(8000)


def area_of(points):
    x, y = np.transpose(points)
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def test_contours_follow_the_surface_between_pixels(vdbtools):
    rings = [{"type": "cylinder", "radius": 5, "height": 1}, {"type": "cylinder", "radius": 2, "height": 3}]
    write_json("a.json", {"type": "difference", "children": rings})
    vdbtools.report("csg", "a.json", "-o", "a.cli", "-o", "a.svg", "--pixel-size", 0.1, "--layer-height", 0.5)
    lines = [line.partition("/")[::2] for line in Path("a.cli").read_text().splitlines()]
    assert int(dict(lines)["$$LAYERS"]) == 2
    assert [float(value) for key, value in lines if key == "$$LAYER"] == [0.5, 1]
    loops = [np.array(value.split(","), float) for key, value in lines if key == "$$POLYLINE"]
    assert [loop[1] for loop in loops] == [1, 0, 1, 0]
    for loop, radius in zip(loops, itertools.cycle([5, -2])):
        points = loop[3:].reshape(-1, 2)
        assert (len(points), points[0].tolist()) == (loop[2], points[-1].tolist())
        assert np.hypot(*points.T) == pytest.approx(abs(radius), abs=0.015)
        assert area_of(points) == pytest.approx(np.pi * radius * abs(radius), rel=0.005)
    groups = ElementTree.parse("a.svg").getroot()
    outlines = groups[0][0].get("d").strip("MZ").split("ZM")
    areas = [area_of(np.array([xy.split(",") for xy in one.split("L")], float)) for one in outlines]
    assert (len(groups), abs(sum(areas))) == (2, pytest.approx(21 * np.pi, rel=0.005))


def test_a_printer_of_ones_own(vdbtools):
    write_boxes("a.obj", ((0, 0, 0), (4, 1, 1)), ((0, 0, 0), (1, 3, 1)))
    write_json(
        "p.json", {"build_volume": [20, 10, 5], "pixels": [200, 50], "layer_height": 0.5, "exposure": 3}
    )
    vdbtools.report("slice", "a.obj", "--printer", "p.json", "-o", "out/", "-o", "a.sl1")
    layers = pictures_in("out/")
    assert (layers.shape, manifest_of("out/")["exposure"]) == ((2, 50, 200), 3)
    assert np.array_equal(layers, pictures_in("a.sl1"))
    # From above, the long arm is at the bottom right.
    assert (layers[0, 30, 115], layers[0, 20, 115], layers[0, 20, 85]) == (255, 0, 255)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("big.obj -o a.sl1", 1, "130 x 10 x 20 mm and does not fit the printer's 120.96 x 68.04 x 150"),
        ("tiny.obj -o a.sl1", 1, "millimetres"),
        ("a.obj -o a.stl", 2, ".sl1"),
        ("a.obj -o a.sl1 --printer sl2", 2, "did you mean"),
        ("a.obj -o a.sl1 --printer polyjet", 2, "folder"),
        ("a.obj -o a.sl1 --printer p.json", 1, "p.json: pixel_sise: there is no such key; did you mean"),
        ("a.obj -o a.svx --pixel-size 0.1,0.2", 2, "cubes"),
        ("a.obj -o a/ --pixel-size 1e-7", 1, "choose larger pixels"),
        ("a.obj -o a/ --printer polyjet --colors red", 2, "ff8000"),
        (7 * "a.obj " + "-o a/ --printer polyjet", 2, "at most 6"),
    ],
)
def test_a_print_that_cannot_be_is_refused(vdbtools, flags, code, message):
    for name, corner in {"a": (5, 5, 5), "big": (130, 10, 20), "tiny": (0.01, 0.01, 0.01)}.items():
        write_boxes(f"{name}.obj", ((0, 0, 0), corner))
    write_json("p.json", {"base": "sl1", "pixel_sise": 1})
    done = vdbtools("slice", *flags.split())
    assert (done.returncode, len(os.listdir())) == (code, 4)
    assert message in done.stderr


def test_a_folder_is_replaced_whole_and_reads_back(vdbtools):
    write_ball("a.vdb", 5, (1, 2, 3))
    vdbtools.report("slice", "a.vdb", "-o", "out/", "--pixel-size", 0.1)
    layers = vdbtools.report("slice", "a.vdb", "-o", "out/")["layers"]
    assert len(os.listdir("out")) == layers + 1 < 50
    again = vdbtools.report("info", "out/")
    assert again["volume"] == pytest.approx(4 / 3 * np.pi * 125, rel=0.01)
    assert again["center_of_mass"] == pytest.approx([1, 2, 3], abs=0.01)


def test_memory_does_not_grow_with_height(vdbtools, monkeypatch):
    # ASan would hold on to what is freed.
    monkeypatch.setenv("ASAN_OPTIONS", os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=0")

    def peak(height):
        write_boxes("a.obj", ((0, 0, 0), (10, 10, height)))
        words = "lattice a.obj --cell-size 4 --thickness 0.4 --skin 0.5 -o a.sl1 --threads 2 --quiet"
        with subprocess.Popen([vdbtools.path, *words.split()]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return usage.ru_maxrss

    # The taller one's voxels alone would take 135 MB.
    assert peak(150) - peak(15) < 30_000
