#include "vdbtools/solid/transform.h"
#include "ops/inputs.h"
#include "ops/meshing.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/csg/model.h"

namespace vdbtools::ops {
namespace {

Eigen::Affine3d mapFor(const Arguments& arguments, const std::function<Bounds()>& boundsOfInput) {
    const Vec3 scale = arguments.vector("scale").value_or(Vec3::Ones());
    const Vec3 move = arguments.vector("translate").value_or(Vec3::Zero());
    Eigen::Affine3d map = placement(scale, arguments.vector("rotate").value_or(Vec3::Zero()), move);
    const std::optional<double> size = arguments.number("size");
    if (!size && !arguments.flag("center")) return map;
    const Bounds bounds = boundsOfInput();
    if (size && !(bounds.sizes().maxCoeff() > 0)) throw BadInput("it has no extent to scale to a size");
    if (size) map.scale(*size / bounds.sizes().maxCoeff());
    if (arguments.flag("center")) map.translate(-bounds.center());
    return map;
}

std::optional<Scene> transformField(const std::vector<Scene>& scenes, const Call& call) {
    return placed(scenes[0], mapFor(call.arguments, [&] { return boundsOf(scenes[0], call.context); }));
}

/// The voxel size is the result's. Beams, tubes and images get their voxels first, so those must be as much
/// finer as the scale will enlarge them. With --size the scale is not known yet, and they choose their own.
Arguments beforeScaling(const Arguments& arguments) {
    const double scale = arguments.vector("scale").value_or(Vec3::Ones()).cwiseAbs().maxCoeff();
    const std::optional<double> voxel = arguments.number("voxel-size");
    const bool known = voxel && scale > 0 && !arguments.has("size");
    return arguments.with("voxel-size", known ? Arguments::Value(*voxel / scale) : std::monostate());
}

Result runTransform(Call& call) {
    Source& source = call.inputs[0];
    const Arguments& arguments = call.arguments;
    if (const Points* points = pointsOf(source, call)) {
        Points moved = transform(*points, mapFor(arguments, [&] { return boundsOf(points->positions); }));
        return {{{"points", moved.positions.size()}, {"bounds", describe(boundsOf(moved.positions))}},
                {.points = std::move(moved)}};
    }
    if (auto* mesh = std::get_if<Mesh>(&source.contents)) {
        const Eigen::Affine3d map = mapFor(arguments, [&] { return boundsOf(mesh->vertices); });
        *mesh = transform(std::move(*mesh), map);
        if (asksForVoxelSize(arguments)) return resultOfInput(call);
        Result result{joined({describe(*mesh), {{"bounds", describe(boundsOf(mesh->vertices))}}}),
                      passedOn(call)};
        result.product.mesh = *mesh;
        return result;
    }
    if (auto* scene = std::get_if<Scene>(&source.contents)) {
        *scene = transformField({*scene}, call).value();
        return resultOfInput(call);
    }
    const Arguments unscaled = beforeScaling(arguments);
    const Call reading{{}, unscaled, call.context};
    const SolidSource solid(source, reading);
    const Eigen::Affine3d map = mapFor(arguments, [&] { return solid.bounds(); });
    const auto voxel = givenVoxelSize(arguments, [&] { return solid.bounds().transformed(map); });
    return resultOf(transform(solid.gridAsStored(), map, voxel, call.context), call);
}

}  // namespace

Operator declareTransform() {
    return {
        .name = "transform",
        .summary = "Scale, turn and move a solid, a mesh or points.",
        .details =
            "The steps are taken in the order below, about the origin. Meshes and points move exactly, and "
            "so does a grid that is only "
            "moved or scaled evenly. Otherwise it is resampled. A voxel size or resolution is the result's.",
        .example = "horse.ply --size 60 --rotate 0,0,90 -o horse60.stl",
        .inputs = {{"IN", "A .vdb, a mesh, a scene, points or an image volume."}},
        .parameters =
            {{.name = "center", .help = "Move the middle of its bounds to the origin."},
             {.name = "size",
              .kind = Kind::Number,
              .valueName = "L",
              .help = "Scale its longest side to this.",
              .above = 0},
             {.name = "scale",
              .kind = Kind::Numbers,
              .valueName = "X,Y,Z",
              .help = "Or one number for all. Negative mirrors.",
              .oneForAll = true},
             {.name = "rotate",
              .kind = Kind::Numbers,
              .valueName = "X,Y,Z",
              .help = "Degrees about x, then y, then z."},
             {.name = "translate", .kind = Kind::Numbers, .valueName = "X,Y,Z", .help = "Move it by this."}},
        .run = runTransform,
        .makes = Makes::Anything,
        .field = transformField};
}

}  // namespace vdbtools::ops
