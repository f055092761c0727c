#include "ops/inputs.h"

#include <fmt/format.h>

#include "vdbtools/branch/branch.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/solid/beam_solid.h"
#include "vdbtools/solid/image_solid.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {

namespace {

TubeSolid sizedTubes(const Tubes& tubes, const Arguments& arguments, const Context& context) {
    const std::optional<double> given = givenVoxelSize(arguments, [&] { return tubes.bounds(); });
    TubeSolid solid(tubes, {.voxelSize = given}, context);
    if (!given) noteVoxelSize(solid.voxelSize(), tubes.bounds(), context);
    return solid;
}

}  // namespace

std::vector<Parameter> inputParameters() {
    return {{.name = "voxel-size",
             .kind = Kind::Number,
             .valueName = "S",
             .help = "In the input's units. By default a grid keeps its own, and otherwise it is chosen.",
             .above = 0,
             .excludes = "resolution"},
            {.name = "resolution",
             .kind = Kind::Integer,
             .valueName = "N",
             .help = "Voxels along the input's longest side, instead of a voxel size.",
             .above = 0,
             .atMost = 1e9},
            {.name = "grid",
             .kind = Kind::Text,
             .valueName = "NAME",
             .help = "The grid to read from a .vdb that has several."},
            {.name = "isovalue",
             .kind = Kind::Number,
             .valueName = "X",
             .help = "The value at the surface of a fog volume or an image. By default it is chosen."},
            {.name = "spacing",
             .kind = Kind::Numbers,
             .valueName = "X,Y,Z",
             .help = "Between an image's samples, instead of what its file says.",
             .above = 0,
             .oneForAll = true},
            {.name = "columns",
             .kind = Kind::Text,
             .valueName = "NAMES",
             .help = "What a point table's columns are, such as x,y,z,_,nx,ny,nz or x,y,z,radius. By default "
                     "its header or its values tell."}};
}

ReadOptions readOptionsOf(const Arguments& arguments) {
    return {arguments.text("columns"), arguments.text("grid"), arguments.number("isovalue"),
            arguments.vector("spacing")};
}

Input solidInput(std::string name, Count count) {
    return {std::move(name), "A .vdb, a mesh, a scene, beams, tubes or an image volume.", count};
}

bool asksForVoxelSize(const Arguments& arguments) {
    return arguments.has("voxel-size") || arguments.has("resolution");
}

std::optional<double> givenVoxelSize(const Arguments& arguments, const std::function<Bounds()>& bounds) {
    const std::optional<int> resolution = arguments.integer("resolution");
    return resolution ? bounds().sizes().maxCoeff() / *resolution : arguments.number("voxel-size");
}

void noteVoxelSize(double size, const Bounds& bounds, const Context& context) {
    context.note(
        fmt::format("chose voxel size {:.4g} (resolution {:.0f}); --voxel-size or --resolution sets another",
                    size, bounds.sizes().maxCoeff() / size));
}

double givenOrChosenVoxelSize(const Call& call, const Bounds& bounds, const std::function<double()>& choose) {
    if (const std::optional<double> given = givenVoxelSize(call.arguments, [&] { return bounds; }))
        return *given;
    const double size = choose();
    noteVoxelSize(size, bounds, call.context);
    return size;
}

const Points* pointsOf(Source& source, const Call& call) {
    if (const auto* grids = std::get_if<GridSet>(&source.contents)) {
        if (std::optional<Points> points = pointsIn(*grids, call.arguments.text("grid"), call.context))
            source.contents = std::move(*points);
    }
    return std::get_if<Points>(&source.contents);
}

