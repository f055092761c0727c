#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/io/solver/beam_formats.h"
#include "vdbtools/lattice/fill.h"
#include "vdbtools/midsurface/midsurface.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools::ops {
namespace {

enum class Gradient { None, X, Y, Z, Radial, Depth };

/// Sizes of curved cells are typed as a tube's are, with the one around first. It converts both ways.
Vec3 reordered(const Vec3& size, CellShape shape) {
    return shape == CellShape::Box ? size : Vec3(size.y(), size.x(), size.z());
}

/// What can be told before the solid is looked at.
InfillOptions infillOptionsOf(const Call& call) {
    const Arguments& arguments = call.arguments;
    InfillOptions options{.tile = findTile(arguments.text("tile"), call.context),
                          .network = arguments.flag("network"),
                          .shape = arguments.choice<CellShape>("cell-shape"),
                          .axis = arguments.has("axis") ? arguments.choice<int>("axis") : 2,
                          .origin = arguments.vector("origin"),
                          .around = arguments.integer("cells-around"),
                          .thickness = arguments.number("thickness"),
                          .density = arguments.number("density")};
    if (const std::optional<double> radius = arguments.number("strut-radius")) {
        if (options.tile.surface && !options.network)
            throw InvalidArgument(
                "a sheet has no struts; give --thickness, or a tile of struts such as --tile bcc");
        options.thickness = 2 * *radius;
    }
    if (options.shape == CellShape::Box && (arguments.has("axis") || options.around))
        throw InvalidArgument("--axis and --cells-around need a cylindrical or spherical --cell-shape");
    if (arguments.flag("beams") && options.tile.surface)
        throw InvalidArgument("--beams needs a tile of struts, such as --tile bcc");
    checkBeamsOutput(call);
    if (!options.thickness && !options.density) {
        options.density = 0.25;
        call.context.note("chose a density of 0.25; --density, --thickness or --strut-radius sets another");
    }
    return options;
}

std::optional<Grading> gradingOf(Call& call, const Solid& solid, const Bounds& bounds,
                                 const InfillOptions& options) {
    const Arguments& arguments = call.arguments;
    const auto gradient = arguments.choice<Gradient>("gradient");
    const std::optional<ScalarSampler> sampler =
        resultsOf(call, "grade-by", "grade-grid", bounds, options.cellSize.minCoeff() / 4);
    Grading grading{.value = {},
                    .ratio = arguments.number("grade-ratio").value_or(2),
                    .to = arguments.number("grade-to")};
    if (grading.to && arguments.has("strut-radius")) *grading.to *= 2;
    if (sampler) {
        grading.value = [grid = *sampler](const Vec3& at) { return grid.value(at); };
    } else if (gradient == Gradient::Radial) {
        Vec3 across = Vec3::Ones();
        if (options.shape == CellShape::Cylinder) across[options.axis] = 0;
        const Vec3 middle = options.origin.value_or(bounds.center());
        grading.value = [across, middle](const Vec3& at) {
            return (at - middle).cwiseProduct(across).norm();
        };
    } else if (gradient == Gradient::Depth) {
        grading.value = [tree = solid.exactSurface()->triangles](const Vec3& at) {
            return tree->distance(at);
        };
    } else if (gradient != Gradient::None) {
        const int axis = static_cast<int>(gradient) - 1;
        grading.value = [axis](const Vec3& at) { return at[axis]; };
        grading.range = {bounds.min()[axis], bounds.max()[axis]};
    }
    if (const std::vector<double> ends = arguments.numbers("grade-range"); !ends.empty())
        grading.range = {ends[0], ends[1]};
    return grading.value ? std::optional(grading) : std::nullopt;
}

/// A solid, and the lattice that has been fitted to it.
class LatticeJob {
public:
    explicit LatticeJob(Call& call) : LatticeJob(infillOptionsOf(call), call) {}

    Result asGrid() const {
        const Context& context = call_.context;
        const Lattice lattice = voxels();
        std::optional<Grid> core;
        if (skin_ > 0) core = levelSetOf(*room(lattice.voxelSize), lattice, context);
        if (core && !holdsMaterial(*core)) throw noRoom();
        if (!kept_.empty()) {
            std::vector<Grid> grids = keptGrids(lattice);
            grids.insert(grids.begin(), core ? *core : levelSetOf(*boxField(beyondPart()), lattice, context));
            core = boolean(grids, {.op = BooleanOp::Difference}, context);
        }
        FilledGrid filled = fill(solid_.grid(lattice), core, *infill_, fillOptions_, context);
        return {joined({describeFill(filled.report), describe(filled.grid), describe(filled.measures)}),
                Model::of(std::move(filled.grid), context)};
    }

