"""The operators as functions."""

import inspect
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from caches import write_fire
from conftest import ball_points, command, same_bytes
from surroundings import ROOT

import vdbtools
from examples.make_scan import write_ply
from vdbtools import Scene, _signatures

BALL = {"type": "sphere", "radius": 10}


def test_the_command_python_and_a_recipe_give_the_same_grid():
    points = ball_points().astype(np.float32)
    write_ply(Path("scan.ply"), points)
    command("reconstruct", "scan.ply", "--resolution", 60, "-o", "scan.vdb")
    command("shell", "scan.vdb", "--thickness", 2, "--drain", "0,0,-10", "--fog", "-o", "command.vdb")
    solid = vdbtools.reconstruct(points, resolution=60)
    vdbtools.shell(solid, thickness=2, drain=[(0, 0, -10)]).save("python.vdb", fog=True)
    Path("r.yaml").write_text("""
variables: {wall: 1}
steps:
  scan: {operator: reconstruct, input: scan.ply, resolution: 60}
  cup: {operator: shell, input: scan, thickness: $wall, drain: [[0, 0, -10]], fog: true, output: recipe.vdb}
""")
    assert vdbtools.run("r.yaml", set={"wall": 2})["outputs"] == ["recipe.vdb"]
    assert same_bytes("command.vdb", "python.vdb")
    assert same_bytes("command.vdb", "recipe.vdb")


def test_every_operator_is_a_function_with_the_command_s_options():
    page = (ROOT / "docs/operators.md").read_text()
    sections = re.findall(r"^## ([a-z]+)\n(.*?)(?=^## )", page, re.MULTILINE | re.DOTALL)
    assert len(sections) > 25
    for name, text in sections:
        function = getattr(vdbtools, name)
        keywords = {flag.replace("-", "_") for flag in re.findall(r"^\| `--([a-z-]+)", text, re.MULTILINE)}
        assert keywords <= {name.removesuffix("_") for name in inspect.signature(function).parameters}
        assert function.__doc__.splitlines()[0] in text


def test_the_stubs_are_current():
    folder = ROOT / "python/vdbtools"
    assert (folder / "operators.pyi").read_text() == _signatures.stubs()
    subprocess.run(
        [sys.executable, "-m", "nanobind.stubgen", "-q", "-m", "vdbtools._core", "-o", "a.pyi"], check=True
    )
    assert same_bytes(folder / "_core.pyi", "a.pyi")


@pytest.mark.filterwarnings("ignore::vdbtools.ShapeWarning")
@pytest.mark.parametrize(
    ("name", "options", "extension", "kind"),
    [
        ("convert", {"form": "fog"}, ".vdb", vdbtools.Grid),
        ("mesh", {"style": "quads"}, ".obj", vdbtools.Mesh),
        ("mesh", {"max_error": 0.1}, ".ply", vdbtools.Mesh),
        ("offset", {"distance": 1, "pixel_size": 0.5}, ".svg", vdbtools.Grid),
        ("fillet", {"convex": 2}, ".stl", vdbtools.Grid),
        ("transform", {"rotate": (10, 20, 30), "scale": 2}, ".vdb", vdbtools.Grid),
        ("clip", {"box": [(0, 0, 0), (9, 9, 9)], "invert": True}, ".png", vdbtools.Grid),
        ("segment", {}, ".vdb", vdbtools.Grid),
        ("derive", {"field": ["curvature", "gradient"]}, ".vdb", vdbtools.Grid),
        ("scatter", {"count": 50, "seed": np.int64(3)}, ".ply", vdbtools.Points),
        (
            "lattice",
            {"tile": "bcc", "cell_size": 8, "strut_radius": 1, "beams": True},
            ".3mf",
            vdbtools.Shape,
        ),
        ("slice", {"printer": "sl1", "layer_height": 1}, ".cli", vdbtools.Print),
        ("metacubes", {"count": 3, "resolution": 24}, ".json", vdbtools.Grid),
    ],
)
def test_a_saved_result_is_the_command_s_file(name, options, extension, kind):
    vdbtools.csg(Scene("box", size=(20, 16, 12), radius=3), voxel_size=0.5).save("in.vdb")
    flags = []
    for key, value in options.items():
        flags += ["--" + key.replace("_", "-")] + (
            [] if value is True else [",".join(map(str, np.ravel(value)))]
        )
    os.mkdir("own")
    command(name, "in.vdb", *flags, "-o", "a" + extension)
    result = getattr(vdbtools, name)(vdbtools.load("in.vdb"), **options)
    assert type(result) is kind
    result.save("own/a" + extension)
    assert same_bytes("a" + extension, "own/a" + extension)
    assert getattr(vdbtools, name)("in.vdb", **options, output="own/a" + extension)["outputs"]
    assert same_bytes("a" + extension, "own/a" + extension)


