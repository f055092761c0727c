#include "ops/framework/inputs.h"

#include <fmt/format.h>

#include "vdbtools/branch/branch.h"
#include "vdbtools/core/text.h"
#include "vdbtools/model/point_results.h"
#include "vdbtools/volume/voxels.h"

namespace vdbtools::ops {
namespace {

/// The model that stands in for an option's file under that key, or else the file's.
Model standInOrFile(const Call& call, const std::string& key, const std::string& path,
                    const ReadOptions& reading) {
    const auto standIn = call.files.find(key);
    return standIn != call.files.end() ? standIn->second : readModel(path, reading, call.context);
}

}  // namespace

std::vector<Parameter> inputParameters() {
    return {
        numberOption("voxel-size", "S",
                     "In the input's units. By default a grid keeps its own, and otherwise it is chosen.")
            .positive()
            .insteadOf("resolution"),
        integerOption("resolution", 1, 1e9,
                      "Voxels along the input's longest side, instead of a voxel size."),
        textOption("grid", "NAME", "The grid to read from a .vdb that has several."),
        numberOption("isovalue", "X",
                     "The value at the surface of a fog volume or an image. By default it is chosen."),
        numbersOption("spacing", "X,Y,Z", "Between an image's samples, instead of what its file says.")
            .positive()
            .orOneForAll(),
        textOption("series", "N",
                   "The series to read from a DICOM folder that has several: its number or its description."),
        textOption(
            "label", "N",
            "Take only this label of an image: a number, a segment's name, or several with commas between."),
        flagOption("smooth-mask",
                   "Smooth away the steps of a mask or of labels. The volume and thin vessels stay."),
        textOption("columns", "NAMES",
                   "What a point table's columns are, such as x,y,z,_,nx,ny,nz or x,y,z,radius. By "
                   "default its header or its values tell."),
        frameParameter()};
}

Parameter frameParameter() {
    return numberOption("frame", "F", "The value of @Frame in expressions. A sequence sets it itself.")
        .byDefault("1");
}

ReadOptions readOptionsOf(const Arguments& arguments) {
    // A CAD model's triangles are then as good as its faces, for a grid and for a shell's curved elements.
    constexpr double kChordsPerVoxel = 20;
    constexpr double kChordsPerElement = 400;
    const std::optional<double> element =
        arguments.accepts("element-size") ? arguments.number("element-size") : std::nullopt;
    const std::optional<int> resolution = arguments.integer("resolution");
    return {.columns = arguments.text("columns"),
            .grid = arguments.text("grid"),
            .isovalue = arguments.number("isovalue"),
            .spacing = arguments.vector("spacing"),
            .frame = arguments.number("frame").value(),
            .chordError = element ? *element / kChordsPerElement
                                  : arguments.number("voxel-size").value_or(0) / kChordsPerVoxel,
            .chordShare = resolution ? 1 / (kChordsPerVoxel * *resolution) : 0,
            .series = arguments.text("series")};
}

SolidOptions solidOptionsOf(const Call& call) {
    const Arguments& arguments = call.arguments;
    return {
        .voxelSize = arguments.number("voxel-size"),
        .resolution = arguments.integer("resolution"),
        .grid = arguments.text("grid"),
        .isovalue = arguments.number("isovalue"),
        .oneOfSeveral = call.inputs.size() > 1,
        .onChoice =
            [context = call.context](double size, const Bounds& bounds) {
                context.note(fmt::format(
                    "chose voxel size {:.4g} (resolution {:.0f}); --voxel-size or --resolution sets another",
                    size, bounds.sizes().maxCoeff() / size));
            },
        .sequence = call.context.sequence,
        .smoothMask = arguments.flag("smooth-mask")};
}

CarryOptions carryOptionsOf(const Call& call, size_t input, const std::string& pattern) {
    const std::string grid = call.arguments.text("grid");
    const Lazy<GridSet>& grids = call.inputs[input].grids;
    return {pattern, grids && grids->contains(grid) ? grid : "", call.arguments.number("isovalue")};
}

void warnOfUnknownNames(const std::string& pattern, const Call& call) {
    for (const std::string& name : namesInPattern(pattern)) {
        std::vector<std::string> known{"N", "pscale"};
        for (const Model& input : call.inputs) {
            for (const auto& more :
                 {input.attributeNames(), (input.grids ? *input.grids : input.otherGrids).names()})
                known.insert(known.end(), more.begin(), more.end());
            if (input.grids)
                std::ranges::move(withPointGridsRead(input, {}, call.context.silenced()).attributeNames(),
                                  std::back_inserter(known));
        }
        if (std::ranges::count(known, name) == 0)
            call.context.warn(fmt::format("no input has an attribute or a grid named '{}'{}", name,
                                          suggestion(name, known)));
    }
}

Input solidInput(std::string name, Count count) {
    return {std::move(name), "A .vdb, a mesh, STEP or IGES, a scene, beams, tubes or an image volume.",
            Takes::Solid, count};
}

bool asksForVoxelSize(const Arguments& arguments) {
    return arguments.has("voxel-size") || arguments.has("resolution");
}

std::optional<double> givenOrKeptVoxelSize(const Call& call) {
    return asksForVoxelSize(call.arguments) ? call.arguments.number("voxel-size")
                                            : solidOptionsOf(call).keptSize();
}

void keepVoxelSize(double size, const Call& call) {
    if (call.context.sequence && !asksForVoxelSize(call.arguments)) call.context.sequence->settled(size);
}

BrickedResult bricksOfInput(Call& call) {
    if (const Lazy<Tubes>& tubes = call.inputs[0].tubes)
        return {detail::sizedTubes(*tubes, solidOptionsOf(call), call.context).bricks(call.context)};
    return {call.solid(0).bricks(call.solid(0).lattice())};
}

GridSet gridSetOf(const Model& model, const Call& call) {
    if (model.grids) return *model.grids;
    if (model.image)
        return denseToFog(model.image->size, model.image->indexToWorld, model.image->values, call.context);
    return GridSet().with("surface", Solid(model, solidOptionsOf(call), call.context).grid());
}

GridSet gridsToKeep(const Call& call, bool remade) {
    GridSet grids = *call.inputs[0].grids;
    const std::string pattern = call.arguments.text("attributes");
    if (pattern == "*" && !remade) return grids;
    const detail::SortedGrids sorted = detail::sortGrids(grids, carryOptionsOf(call, 0, pattern).grid);
    for (const std::string& name : grids.names()) {
        const bool stale = remade && std::ranges::count(sorted.others, name) == 0;
        if (name != sorted.solid && (stale || !matchesPattern(pattern, name))) grids = grids.without(name);
    }
    return grids;
}

Model withParticlesRead(Model model, const std::string& gridName, const Context& context) {
    model = withPointGridsRead(std::move(model), gridName, context);
    if (!model.grids || !gridName.empty()) return model;
    for (const std::string& name : model.grids->names()) {
        if (detail::holdsVolume(model.grids->only(name))) continue;
        context.note(fmt::format("took the points of the grid '{}'; --grid names another", name));
        return withPointGridsRead(std::move(model), name, context);
    }
    return model;
}

Model modelOfOption(const Call& call, const std::string& option) {
    return standInOrFile(call, option, call.arguments.text(option), readOptionsOf(call.arguments));
}

Solid solidOfOption(const Call& call, const std::string& option) {
    return Solid(modelOfOption(call, option), {.oneOfSeveral = true}, call.context);
}

std::vector<Solid> solidsOfOption(const Call& call, const std::string& option) {
    std::vector<Solid> solids;
    for (const std::string& path : call.arguments.lines(option)) {
        solids.emplace_back(
            standInOrFile(call, standInKey(option, solids.size()), path, readOptionsOf(call.arguments)),
            SolidOptions{.oneOfSeveral = true}, call.context);
    }
    return solids;
}

std::optional<ScalarSampler> resultsOf(Call& call, const std::string& fileOption,
                                       const std::string& gridOption, const Bounds& box, double step) {
    const std::string path = call.arguments.text(fileOption);
    const std::string name = call.arguments.text(gridOption);
    if (path.empty()) return samplerOf(call, fileOption, gridOption);
    ReadOptions reading = readOptionsOf(call.arguments);
    reading.results = name;
    const Model model = standInOrFile(call, fileOption, path, reading);
    return withNameInErrors(path, [&] {
        const bool atPoints =
            model.kind == ModelKind::Points || (model.kind == ModelKind::Mesh && !name.empty());
        return atPoints ? ScalarSampler(gridOfResults(model, name, box, step, call.context))
                        : ScalarSampler(gridSetOf(model, call), name);
    });
}

std::optional<ScalarSampler> samplerOf(Call& call, const std::string& fileOption,
                                       const std::string& gridOption, const std::optional<Lattice>& lattice) {
    const std::string path = call.arguments.text(fileOption);
    const std::string name = call.arguments.text(gridOption);
    if (path.empty() && name.empty()) return std::nullopt;
    if (path.empty()) {
        const Lazy<GridSet>& own = call.inputs[0].grids;
        if (!own)
            throw BadInput(
                fmt::format("--{} needs a .vdb to find it in; name one with --{}", gridOption, fileOption));
        return ScalarSampler(*own, name);
    }
    const Model model = modelOfOption(call, fileOption);
    return withNameInErrors(path, [&] {
        return ScalarSampler(
            !lattice || model.grids
                ? gridSetOf(model, call)
                : GridSet().with("mask", Solid(model, solidOptionsOf(call), call.context).grid(*lattice)),
            name);
    });
}

}  // namespace vdbtools::ops
