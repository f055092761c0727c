# Written by `./run stubs` from the operators' declarations.

from collections.abc import Mapping, Sequence
from typing import Any, Literal, SupportsFloat, SupportsIndex, TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from ._arrays import Mesh, Points
from ._calls import ShapeLike
from ._grid import Grid
from ._job import Progress
from ._sequence import Frames
from ._shape import Outputs, PathName, Picture, Print

class _Common(TypedDict, total=False):
    progress: Progress
    threads: int | None
    max_memory: int | str | None

class _Reading(_Common, total=False):
    voxel_size: SupportsFloat | None
    resolution: SupportsIndex | None
    grid: PathName | int | Sequence[Any] | None
    isovalue: SupportsFloat | None
    spacing: ArrayLike | None
    series: PathName | int | Sequence[Any] | None
    label: PathName | int | Sequence[Any] | None
    smooth_mask: bool
    columns: PathName | int | Sequence[Any] | None
    frame: SupportsFloat
    frames: Frames | None
    keep_going: bool | None
    force: bool | None

class _Writing(_Reading, total=False):
    attributes: PathName | int | Sequence[Any]
    max_error: SupportsFloat | None
    form: Literal['auto', 'level-set', 'fog', 'mask']
    fog: bool
    half_width: ArrayLike | None
    fill_interior: bool
    name: PathName | int | Sequence[Any] | None
    vertex_normals: bool
    fps: SupportsFloat
    compression: Literal['blosc', 'zip', 'none']
    image_size: SupportsIndex
    view: Literal['auto', 'iso', 'front', 'back', 'left', 'right', 'top', 'bottom']
    up: Literal['auto', 'y', 'z']
    cut: Literal['none', 'x', 'y', 'z']
    cut_at: SupportsFloat | None
    color_by: PathName | int | Sequence[Any] | None
    printer: PathName | int | Sequence[Any] | None
    layer_height: SupportsFloat | None
    pixel_size: ArrayLike | None
    exposure: SupportsFloat | None
    first_exposure: SupportsFloat | None
    no_antialias: bool
    full_color: bool
    color_depth: SupportsFloat | None
    supports: bool
    support_density: SupportsFloat | None
    tip_size: SupportsFloat | None
    elevation: SupportsFloat | None
    orient: Literal['keep', 'auto'] | None
    arrange: bool
    vent_radius: SupportsFloat | None
    light_bleed: SupportsFloat | None
    elephant_foot: SupportsFloat | None