def test_tubes_and_their_prints():
    tubes = {"tubes": [{"path": np.array([[0, 0, 0], [0, 0, 10]]), "radius": 3, "wall": 1}]}
    pipe = vdbtools.branch(tubes)
    assert pipe.volume() == pytest.approx(50 * math.pi, rel=0.01)
    Path("tubes.json").write_text(json.dumps(tubes, default=np.ndarray.tolist))
    command("branch", "tubes.json", "--pixel-size", 0.1, "-o", "a.cli")
    assert vdbtools.slice(pipe, pixel_size=0.1).save("b.cli")["layers"] == 100
    assert same_bytes("a.cli", "b.cli")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: vdbtools.info("missing.stl"), FileNotFoundError, "missing.stl"),
        (lambda: vdbtools.csg(BALL, resolution=20).save("nowhere/a.vdb"), FileNotFoundError, "nowhere"),
        (lambda: vdbtools.csg(BALL, resolution=20).save("a.doc"), ValueError, ".vdb .nvdb"),
        (lambda: vdbtools.csg(BALL, voxelsize=1), TypeError, "did you mean 'voxel_size'"),
        (lambda: vdbtools.csg(BALL, voxel_size=-1), vdbtools.InvalidArgument, "^voxel_size must be"),
        (lambda: vdbtools.csg(BALL, voxel_size={}), TypeError, "voxel_size"),
        (lambda: vdbtools.csg(BALL, fog="no"), TypeError, "True or False"),
        (lambda: vdbtools.csg(BALL, voxel_size=1e-4), MemoryError, "TiB"),
        (lambda: vdbtools.csg(BALL, resolution=900, max_memory="100M"), vdbtools.TooLarge, "100 MiB"),
        (lambda: vdbtools.csg({"type": "sphere", "radios": 1}), vdbtools.BadInput, "'radius'"),
        (lambda: vdbtools.offset(BALL), TypeError, "distance"),
        (lambda: vdbtools.offset(BALL, distance=-11), vdbtools.EmptyResult, "nothing"),
        (lambda: vdbtools.boolean(BALL), ValueError, "2 input"),
        (lambda: vdbtools.mesh(ball_points()), ValueError, r"vdbtools.reconstruct\(\)"),
        (lambda: vdbtools.mesh(None), TypeError, "None"),
        (lambda: vdbtools.reconstruct(np.zeros((9, 2))), ValueError, r"\(any, 3\)"),
        (lambda: vdbtools.reconstruct(ball_points(), np.zeros((9, 3))), ValueError, "normals"),
        (lambda: vdbtools.reconstruct(ball_points() * 1j), TypeError, "complex"),
        (lambda: vdbtools.repair((np.eye(3), [[0, 1, -1]])), ValueError, "from 0 to 2"),
    ],
)
def test_errors_are_python_s(call, error, message):
    with pytest.raises(error, match=message):
        call()
    assert os.listdir() == []


def test_warnings_come_from_the_caller_s_line_and_are_reported():
    points = ball_points()
    points[:3] = np.nan
    with pytest.warns(vdbtools.ShapeWarning, match="3 points with NaN") as caught:
        solid = vdbtools.reconstruct(points, resolution=30)
    assert caught[0].filename == __file__
    assert solid.report["warnings"] == [str(warning.message) for warning in caught]


