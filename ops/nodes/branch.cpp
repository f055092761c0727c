#include "vdbtools/branch/branch.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/solver/beam_formats.h"
#include "vdbtools/skeleton/vessel.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

std::optional<Tile> tileOrSolid(std::string_view name, const Context& context) {
    return name == "solid" ? std::nullopt : std::optional(findTile(std::string(name), context));
}

/// Such as "bcc:0.2:0.03,solid:0.1".
std::vector<WallLayer> parseLayers(std::string_view list, const Context& context) {
    const auto takeUpTo = [](std::string_view& text, char separator) {
        const std::string_view part = text.substr(0, text.find(separator));
        text.remove_prefix(std::min(text.size(), part.size() + 1));
        return trim(part);
    };
    std::vector<WallLayer> layers;
    while (!list.empty()) {
        const std::string_view whole = takeUpTo(list, ',');
        std::string_view rest = whole;
        const std::string_view name = takeUpTo(rest, ':');
        const double thickness = parseNumber(takeUpTo(rest, ':')).value_or(0);
        const std::optional<double> radius =
            rest.empty() ? std::nullopt : std::optional(parseNumber(rest).value_or(0));
        if (!(thickness > 0 && radius.value_or(1) > 0 && std::isfinite(thickness + radius.value_or(1))))
            throw InvalidArgument(fmt::format(
                "each of --layers must be like bcc:0.2 or bcc:0.2:0.03, not '{}'", excerpt(whole)));
        layers.push_back({tileOrSolid(name, context), thickness, radius});
    }
    return layers;
}

/// From --tile or --layers, if either is given.
std::optional<std::vector<WallLayer>> givenLayers(const Arguments& arguments, const Context& context) {
    if (arguments.has("layers")) return parseLayers(arguments.text("layers"), context);
    if (arguments.has("tile")) return std::vector{WallLayer{tileOrSolid(arguments.text("tile"), context)}};
    return std::nullopt;
}

void checkLayerOptions(const std::vector<WallLayer>& layers, const Arguments& arguments) {
    for (const char* name :
         {"cell-size", "cells", "strut-radius", "thickness", "skin", "inner-skin", "outer-skin"}) {
        if (arguments.has(name) && layers.empty())
            throw InvalidArgument(fmt::format("--{} needs a --tile or --layers", name));
    }
    const auto isSurface = [](const WallLayer& layer) { return layer.tile && layer.tile->surface; };
    if (arguments.flag("network") && std::ranges::none_of(layers, isSurface))
        throw InvalidArgument("--network needs a minimal surface, such as --tile gyroid");
    if (arguments.flag("beams") &&
        (std::ranges::any_of(layers, isSurface) ||
         std::ranges::none_of(layers, [](const WallLayer& layer) { return layer.tile.has_value(); })))
        throw InvalidArgument(
            "--beams needs a tile of struts, such as --tile cross-cube, and no minimal surface");
}

void applyLayerOptions(Tubes& tubes, const Call& call) {
    const Arguments& arguments = call.arguments;
    tubes.layers = givenLayers(arguments, call.context).value_or(tubes.layers);
    checkLayerOptions(tubes.layers, arguments);
    for (WallLayer& layer : tubes.layers) {
        layer.network = layer.network || arguments.flag("network");
        if (!layer.strutRadius) layer.strutRadius = arguments.number("strut-radius");
        if (!layer.strutRadius && arguments.has("thickness"))
            layer.strutRadius = arguments.number("thickness").value() / 2;
    }
}

