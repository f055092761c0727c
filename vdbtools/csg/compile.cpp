#include "vdbtools/csg/compile.h"

#include <map>

#include "vdbtools/core/error.h"
#include "vdbtools/csg/blend.h"
#include "vdbtools/csg/coincidence.h"
#include "vdbtools/csg/distances.h"
#include "vdbtools/csg/implicit.h"
#include "vdbtools/csg/polyhedron.h"
#include "vdbtools/csg/surfaces.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/metacube/metacubes.h"
#include "vdbtools/sharp/polygonise.h"
#include "vdbtools/sharp/projection.h"
#include "vdbtools/sharp/sampled.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

/// The formula as it is written, with complements already taken down to the faces.
struct FormulaText {
    Terms terms;
    std::vector<Face> faces;
    std::vector<int> depths;
    std::vector<size_t> openGroups;
    std::map<MeshSolidPtr, std::optional<Scene>> polyhedra;
};

/// Writes one node. `growth` is an offset from above, in the node's own units, and `depth` counts the
/// differences that subtract it.
class NodeWriter {
public:
    NodeWriter(FormulaText& text, const CompileOptions& options, const Context& context)
        : text_(&text), options_(&options), context_(&context) {}

    void write(const Scene& scene) const {
        context_->checkCancelled();
        NodeWriter own = *this;
        own.scene_ = &scene;
        std::visit(own, scene.node());
    }

    void operator()(const HalfSpace& shape) const {
        addPlane(shape.normal.normalized(), shape.offset / shape.normal.norm());
    }

    void operator()(const Ellipsoid& shape) const {
        const double least = shape.radii.minCoeff();
        if (least + growth_ <= 0) return addNothing();
        if (growth_ == 0 || least == shape.radii.maxCoeff())
            return add(ellipsoidSurface(map_ * Eigen::Scaling(Vec3(shape.radii.array() + growth_)), wanted(),
                                        options_->lattice.voxelSize));
        add(distanceSurface(shape, poseFor(least * least / shape.radii.maxCoeff() + growth_)));
    }

    void operator()(const RoundedBox& shape) const {
        const double radius = shape.radius + growth_;
        if (radius > 0)
            return add(distanceSurface(shape, shape.core.head<2>().isZero()
                                                  ? Pose{map_, growth_, false, radius < localVoxel()}
                                                  : poseFor(radius)));
        open(true);
        for (int wall = 0; wall < 6; ++wall)
            addPlane((wall % 2 == 0 ? 1 : -1) * Vec3::Unit(wall / 2), shape.core[wall / 2] + shape.radius);
        close();
    }

    void operator()(const Torus& shape) const {
        if (shape.minorRadius + growth_ <= 0) return addNothing();
        add(distanceSurface(shape, {map_, growth_, shape.minorRadius + growth_ >= shape.majorRadius,
                                    shape.minorRadius + growth_ < localVoxel()}));
    }

    void operator()(const Extrusion& shape) const {
        const Outline& outline = shape.outline;
        if (growth_ > 0) return add(distanceSurface(shape, poseFor(outline.isConvex() ? growth_ : 0)));
        open(true);
        addPlane(Vec3::UnitZ(), shape.height / 2);
        addPlane(-Vec3::UnitZ(), shape.height / 2);
        if ((growth_ < 0 && !outline.isConvex()) || isCurve(outline)) {
            add(distanceSurface(Extrusion{outline, 4 * shape.height + 8 * localVoxel()},
                                {map_, growth_, true, true}));
        } else {
            spellOut(outline, [&](const Vec2& normal, size_t edge) {
                addPlane({normal.x(), normal.y(), 0}, normal.dot(outline[edge]));
            });
        }
        close();
    }

    void operator()(const Revolution& shape) const {
        const Outline& outline = shape.outline;
        // A dimple on the axis is concave too.
        const auto isDimple = [&](size_t edge) {
            return !outline.isOnAxis(edge) && outline.normal(edge).x() < 0 &&
                   outline[edge].x() * outline[edge + 1].x() == 0;
        };
        if (isCurve(outline)) return add(distanceSurface(shape, {map_, growth_, true, true}));
        if (growth_ > 0 || (growth_ < 0 && (!outline.isConvex() || countWhere(outline.size(), isDimple) > 0)))
            return add(distanceSurface(shape, poseFor(0)));
        spellOut(outline, [&](const Vec2& normal, size_t edge) {
            if (!outline.isOnAxis(edge))
                return add(revolvedLine(normal, normal.dot(outline[edge]) + growth_, map_,
                                        options_->lattice.voxelSize));
            open(true);
            close();
        });
    }

