"""vdbtools run."""

import json
import math
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from surroundings import ROOT

BALL = "{type: sphere, radius: 10}"


def recipe(text, name="r.yaml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
    return name


def stamps(pattern):
    return {path.name: path.stat().st_mtime_ns for path in Path().glob(pattern)}


def test_a_recipe_gives_the_bytes_of_the_same_commands(vdbtools, ball):
    vdbtools.report("reconstruct", ball, "--resolution", 48, "-o", "a.vdb")
    vdbtools.report("offset", "a.vdb", "--distance", -3, "-o", "b.vdb")
    vdbtools.report("transform", "b.vdb", "--translate", "8,0,0", "-o", "c.vdb")
    vdbtools.report("boolean", "a.vdb", "c.vdb", "--op", "difference", "-o", "d.vdb", "-o", "d.stl")
    text = f"""
variables: {{move: [0, 0, 0]}}
steps:
  cut: {{operator: boolean, inputs: [scan, moved], op: difference, outputs: [out/d.vdb, out/d.stl]}}
  scan: {{operator: reconstruct, input: {ball}, resolution: 48}}
  core: {{operator: offset, input: scan, distance: -3}}
  moved: {{operator: transform, input: core, translate: $move}}
  facts: {{operator: info, input: core}}
"""
    report = vdbtools.report("run", recipe(text), "--set", "move=8,0,0")
    for name in ["d.vdb", "d.stl"]:
        assert Path("out", name).read_bytes() == Path(name).read_bytes()
    assert [step["step"] for step in report["steps"]] == ["scan", "core", "moved", "cut", "facts"]
    assert report["reports"][0]["volume"] == pytest.approx(4 / 3 * math.pi * 7**3, rel=0.01)


def test_scenes_stay_exact_until_voxels_are_asked_for(vdbtools):
    text = """
steps:
  - {name: box, operator: csg, input: {type: box, size: [10, 10, 10]}}
  - {name: hollow, operator: shell, input: box, thickness: 0.05}
  - {name: half, operator: clip, input: hollow, plane: [0, 0, 1, 0, 0, 1]}
  - {name: twice, operator: transform, input: half, scale: 2}
  - {name: out, operator: mesh, input: twice, style: sharp, voxel_size: 0.09, output: a.ply}
"""
    report = vdbtools.report("run", recipe(text))
    assert "rasterise" not in report["seconds"]
    assert report["steps"][-1]["volume"] == pytest.approx(8 * (600 - 9.9**2 * 5.95), rel=1e-4)


def test_a_lattice_is_sliced_with_no_grid_in_between(vdbtools):
    Path("ball.json").write_text('{"type": "sphere", "radius": 5}')
    vdbtools.report("lattice", "ball.json", "--cell-size", 4, "--pixel-size", 0.1, "-o", "direct/")
    text = """
steps:
  light: {operator: lattice, input: ball.json, cell-size: 4}
  layers: {operator: slice, input: light, pixel-size: 0.1, output: layers/}
"""
    assert "rasterise" not in vdbtools.report("run", recipe(text))["seconds"]
    pictures = sorted(Path("direct").glob("*.png"))
    assert len(pictures) > 90
    assert all(path.read_bytes() == Path("layers", path.name).read_bytes() for path in pictures)


def test_an_option_s_file_may_be_a_step(vdbtools):
    Path("box.json").write_text('{"type": "box", "size": 8}')
    Path("where.json").write_text('{"type": "sphere", "radius": 3, "translate": [4, 4, 4]}')
    vdbtools.report("smooth", "box.json", "--mask", "where.json", "--voxel-size", 0.25, "-o", "a.vdb")
    text = """
steps:
  where: {operator: csg, input: where.json}
  soft: {operator: smooth, input: box.json, mask: where, voxel-size: 0.25, output: b.vdb}
"""
    vdbtools.report("run", recipe(text))
    assert Path("a.vdb").read_bytes() == Path("b.vdb").read_bytes()


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("{operator: ofset, input: first, output: b.vdb}", "did you mean 'offset'"),
        ("{operator: offset, input: first, distanse: 1, output: b.vdb}", "did you mean 'distance'"),
        ("{operator: offset, input: first, output: b.vdb}", "distance D is needed"),
        ("{operator: shell, input: first, thickness: -1, output: b.vdb}", "above 0"),
        ("{operator: mesh, input: frist, output: b.stl}", "did you mean 'first'"),
        ("{operator: mesh, input: missing.stl, output: b.stl}", "No such file"),
        ("{operator: mesh, input: last, output: b.stl}", "circle"),
        ("{operator: mesh, input: first, output: b.doc}", ".vdb .nvdb"),
        ("{operator: mesh, input: first, element-size: 1, output: b.stl}", "for --style quads"),
        ("{operator: mesh, input: first, output: $nope.stl}", "no variable 'nope'"),
        ("{operator: mesh, input: first, output: a.vdb}", "written by the step 'first' too"),
        ("{operator: mesh, input: {type: sphere, radios: 1}, output: b.stl}", "did you mean 'radius'"),
        ("{operator: boolean, input: first, output: b.vdb}", "2 input files"),
        ("{operator: lattice, input: first, tile: gyriod, output: b.vdb}", "gyroid"),
        ("{operator: lattice, input: first, grade-to: 0.5, output: b.vdb}", "need a --gradient"),
        ("{operator: branch, input: r.yaml, tile: bcc, network: true, output: b.vdb}", "minimal surface"),
        ("{operator: branch, input: r.yaml, tile: bcc, cells: [8, 1.5, 8], output: b.vdb}", "whole numbers"),
        ("{operator: branch, input: r.yaml, tile: bcc, beams: true, output: b.vdb}", "needs an output"),
        ("{operator: slice, input: first, output: b.stl}", "slice needs an output"),
        ("{operator: slice, input: first, printer: polyjet, output: b.sl1}", "resin printers"),
        ("{operator: fillet, input: first, output: b.vdb}", "needs a radius"),
        ("{operator: scatter, input: first, output: b.sl1}", "cannot be printed"),
        ("{operator: info, input: first, output: b.vdb}", "writes no output"),
        ("{operator: run, input: r.yaml}", "cannot run another"),
        ("{operator: mesh, input: first, input: first}", "twice"),
        ("{operator: mesh, input: first, output: ${x}}", "in quotes"),
        ("&loop {operator: mesh, input: *loop}", "nested"),
    ],
)
def test_a_fault_in_the_last_step_stops_all_work(vdbtools, last, message):
    done = vdbtools(
        "run", recipe(f"steps:\n  first: {{operator: csg, input: {BALL}, output: a.vdb}}\n  last: {last}\n")
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "r.yaml: line 3" in done.stderr
    assert message in done.stderr
    assert os.listdir() == ["r.yaml"]


def test_a_failed_step_is_named_and_stops_the_run(vdbtools):
    text = f"""
frames: 4-20x8
steps:
  small: {{operator: offset, input: {BALL}, distance: -$frame, resolution: 24, output: $frame.vdb}}
"""
    done = vdbtools("run", recipe(text), "--quiet")
    assert done.returncode == 1
    assert "step 'small' (frame 12)" in done.stderr
    assert list(stamps("*.vdb")) == ["4.vdb"]


def test_bad_settings_are_bad_usage(vdbtools):
    shutil.copy(ROOT / "examples/recipe.yaml", ".")
    for words, message in [
        (["--set", "wal=1"], "'wall'"),
        (["--set", "wall"], "like"),
        (["--frames", "9-1"], "1-100"),
    ]:
        done = vdbtools("run", "recipe.yaml", *words)
        assert done.returncode == 2
        assert message in done.stderr
    assert len(vdbtools.report("run", "recipe.yaml", "--check", "--frames=-1-2,7")["to_write"]) == 10
    assert os.listdir() == ["recipe.yaml"]


def test_patterns_and_paths_start_at_the_recipe_but_settings_here(vdbtools):
    text = """
variables: {out: }
files: in/*.json
steps:
  grid: {operator: convert, input: $file, resolution: 32, output: "${out}/${stem}.vdb"}
"""
    name = recipe(text, "job [1]/r.yaml")
    os.mkdir("job [1]/in")
    for radius in [1, 2]:
        Path(f"job [1]/in/ball {radius}.json").write_text(json.dumps({"type": "sphere", "radius": radius}))
    assert "--set out=VALUE" in vdbtools("run", name).stderr
    report = vdbtools.report("run", name, "--set", "out=here")
    assert report["outputs"] == ["here/ball 1.vdb", "here/ball 2.vdb"]
    assert report["steps"][1]["volume"] == pytest.approx(8 * report["steps"][0]["volume"])


BATCH = """
variables: {size: 0.15}
frames: 1-12
steps:
  ball: {operator: convert, input: scene.json, voxel-size: $size}
  grown: {operator: offset, input: ball, distance: $frame, output: "out/${frame:2}.vdb"}
"""


def test_a_killed_batch_resumes_without_redoing_what_is_finished(vdbtools):
    Path("scene.json").write_text('{"type": "sphere", "radius": 5}')
    with subprocess.Popen([vdbtools.path, "run", recipe(BATCH), "--quiet"]) as process:
        while not Path("out/03.vdb").exists() and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    before = stamps("out/0[12].vdb")
    assert not Path("out/12.vdb").exists()
    report = vdbtools.report("run", "r.yaml")
    assert stamps("out/0[12].vdb") == before
    assert report["finished_before"] + len(report["outputs"]) == len(stamps("out/*.vdb")) == 12
    assert [step["step"] for step in report["steps"]].count("ball") == 1


def test_outputs_are_made_again_when_they_or_their_sources_change(vdbtools):
    def written(*words):
        return vdbtools.report("run", "r.yaml", "--frames", "1-2", "--set", "size=1", *words)["outputs"]

    both = ["out/01.vdb", "out/02.vdb"]
    Path("scene.json").write_text('{"type": "file", "path": "inner.json"}')
    Path("inner.json").write_text('{"type": "sphere", "radius": 5}')
    recipe(BATCH)
    assert (written(), written(), written("--force")) == (both, [], both)
    Path(both[1]).write_text("damaged")
    assert written() == both[1:]
    Path("inner.json").write_text('{"type": "sphere", "radius": 5.5}')
    assert (written(), written("--set", "size=0.9")) == (both, both)


def test_numbered_parts_count_as_finished(vdbtools):
    two = "{type: repeat, count: 2, step: [5, 0, 0], child: {type: sphere, radius: 1}}"
    recipe(f"steps:\n  parts: {{operator: segment, input: {two}, resolution: 40, output: bit.stl}}\n")
    assert vdbtools.report("run", "r.yaml")["outputs"] == ["bit_1.stl", "bit_2.stl"]
    assert vdbtools.report("run", "r.yaml")["outputs"] == []
    os.remove("bit_2.stl")
    assert len(vdbtools.report("run", "r.yaml")["outputs"]) == 2
    recipe(Path("r.yaml").read_text().replace("count: 2", "count: 1"))
    vdbtools.report("run", "r.yaml")
    assert list(stamps("*.stl")) == ["bit_1.stl"]


def test_a_file_that_a_scene_names_is_not_written_over(vdbtools):
    Path("ball.json").write_text('{"type": "sphere", "radius": 5}')
    vdbtools.report("csg", "ball.json", "--resolution", 12, "-o", "ball.obj")
    done = vdbtools(
        "run", recipe("steps: {a: {operator: csg, input: {type: file, path: ball.obj}, output: ball.obj}}")
    )
    assert done.returncode == 1
    assert "ball.obj is an output of the step 'a'" in done.stderr


def test_a_header_s_data_file_counts_as_input(vdbtools):
    Path("a.nhdr").write_text(
        "NRRD0004\ntype: uint8\ndimension: 3\nsizes: 4 4 4\nencoding: raw\ndata file: a.raw\n"
    )
    recipe("steps: {a: {operator: convert, input: a.nhdr, output: a.nii}}")
    for value in [1, 2]:
        Path("a.raw").write_bytes(bytes([value] * 64))
        os.utime("a.raw", (value, value))
        assert vdbtools.report("run", "r.yaml")["outputs"] == ["a.nii"]
