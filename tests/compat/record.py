"""Records what a release offers, and some small files that it writes, for test_released.py.

Usage: record.py PREFIX FOLDER, with the release installed in PREFIX and its Python package on the path.
"""

import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

BALL = {"type": "sphere", "radius": 1.5, "translate": [20, 20, 20]}
JOBS = {
    "solid.vdb": "csg ball.json --resolution 12",
    "fog.vdb": "csg ball.json --resolution 12 --form fog --compression zip",
    "points.vdb": "scatter solid.vdb --count 40",
    "points.ply": "scatter solid.vdb --count 40",
    "image.nrrd": "convert solid.vdb",
    "metacubes.json": "metacubes solid.vdb --count 3 --resolution 16",
    "beams.3mf": "lattice ball.json --tile bcc --cell-size 1.2 --strut-radius 0.2 --beams",
    "slices/": "slice ball.json --layer-height 0.5 --pixel-size 0.1",
}


def output_of(*words, **options):
    return subprocess.run(list(map(str, words)), check=True, capture_output=True, text=True, **options).stdout


def help_of(program, operator):
    """The first release lists every flag under -h, and passes over --help-all."""
    return output_of(program, operator, "-h", "--help-all")


def flags_of(program):
    """For each operator, its flags and their choices."""
    found = {}
    for operator in re.findall(r"^## ([a-z]+)$", output_of(program, "--reference"), re.MULTILINE):
        rows = re.findall(r"^  (?:-\w, )?(--[\w-]+)(?: ([a-z-]+\|\S+))?", help_of(program, operator), re.M)
        found[operator] = [
            f"{flag} {choice}".strip() for flag, choices in rows for choice in choices.split("|")
        ]
    return found


def python_names():
    """For each function and method, its parameters; those that may be positional have their places."""
    import vdbtools
    import vdbtools.distributed

    found = {}

    def add(name, value):
        found[name] = []
        if inspect.isfunction(value):
            for place, one in enumerate(inspect.signature(value).parameters.values()):
                found[name].append(one.name if one.kind >= one.KEYWORD_ONLY else f"{place} {one.name}")

    for module in (vdbtools, vdbtools.distributed):
        for name, value in vars(module).items():
            if name.startswith("_") or inspect.ismodule(value):
                continue
            add(f"{module.__name__}.{name}", value)
            for member in dir(value) if inspect.isclass(value) and not issubclass(value, Exception) else []:
                if not member.startswith("_") or member == "__init__":
                    add(f"{module.__name__}.{name}.{member}", getattr(value, member))
    return found


def measures_of(program, path):
    report = json.loads(output_of(program, "info", path, "--json"))
    return {key: value for key, value in report.items() if key not in ("seconds", "simd", "warnings")}


def write_files(program, folder):
    import vdbtools.distributed

    (folder / "ball.json").write_text(json.dumps(BALL))
    for name, job in JOBS.items():
        output_of(program, *job.split(), "-o", name, cwd=folder)
    vdbtools.distributed.rasterise(BALL, folder / "tiles", resolution=12)
    return {name: measures_of(program, folder / name) for name in [*JOBS, "ball.json", "tiles/"]}


def main():
    prefix, folder = map(Path, sys.argv[1:])
    program = prefix / "bin/vdbtools"
    folder.mkdir(exist_ok=True)
    headers = [str(path.relative_to(prefix / "include")) for path in (prefix / "include").rglob("*.h")]
    records = {
        "flags": flags_of(program),
        "python": python_names(),
        "headers": {"all": sorted(headers)},
        "files": write_files(program, folder),
    }
    for name, record in records.items():
        rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        (folder / f"{name}.record").write_text("{\n" + rows + "\n}\n")


if __name__ == "__main__":
    main()