    void operator()(const MeshSolidPtr& solid) const {
        if (growth_ != 0) return addMeshed();
        const auto [known, added] = text_->polyhedra.try_emplace(solid);
        if (added) known->second = asHalfSpaces(*solid);
        if (const std::optional<Scene>& planes = known->second) return write(*planes);
        const MeshSolidPtr moved = transformed(solid, map_, *context_);
        const double voxel = options_->lattice.voxelSize;
        SurfacePtr exact = moved->sheets ? nullptr : meshSurface(moved, 0, voxel);
        if (moved->isExact() || !wanted().contains(moved->bounds()))
            return addSampled(moved->field(voxel), std::move(exact));
        try {
            add(sampledSurface(voxelise(*moved, options_->lattice, *context_), std::move(exact)));
        } catch (const EmptyResult& error) {
            if (moved == solid && text_->terms.empty()) throw;
            context_->warn(std::string("of one mesh, ") + error.what());
            addNothing();
        }
    }

    void operator()(const MetacubesPtr& set) const {
        if (growth_ != 0) return addMeshed();
        // If nothing is taken away, a bare cube that reaches the threshold alone is a box, with exact faces.
        const bool additive =
            std::ranges::all_of(set->items(), [](const Metacube& item) { return item.weight >= 0; });
        std::vector<Metacube> rest;
        double weight = 0;
        open(false);
        for (const Metacube& item : set->items()) {
            if (additive && item.fieldRadius == 0 && item.cubeRadius > 0 && item.weight >= set->threshold()) {
                write(placed(Scene(RoundedBox{Vec3::Constant(item.cubeRadius)}),
                             Eigen::Affine3d(Eigen::Translation3d(item.centre))));
            } else if (item.cubeRadius + item.fieldRadius > 0) {
                weight += std::max(rest.emplace_back(item).weight, 0.0);
            }
        }
        if (weight >= set->threshold()) {
            const MetacubesPtr blended =
                rest.size() == set->items().size()
                    ? set
                    : std::make_shared<MetacubeSet>(std::move(rest), set->threshold());
            add(metacubeSurface({blended, map_}, options_->lattice.voxelSize));
        }
        close();
    }

    void operator()(const ImplicitPtr& solid) const {
        if (growth_ != 0) return addMeshed();
        open(true);
        add(implicitFace(solid));
        if (solid->cutOff) write(boxScene(solid->bounds));
        close();
    }

    void operator()(const Grid& /*solid*/) const { addMeshed(); }

    void operator()(const Placement& node) const {
        const std::optional<double> scale = evenScaleOf(node.map);
        if (growth_ != 0 && !scale) return addMeshed();
        NodeWriter inner = *this;
        inner.map_ = map_ * node.map;
        inner.growth_ /= scale.value_or(1);
        inner.write(node.child);
    }

    void operator()(const Offset& node) const {
        if (node.distance * growth_ < 0) return addMeshed();
        NodeWriter inner = *this;
        inner.growth_ += node.distance;
        inner.write(node.child);
    }

    void operator()(const Combination& node) const {
        if (!sharesOffset(node, growth_)) return addMeshed();
        open(node.op != BooleanOp::Union);
        for (const Scene& child : node.children) {
            NodeWriter inner = *this;
            if (node.op == BooleanOp::Difference && &child != node.children.data()) {
                inner.growth_ = -growth_;
                ++inner.depth_;
            }
            inner.write(child);
        }
        if (node.blend > 0 && node.children.size() > 1) addFillet(node);
        close();
    }

private:
    bool isComplement() const { return depth_ % 2 == 1; }
    Bounds wanted() const { return grown(options_->bounds, 8 * options_->lattice.voxelSize); }
    double localVoxel() const { return options_->lattice.voxelSize / stretchOf(map_).low; }

    /// For a surface whose tightest curve has that radius.
    Pose poseFor(double radius) const { return {map_, growth_, radius < 2 * localVoxel()}; }

    /// With a face for each of many short edges, every cell would be cut, to no use.
    bool isCurve(const Outline& outline) const {
        const double voxel = options_->lattice.voxelSize / stretchOf(map_).high;
        const auto isSlight = [&](size_t edge) {
            const bool shallow = outline.normal(edge).dot(outline.normal(edge + 1)) > 0.995;
            return (outline[edge + 1] - outline[edge]).norm() < (shallow ? 4 : 0.5) * voxel;
        };
        return countWhere(outline.size(), isSlight) > 32;
    }

    void open(bool intersection) const {
        text_->openGroups.push_back(text_->terms.size());
        text_->terms.push_back({intersection != isComplement() ? Term::All : Term::Any});
    }

    void close() const {
        const size_t start = text_->openGroups.back();
        text_->openGroups.pop_back();
        text_->terms[start].size = static_cast<std::uint32_t>(text_->terms.size() - start);
    }