/// The voxel size that is asked for is the result's, so the lumen keeps all its detail.
Vessel vesselOfInput(const Call& call) {
    const Arguments& arguments = call.arguments;
    const Model& input = call.inputs[0];
    if (input.points)
        throw BadInput("it holds no tubes, which come as JSON, SWC or VTK centre lines, and no solid");
    for (const char* name : {"blend", "smooth", "smooth-length"}) {
        if (arguments.has(name))
            throw BadInput(fmt::format(
                "--{} is for centre lines, and a solid keeps its own surface; 'vdbtools smooth' changes that",
                name));
    }
    if (!arguments.has("wall") && !arguments.has("layers"))
        throw BadInput(fmt::format("it holds no tubes, so it is taken as a lumen, which needs a --wall{}",
                                   input.scene ? "; 'vdbtools csg' makes the scene itself" : ""));
    SolidOptions options = solidOptionsOf(call);
    options.voxelSize = options.resolution = std::nullopt;
    options.sequence = nullptr;
    options.onChoice = nullptr;
    Context quiet = call.context;
    quiet.onNote = nullptr;
    const Solid solid(input, options, quiet);
    const Grid grid = solid.grid();
    return vesselOf(grid,
                    solid.isGrid() || (solid.mesh() && !solid.mesh()->isExact()) ? surfaceOf(grid, quiet)
                                                                                 : solid.surface(),
                    arguments.number("extension").value_or(0), call.context);
}

/// The options take the place of what the file says.
Tubes withTubeOptions(Tubes tubes, const Call& call) {
    const Arguments& arguments = call.arguments;
    applyLayerOptions(tubes, call);
    tubes.blend = arguments.number("blend").value_or(tubes.blend);

    const double skins = arguments.number("inner-skin").value_or(arguments.number("skin").value_or(0)) +
                         arguments.number("outer-skin").value_or(arguments.number("skin").value_or(0));
    std::optional<double> wall = arguments.number("wall");
    if (!wall && !arguments.has("tile") && !tubes.layers.empty()) {
        double sum = skins;
        for (const WallLayer& layer : tubes.layers) sum += layer.thickness;
        if (std::ranges::all_of(tubes.tubes, [](const Tube& tube) { return tube.wall == 0; })) wall = sum;
        if (!wall && std::abs(tubes.tubes[0].wall / sum - 1) > 1e-3)
            call.context.note(fmt::format(
                "the layers and skins add up to {:.4g}, so the layers were scaled to fill the wall", sum));
    }
    if (wall) tubes = withWall(std::move(tubes), *wall);
    if (const std::optional<Vec3> cells = arguments.vector("cells")) {
        for (Tube& tube : tubes.tubes) tube.cells = cells->cast<int>();
    }
    if (arguments.flag("smooth") || arguments.has("smooth-length"))
        tubes = smoothed(std::move(tubes), arguments.number("smooth-length"));
    if (call.inputs[0].tubes && arguments.has("extension"))
        tubes = withExtensions(std::move(tubes), arguments.number("extension").value());
    return tubes;
}

void warnOfSealedLumens(const TubeNetwork& network, const Context& context) {
    const std::vector<std::uint32_t> trees = network.trees();
    std::set<std::uint32_t> sealed;
    for (size_t i = 0; i < trees.size(); ++i) {
        if (network.tubes[i].wall > 0) sealed.insert(trees[i]);
    }
    for (size_t i = 0; i < trees.size(); ++i) {
        if (network.tubes[i].wall > 0 && (network.freeEnds[i][0] || network.freeEnds[i][1]))
            sealed.erase(trees[i]);
    }
    if (sealed.empty()) return;
    context.warn(fmt::format(
        "every end of {} lies inside a tube, so the lumen has no opening; the first has tubes[{}]",
        counted(sealed.size(), "hollow tree"), *sealed.begin()));
}

void warnOfBlockedEnds(const Lumen& lumen, const TubeSolid& solid, const Context& context) {
    std::vector<Vec3> blocked;
    for (const Lumen::Opening& opening : lumen.openings) {
        if (!isOpen(opening, *solid.walls(), solid.network().tubes[0].wall))
            blocked.push_back(opening.centre);
    }
    if (blocked.empty()) return;
    context.warn(
        fmt::format("another vessel's wall stands in front of {} of the {}, the first at {:.5g}; a thinner "
                    "wall may open them",
                    blocked.size(), counted(lumen.openings.size(), "end"), fmt::join(blocked[0], ", ")));
}