    /// It must outlive them.
    BrickedResult asBricks() const {
        if (!kept_.empty()) throw InvalidArgument("a lattice with --keep-solid cannot be made in bricks");
        const Lattice lattice = voxels();
        const auto report = std::make_shared<Report>();
        const auto keep = [this, report](const FillReport& filled) { *report = describeFill(filled); };
        const GridWindow core = skin_ > 0 ? levelSetWindow(room(lattice.voxelSize), lattice) : nullptr;
        return {fill(solid_.bricks(lattice), core, infill_, fillOptions_, keep), report};
    }

    Result asBeams() const {
        FilledBeams filled =
            fillWithBeams(*solid_.exactSurface(), skin_, *infill_, fillOptions_, call_.context);
        const Report report{{"nodes", filled.beams.nodes.size()},
                            {"beams", filled.beams.struts.size()},
                            {"area", infill_->areaAt(filled.report.thickness)},
                            {"components", filled.components}};
        BeamModel model{std::move(filled.beams),
                        skin_ > 0 ? skinMesh() : Mesh(),
                        {},
                        std::move(filled.onSkin),
                        kept_.empty()};
        if (skin_ > 0) {
            // Half a cell apart, a node is never far from where a strut ends.
            model.skin = Lazy<ShellModel>::from(
                [wall = model.mesh, size = infill_->cells().size.minCoeff() / 2, context = call_.context] {
                    return midSurface(wall, {.elementSize = size}, context).model;
                });
        }
        if (!kept_.empty()) append(model.mesh, keptMesh());
        return {joined({describeFill(filled.report), report}), Model::of(std::move(model))};
    }

    Printable asPrintable() const {
        const auto report = std::make_shared<Report>(Report::object());
        const auto keep = [this, report](const FillReport& filled) { *report = describeFill(filled); };
        return {.bodies = {fill(part_, core_, infill_, fillOptions_, keep)},
                .findings = [report] { return textOf(*report); }};
    }

private:
    LatticeJob(InfillOptions options, Call& call)
        : call_(call),
          solid_(call.solid(0)),
          skin_(call.arguments.number("skin").value_or(0)),
          kept_(solidsOfOption(call, "keep-solid")),
          fillOptions_{call.arguments.flag("keep-fragments"), skin_ == 0 && !kept_.empty()},
          part_(solid_.body()) {
        const Bounds& bounds = part_->bounds();
        // A sheet of the usual density is then two voxels thick.
        const double least = 32 * solidOptionsOf(call).givenSize([&] { return bounds; }).value_or(0);
        options.cellSize = reordered(
            call.arguments.vector("cell-size")
                .value_or(Vec3::Constant(roundedDown(std::max(std::cbrt(bounds.volume()) / 8, least)))),
            options.shape);
        if (!call.arguments.has("cell-size"))
            call.context.note(
                fmt::format("chose cells of {:.4g}; --cell-size sets others", options.cellSize.x()));
        options.grading = gradingOf(call, solid_, bounds, options);
        if (2 * skin_ >= bounds.sizes().minCoeff()) throw noRoom();
        if (skin_ > 0) core_ = coreBody(solid_.exactSurface(), skin_);
        const std::vector<BodyPtr> regions = keptBodies();
        const BodyPtr room = without(core_ ? core_ : part_, regions);
        if (!kept_.empty()) core_ = core_ ? room : without(fieldBody(boxField(beyondPart())), regions);
        try {
            infill_ = std::make_shared<Infill>(std::move(options), bounds, *room, call.context);
        } catch (const EmptyResult&) {
            if (core_) throw noRoom();
            throw;
        }
    }

    /// Its faces are well clear of the part's, so that those stay as they are.
    Bounds beyondPart() const { return grown(part_->limits(), part_->limits().sizes().maxCoeff() / 16); }

    std::vector<BodyPtr> keptBodies() const {
        std::vector<BodyPtr> bodies;
        for (const Solid& region : kept_) {
            bodies.push_back(region.body());
            if (!bodies.back()->bounds().intersects(part_->bounds()))
                call_.context.warn(
                    fmt::format("region {} of --keep-solid does not touch the part; are the two in the same "
                                "place and units?",
                                bodies.size()));
        }
        return bodies;
    }

