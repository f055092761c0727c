"""STEP and IGES, written by Gmsh."""

import math
import os
import random
from pathlib import Path

import meshio
import numpy as np
import pytest

from benchmarks.thin_parts import box, less, occ, pin, prism, session, write_shape

PLATE_VOLUME = 40 * 30 * 5 - math.pi * 8**2 * 5


def write(name, make):
    with session():
        write_shape(make(), Path(name))
    return name


def plate():
    return less(box((0, 0, 0), (40, 30, 5)), pin(20, 15, -1, 6, 8))


def write_iges_box(name):
    """1 by 2 by 3 inches, as six loose B-spline surfaces that face any way."""
    strings = [
        f"{len(word)}H{word}" for word in ("box", "box.igs", "test", "1", "box", "INCH", "20260101.000000")
    ]
    head = "1H,,1H;,{},{},{},{},32,38,6,308,15,\n{},1.,1,{},1,0.1,{},1E-6,3.,,,11,0;".format(*strings)
    sections = {"S": ["A box"], "G": head.split("\n"), "D": [], "P": []}
    for face in range(6):
        corners = [np.roll([face % 2, u, v], face // 2) * [1, 2, 3] for v in (0, 1) for u in (0, 1)]
        numbers = ",".join(map(str, np.ravel(corners)))
        lines = ["128,1,1,1,1,0,0,1,0,0,0,0,1,1,0,0,1,1,1,1,1,1,", f"{numbers},0,1,0,1;"]
        sections["D"].append(("{:8}" * 8).format(128, 2 * face + 1, *[0] * 6) + "00000000")
        sections["D"].append(("{:8}" * 5).format(128, 0, 0, 2, 0))
        sections["P"] += [f"{line:64}{2 * face + 1:8}" for line in lines]
    sections["T"] = ["".join(f"{letter}{len(lines):7}" for letter, lines in sections.items())]
    rows = [f"{line:72}{letter}{i:7}\n" for letter in sections for i, line in enumerate(sections[letter], 1)]
    Path(name).write_text("".join(rows))
    return name


def test_loose_faces_in_inches_are_sewn_into_a_solid(vdbtools):
    report = vdbtools.report("info", write_iges_box("a.igs"))
    assert (report["closed"], report["volume"]) == (True, pytest.approx(6 * 25.4**3))


def test_a_solid_is_watertight_and_keeps_its_faces(vdbtools):
    os.rename(write("a.step", plate), "no extension")
    report = vdbtools.report("info", "no extension")
    assert (report["sound"], report["genus"], report["warnings"]) == (True, 1, [])
    assert report["volume"] == pytest.approx(PLATE_VOLUME, rel=5e-4)
    vdbtools.report("convert", "no extension", "-o", "a.ply")
    body = Path("a.ply").read_bytes().split(b"property int cad_face\nend_header\n")[1]
    points = np.frombuffer(body, "3<f4", report["vertices"])
    rows = np.frombuffer(body, "u1, 3<i4, <i4", offset=points.nbytes)
    corners, faces = points[rows["f1"]], rows["f2"]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    top = 1200 - 64 * math.pi
    expected = [150, 150, 200, 200, 80 * math.pi, top, top]
    assert sorted(np.bincount(faces, areas)[1:]) == pytest.approx(expected, rel=1e-3)


def test_an_assembly_has_its_parts_in_their_places(vdbtools):
    def three():
        parts = [box((0, 0, 0), (10, 20, 30)) for _ in range(3)]
        occ.rotate(parts[1], 0, 0, 0, 0, 0, 1, math.pi / 2)
        occ.translate(parts[1], -5, 0, 0)
        occ.translate(parts[2], 0, 0, 100)
        return [part[0] for part in parts]

    assert "NEXT_ASSEMBLY_USAGE" in Path(write("a.step", three)).read_text()
    report = vdbtools.report("info", "a.step")
    assert (report["components"], report["volume"]) == (3, pytest.approx(18000))
    assert np.allclose(list(report["bounds"].values()), [[-25, 0, 0], [10, 20, 130]])


def test_metres_become_millimetres(vdbtools):
    text = Path(write("a.step", plate)).read_text()
    Path("a.step").write_text(text.replace(".MILLI.,.METRE.", "$,.METRE."))
    assert vdbtools.report("info", "a.step")["volume"] == pytest.approx(1e9 * PLATE_VOLUME, rel=5e-4)


@pytest.mark.parametrize(("flags", "voxel"), [(["--voxel-size", 0.2], 0.2), (["--resolution", 500], 0.4)])
def test_the_chord_error_follows_the_voxel_size(vdbtools, flags, voxel):
    write("a.step", lambda: pin(0, 0, 0, 1, 100))
    sides = vdbtools.report("info", "a.step", *flags)["vertices"] / 2
    sag = 100 * (1 - math.cos(math.pi / sides))
    assert voxel / 60 < sag <= voxel / 20


def test_sharp_meshing_keeps_an_edge_that_is_too_blunt_to_guess(vdbtools):
    roof = [(-20, 0, 0), (20, 0, 0), (20, 0, 5), (0.37, 0, 6), (-20, 0, 5)]
    write("a.step", lambda: less(prism(roof, (0, 20, 0)), pin(10, 10, -1, 9, 4)))
    vdbtools.report("convert", "a.step", "-o", "bare.stl")

    def longest_gap_in_ridge(name):
        vdbtools.report("mesh", name, "--style", "sharp", "--voxel-size", 1, "-o", "a.stl")
        points = meshio.read("a.stl").points
        on_ridge = points[np.linalg.norm(points[:, [0, 2]] - [0.37, 6], axis=1) < 0.01]
        return np.diff(np.sort([0, *on_ridge[:, 1], 20])).max()

    assert longest_gap_in_ridge("a.step") < 2 < 10 < longest_gap_in_ridge("bare.stl")


def test_standard_input_and_windows_text_will_do(vdbtools):
    text = Path(write("a.step", plate)).read_text()
    Path("b.stp").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert vdbtools.report("info", "b.stp")["volume"] == pytest.approx(PLATE_VOLUME, rel=5e-4)
    assert "genus               1" in vdbtools("info", "-", input=text).stdout


@pytest.mark.parametrize("name", ["a.step", "a.iges"])
def test_a_damaged_file_gets_one_sentence_or_a_result(vdbtools, name):
    text = Path(write(name, plate) if name == "a.step" else write_iges_box(name)).read_text()
    Path(name).write_text(text[: len(text) // 2])
    assert "cut short" in vdbtools("info", name).stderr
    rng = random.Random(1)
    for _ in range(15):
        letters = list(text)
        for place in rng.sample([i for i, letter in enumerate(text) if letter.isdigit()], 4):
            letters[place] = rng.choice("0123456789,(-")
        Path(name).write_text("".join(letters))
        done = vdbtools("info", name, "--quiet")
        assert done.returncode in (0, 1)
        assert done.stdout.startswith("kind") == (done.returncode == 0)
        assert len(done.stderr.splitlines()) == done.returncode


def test_only_cad_files_need_open_cascade(vdbtools):
    loaded = vdbtools("--version", env={**os.environ, "LD_DEBUG": "files"}).stderr
    assert "libopenvdb" in loaded and "libTK" not in loaded
    done = vdbtools("info", write("a.step", plate), env={**os.environ, "VDBTOOLS_LIBEXEC": "."})
    assert (done.returncode, "vdbtools-cad" in done.stderr) == (1, True)
