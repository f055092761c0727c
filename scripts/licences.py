"""The licences of the conda-forge packages that a bundle carries."""

import json
import shutil
from pathlib import Path
from typing import Any

NOTICE = """\
vdbtools is under Apache-2.0. Its program and its Python module are built with CGAL, and so fall under the
GNU General Public License, version 3 or later. The module also has nanobind in it.

The bundle carries the packages below, whose licences are in the folders beside this file. Each is
conda-forge's build, whose recipe on conda-forge.org names its source. In the libraries, only the names of
files and of symbol versions, and the binding of unique symbols, have been changed.
"""
# Packages that leave their licence to another of the same recipe.
LICENSED_BY = {"libfreetype6": "freetype"}


def texts_of(package: dict[str, Any], environment: Path) -> list[Path]:
    """Most packages leave them in conda's cache, and GCC's install them."""
    cached = Path(package["extracted_package_dir"], "info/licenses").rglob("*")
    installed = (environment / name for name in package["files"] if name.startswith("share/licenses/"))
    texts = [path for path in [*cached, *installed] if path.is_file()]
    if not texts:
        raise SystemExit(f"conda's cache lacks the licence of {package['name']}: remove {environment}")
    return texts


def copy_licences(libraries: set[Path], compiled_in: list[str], environment: Path, folder: Path) -> None:
    """Of the packages that own the libraries, and of those that are named."""
    records = (json.loads(path.read_text()) for path in sorted(environment.glob("conda-meta/*.json")))
    packages = {package["name"]: package for package in records}
    rows = []
    unowned = {str(path.relative_to(environment.resolve())) for path in libraries}
    for name, package in packages.items():
        if name not in compiled_in and unowned.isdisjoint(package["files"]):
            continue
        unowned -= set(package["files"])
        (folder / name).mkdir(parents=True)
        for text in texts_of(packages[LICENSED_BY.get(name, name)], environment):
            shutil.copy(text, folder / name)
        rows.append(f"{name} {package['version']} ({package['build']}): {package['license']}\n")
    if unowned:
        raise SystemExit(f"No package owns {', '.join(unowned)}")
    # The licences of CGAL, GCC's runtime and GMP only refer to the GPL. The linker's package has its text.
    (gpl,) = (text for text in texts_of(packages["ld_impl_linux-64"], environment) if text.name == "COPYING3")
    shutil.copy(gpl, folder / "GPL-3.0.txt")
    (folder / "NOTICE").write_text(NOTICE + "\n" + "".join(rows))
