#include "vdbtools/solid/transform.h"
#include "ops/framework/inputs.h"
#include "ops/framework/meshing.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"
#include "ops/framework/volumes.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/volume/resample.h"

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
    if (arguments.flag("center") && !bounds.isEmpty()) map.translate(-bounds.center());
    return map;
}

std::optional<Scene> transformFormula(const std::vector<Scene>& scenes, const Call& call) {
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

Result moveGrid(Call& call) {
    const Arguments unscaled = beforeScaling(call.arguments);
    const Solid& solid =
        call.converted
            .try_emplace(0, call.inputs[0], solidOptionsOf({{}, unscaled, call.context}), call.context)
            .first->second;
    const Eigen::Affine3d map = mapFor(call.arguments, [&] { return solid.bounds(); });
    const auto voxel = solidOptionsOf(call).givenSize([&] { return solid.bounds().transformed(map); });
    Result result = resultOf(transform(solid.gridAsStored(), map, voxel, call.context), call);
    result.volumeScale = std::abs(map.linear().determinant());
    result.follow = [map](const std::vector<AttributeFieldPtr>& fields) {
        return transformed(fields[0], map);
    };
    return result;
}

/// Points, meshes and scenes take the input's place once they have moved, so that their attributes lie where
/// they do.
Result moveInput(Call& call) {
    Model& input = call.inputs[0];
    if (input.scene) input.scene = transformFormula({*input.scene}, call).value();
    if (input.scene) return resultOfInput(call);
    if (!input.points && !input.mesh) return moveGrid(call);
    const auto bounds = [&] {
        return boundsOf(input.points ? input.points->positions : input.mesh->vertices);
    };
    const Eigen::Affine3d map = mapFor(call.arguments, bounds);
    input = transform(std::move(input), map);
    if (input.points)
        return {{{"points", input.points->positions.size()}, {"bounds", describe(bounds())}}, input};
    if (asksForVoxelSize(call.arguments)) return resultOfInput(call);
    return {joined({describe(*input.mesh), {{"bounds", describe(bounds())}}}), passedOn(call)};
}

Result runTransform(Call& call) {
    if (call.context.sequence && (call.arguments.flag("center") || call.arguments.has("size")))
        call.context.warn(
            "--center and --size fit each frame by itself; --translate and --scale keep the motion");
    const auto change = [&](GridSet grids, const std::string& pattern) {
        const Eigen::Affine3d map = mapFor(call.arguments, [&] {
            const Bounds bounds = boundsOfVolumes(grids, pattern);
            return bounds.isEmpty() ? Bounds(Vec3::Constant(-0.5), Vec3::Constant(0.5)) : bounds;
        });
        return transformVolumes(std::move(grids), pattern, map, call.context);
    };
    Result result = volumesOrSolid(call, change, moveInput);
    result.moved = true;
    return result;
}

}  // namespace

Operator declareTransform() {
    return {
        .name = "transform",
        .summary = "Scale, turn and move a solid, volumes, a mesh or points.",
        .details =
            "The steps are taken in the order below, about the origin. Meshes and points move exactly, and "
            "so does a grid that is only "
            "moved or scaled evenly. Otherwise it is resampled. A voxel size or resolution is the result's. "
            "The attributes v and N turn with it. Volumes move by their transforms, with no loss, and their "
            "vectors turn as their type says.",
        .example = "horse.ply --size 60 --rotate 0,0,90 -o horse60.stl",
        .inputs = {{"IN", "A .vdb, a mesh, a scene, points or an image volume.", Takes::Anything}},
        .parameters =
            {flagOption("center", "Move the middle of its bounds to the origin."),
             numberOption("size", "L", "Scale its longest side to this.").positive(),
             numbersOption("scale", "X,Y,Z", "Or one number for all. Negative mirrors.").orOneForAll(),
             numbersOption("rotate", "X,Y,Z", "Degrees about x, then y, then z."),
             numbersOption("translate", "X,Y,Z", "Move it by this."), gridsParameter()},
        .run = runTransform,
        .makes = ResultKind::Anything,
        .formula = transformFormula,
        .conserves = true,
        .family = Family::SolidsAndVolumes};
}

}  // namespace vdbtools::ops
