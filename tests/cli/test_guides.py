"""The guides and the README run from top to bottom as they are written, and give what they say."""

import re
from pathlib import Path

import pytest
from judges import pyopenvdb
from surroundings import ROOT


def follow(vdbtools, page, commands=".*"):
    """Returns what the page's commands print."""
    Path("examples").symlink_to(ROOT / "examples")
    lines = re.findall(rf"^    ({commands})$", (ROOT / page).read_text(), re.MULTILINE)
    return vdbtools.script("\n".join(lines), seconds=300)


def test_the_readme(vdbtools):
    follow(vdbtools, "README.md", "(?:vdbtools|python3) .*")
    assert vdbtools.report("info", "solid.stl")["sound"]


def test_a_cache_for_a_render(vdbtools):
    follow(vdbtools, "docs/guides/render.md")
    frames = sorted(Path("shot").glob("*.vdb"))
    assert len(frames) == 11
    assert frames[0].stat().st_size < 0.6 * Path("cache/plume.0001.vdb").stat().st_size
    grids = {grid.name: grid for grid in pyopenvdb.readAll(str(frames[0]))[0]}
    assert set(grids) == {"density", "flame", "temperature", "vel"}
    assert grids["vel"].getConstAccessor().getValue((0, 0, 40)) == pytest.approx((0, 0, 0.6), abs=1e-3)
    assert all(frame.name in Path("shot/plume.usda").read_text() for frame in frames)


def test_a_scan_to_a_print(vdbtools):
    printed = follow(vdbtools, "docs/guides/print.md")
    assert not re.search("warning:.*(island|suction|cavit)", printed)
    assert Path("knot.goo").read_bytes().startswith(b"V3.0")
    hollow = vdbtools.report("info", "knot.3mf")
    assert (hollow["sound"], hollow["components"], hollow["voids"]) == (True, 1, 0)
    assert hollow["volume"] < 0.6 * vdbtools.report("info", "model.vdb")["volume"]


def test_a_cad_part_to_a_solver(vdbtools):
    assert "doubtful 0" in follow(vdbtools, "docs/guides/solver.md")
    first = re.search(r"^ +1(?: +\S+){2} +(\S+) +\S+$", Path("job.dat").read_text(), re.MULTILINE)
    stated = re.search(r"about (\d+) Hz", (ROOT / "docs/guides/solver.md").read_text())
    assert float(first[1]) == pytest.approx(float(stated[1]), rel=0.02)


def test_a_ct_to_a_phantom(vdbtools):
    assert "warning" not in follow(vdbtools, "docs/guides/phantom.md")
    phantom = vdbtools.report("info", "phantom.stl")
    # A hollow tree with six openings has five handles.
    assert (phantom["sound"], phantom["components"], phantom["genus"]) == (True, 1, 5)
