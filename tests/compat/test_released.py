"""The quick part of `./run compat`: what each release offered is still there, and its files still open."""

import json
from pathlib import Path

import pytest
from record import flags_of, measures_of, python_names
from surroundings import PROGRAM, ROOT

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/flags.record"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def recorded(release, name):
    return json.loads((release / f"{name}.record").read_text())


def missing(then, now):
    return [name for name in then if name not in now] + [
        f"{name}: {item}"
        for name, items in then.items()
        for item in items
        if item not in now.get(name, items)
    ]


def test_every_flag_and_choice_is_still_there(release):
    assert missing(recorded(release, "flags"), flags_of(PROGRAM)) == []


def test_every_python_name_and_parameter_is_still_there(release):
    assert missing(recorded(release, "python"), python_names()) == []


def test_every_header_is_where_it_was_or_is_forwarded(release):
    rows = [line.split() for line in (ROOT / "cmake/moved_headers.txt").read_text().splitlines()[1:]]
    moved = {f"vdbtools/{old}": f"vdbtools/{new}" for old, new in rows}
    assert [
        path for path in recorded(release, "headers")["all"] if not (ROOT / moved.get(path, path)).exists()
    ] == []


def agrees(then, now):
    """A report may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and agrees(value, now[key]) for key, value in then.items())
    if isinstance(then, list):
        return len(then) == len(now) and all(map(agrees, then, now))
    return now == (pytest.approx(then, rel=1e-4, abs=1e-4) if isinstance(then, float) else then)


def test_its_files_measure_as_they_did(release):
    for name, then in recorded(release, "files").items():
        now = measures_of(PROGRAM, release / name)
        assert agrees(then, now), (name, then, now)
