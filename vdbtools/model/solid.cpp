#include "vdbtools/model/solid.h"

#include "vdbtools/branch/branch.h"
#include "vdbtools/csg/extent.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/mesh/cad_faces.h"
#include "vdbtools/model/carry.h"
#include "vdbtools/solid/beam_solid.h"
#include "vdbtools/solid/boolean.h"
#include "vdbtools/solid/image_solid.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

using detail::withNameInErrors;

namespace {

MeshSolidPtr warpedSurface(const detail::StraightenedGrid& grid, std::optional<double> isovalue,
                           const Context& context) {
    Mesh mesh = surfaceOf(solidIn(grid.alone, {}, isovalue, context).solid, context);
    forEach(mesh.vertices.size(), kLightGrain,
            [&](size_t i) { mesh.vertices[i] = grid.indexToWorld(mesh.vertices[i]); });
    if (!boundsOf(mesh.vertices).sizes().allFinite()) throw BadInput("the grid's frustum has no finite size");
    if (measure(mesh).volume < 0) turnInsideOut(mesh);
    return std::make_shared<MeshSolid>(meshSolidOf(std::move(mesh), context));
}

MeshSolidPtr healedMeshOf(Model model, const Context& context) {
    if (std::ranges::count(model.attributeNames(), detail::kCadFaceName) == 0)
        return std::make_shared<MeshSolid>(heal(std::move(model.mesh).take(), {}, context));
    auto solid = std::make_shared<MeshSolid>(heal(*model.mesh, {}, context));
    const Attributes attributes = model.ownAttributes();
    // Only the attribute as it was read has the faces' exact borders.
    const Attribute* faces = findAttribute(attributes, detail::kCadFaceName);
    if (faces != nullptr && faces->onCorners && solid->isExact())
        solid->cadFaces = detail::cadFacesOf(solid->mesh, *model.mesh, *faces);
    return solid;
}

}  // namespace

std::optional<double> SolidOptions::givenSize(const std::function<Bounds()>& bounds) const {
    return resolution ? bounds().sizes().maxCoeff() / *resolution : voxelSize;
}

double SolidOptions::sizeFor(const Bounds& bounds, const std::function<double()>& choose) const {
    const std::optional<double> given = givenSize([&] { return bounds; });
    return given ? *given : chosen(choose(), bounds);
}

double SolidOptions::chosen(double size, const Bounds& bounds) const {
    if (sequence) size = sequence->settled(size);
    if (onChoice) onChoice(size, bounds);
    return size;
}

Solid::Solid(Model model, SolidOptions options, const Context& context)
    : options_(std::move(options)), context_(context), name_(options_.oneOfSeveral ? model.name : "") {
    if (!name_.empty())
        context_.onWarning = [context, name = name_](const std::string& message) {
            context.warn(name + ": " + message);
        };
    withNameInErrors(name_, [&] { take(withPointGridsRead(std::move(model), options_.grid, context_)); });
}

bool Solid::isEmpty() const {
    return grid_ && !holdsMaterial(*grid_);
}

Scene Solid::asScene() const {
    return withNameInErrors(name_, [&] { return scene_ ? *scene_ : grid_ ? Scene(*grid_) : Scene(mesh_); });
}

void Solid::take(Model model) {
    sizedAlready_ =
        model.kind == ModelKind::Beams || model.kind == ModelKind::Tubes || model.kind == ModelKind::Image;
    switch (model.kind) {
        case ModelKind::Points:
            throw BadInput(
                "it holds points, not a solid; 'vdbtools reconstruct' or 'vdbtools particles' makes one from "
                "them");
        case ModelKind::Mesh:
            mesh_ = healedMeshOf(std::move(model), context_);
            mesh_->requireMaterial();
            return warnOfFaults(mesh_->faults, context_);
        case ModelKind::Scene:
            scene_ = *model.scene;
            sceneExtent_ = finiteExtentOf(*model.scene).bounds;
            sceneBounds_ = Lazy<Bounds>::from([scene = *model.scene, name = name_, context = context_] {
                return withNameInErrors(name, [&] { return boundsOf(scene, context); });
            });
            return;
        case ModelKind::Grids: {
            if (!model.grids) return void(grid_ = model.requireSolid());
            // Of several files, only some may have a grid of that name.
            const bool asked =
                name_.empty() || model.grids->size() > 1 || model.grids->contains(options_.grid);
            const std::string name = asked ? options_.grid : "";
            if (const auto straight = detail::straightened(*model.grids, name)) {
                mesh_ = warpedSurface(*straight, options_.isovalue, context_);
                return;
            }
            grid_ = solidIn(*model.grids, name, options_.isovalue, context_).solid;
            return;
        }
        case ModelKind::Beams: {
            const Bounds box = boundsOf(*model.beams);
            const double size = options_.sizeFor(box, [&] { return chooseVoxelSize(*model.beams); });
            grid_ = voxelise(*model.beams, Lattice::around(box, size), context_);
            return;
        }
        case ModelKind::Tubes:
            grid_ = detail::sizedTubes(*model.tubes, options_, context_).grid(context_);
            return;
        case ModelKind::Image:
            grid_ = solidOf(*model.image,
                            {options_.isovalue, options_.voxelSize, options_.resolution, options_.smoothMask},
                            context_);
    }
}

Bounds Solid::bounds() const {
    if (grid_) return withNameInErrors(name_, [&, &grid = *grid_] { return surfaceBounds(grid); });
    return mesh_ ? mesh_->bounds() : *sceneBounds_;
}