SolidSource::SolidSource(Source& source, const Call& call)
    : call_(call), context_(call.context), name_(call.inputs.size() > 1 ? source.name : "") {
    if (!name_.empty())
        context_.onWarning = [&call, name = name_](const std::string& message) {
            call.context.warn(name + ": " + message);
        };
    naming(name_, [&] {
        const Arguments& arguments = call.arguments;
        if (pointsOf(source, call) != nullptr)
            throw BadInput(
                "it holds points, not a solid; 'vdbtools reconstruct' or 'vdbtools particles' makes one from "
                "them");
        if (auto* mesh = std::get_if<Mesh>(&source.contents)) {
            mesh_ = std::make_shared<MeshSolid>(heal(std::move(*mesh), {}, context_));
            mesh_->requireMaterial();
            warnOfFaults(mesh_->faults, context_);
        } else if (const auto* scene = std::get_if<Scene>(&source.contents)) {
            scene_ = *scene;
            sceneBounds_ = boundsOf(*scene, context_);
        } else if (const auto* grids = std::get_if<GridSet>(&source.contents)) {
            // Of several files, only some may have a grid of that name.
            const std::string name = arguments.text("grid");
            const bool asked = name_.empty() || grids->size() > 1 || grids->contains(name);
            grid_ = solidIn(*grids, asked ? name : "", arguments.number("isovalue"), context_).solid;
        } else if (const auto* model = std::get_if<BeamModel>(&source.contents)) {
            const Bounds box = boundsOf(*model);
            const double size = givenOrChosenVoxelSize(call, box, [&] { return chooseVoxelSize(*model); });
            grid_ = voxelise(*model, Lattice::around(box, size), context_);
            sizedAlready_ = true;
        } else if (const auto* tubes = std::get_if<Tubes>(&source.contents)) {
            grid_ = sizedTubes(*tubes, arguments, context_).grid(context_);
            sizedAlready_ = true;
        } else {
            grid_ = solidOf(std::get<ImageVolume>(source.contents),
                            {arguments.number("isovalue"), arguments.number("voxel-size"),
                             arguments.integer("resolution")},
                            context_);
            sizedAlready_ = true;
        }
    });
}

bool SolidSource::isSized() const {
    return !sizedAlready_ && asksForVoxelSize(call_.arguments);
}

Scene SolidSource::asScene() const {
    return naming(name_, [&] { return scene_ ? *scene_ : grid_ ? Scene(*grid_) : Scene(mesh_); });
}

Bounds SolidSource::bounds() const {
    if (scene_) return sceneBounds_;
    return mesh_ ? mesh_->bounds() : naming(name_, [&] { return surfaceBounds(*grid_); });
}

Lattice SolidSource::lattice(std::optional<double> feature) const {
    if (isSized()) {
        const double size = givenVoxelSize(call_.arguments, [&] { return bounds(); }).value();
        if (grid_ && std::abs(size / grid_->voxelSize() - 1) < 1e-6) return latticeFor(*grid_);
        return Lattice::around(grid_ && !grid_->leafBounds().isEmpty() ? grid_->leafBounds() : bounds(),
                               size);
    }
    if (grid_) return latticeFor(*grid_);
    const double size = suitableVoxelSize(feature);
    if (name_.empty()) noteVoxelSize(size, bounds(), context_);
    return Lattice::around(bounds(), size);
}

double SolidSource::suitableVoxelSize(std::optional<double> feature) const {
    return scene_ ? chooseVoxelSize(*scene_, sceneBounds_, feature, context_)
                  : chooseVoxelSize(*mesh_, feature);
}

Grid SolidSource::grid(const Lattice& lattice) const {
    return naming(name_, [&] {
        if (scene_) return voxelise(*scene_, lattice, context_);
        return mesh_ ? voxelise(*mesh_, lattice, context_) : conform(*grid_, lattice, context_);
    });
}

BrickedPtr SolidSource::bricks(const Lattice& lattice) const {
    if (scene_) return sceneBricks(*scene_, lattice, context_);
    if (mesh_) return levelSetBricks(mesh_->field(lattice.voxelSize), lattice);
    if (!liesOn(*grid_, lattice))
        return levelSetBricks(meshSolidOf(surfaceOf(*grid_, context_), context_).field(lattice.voxelSize),
                              lattice);
    const Grid whole = grid(lattice);
    return std::make_shared<BrickedSolid>(
        lattice, gridField(whole),
        [whole](const CoordBox& voxels, const Context& /*context*/) { return cropped(whole, voxels); });
}

std::optional<Grid> SolidSource::gridWithin(const Lattice& lattice, const Bounds& box) const {
    const Bounds own = grid_ ? grid_->leafBounds() : bounds();
    const bool fineAlready = grid_ && grid_->voxelSize() < 2 * lattice.voxelSize;
    if (fineAlready || own.isEmpty() || box.contains(own)) return grid(lattice);
    if (scene_) {
        try {
            return naming(name_, [&] { return voxelise(within(*scene_, box), lattice, context_); });
        } catch (const EmptyResult&) {
            return std::nullopt;
        }
    }
    const Grid part = naming(name_, [&] {
        return mesh_ ? voxeliseWithin(*mesh_, lattice, box, context_)
                     : voxeliseWithin(meshSolidOf(surfaceOf(*grid_, context_), context_), lattice, box,
                                      context_);
    });
    return holdsMaterial(part) ? std::optional(part) : std::nullopt;
}