    static BodyPtr without(const BodyPtr& body, std::vector<BodyPtr> regions) {
        if (regions.empty()) return body;
        regions.insert(regions.begin(), body);
        return combine(BooleanOp::Difference, regions);
    }

    std::vector<Grid> keptGrids(const Lattice& lattice) const {
        std::vector<Grid> grids;
        for (const Solid& region : kept_) {
            if (std::optional<Grid> grid = region.gridWithin(lattice, beyondPart()))
                grids.push_back(std::move(*grid));
        }
        return grids;
    }

    /// What the regions have of the part, with its edges.
    Mesh keptMesh() const {
        std::vector<Scene> regions;
        std::ranges::transform(kept_, std::back_inserter(regions), &Solid::asScene);
        const Scene both(Combination{BooleanOp::Intersection,
                                     {solid_.asScene(), Scene(Combination{BooleanOp::Union, regions})}});
        try {
            return SceneModel(both, part_->bounds().sizes().maxCoeff() / 128, call_.context)
                .mesh(call_.context);
        } catch (const EmptyResult&) {
            return {};
        }
    }

    EmptyResult noRoom() const {
        if (!kept_.empty())
            return EmptyResult{
                "there is no room for a lattice, because all of the solid is skin, or is kept solid"};
        return EmptyResult{
            fmt::format("there is no room for a lattice, because the solid is nowhere thicker than twice the "
                        "skin of {:.6g}",
                        skin_)};
    }

    FieldPtr room(double voxelSize) const {
        return meshField(solid_.exactSurface()->triangles, {.voxelSize = voxelSize, .offset = -skin_});
    }

    /// A grid keeps its own voxels, if they are fine enough for the lattice.
    Lattice voxels() const {
        if (asksForVoxelSize(call_.arguments)) return solid_.lattice();
        const double wanted = chooseVoxelSize(*infill_, skin_);
        if (solid_.isGrid() && solid_.lattice().voxelSize < 1.01 * wanted) return solid_.lattice();
        const double size = std::min(wanted, roundedDown(part_->bounds().sizes().maxCoeff() / 128));
        return Lattice::around(part_->bounds(), solidOptionsOf(call_).chosen(size, part_->bounds()));
    }

    /// The solid's surface, and the inside of the skin turned inward.
    Mesh skinMesh() const {
        Mesh mesh = solid_.exactSurface()->mesh;
        const double size = part_->bounds().sizes().maxCoeff();
        const Lattice lattice =
            Lattice::around(part_->bounds(), roundedDown(std::clamp(skin_, size / 400, size / 128)));
        Mesh inner = surfaceOf(levelSetOf(*room(lattice.voxelSize), lattice, call_.context), call_.context);
        turnInsideOut(inner);
        append(mesh, inner);
        return mesh;
    }

    Report describeFill(const FillReport& filled) const {
        const InfillOptions& options = infill_->options();
        const bool sheet = options.tile.surface && !options.network;
        const std::string size = sheet ? "thickness" : "strut_radius";
        const double low = filled.thickness / (sheet ? 1 : 2);
        Report report{{"tile", call_.arguments.text("tile")},
                      {"cell_size", describe(reordered(infill_->cells().size, options.shape))},
                      {size, low}};
        if (options.grading) report[size + "_to"] = low * infill_->ratio();
        if (infill_->cells().isCurved()) report["cells_around"] = infill_->cells().around;
        report.update({{"relative_density", filled.density},
                       {"fragments_removed", filled.fragments},
                       {"fragment_volume", filled.fragmentVolume}});
        return report;
    }