def test_progress_goes_to_a_callback_or_a_bar(capsys):
    calls = []
    vdbtools.reconstruct(ball_points(), resolution=80, progress=lambda *call: calls.append(call))
    fractions = [fraction for stage, fraction in calls if stage == "rasterise"]
    assert fractions == sorted(fractions)
    assert fractions[0] == 0
    assert 0.5 < fractions[-1] <= 1
    assert capsys.readouterr().err == ""
    vdbtools.csg(BALL, resolution=30, progress=True)
    assert "%" in capsys.readouterr().err
    with pytest.raises(ZeroDivisionError):
        vdbtools.csg(BALL, progress=lambda stage, fraction: 1 / 0)


def test_python_runs_during_the_work_and_ctrl_c_stops_that():
    stages = []

    def interrupt(stage, fraction):
        stages.append(stage)
        if stage == "rasterise" and fraction > 0:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        vdbtools.reconstruct(ball_points(), resolution=1500, progress=interrupt, output="a.vdb")
    while any(thread.name == "vdbtools" for thread in threading.enumerate()):
        time.sleep(0.01)
    assert (stages[-1], os.listdir()) == ("rasterise", [])
    assert vdbtools.csg(BALL, resolution=40).volume() == pytest.approx(4189, rel=0.01)


def test_a_result_still_works_after_an_interrupted_save():
    def refuse(stage, fraction):
        raise KeyboardInterrupt

    ball = vdbtools.csg(BALL, resolution=200)
    with pytest.raises(KeyboardInterrupt):
        ball.save("a.vdb", "a.png", progress=refuse)
    assert ball.save("b.vdb")["outputs"] == ["b.vdb"]


def test_the_example_runs():
    text = subprocess.check_output([sys.executable, ROOT / "examples/pipeline.py"], text=True)
    assert float(text.split()[3].rstrip(",")) == pytest.approx(4000 * math.pi, rel=0.002)
    assert command("info", "part.vdb")["genus"] == 1


def test_the_manual_s_example_runs():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    subprocess.run([sys.executable, "-c", code], check=True)
    assert vdbtools.load("part.vdb").names == ["surface", "density"]


@pytest.mark.skipif(not shutil.which("blender"), reason="needs Blender")
def test_blender_renders_the_fog():
    from PIL import Image

    vdbtools.csg(BALL, resolution=40).save("ball.vdb", fog=True)
    script = ["--python-exit-code", "1", "--python", ROOT / "examples/blender_fog.py"]
    environment = {"PATH": "/usr/bin:/bin", "HOME": os.getcwd()}
    subprocess.run(
        ["blender", "--background", *script, "--", "ball.vdb", "a.png"], check=True, env=environment
    )
    covered = np.asarray(Image.open("a.png"))[..., 3] > 128
    across = np.array([covered.any(axis=0).sum(), covered.any(axis=1).sum()])
    assert across.min() > 150
    assert covered.sum() == pytest.approx(math.pi / 4 * across.prod(), rel=0.04)


def test_volumes_pass_from_operator_to_operator_in_memory():
    write_fire("fire.vdb")
    half = vdbtools.resample("fire.vdb", factor=2)
    smoke = vdbtools.edit(
        vdbtools.calc(half, expr="@density *= 3;"), keep=["density", "flame"], rename={"flame": "glow"}
    )
    assert smoke.names == ["density", "glow"]
    before, after = (one["grids"][0]["integral"] for one in vdbtools.info("fire.vdb", smoke)["files"])
    assert after == pytest.approx(3 * before, rel=1e-3)
    assert vdbtools.preview(half, image_size=64)._repr_png_() == half.picture(image_size=64)


def test_an_option_that_repeats_takes_shapes_and_files_together():
    part = vdbtools.Scene("box", size=(12, 6, 6))
    ends = [vdbtools.Scene("box", size=(4, 9, 9), translate=(x, 0, 0)) for x in (-6, 6)]
    vdbtools.csg(ends[0], output="end.stl")
    filled = vdbtools.lattice(part, cell_size=4, density=0.25, keep_solid=["end.stl", ends[1]])
    assert filled.volume() == pytest.approx(36 * (4 + 8 / 4), rel=0.01)
