#include "vdbtools/csg/model.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/model/solid.h"
#include "vdbtools/solid/boolean.h"
#include "vdbtools/solid/offset.h"

namespace vdbtools {
namespace {

/// A formula with a stand-in for each solid, which shows its structure and costs nothing.
struct Outlined {
    explicit Outlined(const SolidExpression& expression)
        : operands(standIns(expression.solids.size())), scene(expression.formula(operands)) {}

    static std::vector<Scene> standIns(size_t count) {
        std::vector<Scene> scenes;
        while (scenes.size() < count) scenes.emplace_back(Torus{2, 1});
        return scenes;
    }

    std::vector<Scene> operands;
    Scene scene;
};

/// The solid that a combination lies within, if there is one. Only that much is needed of the others.
const Solid* leaderOf(const std::vector<Solid>& solids, BooleanOp op) {
    if (op == BooleanOp::Union) return nullptr;
    return op == BooleanOp::Difference ? solids.data() : &*std::ranges::min_element(solids, {}, &Solid::size);
}

Grid combinedGrid(const std::vector<Solid>& solids, const Combination& how, const Lattice& lattice,
                  const Context& context) {
    const Solid* leader = leaderOf(solids, how.op);
    const std::optional<Grid> led = leader != nullptr ? std::optional(leader->grid(lattice)) : std::nullopt;
    std::vector<Grid> grids;
    for (const Solid& solid : solids) {
        const std::optional<Grid> grid =
            &solid == leader ? led
            : led            ? solid.gridWithin(lattice,
                                                grown(led->leafBounds(), 2 * how.blend + kLeafSize * lattice.voxelSize))
                             : solid.grid(lattice);
        if (grid) {
            grids.push_back(*grid);
        } else if (how.op == BooleanOp::Intersection) {
            throw EmptyResult("nothing is left, because the solids have no voxel in common");
        }
    }
    return boolean(grids, {how.op, how.blend}, context);
}

class BodyBuilder {
public:
    BodyBuilder(const std::vector<Solid>& solids, const std::vector<Scene>& standIns, const Context& context)
        : solids_(solids), standIns_(standIns), context_(context) {}

    /// `within` is what matters of a scene that may have no end. It is empty for the whole expression.
    BodyPtr bodyOf(const Scene& scene, const Bounds& within = {}) const {
        if (const Solid* solid = solidFor(scene)) return solid->body();
        if (const auto* offset = std::get_if<Offset>(&scene.node()))
            return bodyOf(*offset, /*hidden=*/!within.isEmpty());
        const auto* all = std::get_if<Combination>(&scene.node());
        if (all == nullptr || solidFor(all->children[0]) == nullptr)
            return fieldBody(regionOf(scene, within));
        if (all->blend > 0) return measured(blendOf(*all));
        std::vector<BodyPtr> bodies{bodyOf(all->children[0])};
        for (const Scene& child : std::span(all->children).subspan(1)) {
            if (BodyPtr body = bodyOf(child, bodies[0]->limits())) bodies.push_back(std::move(body));
        }
        // A hollow solid has the bounds that it had.
        const bool hollowed = std::holds_alternative<Offset>(all->children.back().node()) &&
                              solidFor(all->children.back()) == nullptr;
        BodyPtr body = combine(all->op, bodies);
        if (hollowed) body->shareEnvelopeOf(bodies[0]);
        return all->op == BooleanOp::Union || hollowed ? body : measured(body);
    }

private:
    const Solid* solidFor(const Scene& scene) const {
        const auto found =
            std::ranges::find(standIns_, &scene.node(), [](const Scene& one) { return &one.node(); });
        return found == standIns_.end() ? nullptr : &solids_[found - standIns_.begin()];
    }

    BodyPtr measured(BodyPtr body) const {
        body->findBounds(context_);
        return body;
    }

