import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from surroundings import PROGRAM


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    """Runs the program, and returns its report."""
    return json.loads(subprocess.check_output([PROGRAM, *map(str, words), "--json", "--quiet"]))


def ball_points(count=20_000, seed=1):
    """On a ball of radius 10."""
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return 10 * points / np.linalg.norm(points, axis=1, keepdims=True)


def same_bytes(a, b):
    return Path(a).read_bytes() == Path(b).read_bytes()
