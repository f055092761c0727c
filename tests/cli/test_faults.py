"""Full disks, sudden deaths, little memory and awkward names."""

import configparser
import ctypes
import json
import os
import re
import resource
import signal
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from jobs import SOLID_JOBS, WRITING_JOBS, contents_of
from judges import pyopenvdb
from surroundings import SANITIZED

PTRACE_TRACEME, PTRACE_CONT = 0, 7
ptrace = ctypes.CDLL(None).ptrace
ptrace.argtypes = 4 * [ctypes.c_long]


def limiting(kind, limit):
    return lambda: resource.setrlimit(kind, (limit, limit))


def kill_at_the_limit(command, limit):
    """A tracer sees the signal of a file that outgrows its limit, and so can kill within a write."""

    def prepare():
        limiting(resource.RLIMIT_FSIZE, limit)()
        ptrace(PTRACE_TRACEME, 0, 0, 0)

    with subprocess.Popen([*command, "--threads", "1"], preexec_fn=prepare) as process:
        while os.WIFSTOPPED(status := os.waitpid(process.pid, 0)[1]):
            if os.WSTOPSIG(status) == signal.SIGXFSZ:
                os.kill(process.pid, signal.SIGKILL)
            else:
                ptrace(PTRACE_CONT, process.pid, 0, 0)
    assert os.WTERMSIG(status) == signal.SIGKILL


@pytest.mark.parametrize("name", WRITING_JOBS)
def test_a_full_disk_or_a_kill_leaves_the_older_output_or_none(stocked, name):
    words = [*WRITING_JOBS[name].split(), "--quiet", "-o"]
    stocked.report(*words, name)
    half = max(map(len, contents_of(Path(name)).values())) // 2
    if Path(name).is_file():
        Path(name).write_text("older")
    older, listing = contents_of(Path(name)), sorted(os.listdir())

    done = stocked(*words, name, preexec_fn=limiting(resource.RLIMIT_FSIZE, half))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"{name}: cannot be written" in done.stderr
    assert (contents_of(Path(name)), sorted(os.listdir())) == (older, listing)

    for output in [name, f"new_{name}"]:
        kill_at_the_limit([stocked.path, *words, output], half)
    assert contents_of(Path(name)) == older
    assert sorted(entry for entry in os.listdir() if not entry.startswith(".vdbtools-")) == listing


@pytest.mark.skipif(SANITIZED, reason="ASan reserves terabytes of addresses")
@pytest.mark.parametrize("job", ["reconstruct", "csg", "convert", "lattice", "branch"])
def test_few_addresses_give_a_result_or_a_refusal(stocked, job):
    words = [*re.sub(r"--(resolution|voxel-size) \S+", "", SOLID_JOBS[job]).split(), "--quiet", "-o", "a.vdb"]
    for megabytes, resolution in [(125, 100), (150, 150), (250, 200), (1000, 20_000)]:
        done = stocked(
            *words, "--resolution", resolution, preexec_fn=limiting(resource.RLIMIT_AS, megabytes << 20)
        )
        if done.returncode != 0 or resolution > 1000:
            assert (done.returncode, done.stderr.count("\n"), "memory" in done.stderr) == (
                1,
                1,
                True,
            ), done.stderr


AWKWARD = "a <b>&amp;\"'=;#[c]\n*STEP, ..\\é\udcff"


@pytest.mark.parametrize(
    "name", ["out.3mf", "out.sl1", "out.svx", "out.svg", "out.inp", "shell.vtu", "shell.bdf"]
)
def test_awkward_file_names_change_nothing_within(stocked, name):
    operator, source, *options = WRITING_JOBS[name].split()
    Path(AWKWARD + source).symlink_to(source)
    stocked.report(operator, source, *options, "-o", name)
    stocked.report(operator, AWKWARD + source, *options, "-o", AWKWARD + name)
    if name != "out.sl1":
        assert Path(AWKWARD + name).read_bytes() == Path(name).read_bytes()
        return
    # The layers are named for the job.
    with zipfile.ZipFile(AWKWARD + name) as archive:
        job = settings_in(archive, "config.ini")["jobdir"]
        assert re.fullmatch(r"[\w-]+", job, re.ASCII)
        assert all(re.fullmatch(rf"{job}\d{{5}}\.png|\w+\.ini", entry) for entry in archive.namelist())


def settings_in(archive, name):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string("[all]\n" + archive.read(name).decode())
    return parser["all"]


def test_a_printers_model_stays_one_value(stocked):
    def slice_for(model):
        Path("printer.json").write_text(json.dumps({"base": "sl1", "model": model, "layer_height": 1}))
        return stocked("slice", "part.stl", "--printer", "printer.json", "-o", "a.sl1")

    assert "one line" in slice_for("SL1\nexpTime = 999").stderr
    assert slice_for("a = <b> [c] é").returncode == 0
    with zipfile.ZipFile("a.sl1") as archive:
        assert settings_in(archive, "config.ini")["printermodel"] == "a = <b> [c] é"
        assert settings_in(archive, "prusaslicer.ini")["printer_model"] == "a = <b> [c] é"


def test_a_materials_name_stays_one_string(stocked):
    Path(AWKWARD + ".stl").symlink_to("part.stl")
    stocked.report("slice", AWKWARD + ".stl", "--printer", "polyjet", "--layer-height", 1, "-o", "layers/")
    (material,) = json.loads(Path("layers/manifest.json").read_text())["materials"]
    assert material["name"] == AWKWARD.replace("\udcff", "\ufffd")


def test_a_grids_name_stays_out_of_other_formats(stocked):
    grid = pyopenvdb.read("part.vdb", "surface")
    grid.name = AWKWARD[:-1]
    pyopenvdb.write("named.vdb", [grid])
    for source in ["part", "named"]:
        stocked.report(
            "convert", f"{source}.vdb", *(f"-o{source}_out.{kind}" for kind in ("3mf", "inp", "nrrd", "svx"))
        )
    for kind in ("3mf", "inp", "nrrd", "svx"):
        assert Path(f"named_out.{kind}").read_bytes() == Path(f"part_out.{kind}").read_bytes()
    ElementTree.fromstring(zipfile.ZipFile("named_out.svx").read("manifest.xml"))
