import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from jobs import write_inputs

from examples.make_scan import write_ply

ROOT = Path(__file__).parents[2]
PATIENCE = 1800 if "ASAN_OPTIONS" in os.environ else 120  # Seconds. The sanitizers are some 15 times slower.


class Program:
    path = Path(os.environ.get("VDBTOOLS", ROOT / "build/bin/vdbtools"))

    def __call__(self, *words, **options):
        return subprocess.run(
            [self.path, *map(str, words)], capture_output=True, text=True, timeout=PATIENCE, **options
        )

    def report(self, *words):
        done = self(*words, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)


@pytest.fixture
def vdbtools(tmp_path, monkeypatch):
    """Runs the program in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Program()


@pytest.fixture(scope="session")
def ball(tmp_path_factory):
    """A bare scan of a ball of radius 10."""
    points = np.random.default_rng(1).normal(size=(20_000, 3))
    path = tmp_path_factory.mktemp("scans") / "ball.ply"
    write_ply(path, 10 * points / np.linalg.norm(points, axis=1, keepdims=True))
    return path


@pytest.fixture(scope="session")
def job_inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(Program.path, folder)
    return folder


@pytest.fixture
def stocked(vdbtools, job_inputs):
    """Runs the program in a folder that has the inputs of jobs.py."""
    for path in job_inputs.iterdir():
        Path(path.name).symlink_to(path)
    return vdbtools
