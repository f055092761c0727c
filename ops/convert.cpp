#include <fmt/format.h>

#include "ops/inputs.h"
#include "ops/meshing.h"
#include "ops/outputs.h"
#include "ops/prints.h"
#include "ops/reports.h"
#include "vdbtools/solid/image_solid.h"

namespace vdbtools::ops {
namespace {

/// Whether the options ask for a solid, and not just for the values that are there.
bool asksForSolid(const Arguments& arguments) {
    const auto form = arguments.choice<Form>("form");
    return arguments.number("isovalue") || asksForVoxelSize(arguments) || form == Form::LevelSet ||
           form == Form::Mask;
}

/// A grid whose name is needed gets another.
GridSet beside(GridSet grids, const GridSet& added, const Context& context) {
    for (const std::string& name : added.names()) {
        std::string spare = name;
        while (grids.contains(spare)) spare += "_old";
        if (spare == name) continue;
        context.warn(
            fmt::format("the grid '{}' is now named '{}', to make room for the new one", name, spare));
        grids = grids.renamed(name, spare);
    }
    return grids.joined(added);
}

/// The solid takes the place of the level set that it came from. A fog volume or a mask stays beside it.
GridSet withSolid(const GridSet& grids, const ChosenSolid& chosen, const Grid& solid, const Call& call) {
    const auto form = call.arguments.choice<Form>("form");
    const bool levelSet = form == Form::Auto || form == Form::LevelSet;
    if (levelSet && !chosen.converted && grids.contains("surface"))
        return beside(grids.with(chosen.name, solid), call.arguments.flag("fog") ? fogSet(solid) : GridSet(),
                      call.context);
    return beside(chosen.converted ? grids : grids.without(chosen.name), gridsOfSolid(solid, call.arguments),
                  call.context);
}

Result convertGrids(const GridSet& grids, Call& call) {
    const Arguments& arguments = call.arguments;
    const std::string name = arguments.text("grid");
    Result result{describe(grids), {.grids = [grids] { return grids; }}};
    std::optional<ChosenSolid> chosen;
    try {
        Context silent = call.context;
        silent.onWarning = nullptr;
        chosen = solidIn(grids, name, arguments.number("isovalue"), silent);
    } catch (const BadInput& error) {
        // Velocities, or several level sets, can still go to another .vdb.
        if (asksForSolid(arguments) || arguments.flag("fog")) throw;
        if (!name.empty()) result.product.grids = [only = grids.only(name)] { return only; };
        result.product.makeGrid = [error]() -> Grid { throw BadInput(error); };
        return result;
    }
    const auto solid = std::make_shared<std::optional<Grid>>();
    result.product.makeGrid = [&call, solid, chosen] {
        if (!*solid)
            *solid = chosen->converted || asksForSolid(call.arguments)
                         ? SolidSource(call.inputs[0], call).gridAsGiven()
                         : chosen->solid;
        return **solid;
    };
    const bool keepsValues = chosen->converted && !asksForSolid(arguments);
    if (!keepsValues || arguments.choice<Form>("form") != Form::Fog)
        result.product.grids = [&call, grids, chosen, make = result.product.makeGrid] {
            return withSolid(grids, *chosen, make(), call);
        };
    if (keepsValues) {
        result.product.image = [&call, grids, chosen] { return denseOf(grids, chosen->name, call.context); };
    }
    return result;
}

Result convertImage(const ImageVolume& image, Call& call) {
    Result result{
        {{"size", {image.size.x(), image.size.y(), image.size.z()}}, {"spacing", describe(image.steps())}},
        {.makeGrid = [&call] { return SolidSource(call.inputs[0], call).grid(); }}};
    if (asksForSolid(call.arguments)) return result;
    result.product.image = [&image] { return image; };
    if (call.arguments.choice<Form>("form") == Form::Fog)
        result.product.grids = [&call] { return gridSetOf(call.inputs[0], call); };
    return result;
}

Result runConvert(Call& call) {
    Source& source = call.inputs[0];
    if (const auto* image = std::get_if<ImageVolume>(&source.contents)) return convertImage(*image, call);
    if (std::holds_alternative<Scene>(source.contents) || std::holds_alternative<Tubes>(source.contents))
        return resultOfInput(call);
    const auto* mesh = std::get_if<Mesh>(&source.contents);
    const auto* beams = std::get_if<BeamModel>(&source.contents);
    if (mesh != nullptr || beams != nullptr) {
        if (asksForVoxelSize(call.arguments)) return resultOfInput(call);
        Result result{mesh != nullptr ? describe(*mesh) : Report{{"beams", beams->beams.struts.size()}},
                      passedOn(call)};
        mesh != nullptr ? void(result.product.mesh = *mesh) : void(result.product.beams = *beams);
        return result;
    }
    const Contents stored = std::holds_alternative<GridSet>(source.contents) ? source.contents : Contents();
    const auto* grids = std::get_if<GridSet>(&stored);
    const Points* points = pointsOf(source, call);
    if (points == nullptr) return convertGrids(*grids, call);
    Result result{{{"points", points->positions.size()}}, {.points = *points}};
    if (grids != nullptr) result.product.grids = [all = *grids] { return all; };
    return result;
}

std::optional<Scene> convertField(const std::vector<Scene>& scenes, const Call& call) {
    return asksForSolid(call.arguments) ? std::nullopt : std::optional(scenes[0]);
}

}  // namespace

Operator declareConvert() {
    return {.name = "convert",
            .summary = "Change the format or the form of a solid, a mesh, points or an image.",
            .details =
                "Nothing is resampled that need not be: a mesh goes to another mesh format, and an image to "
                "another image, as it is, "
                "unless a voxel size or an isovalue is given. A .vdb's other grids and its metadata go on to "
                "a new .vdb. With --form fog, "
                "an image's own values become the fog volume.",
            .example = "part.stl -o part.vdb --voxel-size 0.1",
            .inputs = {{"IN", "Any file that vdbtools reads, or a folder of PNG or TIFF slices."}},
            .parameters = {},
            .run = runConvert,
            .makes = Makes::Anything,
            .field = convertField,
            .bricks = bricksOfInput};
}

}  // namespace vdbtools::ops