    const Call& call_;
    const Solid& solid_;
    double skin_;
    std::vector<Solid> kept_;
    FillOptions fillOptions_;
    BodyPtr part_;
    BodyPtr core_;
    std::shared_ptr<const Infill> infill_;
};

Result runLattice(Call& call) {
    const auto job = std::make_shared<LatticeJob>(call);
    Result result = call.arguments.flag("beams") ? job->asBeams()
                    : call.needs.others          ? job->asGrid()
                                                 : Result{Report::object()};
    if (!result.model.solid) {
        const Model later = solidOnDemand([job] { return *job->asGrid().model.solid; }, call);
        result.model.solid = later.solid;
        result.model.mesh = later.mesh;
    }
    result.model.drawing = [job](const Context&) { return job->asPrintable(); };
    return result;
}

BrickedResult latticeBricks(Call& call) {
    const auto job = std::make_shared<LatticeJob>(call);
    const BrickedResult made = job->asBricks();
    return {keepingAlive(made.solid, job), made.report};
}

void checkLattice(const Call& call) {
    const Arguments& arguments = call.arguments;
    infillOptionsOf({{}, arguments, call.context.silenced(), call.needs});
    const bool byGrid = !arguments.text("grade-by").empty() || !arguments.text("grade-grid").empty();
    const bool byPlace = arguments.choice<Gradient>("gradient") != Gradient::None;
    if (byGrid && byPlace) throw InvalidArgument("give --gradient or a grid to grade by, not both");
    const bool graded =
        arguments.has("grade-to") || arguments.has("grade-ratio") || arguments.has("grade-range");
    if (graded && !byGrid && !byPlace)
        throw InvalidArgument("--grade-to, --grade-ratio and --grade-range need a --gradient or --grade-by");
}

}  // namespace

Operator declareLattice() {
    return {
        .name = "lattice",
        .summary = "Fill a solid with struts or a minimal surface.",
        .details =
            "Loose fragments that trimming leaves are removed and counted. A print is drawn straight from "
            "the lattice, with no grid or mesh in between. docs/lattices.md shows the tiles.",
        .example = "part.stl --tile gyroid --cell-size 8 --density 0.3 --skin 1 -o light.vdb -o light.sl1",
        .inputs = {solidInput()},
        .parameters =
            {textOption("tile", "NAME",
                        fmt::format("{}, or a JSON file of nodes and struts.", fmt::join(tileNames(), ", ")))
                 .byDefault("gyroid"),
             flagOption("network", "Fill one side of a minimal surface, instead of making it a sheet."),
             numbersOption("cell-size", "X,Y,Z",
                           "Or one number for all. In curved cells: around, outward and along. By default it "
                           "is chosen.")
                 .positive()
                 .orOneForAll(),
             numberOption("density", "D",
                          "The infill's share of the volume inside the skin. By default 0.25.")
                 .positive()
                 .insteadOf("thickness"),
             numberOption("thickness", "T", "Instead: of a wall, a strut, or a network's necks.")
                 .positive()
                 .insteadOf("strut-radius"),
             numberOption("strut-radius", "R", "Instead: half of that.").positive().insteadOf("density"),
             numberOption("skin", "T", "Keep a solid wall this thick, inward. By default there is none.")
                 .fromZero(),
             textOption("keep-solid", "FILE",
                        "Leave the part solid within this solid, such as round a bore. May be repeated.")
                 .repeated(),
             choiceOption("cell-shape", {"box", "cylindrical", "spherical"},
                          "Boxes, or cells that curve round an axis or a point.")
                 .byDefault("box"),
             choiceOption("axis", {"x", "y", "z"}, "Of curved cells. By default z."),
             integerOption(
                 "cells-around", 1, 10000,
                 "Curved cells in a turn. By default as the cell size asks at the part's mean radius."),
             numbersOption(
                 "origin", "X,Y,Z",
                 "A cell's corner, or the middle of curved cells. By default that of the part's bounds."),
             choiceOption(
                 "gradient", {"none", "x", "y", "z", "radial", "depth"},
                 "Change the thickness along an axis, outward from the middle, or inward from the surface.")
                 .byDefault("none"),
             textOption("grade-by", "FILE",
                        "Instead, change it with numbers such as stresses: a grid, an image, or a solver's "
                        "results in a .vtu or a table."),
             textOption("grade-grid", "NAME",
                        "The name of that grid, array or column in the file, or without one, of a grid in "
                        "the solid's."),
             numberOption("grade-ratio", "K",
                          "The thickness at the high end over that at the low end; by default 2. A thickness "
                          "is the low end's, and a density the whole's.")
                 .positive()
                 .insteadOf("grade-to"),
             numberOption("grade-to", "X",
                          "Instead: the density, thickness or radius at the high end. The one given above is "
                          "then the low end's.")
                 .positive(),
             numbersOption("grade-range", "LOW,HIGH",
                           "The values at the two ends. By default the least and the greatest in the part."),
             flagOption("keep-fragments", "Leave the loose pieces in."),
             beamsParameter()},
        .run = runLattice,
        .makes = ResultKind::Microstructure,
        .check = checkLattice,
        .bricks = latticeBricks,
        .family = Family::Structures};
}

}  // namespace vdbtools::ops
