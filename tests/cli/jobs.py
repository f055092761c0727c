"""A small job for each operator and for each kind of output, and the inputs that they need."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
from caches import write_fire

# Without their outputs.
SOLID_JOBS = {
    "reconstruct": "reconstruct scan.xyz --resolution 60",
    "csg": "csg die.json --resolution 50",
    "convert": "convert part.stl --resolution 50",
    "implicit": "csg implicit.json --resolution 50",
    "image": "convert part.nrrd",
    "blobs": "convert metacubes.json --resolution 60",
    "repair": "repair open.obj --resolution 40",
    "mesh": "mesh part.vdb --style sharp --max-error 0.05",
    "offset": "offset part.vdb --distance 1",
    "shell": "shell part.vdb --thickness 1.5",
    "fillet": "fillet part.vdb --convex 1",
    "boolean": "boolean part.vdb moved.vdb --op difference --blend 0.5",
    "smooth": "smooth part.vdb",
    "morph": "morph part.vdb moved.vdb",
    "transform": "transform part.vdb --rotate 10,20,30",
    "transfer": "transfer part.vdb painted.csv",
    "painted": "reconstruct painted.csv --resolution 40",
    "resample": "resample part.vdb --voxel-size 0.5",
    "clip": "clip part.vdb --plane 0,0,1,1,1,1",
    "advect": "advect part.vdb wind.vdb --time 0.5",
    "particles": "particles balls.xyz --resolution 50",
    "liquid": "particles drop.csv --method average --smooth 1",
    "sheets": "particles drop.csv --method anisotropic --streak 0.1 --collider moved.vdb",
    "collider": "convert part.stl --velocity-from part.stl --half-width 4,6 --resolution 30",
    "lattice": "lattice part.vdb --tile gyroid --cell-size 5 --density 0.4 --voxel-size 0.25",
    "struts": "lattice part.vdb --tile octet --cell-size 5 --strut-radius 0.5 --voxel-size 0.25",
    "branch": "branch tree.swc --wall 0.5 --blend 0.5 --voxel-size 0.2",
    "vessel": "branch lumen.vdb --wall 0.6 --extension 1 --voxel-size 0.2",
    "scaffold": "branch junction.json --tile bcc --strut-radius 0.12 --voxel-size 0.1",
}

# With one output each, and between them every kind.
WRITING_JOBS = {
    **{
        f"out.{kind}": "convert part.vdb"
        for kind in "vdb nvdb ply stl obj off 3mf glb gltf usda png nrrd nii nii.gz tif tiff".split()
    },
    **{f"out.{kind}": "slice part.stl --layer-height 0.1 --pixel-size 0.1" for kind in ("svx", "cli", "svg")},
    **{f"out.{kind}": "slice part.stl --layer-height 0.5" for kind in ("sl1", "sl1s")},
    "out.goo": "shell part.stl --thickness 1 --drain-radius 1 --supports --orient auto "
    "--printer mars-5 --layer-height 0.2",
    "plate.stl": "slice part.stl moved.vdb --supports --arrange --layer-height 0.2",
    "colours/": "reconstruct painted.csv --resolution 40 --printer polyjet --full-color --layer-height 0.2",
    "skin.inp": "lattice part.stl --tile bcc --cell-size 5 --strut-radius 0.3 --skin 0.8 --beams",
    **{f"out.{kind}": "mesh part.vdb --style quads" for kind in ("vtk", "inp")},
    **{f"points.{kind}": "scatter part.vdb --count 3000" for kind in ("xyz", "csv", "ply", "vdb")},
    **{f"points.{kind}": "convert painted.csv" for kind in ("pcd", "las")},
    **{f"shell.{kind}": "midsurface plate.json --element-size 3" for kind in ("inp", "bdf", "vtu")},
    **{
        f"beams.{kind}": "lattice part.stl --tile bcc --cell-size 4 --strut-radius 0.3 --beams"
        for kind in ("3mf", "inp")
    },
    **{f"lines.{kind}": "skeleton lumen.vdb" for kind in ("swc", "vtp")},
    "out.json": "metacubes part.stl --count 6 --resolution 24",
    "layers/": "slice part.stl --layer-height 1 --pixel-size 0.1",
    "stack/": "convert part.vdb --form mask",
    "parts.vdb": "segment part.vdb",
    "pieces.vdb": "fracture part.vdb --count 5",
    "pieces.glb": "fracture part.stl --count 5",
    "spheres.ply": "pack part.vdb --count 20",
    "splat.vdb": "splat drop.csv",
    "smoke.ply": "scatter fire.vdb --inside --count 20000",
    "blown.ply": "advect painted.csv wind.vdb",
    "half.vdb": "resample fire.vdb --factor 1.5",
    "blurred.vdb": "smooth fire.vdb --grids *",
    "turned.vdb": "transform fire.vdb --grids * --rotate 10,20,30 --voxel-size 0.2",
    "carried.vdb": "advect fire.vdb --grids density --time 0.3",
    "edited.vdb": "edit fire.vdb --dilate 2 --extend --prune 0.01",
    "combined.vdb": "combine fire.vdb later.vdb --op max",
    "calculated.vdb": "calc fire.vdb --expr @density*=fbm(@P)",
    "between.vdb": "retime fire.vdb later.vdb",
    "fire.png": "preview fire.vdb later.vdb --image-size 200",
    "derived.vdb": "derive part.vdb --field thickness",
}


def write_inputs(program, folder):
    for name in ["die.json", "metacubes.json", "tree.swc"]:
        shutil.copy(Path(__file__).parents[2] / "examples" / name, folder)
    ball = {"type": "ellipsoid", "radii": [9, 8, 7], "rotate": [10, 20, 30]}
    rib = {"type": "box", "size": [1, 20, 8], "translate": [0, 0, 4]}
    tubes = [
        {"path": [[0, 0, -4], [0, 0, 4]], "radius": 2.5},
        {"path": [[0, 0, 0], [0, 6, 1]], "radius": 1.8},
    ]
    for name, content in {
        "part.json": {"type": "intersection", "children": [ball, {"type": "box", "size": 13.1}]},
        "plate.json": {"type": "union", "children": [{"type": "box", "size": [20, 20, 1]}, rib]},
        "implicit.json": {"type": "expression", "expr": "@d - noise(@P) - 0.3 * sin(@P.x)", "child": ball},
        "junction.json": {"tubes": [tube | {"wall": 0.7} for tube in tubes]},
    }.items():
        (folder / name).write_text(json.dumps(content))
    write_fire(folder / "fire.vdb")
    write_fire(folder / "later.vdb", shift=0.2)
    random = np.random.default_rng(1)
    points = random.normal(size=(20_000, 3))
    np.savetxt(folder / "scan.xyz", points / np.linalg.norm(points, axis=1, keepdims=True) * [9, 8, 5])
    sphere = points / np.linalg.norm(points, axis=1, keepdims=True)
    np.savetxt(
        folder / "painted.csv", np.hstack([7 * sphere, sphere**2]), "%.5f", ",", header="x,y,z,red,green,blue"
    )
    drop = np.vstack([random.uniform(0, 9, (6000, 3)), random.uniform(-9, 18, (50, 3))])
    np.savetxt(folder / "drop.csv", np.hstack([drop, np.sin(drop)]), "%.5f", ",", header="x,y,z,vx,vy,vz")
    np.savetxt(folder / "balls.xyz", random.uniform(1, [20, 20, 20, 3], (200, 4)), header="x y z radius")
    for command in [
        "csg part.json --voxel-size 0.3 -o part.vdb -o part.stl -o part.nrrd -o open.obj",
        "transform part.vdb --translate 3,2.1,0.9 -o moved.vdb",
        "derive part.vdb --field gradient -o wind.vdb",
        "convert tree.swc --voxel-size 0.2 -o lumen.vdb",
    ]:
        subprocess.run([program, *command.split(), "--quiet"], cwd=folder, check=True)
    whole = (folder / "open.obj").read_text().splitlines(keepends=True)
    (folder / "open.obj").write_text("".join(whole[:-300]))


def contents_of(path):
    """A file's bytes, or those of a folder's files."""
    return {file.name: file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])}
