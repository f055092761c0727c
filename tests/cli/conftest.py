import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from jobs import write_inputs
from surroundings import PROGRAM, patience

from examples.make_scan import write_ply


class Program:
    path = PROGRAM

    def __call__(self, *words, **options):
        return subprocess.run(
            [self.path, *map(str, words)], capture_output=True, text=True, timeout=patience(120), **options
        )

    def report(self, *words):
        done = self(*words, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def script(self, text, seconds=120):
        """Runs the text in bash, with the program and this Python on the PATH. Returns what it prints."""
        folders = [str(self.path.parent), os.path.dirname(sys.executable), os.environ["PATH"]]
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", text],
            env=os.environ | {"PATH": os.pathsep.join(folders)},
            capture_output=True,
            text=True,
            timeout=patience(seconds),
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr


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
    write_inputs(PROGRAM, folder)
    return folder


@pytest.fixture
def stocked(vdbtools, job_inputs):
    """Runs the program in a folder that has the inputs of jobs.py."""
    for path in job_inputs.iterdir():
        Path(path.name).symlink_to(path)
    return vdbtools