Grid SolidSource::gridAsGiven() const {
    return grid_ && !isSized() ? *grid_ : grid();
}

Mesh SolidSource::surface() const {
    if (scene_)
        return naming(name_,
                      [&] { return SceneModel(*scene_, lattice().voxelSize, context_).mesh(context_); });
    return mesh_ && mesh_->isExact() && !isSized() ? mesh_->mesh : surfaceOf(gridAsGiven(), context_);
}

MeshSolidPtr SolidSource::exactSurface() const {
    if (!exact_)
        exact_ =
            mesh_ && mesh_->isExact() ? mesh_ : std::make_shared<MeshSolid>(meshSolidOf(surface(), context_));
    return exact_;
}

BodyPtr SolidSource::body() const {
    return naming(name_, [&] {
        return scene_  ? sceneBody(*scene_, {}, context_)
               : mesh_ ? meshBody(mesh_)
                       : gridBody(*grid_, context_);
    });
}

BrickedResult bricksOfInput(Call& call) {
    if (const auto* tubes = std::get_if<Tubes>(&call.inputs[0].contents))
        return {sizedTubes(*tubes, call.arguments, call.context).bricks(call.context)};
    const SolidSource solid(call.inputs[0], call);
    return {solid.bricks(solid.lattice())};
}

std::vector<SolidSource> solidsOf(Call& call) {
    std::vector<SolidSource> solids;
    solids.reserve(call.inputs.size());
    for (Source& source : call.inputs) solids.emplace_back(source, call);
    return solids;
}

Lattice commonLattice(const std::vector<SolidSource>& solids, const Call& call, const SolidSource* leader,
                      std::optional<double> feature) {
    const std::span<const SolidSource> sizing = leader != nullptr ? std::span(leader, 1) : std::span(solids);
    // A grid's bounds take its mesh, so they are found only if they are needed, and once.
    Bounds all;
    const auto bounds = [&] {
        if (!all.isEmpty()) return all;
        for (const SolidSource& solid : sizing) all.extend(solid.bounds());
        return all;
    };
    if (const std::optional<double> size = givenVoxelSize(call.arguments, bounds))
        return Lattice::around(bounds(), *size);
    // Meshes and scenes have no detail to lose, so they take the lattice of the grids, if there are any.
    const bool meshes = std::ranges::none_of(solids, &SolidSource::isGrid);
    std::optional<Lattice> finest;
    for (const SolidSource& solid : solids) {
        if (!solid.isGrid() && !meshes) continue;
        const Lattice own = solid.lattice(feature);
        if (!finest || own.voxelSize < 0.9999 * finest->voxelSize) finest = own;
    }
    if (!meshes) return finest.value();
    // A tiny mesh must not make the voxels of a large one unaffordable.
    double size = finest.value().voxelSize;
    for (const SolidSource& solid : sizing) size = std::max(size, solid.suitableVoxelSize(finest->voxelSize));
    noteVoxelSize(size, bounds(), call.context);
    return Lattice::around(bounds(), size);
}

GridSet gridSetOf(Source& source, const Call& call) {
    if (const auto* grids = std::get_if<GridSet>(&source.contents)) return *grids;
    if (const auto* image = std::get_if<ImageVolume>(&source.contents))
        return denseToFog(image->size, image->indexToWorld, image->values, call.context);
    return GridSet().with("surface", SolidSource(source, call).grid());
}

std::optional<ScalarSampler> samplerOf(Call& call, const std::string& fileOption,
                                       const std::string& gridOption, const std::optional<Lattice>& lattice) {
    const std::string path = call.arguments.text(fileOption);
    const std::string name = call.arguments.text(gridOption);
    if (path.empty() && name.empty()) return std::nullopt;
    if (path.empty()) {
        const auto* own = std::get_if<GridSet>(&call.inputs[0].contents);
        if (own == nullptr)
            throw BadInput(
                fmt::format("--{} needs a .vdb to find it in; name one with --{}", gridOption, fileOption));
        return ScalarSampler(*own, name);
    }
    Source source = call.files.contains(fileOption)
                        ? call.files.at(fileOption)
                        : Source{path, readContents(path, readOptionsOf(call.arguments), call.context)};
    return naming(path, [&] {
        const bool asIs = !lattice || std::holds_alternative<GridSet>(source.contents);
        return ScalarSampler(
            asIs ? gridSetOf(source, call) : GridSet().with("mask", SolidSource(source, call).grid(*lattice)),
            name);
    });
}

}  // namespace vdbtools::ops
