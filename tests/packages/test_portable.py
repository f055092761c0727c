"""The self-contained wheels and the tarball that `./run packages portable` has made."""

import email
import platform
import re
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from installed import BUILD, PACKAGES, portable_wheel, run, step_file, try_helper_programs, try_main_job
from surroundings import ROOT

SYSROOT = Path(sys.base_prefix, f"{platform.machine()}-conda-linux-gnu/sysroot")
SYSTEM_LIBRARIES = r"lib(c|m|dl|rt|pthread|util|resolv|gcc_s)\.so\.\d"


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tarball")
    (tarball,) = PACKAGES.glob("*.tar.gz")
    with tarfile.open(tarball) as archive:
        archive.extractall(folder, filter="data")
    (top,) = folder.iterdir()
    return top.rename(folder / "moved here")


def test_the_wheel_is_small_and_for_any_linux_since_2018():
    assert portable_wheel().name.endswith(f"-cp311-abi3-manylinux_2_28_{platform.machine()}.whl")
    assert portable_wheel().stat().st_size < 60e6


def test_the_wheel_carries_its_licences():
    with zipfile.ZipFile(portable_wheel()) as wheel:
        (name,) = (name for name in wheel.namelist() if name.endswith("/METADATA"))
        metadata = email.message_from_bytes(wheel.read(name))
        texts = {
            path: wheel.read(name.replace("METADATA", f"licenses/{path}"))
            for path in metadata.get_all("License-File")
        }
    assert "GPL-3.0-or-later" in metadata["License-Expression"]
    assert any(b"GNU GENERAL PUBLIC LICENSE" in text for text in texts.values())
    assert {"openvdb", "tbb", "cgal-cpp", "eigen", "nanobind"} <= {Path(path).parent.name for path in texts}


@pytest.mark.parametrize("python", [BUILD / "python3.11/bin/python", sys.executable], ids=["3.11", "abi3"])
def test_the_wheel_gives_the_module_and_the_commands(python):
    run(python, "-m", "venv", "clean")
    folder = Path("clean/bin")
    run(folder / "pip", "install", "-q", portable_wheel())
    try_main_job(folder)
    refusal = run(folder / "vdb_info", step_file(), check=False, stderr=subprocess.STDOUT)
    assert "vdbtools_step" in refusal
    run(folder / "pip", "install", "-q", *PACKAGES.glob("extras/*.whl"))
    try_helper_programs(folder / "vdb_info")
    run(folder / "python", "-c", "import vdbtools; vdbtools.load('box.step').save('box.stl')")


def test_the_tarball_runs_wherever_it_is(unpacked):
    Path("linked").symlink_to(unpacked / "bin/vdbtools")
    run("./linked", "csg", unpacked / "examples/die.json", "--resolution", 40, "-o", "die.vdb")
    assert "components          1" in run(unpacked / "bin/vdb_info", "die.vdb")
    try_helper_programs("./linked", "info")


@pytest.mark.parametrize("program", ["vdbtools", "vdbtools-cad", "vdbtools-dicom"])
def test_only_the_c_library_comes_from_the_system(unpacked, program):
    found = re.findall(r"(\S+) => (.*?)(?: \(0x|$)", run("ldd", unpacked / "bin" / program), re.MULTILINE)
    assert len(found) > 5
    for name, path in found:
        assert path.startswith(str(unpacked)) or re.fullmatch(SYSTEM_LIBRARIES, name), name


def test_the_program_runs_on_glibc_2_28(unpacked):
    (loader,) = SYSROOT.glob("lib64/ld-linux*")
    assert "version 2.28" in run(loader, SYSROOT / "lib64/libc.so.6")
    # The sysroot has no libgcc_s, and this system's may need its own glibc.
    Path("libgcc_s.so.1").symlink_to(Path(sys.base_prefix, "lib/libgcc_s.so.1"))
    program = [loader, "--library-path", f"{SYSROOT}/lib64:.", unpacked / "bin/vdbtools"]
    run(*program, "csg", ROOT / "examples/die.json", "--resolution", 40, "-o", "die.vdb")
    assert "components          1" in run(*program, "info", "die.vdb")
    assert "error: " in run(*program, "info", "none.vdb", check=False, stderr=subprocess.STDOUT)
