"""Turns a wheel that was built in the conda-forge environment into self-contained ones, and a tarball."""

import argparse
import email
import platform
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from scripts.licences import copy_licences
from scripts.private_runtime import make_private

ROOT = Path(__file__).parents[1]
PLATFORM = f"manylinux_2_28_{platform.machine()}"
# Packages whose headers are compiled in.
HEADERS = ["cgal-cpp", "cli11", "eigen", "fast_float", "libboost-headers", "libhwy", "nlohmann_json"]
# Each extra wheel's name, its program, and what that reads.
EXTRAS = [("vdbtools_step", "vdbtools-cad", "STEP and IGES"), ("vdbtools_dicom", "vdbtools-dicom", "DICOM")]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path, help="for Python 3.11")
    parser.add_argument("--module", type=Path, required=True, help="for the stable ABI")
    parser.add_argument("--nanobind", type=Path, required=True, help="its licence")
    parser.add_argument("--environment", type=Path, required=True)
    parser.add_argument("--output", type=Path, required=True)
    return parser.parse_args()


def run(*words: str | Path) -> None:
    done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise SystemExit(done.stderr)


def split_off(tree: Path, version: str, name: str, program: str, formats: str) -> Path:
    """Moves a helper program into an unpacked wheel of its own, which puts it back into our package."""
    extra = tree.with_name(name)
    info = extra / f"{name}-{version}.dist-info"
    (info / "licenses").mkdir(parents=True)
    (extra / "vdbtools").mkdir()
    (tree / "vdbtools" / program).rename(extra / "vdbtools" / program)
    (tree / f"vdbtools-{version}.data/scripts" / program).unlink()
    shutil.copy(ROOT / "LICENSE", info / "licenses")
    (info / "METADATA").write_text(
        f"Metadata-Version: 2.4\nName: {name}\nVersion: {version}\nSummary: Lets vdbtools read {formats}\n"
        f"License-Expression: Apache-2.0\nRequires-Dist: vdbtools=={version}\n"
    )
    return extra


def bundle(tree: Path, tag: str, headers: list[str], environment: Path, output: Path) -> None:
    """Packs an unpacked wheel with its libraries and their licences."""
    (info,) = tree.glob("*.dist-info")
    binaries = [*tree.glob("vdbtools/*.so"), *tree.glob("vdbtools/vdbtools*")]
    work = Path(f"{tree}.work")
    libraries = make_private(binaries, environment, work / "lib")
    licences = info / "licenses"
    copy_licences(libraries, headers, environment, licences / "bundled")
    head, gap, description = (info / "METADATA").read_text().partition("\n\n")
    listed = email.message_from_string(head).get_all("License-File", [])
    names = sorted(str(path.relative_to(licences)) for path in licences.rglob("*") if path.is_file())
    fields = [*head.splitlines(), *(f"License-File: {name}" for name in names if name not in listed)]
    (info / "METADATA").write_text("\n".join(fields) + (gap or "\n") + description)
    tag += f"-linux_{platform.machine()}"
    (info / "WHEEL").write_text(
        f"Wheel-Version: 1.0\nGenerator: vdbtools\nRoot-Is-Purelib: false\nTag: {tag}\n"
    )
    run("wheel", "pack", tree, "--dest-dir", work)
    (packed,) = work.glob("*.whl")
    run(
        "auditwheel",
        "repair",
        packed,
        "--plat",
        PLATFORM,
        "--only-plat",
        "--ldpaths",
        work / "lib",
        "-w",
        output,
    )


def make_tarball(wheels: list[Path], commands: list[str], folder: Path, output: Path) -> None:
    """The programs keep their places relative to their libraries, as they have them in the wheels."""
    for wheel in wheels:
        run("wheel", "unpack", wheel, "--dest", folder.parent / "unpacked")
    (folder / "bin").mkdir(parents=True)
    for tree in (folder.parent / "unpacked").iterdir():
        for program in tree.glob("vdbtools/vdbtools*"):
            program.rename(folder / "bin" / program.name)
        for libraries in tree.glob("*.libs"):
            libraries.rename(folder / libraries.name)
        for licences in tree.glob("*.dist-info/licenses"):
            shutil.copytree(licences, folder / "licenses" / tree.name)
    for command in commands:
        (folder / "bin" / command).symlink_to("vdbtools")
    shutil.copy(ROOT / "README.md", folder)
    for name in "docs", "examples":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    with tarfile.open(output / f"{folder.name}.tar.gz", "w:gz") as archive:
        archive.add(folder, folder.name)


def main() -> None:
    arguments = parse_arguments()
    version = arguments.wheel.name.split("-")[1]
    with tempfile.TemporaryDirectory() as work:
        run("wheel", "unpack", arguments.wheel, "--dest", work)
        tree = Path(work, f"vdbtools-{version}")
        scripts = tree / f"vdbtools-{version}.data/scripts"
        shutil.copy(arguments.module, tree / "vdbtools")
        (scripts / "vdbtools").rename(tree / "vdbtools/vdbtools")
        shutil.copy(ROOT / "scripts/launcher.py", scripts / "vdbtools")
        nanobind = tree / f"vdbtools-{version}.dist-info/licenses/bundled/nanobind"
        nanobind.mkdir(parents=True)
        shutil.copy(arguments.nanobind, nanobind)
        for extra in EXTRAS:
            bundle(
                split_off(tree, version, *extra),
                "py3-none",
                [],
                arguments.environment,
                arguments.output / "extras",
            )
        bundle(tree, "cp311-abi3", HEADERS, arguments.environment, arguments.output)
        commands = [path.name for path in scripts.glob("vdb_*")]
        folder = Path(work, f"vdbtools-{version}-linux-{platform.machine()}")
        make_tarball([*arguments.output.rglob("*.whl")], commands, folder, arguments.output)


if __name__ == "__main__":
    main()
