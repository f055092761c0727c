"""The installed tree, the .deb and the wheel of `./run packages deb`, from outside the checkout."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest
from installed import BUILD, PACKAGES, run, try_helper_programs, try_main_job
from surroundings import ROOT


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_installation_finds_its_readers_of_cad_and_dicom(prefix):
    try_helper_programs(prefix / "bin/vdb_info")


def test_an_outside_project_builds_against_the_installation(prefix):
    run("cmake", "-S", prefix / "share/doc/vdbtools/examples/cpp", "-B", ".", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", ".")
    assert float(run("./torus").split()[-1]) == pytest.approx(2 * math.pi**2 * 0.09, rel=0.002)
    assert "1.77" in run(prefix / "bin/vdb_info", "torus.vdb")
    run(sys.executable, ROOT / "examples/make_scan.py", "scan.ply")
    assert "Cd" in run("./coloured_solid", "scan.ply", "solid.ply")
    assert not any(str(ROOT) in path.read_text() for path in prefix.glob("lib*/**/*.cmake"))


def test_all_headers_can_be_included_together_by_their_released_paths_too(prefix):
    headers = {str(path.relative_to(prefix / "include")) for path in prefix.glob("include/**/*.h")}
    for record in ROOT.glob("tests/compat/*/headers.record"):
        assert set(json.loads(record.read_text())["all"]) <= headers
    Path("all.cpp").write_text("".join(f'#include "{name}"\n' for name in sorted(headers)))
    run("g++", "-std=c++20", "-fsyntax-only", "-w", f"-I{prefix}/include", "-I/usr/include/eigen3", "all.cpp")


def test_each_command_has_a_sound_manual(prefix):
    commands = sorted(path.name for path in (prefix / "bin").iterdir())
    assert len(commands) > 25
    for name in commands:
        page = prefix / f"share/man/man1/{name}.1"
        text = run("groff", "-man", "-ww", "-Tascii", "-P-cbou", page, stderr=subprocess.STDOUT)
        assert "warning:" not in text
        assert "--threads N" in text


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("vdbtools recon", "reconstruct"),
        ("vdbtools shell --thi", "--thickness"),
        ("vdb_mesh a --style s", "smooth sharp"),
        ("vdb_mesh a", ""),
    ],
)
def test_bash_completes(prefix, line, offered):
    words = line.split()
    script = f"""source {prefix}/share/bash-completion/completions/{words[0]}
        complete -p {words[0]} >/dev/null && COMP_WORDS=({line}) COMP_CWORD={len(words) - 1} && _vdbtools
        echo "${{COMPREPLY[*]}}" """
    assert run("bash", "-ec", script).strip() == offered


def test_the_deb_names_its_libraries_and_its_commands_run():
    (package,) = PACKAGES.glob("*.deb")
    assert "libopenvdb10" in run("dpkg-deb", "--field", package, "Depends")
    run("dpkg-deb", "--extract", package, ".")
    run("usr/bin/vdb_csg", "usr/share/doc/vdbtools/examples/die.json", "--resolution", 40, "-o", "die.vdb")
    assert "surface" in run("vdb_print", "die.vdb")
    assert Path("usr/include/vdbtools/field/field.h").exists()


def test_a_wheel_of_the_systems_libraries_gives_the_module_and_the_commands():
    (wheel,) = BUILD.glob("wheels/*.whl")
    run(sys.executable, "-m", "venv", "clean")
    run("clean/bin/pip", "install", "-q", wheel)
    try_main_job(Path("clean/bin"))
    try_helper_programs("clean/bin/vdb_info")
    run("clean/bin/python", "-c", "import vdbtools; vdbtools.load('box.step').save('box.stl')")
    (package,) = Path("clean/lib").glob("*/site-packages/vdbtools")
    assert {"py.typed", "operators.pyi", "distributed"} <= set(os.listdir(package))