@overload
def reconstruct(points: ShapeLike, normals: ArrayLike | None = None, radii: ArrayLike | None = None, *, basis: Literal['adaptive', 'quadratic', 'cubic', 'rbf'] = 'adaptive', tolerance: SupportsFloat | None = None, domed_openings: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Turn scanned points into a watertight solid.

    Normals are estimated and oriented if there are none. Noise is smoothed, stray points are ignored,
    and holes are closed. Colours and other attributes are averaged over the nearest points.

    Args:
        points: PLY, PCD, LAS, a table (XYZ, PTS, CSV, PWN), a .vdb of points, or a mesh.
        normals: For an array of points: one for each.
        radii: The same.
        voxel_size: In the input's units. By default it follows the points' spacing and noise.
        resolution: Voxels along the longest side, instead of a voxel size.
        basis (adaptive, quadratic, cubic, rbf): The local functions. Adaptive takes the cheapest that
            is within the tolerance in each domain.
        tolerance: A local function's largest error beyond the noise, in the input's units. By default a
            small part of a voxel.
        domed_openings: Close a wide hole with a dome even if its rim is flat. By default that closes
            flat, as where an object stood.
    """
@overload
def reconstruct(points: ShapeLike, normals: ArrayLike | None = None, radii: ArrayLike | None = None, *, basis: Literal['adaptive', 'quadratic', 'cubic', 'rbf'] = 'adaptive', tolerance: SupportsFloat | None = None, domed_openings: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def csg(scene: ShapeLike, *, style: Literal['smooth', 'sharp', 'quads', 'voxels'] = 'sharp', element_size: SupportsFloat | None = None, keep_quads: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Build a scene of primitives, with exact vertices and sharp edges.

    A scene is a JSON tree of spheres, boxes, cylinders and other solids, with unions, differences,
    blends, offsets and repeats; docs/scenes.md lists them all. The grid holds true distances.

    Args:
        scene: A JSON scene.
        style (smooth, sharp, quads, voxels): Triangles on the grid's zero set, triangles that keep
            edges and corners, quads for finite elements, or the block model.
        max_error: Use far fewer triangles, all within this distance of the full mesh.
        element_size: The side of a typical quad. By default about a voxel.
        keep_quads: Write the block model's faces as quads, where the format has them.
    """
@overload
def csg(scene: ShapeLike, *, style: Literal['smooth', 'sharp', 'quads', 'voxels'] = 'sharp', element_size: SupportsFloat | None = None, keep_quads: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def convert(source: ShapeLike, *, velocity_from: ShapeLike | None = None, backward: bool = False, unsigned: bool = False, **options: Unpack[_Writing]) -> Any:
    """Change the format or the form of a solid, a mesh, points or an image.

    Nothing is resampled that need not be: a mesh goes to another mesh format, and an image to another
    image, as it is, unless a voxel size or an isovalue is given. A .vdb's other grids and its metadata
    go on to a new .vdb. With form fog, an image's own values become the fog volume.

    Args:
        source: Any file that vdbtools reads, or a folder of PNG or TIFF slices.
        velocity_from: Add v, in units per second, from the same mesh or points one frame later. In a
            sequence, next stands for that.
        backward: That file is one frame earlier instead.
        unsigned: Write the grid distance, which has no sign, as an open mesh needs.
    """
@overload
def convert(source: ShapeLike, *, velocity_from: ShapeLike | None = None, backward: bool = False, unsigned: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def repair(mesh: ShapeLike, *, thickness: SupportsFloat | None = None, style: Literal['smooth', 'sharp'] = 'smooth', **options: Unpack[_Writing]) -> Grid:
    """Turn any soup of triangles into a printable solid.

    Holes and cracks close, flipped faces and shells are turned, overlapping parts become one, and
    cavities stay. The report's faults say what was wrong.

    Args:
        mesh: PLY, STL, OBJ, OFF or 3MF.
        thickness: Do not close open surfaces, but give them this thickness, half to each side.
        style (smooth, sharp): Of the mesh: the grid's, or one that keeps edges and corners.
    """
@overload
def repair(mesh: ShapeLike, *, thickness: SupportsFloat | None = None, style: Literal['smooth', 'sharp'] = 'smooth', output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def mesh(solid: ShapeLike, *, style: Literal['smooth', 'sharp', 'quads', 'voxels'] = 'smooth', element_size: SupportsFloat | None = None, keep_quads: bool = False, **options: Unpack[_Writing]) -> Mesh:
    """Turn a solid into a closed, manifold mesh.

    A mesh that is one already is not resampled, unless a voxel size, quads or voxels are asked for.
    Sharp edges are exact from a scene or a mesh, and as good as the distances allow from a .vdb.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        style (smooth, sharp, quads, voxels): Triangles on the grid's zero set, triangles that keep
            edges and corners, quads for finite elements, or the block model.
        max_error: Use far fewer triangles, all within this distance of the full mesh.
        element_size: The side of a typical quad. By default about a voxel.
        keep_quads: Write the block model's faces as quads, where the format has them.
    """
@overload
def mesh(solid: ShapeLike, *, style: Literal['smooth', 'sharp', 'quads', 'voxels'] = 'smooth', element_size: SupportsFloat | None = None, keep_quads: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

def info(file: ShapeLike, *more: ShapeLike, **options: Unpack[_Reading]) -> dict[str, Any]:
    """Describe points, a mesh, a scene, beams, tubes, a .vdb or an image volume.

    The report lists the attributes, and the grids with their bounds, integral, mean, percentiles,
    greatest speed, memory and NaNs. For a solid, it has the volume, area, bounds, components (pieces of
    material), voids, genus and centre of mass. A mesh is sound if it is closed, manifold, wound outward
    and has no parts that overlap.

    Args:
        file: Any file that vdbtools reads.
        more: With several, the report has a list of files.
    """

def compare(a: ShapeLike, b: ShapeLike, **options: Unpack[_Reading]) -> dict[str, Any]:
    """Measure how far two shapes are apart.

    The report has the mean and the largest distance between their surfaces, both ways, and their
    intersection over union. Distances are to a mesh's own triangles. If one shape is points, they are
    measured to the other.

    Args:
        a: A .vdb, a mesh, an image volume or points.
        b: Another.
    """

@overload
def offset(solid: ShapeLike, *, distance: SupportsFloat, sheet: bool = False, max_gap: SupportsFloat | None = None, style: Literal['smooth', 'sharp'] = 'smooth', **options: Unpack[_Writing]) -> Grid:
    """Grow or shrink a solid, or move an open sheet to one side.

    Time follows the area of the result, not the distance.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        distance: Negative shrinks.
        sheet: Take an open mesh, however badly connected, and make one open surface on the side that it
            faces, or on the other for a negative distance.
        max_gap: The widest crack in a sheet to close. By default 2 % of its size.
        style (smooth, sharp): Of the mesh: the grid's, or one that keeps edges and corners.
    """
@overload
def offset(solid: ShapeLike, *, distance: SupportsFloat, sheet: bool = False, max_gap: SupportsFloat | None = None, style: Literal['smooth', 'sharp'] = 'smooth', output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def shell(solid: ShapeLike, *, thickness: SupportsFloat, drain_radius: SupportsFloat | None = None, drain: ArrayLike | None = None, **options: Unpack[_Writing]) -> Grid:
    """Hollow a solid, with drain holes if you like.

    The outer surface stays where it is. With a drain radius but no places, each cavity is drained at
    the lowest place along z where the drain fits, and those too small for a drain stay filled. In a
    print they are placed for the way up that it is printed, and each suction cup that is left gets a
    vent.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        thickness: Of the wall, inward.
        drain_radius: Of the drain holes. With drain, by default the thickness.
        drain (X,Y,Z): Drill a drain where the surface is nearest to this. May be repeated.
    """
@overload
def shell(solid: ShapeLike, *, thickness: SupportsFloat, drain_radius: SupportsFloat | None = None, drain: ArrayLike | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def fillet(solid: ShapeLike, *, concave: SupportsFloat | None = None, convex: SupportsFloat | None = None, **options: Unpack[_Writing]) -> Grid:
    """Round a solid's edges with a rolling ball.

    With both radii, the concave edges are done first.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        concave: Fill what a ball of this radius cannot reach from outside, narrow gaps included.
        convex: Remove what it cannot reach from inside, thin walls included.
    """
@overload
def fillet(solid: ShapeLike, *, concave: SupportsFloat | None = None, convex: SupportsFloat | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def boolean(a: ShapeLike, *b: ShapeLike, op: Literal['union', 'difference', 'intersection'] = 'union', blend: SupportsFloat | None = None, style: Literal['smooth', 'sharp'] = 'smooth', **options: Unpack[_Writing]) -> Grid:
    """Unite, subtract or intersect solids.

    Grids of different voxel sizes or transforms are resampled to the finest, and meshes take that voxel
    size too. A resolution is of A in a difference, and of the smallest solid in an intersection.

    Args:
        a: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        b: More solids. A difference takes them all from A.
        op (union, difference, intersection): The operation.
        blend: Round the seams with about this radius. Flush faces bulge, which they do not with fillet.
        style (smooth, sharp): Of the mesh: the grid's, or one that keeps edges and corners.
    """
@overload
def boolean(a: ShapeLike, *b: ShapeLike, op: Literal['union', 'difference', 'intersection'] = 'union', blend: SupportsFloat | None = None, style: Literal['smooth', 'sharp'] = 'smooth', output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def smooth(solid: ShapeLike, *, filter: Literal['gaussian', 'mean', 'median', 'curvature'] = 'gaussian', radius: SupportsFloat | None = None, iterations: SupportsIndex = 1, mask: ShapeLike | None = None, mask_grid: PathName | int | Sequence[Any] | None = None, invert_mask: bool = False, grids: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Smooth a solid's surface, or blur volumes.

    Every filter shrinks what is convex: a Gaussian takes about R squared over r off a ball of radius r.
    A blurred volume keeps its integral, and its active region grows. Labels take the commonest value.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        filter (gaussian, mean, median, curvature): The median removes specks, and keeps edges best.
            Curvature is mean curvature flow.
        radius: The Gaussian's standard deviation, or half the side of the mean's or median's cube. The
            flow runs as long as that Gaussian's diffusion. By default one voxel.
        iterations: How often to apply it.
        mask: Smooth only within this solid, or as much as this fog volume says, from 0 to 1.
        mask_grid: The mask's grid in that file, or without one, in the solid's.
        invert_mask: Smooth outside the mask instead.
        grids: Work on the values of these grids, such as density,vel or '*', and make no solid. The
            other grids pass through.
    """
@overload
def smooth(solid: ShapeLike, *, filter: Literal['gaussian', 'mean', 'median', 'curvature'] = 'gaussian', radius: SupportsFloat | None = None, iterations: SupportsIndex = 1, mask: ShapeLike | None = None, mask_grid: PathName | int | Sequence[Any] | None = None, invert_mask: bool = False, grids: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def morph(a: ShapeLike, b: ShapeLike, *, amount: SupportsFloat = 0.5, align: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Make a solid between two others.

    Its distances are the weighted mean of theirs, so they should overlap.

    Args:
        a: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        b: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        amount: From 0, which is A, to 1, which is B.
        align: Bring their centres of mass together first, that far along the way.
    """
@overload
def morph(a: ShapeLike, b: ShapeLike, *, amount: SupportsFloat = 0.5, align: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def transform(source: ShapeLike, *, center: bool = False, size: SupportsFloat | None = None, scale: ArrayLike | None = None, rotate: ArrayLike | None = None, translate: ArrayLike | None = None, grids: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Any:
    """Scale, turn and move a solid, volumes, a mesh or points.

    The steps are taken in the order below, about the origin. Meshes and points move exactly, and so
    does a grid that is only moved or scaled evenly. Otherwise it is resampled. A voxel size or
    resolution is the result's. The attributes v and N turn with it. Volumes move by their transforms,
    with no loss, and their vectors turn as their type says.

    Args:
        source: A .vdb, a mesh, a scene, points or an image volume.
        center: Move the middle of its bounds to the origin.
        size: Scale its longest side to this.
        scale (X,Y,Z): Or one number for all. Negative mirrors.
        rotate (X,Y,Z): Degrees about x, then y, then z.
        translate (X,Y,Z): Move it by this.
        grids: Work on the values of these grids, such as density,vel or '*', and make no solid. The
            other grids pass through.
    """
@overload
def transform(source: ShapeLike, *, center: bool = False, size: SupportsFloat | None = None, scale: ArrayLike | None = None, rotate: ArrayLike | None = None, translate: ArrayLike | None = None, grids: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def transfer(target: ShapeLike, source: ShapeLike, **options: Unpack[_Writing]) -> Any:
    """Give a mesh, points or a solid the attributes or grids of another shape.

    Each place takes the values at the nearest place on the source, and a volume's at the place itself.
    attributes picks among the source's. The target keeps its own, unless they have the same names.

    Args:
        target: Points, a mesh or any solid.
        source: Points, a mesh, a .vdb or an image volume, which gives density.
    """
@overload
def transfer(target: ShapeLike, source: ShapeLike, *, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def resample(solid: ShapeLike, like: ShapeLike | None = None, *, factor: SupportsFloat | None = None, grids: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Put a solid or volumes on other voxels.

    Give a voxel size, a resolution, a grid to match, or a factor. A solid becomes a proper level set,
    upright and with cubic voxels. A volume's new voxel is the mean of what it covers, or for labels the
    commonest.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        like: A grid whose voxels the result is to share.
        factor: Multiply each grid's voxel size by this. It implies grids '*'.
        grids: Work on the values of these grids, such as density,vel or '*', and make no solid. The
            other grids pass through.
    """
@overload
def resample(solid: ShapeLike, like: ShapeLike | None = None, *, factor: SupportsFloat | None = None, grids: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def clip(solid: ShapeLike, *, box: ArrayLike | None = None, plane: ArrayLike | None = None, invert: bool = False, grids: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Cut a solid or volumes to a box or at a plane.

    A solid's cut is closed; to cut it to another solid, use boolean. A volume keeps the voxels whose
    centres are within.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        box (X0,Y0,Z0,X1,Y1,Z1): Keep what is between these corners.
        plane (X,Y,Z,NX,NY,NZ): A point and a normal. What the normal points to is cut away.
        invert: Keep what would be cut away instead.
        grids: Work on the values of these grids, such as density,vel or '*', and make no solid. The
            other grids pass through.
    """
@overload
def clip(solid: ShapeLike, *, box: ArrayLike | None = None, plane: ArrayLike | None = None, invert: bool = False, grids: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def segment(solid: ShapeLike, *, keep_largest: SupportsIndex | None = None, min_volume: SupportsFloat | None = None, fill_voids: bool = False, split: bool = False, by_label: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Split a solid into its parts, drop small ones, or fill its voids.

    With none of its options it splits, and an image with several labels is split by label. Parts are
    numbered from the largest: a .vdb gets the grids part_1, part_2 and so on, and -o bit.stl writes
    bit_1.stl, bit_2.stl and so on.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        keep_largest: Keep only this many parts, by volume.
        min_volume: Drop the parts that are smaller.
        fill_voids: Fill the closed cavities.
        split: Write the parts that are kept separately.
        by_label: Write a part for each label of an image. The other options work within each.
    """
@overload
def segment(solid: ShapeLike, *, keep_largest: SupportsIndex | None = None, min_volume: SupportsFloat | None = None, fill_voids: bool = False, split: bool = False, by_label: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def fracture(solid: ShapeLike, *, count: SupportsIndex | None = None, points: ShapeLike | None = None, seed: SupportsIndex = 0, gap: SupportsFloat = 0.0, **options: Unpack[_Writing]) -> Grid:
    """Cut a solid into the Voronoi cells of some points.

    Meshes are cut exactly, so the pieces fit with no gaps. They are numbered in the order of their
    points: a .vdb gets the grids part_1, part_2 and so on, glTF and USD get objects of those names, and
    -o bit.stl writes bit_1.stl, bit_2.stl and so on.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        count: Of random points within the solid. By default 20.
        points: The points, instead of random ones.
        seed: Another gives other pieces.
        gap: Between the pieces.
    """
@overload
def fracture(solid: ShapeLike, *, count: SupportsIndex | None = None, points: ShapeLike | None = None, seed: SupportsIndex = 0, gap: SupportsFloat = 0.0, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def derive(source: ShapeLike, *, field: str | Sequence[str] | None = None, extend: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Add gradient, curvature, wall thickness and other grids to a .vdb.

    Each is named after its field, is in world units, and has the active voxels of the grid that it
    comes from. Curvature is the mean curvature: 1/r on a ball. Thickness is measured straight inward.
    Divergence and curl take a grid of vectors.

    Args:
        source: A .vdb, a mesh or an image volume.
        field (gradient, curvature, laplacian, closest-point, divergence, curl, thickness): One or more,
            with commas between.
        extend: Give these grids the level set's band, with the values that they have on its surface.
    """
@overload
def derive(source: ShapeLike, *, field: str | Sequence[str] | None = None, extend: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def advect(solid: ShapeLike, velocity: ShapeLike | None = None, *, time: SupportsFloat = 1.0, velocity_grid: PathName | int | Sequence[Any] | None = None, as_is: bool = False, grids: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Carry a solid, volumes, points or a mesh along a velocity grid.

    The flow is steady, in world units for each unit of time. It may be staggered, and have any linear
    transform. Volumes are traced all the way back, and interpolated once, with no new extremes.

    Args:
        solid: Any solid, a .vdb of volumes, points or a mesh.
        velocity: A .vdb with a grid of vectors. By default the solid's own file.
        time: Negative goes back.
        velocity_grid: Which grid of vectors, if there are several.
        as_is: Move a mesh's own vertices, instead of making a solid of it.
        grids: Work on the values of these grids, such as density,vel or '*', and make no solid. The
            other grids pass through.
    """
@overload
def advect(solid: ShapeLike, velocity: ShapeLike | None = None, *, time: SupportsFloat = 1.0, velocity_grid: PathName | int | Sequence[Any] | None = None, as_is: bool = False, grids: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def edit(*source: ShapeLike, keep: PathName | int | Sequence[Any] = '*', drop: PathName | int | Sequence[Any] | None = None, rename: Mapping[str, Any] | Sequence[str] | None = None, grids: PathName | int | Sequence[Any] | None = None, class_: Literal['unknown', 'level-set', 'fog', 'staggered'] | None = None, vector_type: Literal['invariant', 'gradient', 'normal', 'velocity', 'position'] | None = None, metadata: Mapping[str, Any] | Sequence[str] | None = None, dilate: SupportsIndex | None = None, extend: bool = False, erode: SupportsIndex | None = None, fill: ArrayLike | None = None, box: ArrayLike | None = None, flood_fill: bool = False, prune: SupportsFloat | None = None, half: PathName | int | Sequence[Any] | None = None, full: PathName | int | Sequence[Any] | None = None, file_metadata: Mapping[str, Any] | Sequence[str] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Gather, pick and rename grids, and change their bookkeeping.

    Nothing is resampled. The steps are taken in the order below, so patterns after rename mean the new
    names. Of grids with one name, the second is name[1].

    Args:
        source: Files of grids.
        keep: The grids to keep: names with commas between, in which * is any text.
        drop: Those to leave out.
        rename: May be repeated.
        grids: Those that the options from here to prune change. By default all.
        class_ (unknown, level-set, fog, staggered): Set their class.
        vector_type (invariant, gradient, normal, velocity, position): Set how their vectors turn with a
            transform.
        metadata: Set an entry of theirs, or with no value, remove it. May be repeated.
        dilate: Grow the active region by this many steps across faces. A level set's band widens.
        extend: Give each voxel that dilate adds the mean of its active neighbours.
        erode: Shrink the active region. What leaves it becomes the background.
        fill (X,Y,Z): Give all active voxels this value. One number serves for all components.
        box (X0,Y0,Z0,X1,Y1,Z1): Fill the voxels between these corners instead, and make them active.
        flood_fill: Give a level set's inactive voxels the sign of the band round them.
        prune: Voxels within this of the background become inactive, and leaves that vary no more become
            tiles.
        half: Save these grids as halves.
        full: Save these in their full precision.
        file_metadata: Set or remove an entry of the file's. May be repeated.
    """
@overload
def edit(*source: ShapeLike, keep: PathName | int | Sequence[Any] = '*', drop: PathName | int | Sequence[Any] | None = None, rename: Mapping[str, Any] | Sequence[str] | None = None, grids: PathName | int | Sequence[Any] | None = None, class_: Literal['unknown', 'level-set', 'fog', 'staggered'] | None = None, vector_type: Literal['invariant', 'gradient', 'normal', 'velocity', 'position'] | None = None, metadata: Mapping[str, Any] | Sequence[str] | None = None, dilate: SupportsIndex | None = None, extend: bool = False, erode: SupportsIndex | None = None, fill: ArrayLike | None = None, box: ArrayLike | None = None, flood_fill: bool = False, prune: SupportsFloat | None = None, half: PathName | int | Sequence[Any] | None = None, full: PathName | int | Sequence[Any] | None = None, file_metadata: Mapping[str, Any] | Sequence[str] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def combine(a: ShapeLike, *b: ShapeLike, op: Literal['add', 'subtract', 'multiply', 'min', 'max', 'mix'] = 'add', amount: SupportsFloat | None = None, grids: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Grid:
    """Add, subtract, multiply or mix grids, or take the least or the greatest.

    Grids are matched by name, and resampled to A's voxels if they have others. If no names match, a B
    of one grid applies to each of A's. Grids with no partner pass through.

    Args:
        a: The grids whose voxels, types and metadata the result has.
        b: Those to combine with them, in turn.
        op (add, subtract, multiply, min, max, mix): Vectors are taken component by component.
        amount: B's share in a mix. By default all inputs count alike.
        grids: Those of A's to work on. By default all.
    """
@overload
def combine(a: ShapeLike, *b: ShapeLike, op: Literal['add', 'subtract', 'multiply', 'min', 'max', 'mix'] = 'add', amount: SupportsFloat | None = None, grids: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def calc(*source: ShapeLike, expr: PathName | int | Sequence[Any], **options: Unpack[_Writing]) -> Any:
    """Run an expression on each voxel, point or vertex.

    The language is a subset of OpenVDB AX, which is close to VEX: @density *= 1 - clamp(@flame, 0, 1);
    changes the active voxels of that grid. @P is the position, and assigning to a new name makes that
    grid or attribute. docs/expressions.md has the functions.

    Args:
        source: Files of grids, which are gathered; or points, or a mesh.
        expr: Statements, with semicolons between.
        frame: The value of @Frame in expressions. A sequence sets it itself.
    """
@overload
def calc(*source: ShapeLike, expr: PathName | int | Sequence[Any], output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def retime(a: ShapeLike, b: ShapeLike | None = None, *, amount: SupportsFloat = 0.5, velocity_grid: PathName | int | Sequence[Any] | None = None, time: SupportsFloat | None = None, speed: SupportsFloat | None = None, **options: Unpack[_Writing]) -> Grid:
    """Make the frame between two, or play a sequence at another speed.

    Both frames are carried to that moment along their own velocities, and then mixed, so that what
    moves leaves no ghost.

    Args:
        a: The earlier frame; or with speed, the sequence.
        b: The later one.
        amount: From 0, which is A, to 1.
        velocity_grid: Which grid of vectors, if there are several.
        time: Between two frames, in the velocities' unit of time, such as 0.04. By default what fits
            the frames best.
        speed: With frames, which are then the input's: 0.5 makes twice as many, and a negative one
            plays them backward.
    """
@overload
def retime(a: ShapeLike, b: ShapeLike | None = None, *, amount: SupportsFloat = 0.5, velocity_grid: PathName | int | Sequence[Any] | None = None, time: SupportsFloat | None = None, speed: SupportsFloat | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def preview(*source: ShapeLike, emission: PathName | int | Sequence[Any] | None = None, density_scale: SupportsFloat | None = None, emission_scale: SupportsFloat | None = None, box: ArrayLike | None = None, range: ArrayLike | None = None, vectors: PathName | int | Sequence[Any] | None = None, top_speed: SupportsFloat | None = None, **options: Unpack[_Writing]) -> Picture:
    """Draw smoke and fire, a plane of any grid, or a contact sheet of frames.

    Density absorbs and scatters one shadowed light, and flame or temperature glows as a black body.
    Several inputs, or frames with one output, give a contact sheet. Framing and exposure are fitted to
    all frames together, and the report gives them.

    Args:
        source: Files of grids, image volumes or solids.
        grid: The grid to show. By default density, with the fire.
        emission: The grid that glows, or none. By default flame, in the colours of temperature.
        density_scale: Extinction for each unit of length, at a density of 1. By default it is fitted.
        emission_scale: Light for each unit of length, at a flame of 1. By default it is fitted.
        box (X0,Y0,Z0,X1,Y1,Z1): What to frame. By default all active voxels.
        cut (none, x, y, z): Show the grid's values on a plane across this axis, with a colour scale.
        cut_at: Where along that axis. By default in the middle.
        range (LOW,HIGH): Of the plane's colour scale, or of the temperatures that glow. By default the
            grid's.
        vectors: A grid to draw as arrows on the plane. By default the one shown, if it holds vectors.
        top_speed: The length of the longest arrow's vector. By default that of the fastest hundredth.
    """
@overload
def preview(*source: ShapeLike, emission: PathName | int | Sequence[Any] | None = None, density_scale: SupportsFloat | None = None, emission_scale: SupportsFloat | None = None, box: ArrayLike | None = None, range: ArrayLike | None = None, vectors: PathName | int | Sequence[Any] | None = None, top_speed: SupportsFloat | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def scatter(solid: ShapeLike, *, count: SupportsIndex = 100000, inside: bool = False, as_is: bool = False, seed: SupportsIndex = 0, **options: Unpack[_Writing]) -> Points:
    """Spread points over a solid's surface, or through it.

    Those on the surface are even by area, and have outward normals.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        count: How many.
        inside: At random through the material, or as dense as a fog volume is.
        as_is: On a mesh's own triangles, with no repair, as an open sheet needs.
        seed: Another gives other points.
    """
@overload
def scatter(solid: ShapeLike, *, count: SupportsIndex = 100000, inside: bool = False, as_is: bool = False, seed: SupportsIndex = 0, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def pack(solid: ShapeLike, *, count: SupportsIndex = 50, min_radius: SupportsFloat | None = None, max_radius: SupportsFloat | None = None, overlap: bool = False, **options: Unpack[_Writing]) -> Points:
    """Fill a solid with spheres, as a proxy for collisions.

    They come as points with radii, largest first. particles makes a solid of them.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        count: At most this many.
        min_radius: Stop at spheres this small. By default a voxel.
        max_radius: Make none larger.
        overlap: Let them cut each other, so that fewer fill more.
    """
@overload
def pack(solid: ShapeLike, *, count: SupportsIndex = 50, min_radius: SupportsFloat | None = None, max_radius: SupportsFloat | None = None, overlap: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def particles(points: ShapeLike, normals: ArrayLike | None = None, radii: ArrayLike | None = None, *, method: Literal['balls', 'average', 'anisotropic'] = 'balls', radius: SupportsFloat | None = None, radius_scale: SupportsFloat = 1.0, separation: SupportsFloat | None = None, smooth: SupportsFloat | None = None, streak: SupportsFloat | None = None, container: ShapeLike | None = None, collider: ShapeLike | None = None, **options: Unpack[_Writing]) -> Grid:
    """Turn points into the union of balls round them, or into a liquid's surface.

    A point's own radius is its property, column or attribute named radius or pscale. A liquid needs no
    options: its radius and its voxels follow the particles' separation, and their velocities come
    along.

    Args:
        points: PLY, PCD, LAS, a table, a .vdb of points, or a mesh for its vertices.
        normals: For an array of points: one for each.
        radii: The same.
        method (balls, average, anisotropic): Plain balls; a smooth liquid; or one with thinner sheets
            and crisper edges.
        radius: For every ball or lone droplet, instead of their own.
        radius_scale: Multiplies the radii.
        separation: Between neighbouring particles. By default it is measured, once for a sequence.
        smooth: Blur a liquid over this many separations, such as 2, and spare its spray.
        streak: Draw the spray out along its velocity, over this many seconds.
        container: Keep only what is within this solid.
        collider: Take this solid away.
    """
@overload
def particles(points: ShapeLike, normals: ArrayLike | None = None, radii: ArrayLike | None = None, *, method: Literal['balls', 'average', 'anisotropic'] = 'balls', radius: SupportsFloat | None = None, radius_scale: SupportsFloat = 1.0, separation: SupportsFloat | None = None, smooth: SupportsFloat | None = None, streak: SupportsFloat | None = None, container: ShapeLike | None = None, collider: ShapeLike | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def splat(points: ShapeLike, normals: ArrayLike | None = None, radii: ArrayLike | None = None, *, radius: SupportsFloat | None = None, radius_scale: SupportsFloat = 1.0, separation: SupportsFloat | None = None, **options: Unpack[_Writing]) -> Grid:
    """Turn points into volumes: a density, and their velocities, colours and other attributes.

    The integral of the fog volume density is the sum of the points' attribute mass, or without that,
    their number. Each other attribute becomes a grid of its weighted means.

    Args:
        points: PLY, PCD, LAS, a table, a .vdb of points, or a mesh for its vertices.
        normals: For an array of points: one for each.
        radii: The same.
        radius: Where each point's smooth kernel ends. By default its own, or twice the separation.
        radius_scale: Multiplies the radii.
        separation: Between neighbouring particles. By default it is measured, once for a sequence.
    """
@overload
def splat(points: ShapeLike, normals: ArrayLike | None = None, radii: ArrayLike | None = None, *, radius: SupportsFloat | None = None, radius_scale: SupportsFloat = 1.0, separation: SupportsFloat | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def lattice(solid: ShapeLike, *, tile: PathName | int | Sequence[Any] = 'gyroid', network: bool = False, cell_size: ArrayLike | None = None, density: SupportsFloat | None = None, thickness: SupportsFloat | None = None, strut_radius: SupportsFloat | None = None, skin: SupportsFloat | None = None, keep_solid: ShapeLike | list[ShapeLike] | None = None, cell_shape: Literal['box', 'cylindrical', 'spherical'] = 'box', axis: Literal['x', 'y', 'z'] | None = None, cells_around: SupportsIndex | None = None, origin: ArrayLike | None = None, gradient: Literal['none', 'x', 'y', 'z', 'radial', 'depth'] = 'none', grade_by: ShapeLike | None = None, grade_grid: PathName | int | Sequence[Any] | None = None, grade_ratio: SupportsFloat | None = None, grade_to: SupportsFloat | None = None, grade_range: ArrayLike | None = None, keep_fragments: bool = False, beams: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Fill a solid with struts or a minimal surface.

    Loose fragments that trimming leaves are removed and counted. A print is drawn straight from the
    lattice, with no grid or mesh in between. docs/lattices.md shows the tiles.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        tile: cross-cube, cubic, bcc, fcc, octet, diamond, kelvin, gyroid, schwarz-p, schwarz-d,
            neovius, i-wp, lidinoid, or a JSON file of nodes and struts.
        network: Fill one side of a minimal surface, instead of making it a sheet.
        cell_size (X,Y,Z): Or one number for all. In curved cells: around, outward and along. By default
            it is chosen.
        density: The infill's share of the volume inside the skin. By default 0.25.
        thickness: Instead: of a wall, a strut, or a network's necks.
        strut_radius: Instead: half of that.
        skin: Keep a solid wall this thick, inward. By default there is none.
        keep_solid: Leave the part solid within this solid, such as round a bore. May be repeated.
        cell_shape (box, cylindrical, spherical): Boxes, or cells that curve round an axis or a point.
        axis (x, y, z): Of curved cells. By default z.
        cells_around: Curved cells in a turn. By default as the cell size asks at the part's mean
            radius.
        origin (X,Y,Z): A cell's corner, or the middle of curved cells. By default that of the part's
            bounds.
        gradient (none, x, y, z, radial, depth): Change the thickness along an axis, outward from the
            middle, or inward from the surface.
        grade_by: Instead, change it with numbers such as stresses: a grid, an image, or a solver's
            results in a .vtu or a table.
        grade_grid: The name of that grid, array or column in the file, or without one, of a grid in the
            solid's.
        grade_ratio: The thickness at the high end over that at the low end; by default 2. A thickness
            is the low end's, and a density the whole's.
        grade_to: Instead: the density, thickness or radius at the high end. The one given above is then
            the low end's.
        grade_range (LOW,HIGH): The values at the two ends. By default the least and the greatest in the
            part.
        keep_fragments: Leave the loose pieces in.
        beams: Write struts as a graph to a .3mf, .inp or .vtk. Most slicers read no beams.
    """
@overload
def lattice(solid: ShapeLike, *, tile: PathName | int | Sequence[Any] = 'gyroid', network: bool = False, cell_size: ArrayLike | None = None, density: SupportsFloat | None = None, thickness: SupportsFloat | None = None, strut_radius: SupportsFloat | None = None, skin: SupportsFloat | None = None, keep_solid: ShapeLike | list[ShapeLike] | None = None, cell_shape: Literal['box', 'cylindrical', 'spherical'] = 'box', axis: Literal['x', 'y', 'z'] | None = None, cells_around: SupportsIndex | None = None, origin: ArrayLike | None = None, gradient: Literal['none', 'x', 'y', 'z', 'radial', 'depth'] = 'none', grade_by: ShapeLike | None = None, grade_grid: PathName | int | Sequence[Any] | None = None, grade_ratio: SupportsFloat | None = None, grade_to: SupportsFloat | None = None, grade_range: ArrayLike | None = None, keep_fragments: bool = False, beams: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def slice(*solid: ShapeLike, mix: ShapeLike | None = None, mix_grid: PathName | int | Sequence[Any] | None = None, levels: PathName | int | Sequence[Any] | None = None, colors: PathName | int | Sequence[Any] | None = None, **options: Unpack[_Writing]) -> Print:
    """Cut solids into a printer's layers.

    The part is centred on the plate and stands on it, and lengths are millimetres. The report lists
    islands, suction cups and sealed cavities. supports, orient and arrange prepare a resin print. Every
    operator that makes a solid takes those options, and writes these formats too; docs/slices.md has
    them.

    Args:
        solid: A .vdb, a mesh, a scene, beams or an image volume. Several are united; in a voxel print
            each is a material, and a later one wins.
        mix: For a voxel print: a fog volume with the share, from 0 to 1, of one more material that is
            dithered in.
        mix_grid: That grid's name in the file, or without one, in the first solid's.
        levels: For a voxel print: rising values of a CT, or of the mix volume, such as 200,600,1200.
            Each is a material, and those between two are dithered from both.
        colors: For a voxel print: one for each material, such as ff8000,00ffff.
    """
@overload
def slice(*solid: ShapeLike, mix: ShapeLike | None = None, mix_grid: PathName | int | Sequence[Any] | None = None, levels: PathName | int | Sequence[Any] | None = None, colors: PathName | int | Sequence[Any] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def skeleton(solid: ShapeLike, **options: Unpack[_Writing]) -> Any:
    """Find the centre lines of a tubular solid, with their radii.

    It needs no seed points, keeps loops, and prunes bumps and sacs. The radii are those of the
    inscribed balls. The lines go to .swc, .json or .vtp, and any other output gets the round tubes that
    they stand for. docs/vessels.md has the method.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
    """
@overload
def skeleton(solid: ShapeLike, *, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def branch(tubes: ShapeLike, *, blend: SupportsFloat | None = None, wall: SupportsFloat | None = None, extension: SupportsFloat | None = None, smooth: bool = False, smooth_length: SupportsFloat | None = None, tile: PathName | int | Sequence[Any] | None = None, layers: PathName | int | Sequence[Any] | None = None, network: bool = False, cell_size: ArrayLike | None = None, cells: ArrayLike | None = None, strut_radius: SupportsFloat | None = None, thickness: SupportsFloat | None = None, skin: SupportsFloat | None = None, inner_skin: SupportsFloat | None = None, outer_skin: SupportsFloat | None = None, tension: SupportsFloat = 1.0, beams: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Make branching tubes, with rolling-ball blends and lattices in their walls.

    A junction is a fork, or an end that lies inside another tube. Only junctions are blended, outside
    and in the lumen. Options take the place of what the file says. docs/tubes.md has the formats. A
    solid is a lumen: its wall grows outward from its real surface, and its ends are opened, as
    docs/vessels.md shows.

    Args:
        tubes: JSON, SWC, or VTK centre lines with radii; or a lumen as any solid.
        blend: The radius of the rolling ball. By default the file's, or none.
        wall: Make the tubes hollow. It grows outward from the radii of SWC and VTK, and from a solid,
            but inward in JSON.
        extension: Carry each end straight on by this length, to take a hose.
        smooth: Smooth the paths and the radii.
        smooth_length: The same, over this length instead of each tube's mean radius.
        tile: Make the walls a lattice: any tile of the lattice operator.
        layers: Instead, a tile and a thickness for each layer from the lumen outward, and perhaps a
            strut radius: solid:0.1,bcc:0.3:0.04,cubic:0.2.
        network: Fill one side of a minimal surface, instead of making it a sheet.
        cell_size (A,T,L): Around, through the wall and along, or one number for all. By default about
            the wall.
        cells (A,T,L): Instead, the counts for every tube.
        strut_radius: By default up to a fifth of a cell's shortest side.
        thickness: Instead: of a sheet, a strut or a network's necks.
        skin: Keep this much of the wall solid on both sides.
        inner_skin: The same, round the lumen.
        outer_skin: The same, outside.
        tension: How far bridges keep the directions of the struts that they join. 0 makes them
            straight.
        beams: Write struts as a graph to a .3mf, .inp or .vtk. Most slicers read no beams.
    """
@overload
def branch(tubes: ShapeLike, *, blend: SupportsFloat | None = None, wall: SupportsFloat | None = None, extension: SupportsFloat | None = None, smooth: bool = False, smooth_length: SupportsFloat | None = None, tile: PathName | int | Sequence[Any] | None = None, layers: PathName | int | Sequence[Any] | None = None, network: bool = False, cell_size: ArrayLike | None = None, cells: ArrayLike | None = None, strut_radius: SupportsFloat | None = None, thickness: SupportsFloat | None = None, skin: SupportsFloat | None = None, inner_skin: SupportsFloat | None = None, outer_skin: SupportsFloat | None = None, tension: SupportsFloat = 1.0, beams: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def midsurface(solid: ShapeLike, *, element_size: SupportsFloat | None = None, keep_branches: bool = False, side_face: ArrayLike | None = None, wall_face: ArrayLike | None = None, quads: bool = False, linear: bool = False, solver: Literal['calculix', 'abaqus'] | None = None, **options: Unpack[_Writing]) -> Mesh:
    """Make a shell model of a thin part, ready for a finite-element solver.

    Every element passes CalculiX's own test, and the model has the part's mass: lips and grooves become
    thickness, and chunky regions get solid elements. Write .inp for CalculiX and Abaqus, .bdf for
    Nastran, .vtu, any mesh, a picture of the elements, or a .vdb of distance and thickness.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        element_size: The side of an element, less at holes and bends. By default it is chosen.
        keep_branches: The whole medial surface of any solid, out to every convex edge and corner.
        side_face (X,Y,Z): A point on a side face, one that shows a wall's thickness. Most are found
            without it.
        wall_face (X,Y,Z): A point on a face that was wrongly taken for a side face, or for chunky.
        quads: Mostly quadrilaterals: S8R in an .inp, and CQUAD4 in a .bdf.
        linear: Write S3 and S4 elements to an .inp, instead of quadratic ones.
        solver (calculix, abaqus): Whose names the elements have in an .inp.
    """
@overload
def midsurface(solid: ShapeLike, *, element_size: SupportsFloat | None = None, keep_branches: bool = False, side_face: ArrayLike | None = None, wall_face: ArrayLike | None = None, quads: bool = False, linear: bool = False, solver: Literal['calculix', 'abaqus'] | None = None, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

@overload
def metacubes(solid: ShapeLike, *, count: SupportsIndex | None = None, iou: SupportsFloat | None = None, balls: bool = False, greedy: bool = False, **options: Unpack[_Writing]) -> Grid:
    """Model a solid with a few dozen metacubes, as an editable scene.

    A metacube is a metaball grown round a cube. Write a .json for the scene; a picture is ray traced,
    and fog adds the raw density to a .vdb. The resolution is 128 by default.

    Args:
        solid: A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.
        count: Use at most this many.
        iou: Stop at this intersection over union with the solid. It is 0.97 if there is no count.
        balls: Use plain metaballs only.
        greedy: Stop after the paper's greedy pass, with no refinement.
    """
@overload
def metacubes(solid: ShapeLike, *, count: SupportsIndex | None = None, iou: SupportsFloat | None = None, balls: bool = False, greedy: bool = False, output: Outputs, **options: Unpack[_Writing]) -> dict[str, Any]: ...

def run(recipe: PathName, *, set: Mapping[str, Any] | Sequence[str] | None = None, frames: PathName | int | Sequence[Any] | None = None, keep_going: bool = False, force: bool = False, check: bool = False, **options: Unpack[_Common]) -> dict[str, Any]:
    """Run a recipe: a graph of operators, once or for a batch of frames or files.

    It is checked whole before any work starts, and results pass from step to step in memory. Outputs
    that are finished and still current are not made again. docs/recipes.md has the format.

    Args:
        recipe: A YAML file.
        set: Give a variable this value. May be repeated.
        frames: Instead of the recipe's, such as 1-100, 1-100x5 or 1,5,10-12.
        keep_going: Go on after an item fails, and list those that did at the end.
        force: Make finished outputs again.
        check: Only check the recipe, and list what it would write.
    """
