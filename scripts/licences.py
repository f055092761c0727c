"""The licences of the conda-forge packages that a bundle carries."""

import json
import shutil
from pathlib import Path

NOTICE = """\
vdbtools is under Apache-2.0. Its program and its Python module are built with CGAL, and so fall under the
GNU General Public License, version 3 or later. The bundle carries the packages below, whose licences are in the
folders beside this file. Each is conda-forge's build, whose recipe on conda-forge.org names its source.
The Python module also has nanobind in it.
"""


def copy_licences(libraries: set[Path], compiled_in: list[str], environment: Path, folder: Path) -> None:
    """Of the packages that own the libraries, and of those that are named."""
    rows = []
    unowned = {str(path.relative_to(environment.resolve())) for path in libraries}
    for record in sorted(environment.glob("conda-meta/*.json")):
        package = json.loads(record.read_text())
        if package["name"] not in compiled_in and unowned.isdisjoint(package["files"]):
            continue
        unowned -= set(package["files"])
        texts = Path(package["extracted_package_dir"], "info/licenses")
        shutil.copytree(texts, folder / package["name"])
        rows.append(f"{package['name']} {package['version']} ({package['build']}): {package['license']}\n")
    if unowned:
        raise SystemExit(f"No package owns {', '.join(unowned)}")
    (folder / "NOTICE").write_text(NOTICE + "\n" + "".join(rows))