    void add(SurfacePtr surface, double sign = 1) const {
        constexpr size_t kFacesBetweenChecks = 1 << 18;
        if (text_->faces.size() % kFacesBetweenChecks == kFacesBetweenChecks - 1)
            context_->requireMemory(600.0 * kFacesBetweenChecks, "a scene with so many faces");
        text_->terms.push_back({Term::Leaf, 1, static_cast<std::uint32_t>(text_->faces.size())});
        text_->faces.push_back({.surface = std::move(surface), .sign = isComplement() ? -sign : sign});
        text_->depths.push_back(depth_);
    }

    void addNothing() const {
        open(false);
        close();
    }

    void addPlane(const Vec3& normal, double offset) const {
        add(planeSurface(normal, offset + growth_, map_));
    }

    void spellOut(const Outline& outline, const std::function<void(const Vec2&, size_t)>& addEdge) const {
        outline.spellOut({[&](bool intersection) { open(intersection); },
                          [&](size_t edge) { addEdge(outline.normal(edge), edge); }, [&] { close(); }});
    }

    void addSampled(FieldPtr field, SurfacePtr exact) const {
        if (!wanted().contains(field->bounds()))
            field = combine(BooleanOp::Intersection, {boxField(wanted()), field});
        const Grid grid = rasteriseOn(*field, options_->lattice, *context_);
        grid.leafBounds().isEmpty() ? addNothing() : add(sampledSurface(grid, std::move(exact)));
    }

    /// Distances are measured in the world if the map is even, and otherwise before it.
    Distances distances() const {
        if (evenScaleOf(map_)) return {*options_, *context_};
        const double stretch = stretchOf(map_).high;
        return {{wanted().transformed(map_.inverse()),
                 {Vec3::Zero(), localVoxel()},
                 options_->innerVoxel / stretch},
                *context_};
    }

    void addMeshed() const {
        const std::optional<double> scale = growth_ == 0 ? 1 : evenScaleOf(map_);
        if (!scale)
            return add(
                warped(distances().meshed(*scene_, Eigen::Affine3d::Identity(), growth_, 0).distance, map_));
        const double offset = growth_ * *scale;
        const MeshedPart part = Distances(*options_, *context_).meshed(*scene_, map_, offset, 0);
        if (!part.solid) return addNothing();
        addSampled(
            meshField(part.solid->triangles, {.voxelSize = options_->lattice.voxelSize, .offset = offset}),
            part.distance);
    }

    SurfacePtr implicitFace(const ImplicitPtr& solid) const {
        const double voxel = options_->lattice.voxelSize;
        if (!solid->child) return detail::implicitSurface(solid, map_, {}, voxel);
        const std::optional<double> scale = evenScaleOf(map_);
        const Eigen::Affine3d map = scale ? map_ : Eigen::Affine3d::Identity();
        const Face distance =
            distances().of(*solid->child, map, scale.value_or(1) * solid->bounds.diagonal().norm());
        const SurfacePtr own = detail::implicitSurface(solid, map, distance, scale ? voxel : localVoxel());
        return scale ? own : warped(own, map_);
    }

    void addFillet(const Combination& node) const {
        const std::optional<double> scale = evenScaleOf(map_);
        const double radius = node.blend * scale.value_or(1);
        const double voxel = scale ? options_->lattice.voxelSize : localVoxel();
        const Distances source = distances();
        std::vector<Face> faces;
        for (const Scene& child : node.children) {
            faces.push_back(source.of(child, scale ? map_ : Eigen::Affine3d::Identity(), radius));
            if (node.op == BooleanOp::Intersection || (node.op == BooleanOp::Difference && faces.size() == 1))
                faces.back().turnInsideOut();
        }
        const SurfacePtr fillet = filletSurface(std::move(faces), radius, voxel);
        add(scale ? fillet : warped(fillet, map_), node.op == BooleanOp::Union ? 1 : -1);
    }

    FormulaText* text_;
    const CompileOptions* options_;
    const Context* context_;
    const Scene* scene_ = nullptr;
    Eigen::Affine3d map_ = Eigen::Affine3d::Identity();
    double growth_ = 0;
    int depth_ = 0;
};

}  // namespace

Formula compile(const Scene& scene, const CompileOptions& options, const Context& context) {
    FormulaText text;
    NodeWriter(text, options, context).write(scene);
    const double grain = SharpScale::of(options.bounds, options.lattice.voxelSize).grain;
    separateFaces(text.terms, text.depths, options.bounds, grain, text.faces);
    return Formula::of(text.terms, std::move(text.faces));
}

Mesh polygonise(const Grid& solid, const Context& context) {
    if (!holdsMaterial(solid)) return {};
    const Lattice lattice = latticeFor(solid);
    const Grid proper = conform(solid, lattice, context);
    // Zero is inside, so that a face in a grid plane stays whole.
    return polygonise(Formula::of(gridSurface(proper), 1e-4 * lattice.voxelSize), proper.leafBounds(),
                      lattice, context);
}

}  // namespace vdbtools