Lattice Solid::lattice(std::optional<double> feature) const {
    if (isSized()) {
        const double size = options_.givenSize([&] { return bounds(); }).value();
        if (scene_ && !options_.resolution) return Lattice::around(sceneExtent_, size);
        if (grid_ && std::abs(size / grid_->voxelSize() - 1) < 1e-6) return latticeFor(*grid_);
        return Lattice::around(grid_ && !grid_->leafBounds().isEmpty() ? grid_->leafBounds() : bounds(),
                               size);
    }
    if (grid_) return latticeFor(*grid_);
    const double size = suitableVoxelSize(feature);
    return Lattice::around(bounds(), options_.oneOfSeveral ? size : options_.chosen(size, bounds()));
}

double Solid::suitableVoxelSize(std::optional<double> feature) const {
    return scene_ ? chooseVoxelSize(*scene_, *sceneBounds_, feature, context_)
                  : chooseVoxelSize(*mesh_, feature);
}

Grid Solid::grid(const Lattice& lattice) const {
    return withNameInErrors(name_, [&] {
        if (scene_) return voxelise(*scene_, lattice, context_);
        return mesh_ ? voxelise(*mesh_, lattice, context_) : conform(*grid_, lattice, context_);
    });
}

BrickedPtr Solid::bricks(const Lattice& lattice) const {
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

std::optional<Grid> Solid::gridWithin(const Lattice& lattice, const Bounds& box) const {
    const Bounds own = grid_ ? grid_->leafBounds() : bounds();
    const bool fineAlready = grid_ && grid_->voxelSize() < 2 * lattice.voxelSize;
    if (fineAlready || own.isEmpty() || box.contains(own)) return grid(lattice);
    if (scene_) {
        try {
            return withNameInErrors(name_, [&] { return voxelise(within(*scene_, box), lattice, context_); });
        } catch (const EmptyResult&) {
            return std::nullopt;
        }
    }
    const Grid part = withNameInErrors(name_, [&] {
        return mesh_ ? voxeliseWithin(*mesh_, lattice, box, context_)
                     : voxeliseWithin(meshSolidOf(surfaceOf(*grid_, context_), context_), lattice, box,
                                      context_);
    });
    return holdsMaterial(part) ? std::optional(part) : std::nullopt;
}

Mesh Solid::surface() const {
    if (scene_)
        return withNameInErrors(
            name_, [&] { return SceneModel(*scene_, lattice().voxelSize, context_).mesh(context_); });
    return mesh_ && mesh_->isExact() && !isSized() ? mesh_->mesh : surfaceOf(gridAsGiven(), context_);
}

MeshSolidPtr Solid::exactSurface() const {
    if (!*exact_)
        *exact_ =
            mesh_ && mesh_->isExact() ? mesh_ : std::make_shared<MeshSolid>(meshSolidOf(surface(), context_));
    return *exact_;
}

BodyPtr Solid::body() const {
    return withNameInErrors(name_, [&] {
        return scene_  ? sceneBody(*scene_, {}, context_)
               : mesh_ ? meshBody(mesh_)
                       : gridBody(*grid_, context_);
    });
}

Lattice commonLattice(const std::vector<Solid>& solids, const Solid* leader, std::optional<double> feature) {
    const SolidOptions& options = solids.at(0).options();
    const std::span<const Solid> sizing = leader != nullptr ? std::span(leader, 1) : std::span(solids);
    // A grid's bounds take its mesh, so they are found only if they are needed, and once.
    Bounds all;
    const auto bounds = [&] {
        if (!all.isEmpty()) return all;
        for (const Solid& solid : sizing) all.extend(solid.bounds());
        return all;
    };
    if (const std::optional<double> size = options.givenSize(bounds)) return Lattice::around(bounds(), *size);
    // Meshes and scenes have no detail to lose, so they take the lattice of the grids, if there are any.
    const bool meshes = std::ranges::none_of(solids, &Solid::isGrid);
    std::optional<Lattice> finest;
    for (const Solid& solid : solids) {
        if (!solid.isGrid() && !meshes) continue;
        const Lattice own = solid.lattice(feature);
        if (!finest || detail::isFiner(own.voxelSize, finest->voxelSize)) finest = own;
    }
    if (!meshes) return finest.value();
    // A tiny mesh must not make the voxels of a large one unaffordable.
    double size = finest.value().voxelSize;
    for (const Solid& solid : sizing) size = std::max(size, solid.suitableVoxelSize(finest->voxelSize));
    return Lattice::around(bounds(), options.chosen(size, bounds()));
}

TubeSolid detail::sizedTubes(const Tubes& tubes, const SolidOptions& options, const Context& context) {
    const std::optional<double> given = options.givenSize([&] { return tubes.bounds(); });
    TubeSolid solid(tubes, {.voxelSize = given ? given : options.keptSize()}, context);
    if (!options.asksForSize()) options.chosen(solid.voxelSize(), tubes.bounds());
    return solid;
}

Scene detail::sceneNodeOf(Model model, const SolidOptions& options, const Context& context) {
    if (model.kind == ModelKind::Scene) return *model.scene;
    const AttributeFieldPtr own = withNameInErrors(model.name, [&] {
        return inheritanceOf(model, {.grid = options.grid, .isovalue = options.isovalue}, context).attributes;
    });
    return Solid(std::move(model), options, context).asScene().withAttributes(own);
}

}  // namespace vdbtools
