"""The same bytes at any thread count, and the same shapes with any instruction set."""

import re
from pathlib import Path

import numpy as np
import pytest
from jobs import SOLID_JOBS, WRITING_JOBS, contents_of
from judges import pyopenvdb


def test_the_jobs_use_every_operator_and_every_kind_of_output(vdbtools):
    used = {job.split()[0] for job in [*SOLID_JOBS.values(), *WRITING_JOBS.values()]}
    assert set(re.findall(r"^## ([a-z]+)", vdbtools("--reference").stdout, re.MULTILINE)) - used == {
        "info",
        "compare",
        "run",
    }
    known = re.findall(r" (\.[a-z0-9.]+)", vdbtools("convert", "a.vdb", "-o", "a.doc").stderr)
    assert set(known) == {name[name.index(".") :] for name in WRITING_JOBS if "." in name}


@pytest.mark.parametrize(
    ("job", "outputs"),
    [(job, ["a.vdb", "a.ply"]) for job in SOLID_JOBS.values()]
    + [(job, [name]) for name, job in WRITING_JOBS.items()],
    ids=[*SOLID_JOBS, *WRITING_JOBS],
)
def test_one_thread_and_several_agree(stocked, job, outputs):
    def run(threads):
        report = stocked.report(*job.split(), *(f"-o{name}" for name in outputs), "--threads", threads)
        return report | {"seconds": None}, [contents_of(Path(name)) for name in outputs]

    assert run(1) == run(2) == run(3)


@pytest.mark.parametrize("job", SOLID_JOBS)
@pytest.mark.parametrize("output", ["a.vdb", "a.ply"])
def test_a_quiet_job_writes_the_same(stocked, job, output):
    """It measures less."""
    words = [*SOLID_JOBS[job].split(), "-o", output]
    stocked.report(*words)
    measured = Path(output).rename("measured").read_bytes()
    done = stocked(*words, "--quiet")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert Path(output).read_bytes() == measured


def simd_targets(vdbtools):
    refusal = vdbtools("info", "a.vdb", "--simd", "none").stderr
    targets = refusal.split("only ")[1].strip().split(", ")
    assert targets[-1] == "scalar"
    return targets


@pytest.mark.parametrize("job", SOLID_JOBS)
def test_every_simd_target_gives_the_scalar_voxels(stocked, job):
    grids = []
    for target in simd_targets(stocked):
        assert stocked.report(*SOLID_JOBS[job].split(), "-o", "a.vdb", "--simd", target)["simd"] == target
        grids.append(pyopenvdb.read("a.vdb", "surface"))
    boxes = np.array([grid.evalActiveVoxelBoundingBox() for grid in grids])
    low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
    values = np.zeros((len(grids), *(high - low + 1)), "f4")
    for grid, array in zip(grids, values, strict=True):
        grid.copyToArray(array, low.tolist())
    assert np.abs(values - values[-1]).max() < 2e-4 * grids[-1].transform.voxelSize()[0]


@pytest.mark.parametrize(
    ("job", "key", "tolerance"),
    [
        (f"{SOLID_JOBS['lattice']} -o a.sl1 --layer-height 0.2", "volume", 1e-4),
        (f"{WRITING_JOBS['shell.inp']} -o a.inp", "area", 1e-3),
        # A fit is a local optimum, which rounding can change.
        (f"{WRITING_JOBS['out.json']} -o a.json", "iou", 0.02),
    ],
)
def test_every_simd_target_gives_the_scalar_measure(stocked, job, key, tolerance):
    *vectors, scalar = (
        stocked.report(*job.split(), "--simd", target)[key] for target in simd_targets(stocked)
    )
    assert vectors == pytest.approx([scalar] * len(vectors), rel=tolerance)
