"""The commands in the manual run as they are written, on small stand-ins for their inputs."""

import re
from pathlib import Path

import nibabel
import numpy as np
import pytest
from surroundings import ROOT

PAGES = sorted((ROOT / "docs").glob("*.md"))
# test_guides.py runs the commands of these.
OTHER_PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/guides/*.md")])
COMMANDS = [
    pytest.param(command, id=f"{page.stem}-{number}")
    for page in PAGES
    if page.stem != "operators"  # test_behaviour.py runs its examples.
    for number, command in enumerate(re.findall(r"^    (vdbtools .*)$", page.read_text(), re.MULTILINE))
]

# What makes each file that the commands name.
STAND_INS = {
    "scan.ply": "scatter part.vdb --count 20000",
    "coloured_scan.ply": "convert painted.csv",
    "scan.obj": "convert open.obj",
    "broken.stl": "convert open.obj",
    "bracket.stl": "convert part.stl",
    "body.stl": "convert part.stl",
    "figure.stl": "convert part.stl",
    "boss.stl": "transform part.stl --scale 0.4",
    "results.csv": "convert drop.csv",
    "bunny.obj": "convert part.stl",
    "tool.stl": "mesh moved.vdb",
    "bone.stl": "transform part.stl --scale 0.5",
    "head.nrrd": "convert part.vdb",
    "stress.vdb": "convert part.vdb --form fog",
    "softness.vdb": "convert part.vdb --form fog",
    "ct_series/": "convert lumen.vdb --form fog",
    "slices/": "convert part.vdb --form mask",
}


def make_inputs(stocked, command):
    Path("examples").symlink_to(ROOT / "examples")
    Path("arteries.swc").symlink_to("tree.swc")
    Path("ring.json").write_text('{"type": "torus", "major_radius": 8, "minor_radius": 3}')
    Path("fire.0001.vdb").symlink_to("fire.vdb")
    Path("fire.0002.vdb").symlink_to("later.vdb")
    for frame in ("0001", "0002"):
        if "flip." in command:
            stocked.report("convert", "drop.csv", "-o", f"flip.{frame}.vdb")
        if "hero." in command:
            stocked.report("transform", "part.stl", "--rotate", f"0,0,{frame}", "-o", f"hero.{frame}.obj")
    inputs = re.sub(r"-o \S+", "", command).split()
    for name in STAND_INS.keys() & inputs:
        stocked.report(*STAND_INS[name].split(), "-o", name)
    if "head.nii.gz" in inputs:
        density = 1000 - 60 * np.linalg.norm(np.indices((40, 40, 40)) - 20, axis=0)
        nibabel.save(nibabel.Nifti1Image(density.astype("i2"), np.eye(4)), "head.nii.gz")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_runs(stocked, command):
    make_inputs(stocked, command)
    names = re.findall(r"-o (\S\S+)", command)
    outputs = [Path(re.sub(r"####|\$F4", "0002", name.strip("'"))) for name in names]
    # Some are the names of inputs that all tests share.
    for output in outputs:
        output.unlink(missing_ok=True)
    stocked.script(command)
    assert all(output.exists() for output in outputs)


@pytest.mark.parametrize("page", PAGES + OTHER_PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")([^)":]+)[)"]', page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
            ], link


def test_includes_run_down_the_table_of_folders():
    rows = re.findall(r"^\| (`\S+/`.*?) \|", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    level = {Path(folder).name: i for i, row in enumerate(rows) for folder in re.findall(r"`(\S+)/`", row)}

    def level_of(path):
        """Of the folder just below the top, or else of the top."""
        return level.get(path.parts[1], level.get(path.parts[0]))

    for top in ("vdbtools", "ops", "python"):
        for source in [*(ROOT / top).rglob("*.h"), *(ROOT / top).rglob("*.cpp")]:
            for included in re.findall(r'#include "([\w/-]+\.h)"', source.read_text()):
                assert level_of(Path(included)) >= level_of(source.relative_to(ROOT)), (source, included)