    /// A `hidden` one is the core of a shell, and null if there is no room for that.
    BodyPtr bodyOf(const Offset& offset, bool hidden) const {
        const MeshSolidPtr surface = solidFor(offset.child)->exactSurface();
        if (hidden)
            return -2 * offset.distance < surface->bounds().sizes().minCoeff()
                       ? coreBody(surface, -offset.distance)
                       : nullptr;
        BodyPtr moved = offsetBody(surface, offset.distance);
        return offset.distance < 0 ? measured(moved) : moved;
    }

    BodyPtr blendOf(const Combination& all) const {
        std::vector<TreePtr> surfaces(all.children.size());
        std::ranges::transform(all.children, surfaces.begin(), [&](const Scene& child) {
            return solidFor(child)->exactSurface()->triangles;
        });
        const auto blended = [surfaces, op = all.op, blend = all.blend](double voxel) {
            std::vector<FieldPtr> fields(surfaces.size());
            std::ranges::transform(surfaces, fields.begin(),
                                   [&](const TreePtr& tree) { return meshField(tree, {voxel}); });
            return combine(op, std::move(fields), blend);
        };
        return rasterisedBody(blended, blended(all.blend)->bounds());
    }

    /// Of a half space, a box that has been moved, or a combination of those.
    static FieldPtr regionOf(const Scene& scene, const Bounds& within, const Vec3& moved = Vec3::Zero()) {
        if (const auto* half = std::get_if<HalfSpace>(&scene.node()))
            return halfSpaceField(half->offset * half->normal, half->normal, within);
        if (const auto* box = std::get_if<RoundedBox>(&scene.node()))
            return boxField({moved - box->core, moved + box->core});
        if (const auto* placed = std::get_if<Placement>(&scene.node()))
            return regionOf(placed->child, within, placed->map.translation());
        const auto& all = std::get<Combination>(scene.node());
        std::vector<FieldPtr> fields(all.children.size());
        std::ranges::transform(all.children, fields.begin(),
                               [&](const Scene& child) { return regionOf(child, within); });
        return combine(all.op, std::move(fields));
    }

    const std::vector<Solid>& solids_;
    const std::vector<Scene>& standIns_;
    const Context& context_;
};

}  // namespace

Scene SolidExpression::scene() const {
    std::vector<Scene> operands;
    std::ranges::transform(solids, std::back_inserter(operands), &Solid::asScene);
    return formula(operands);
}

Lattice SolidExpression::lattice() const {
    const Scene outline = Outlined(*this).scene;
    if (const auto* all = std::get_if<Combination>(&outline.node()))
        return commonLattice(solids, leaderOf(solids, all->op),
                             all->blend > 0 ? std::optional(all->blend) : std::nullopt);
    // What grows far beyond the part needs no finer voxels than its own size calls for.
    constexpr double kUsualResolution = 256;
    const Solid& solid = solids.at(0);
    const double distance = std::get<Offset>(outline.node()).distance;
    if (solid.isGrid() || solid.isSized() || distance < solid.size() / 2) return solid.lattice();
    const Bounds result = grown(solid.bounds(), distance);
    return Lattice::around(
        result,
        solid.options().chosen(roundedDown(result.sizes().maxCoeff() / kUsualResolution), solid.bounds()));
}

Grid SolidExpression::grid(const Lattice& lattice, const Context& context) const {
    const Scene outline = Outlined(*this).scene;
    if (const auto* all = std::get_if<Combination>(&outline.node()))
        return combinedGrid(solids, *all, lattice, context);
    const Solid& solid = solids.at(0);
    const OffsetOptions options{std::get<Offset>(outline.node()).distance, lattice};
    return solid.isScene()  ? voxelise(scene(), lattice, context)
           : solid.isGrid() ? offset(solid.gridAsStored(), options, context)
                            : offset(*solid.mesh(), options, context);
}

BodyPtr SolidExpression::body(const Context& context) const {
    const Outlined outline(*this);
    return BodyBuilder(solids, outline.operands, context).bodyOf(outline.scene);
}

}  // namespace vdbtools