Report describeTubes(const TubeNetwork& network, const Call& call) {
    double length = 0;
    size_t free = 0;
    for (size_t i = 0; i < network.tubes.size(); ++i) {
        length += network.tubes[i].length();
        free += std::ranges::count(network.freeEnds[i], true);
    }
    const std::vector<LumenCrossing> found =
        call.inputs[0].tubes ? network.crossings() : std::vector<LumenCrossing>();
    Report crossings = Report::array();
    for (const LumenCrossing& one : found)
        crossings.push_back({{"tubes", one.tubes}, {"position", describe(one.position)}});
    if (!found.empty()) {
        call.context.warn(fmt::format("lumens cross away from any junction in {}, the first at {:.5g}",
                                      counted(found.size(), "place"), fmt::join(found[0].position, ", ")));
    }
    return {{"tubes", network.tubes.size()},
            {"length", length},
            {"junctions", network.junctions.size()},
            {"free_ends", free},
            {"blend", network.blend},
            {"lumen_crossings", crossings}};
}

Report describeMicrostructure(const TubeSolid& solid) {
    if (solid.layers().empty()) return Report::object();
    Report radii = Report::array();
    for (const WallLayer& layer : solid.layers()) radii.push_back(layer.tile ? layer.strutRadius.value() : 0);
    Report report{{"strut_radius", radii.size() == 1 ? radii[0] : radii}};
    if (std::ranges::any_of(solid.network().tubes, [](const Tube& tube) { return !tube.cells; }))
        report["cell_size"] = describe(solid.cellSize());
    if (solid.struts().struts.empty()) return report;
    const MicrostructureReport& made = solid.report();
    report.update({{"cells", made.cells.kept},
                   {"blend_cells", made.cells.inBlends},
                   {"colliding_cells", made.cells.colliding},
                   {"surplus_cells", made.cells.surplus},
                   {"distorted_cells", made.cells.distorted},
                   {"bridges", made.bridges},
                   {"fallback_joints", made.fallbackJoints},
                   {"fallback_bends", made.fallbackBends},
                   {"fragments_removed", made.fragments},
                   {"nodes", solid.struts().nodes.size()},
                   {"beams", solid.struts().struts.size()}});
    if (solid.isGraph()) report["components"] = made.components;
    return report;
}

std::shared_ptr<const TubeSolid> tubeSolidOf(Call& call) {
    const Arguments& arguments = call.arguments;
    const Vessel vessel = call.inputs[0].tubes ? Vessel{*call.inputs[0].tubes, nullptr} : vesselOfInput(call);
    Tubes tubes = withTubeOptions(vessel.tubes, call);
    const Bounds bounds = tubes.bounds();
    const double skin = arguments.number("skin").value_or(0);
    const BranchOptions options{.cellSize = arguments.vector("cell-size"),
                                .innerSkin = arguments.number("inner-skin").value_or(skin),
                                .outerSkin = arguments.number("outer-skin").value_or(skin),
                                .tension = arguments.number("tension").value(),
                                .voxelSize = arguments.has("resolution")
                                                 ? solidOptionsOf(call).givenSize([&] { return bounds; })
                                                 : givenOrKeptVoxelSize(call),
                                .lumen = vessel.lumen};
    auto solid = std::make_shared<const TubeSolid>(std::move(tubes), options, call.context);
    if (vessel.lumen) warnOfBlockedEnds(*vessel.lumen, *solid, call.context);
    return solid;
}

void noteTubeVoxels(const TubeSolid& solid, const Call& call) {
    if (!asksForVoxelSize(call.arguments))
        solidOptionsOf(call).chosen(solid.voxelSize(), Tubes{solid.network().tubes}.bounds());
}

BrickedResult branchBricks(Call& call) {
    const auto solid = tubeSolidOf(call);
    noteTubeVoxels(*solid, call);
    warnOfSealedLumens(solid->network(), call.context);
    return {solid->bricks(call.context),
            std::make_shared<Report>(
                joined({describeTubes(solid->network(), call), describeMicrostructure(*solid)}))};
}

void checkBranch(const Call& call) {
    const Arguments& arguments = call.arguments;
    // Without these, the layers are the file's, which has not been read yet.
    if (const auto layers = givenLayers(arguments, call.context.silenced()))
        checkLayerOptions(*layers, arguments);
    checkBeamsOutput(call);
    const Vec3 cells = arguments.vector("cells").value_or(Vec3::Ones());
    if (cells != cells.array().round().matrix()) throw InvalidArgument("--cells must be whole numbers");
}

Result runBranch(Call& call) {
    // Measuring a larger lattice would take about as long as making it.
    constexpr size_t kMostMeasuredVoxels = 50'000'000;
    const Arguments& arguments = call.arguments;
    const auto solid = tubeSolidOf(call);
    const auto makeGrid = [solid, &call] {
        noteTubeVoxels(*solid, call);
        return solid->grid(call.context);
    };

    warnOfSealedLumens(solid->network(), call.context);
    Result result{joined({describeTubes(solid->network(), call), describeMicrostructure(*solid)}),
                  solidOnDemand(makeGrid, call)};
    if (arguments.flag("beams")) {
        result.model.kind = ModelKind::Beams;
        result.model.beams = solid->beams(call.context);
    } else if (call.needs.others) {
        const Grid& grid = *result.model.solid;
        result.report.update(describe(grid));
        if (call.needs.report && (!solid->isGraph() || grid.activeVoxelCount() <= kMostMeasuredVoxels)) {
            const GridMeasures measures = measureSolid(result.model, call);
            result.report.update(describe(measures));
            result.report["genus"] = measures.genus;
        }
    }
    result.model.drawing = [solid](const Context&) { return Printable{{solid->body()}}; };
    return result;
}

}  // namespace

Operator declareBranch() {
    return {
        .name = "branch",
        .summary = "Make branching tubes, with rolling-ball blends and lattices in their walls.",
        .details =
            "A junction is a fork, or an end that lies inside another tube. Only junctions are blended, "
            "outside and in the lumen. Options take the place of what the file says. docs/tubes.md has the "
            "formats. A solid is a lumen: its wall grows outward from its real surface, and its ends are "
            "opened, as docs/vessels.md shows.",
        .example = "tree.swc --wall 0.3 --blend 0.5 -o phantom.vdb -o phantom.stl",
        .inputs = {{"TUBES", "JSON, SWC, or VTK centre lines with radii; or a lumen as any solid.",
                    Takes::Tubes}},
        .parameters =
            {numberOption("blend", "R", "The radius of the rolling ball. By default the file's, or none.")
                 .fromZero(),
             numberOption("wall", "T",
                          "Make the tubes hollow. It grows outward from the radii of SWC and VTK, and from a "
                          "solid, but inward in JSON.")
                 .fromZero(),
             numberOption("extension", "L", "Carry each end straight on by this length, to take a hose.")
                 .positive(),
             flagOption("smooth", "Smooth the paths and the radii."),
             numberOption("smooth-length", "L",
                          "The same, over this length instead of each tube's mean radius.")
                 .positive(),
             textOption("tile", "NAME", "Make the walls a lattice: any tile of the lattice operator.")
                 .insteadOf("layers"),
             textOption("layers", "LIST",
                        "Instead, a tile and a thickness for each layer from the lumen outward, and perhaps "
                        "a strut radius: solid:0.1,bcc:0.3:0.04,cubic:0.2."),
             flagOption("network", "Fill one side of a minimal surface, instead of making it a sheet."),
             numbersOption(
                 "cell-size", "A,T,L",
                 "Around, through the wall and along, or one number for all. By default about the wall.")
                 .positive()
                 .orOneForAll(),
             numbersOption("cells", "A,T,L", "Instead, the counts for every tube.")
                 .positive()
                 .upTo(100'000)
                 .insteadOf("cell-size"),
             numberOption("strut-radius", "R", "By default up to a fifth of a cell's shortest side.")
                 .positive()
                 .insteadOf("thickness"),
             numberOption("thickness", "T", "Instead: of a sheet, a strut or a network's necks.").positive(),
             numberOption("skin", "T", "Keep this much of the wall solid on both sides.").fromZero(),
             numberOption("inner-skin", "T", "The same, round the lumen.").fromZero(),
             numberOption("outer-skin", "T", "The same, outside.").fromZero(),
             numberOption(
                 "tension", "X",
                 "How far bridges keep the directions of the struts that they join. 0 makes them straight.")
                 .byDefault("1")
                 .fromZero()
                 .upTo(3),
             beamsParameter()},
        .run = runBranch,
        .makes = ResultKind::Microstructure,
        .check = checkBranch,
        .bricks = branchBricks,
        .family = Family::Structures};
}

}  // namespace vdbtools::ops
