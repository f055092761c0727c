#include "vdbtools/csg/assembly.h"

#include <map>

#include "vdbtools/csg/corefinement.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/moved_field.h"
#include "vdbtools/solid/fineness.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools::detail {
namespace {

/// A scene without the placements round it.
struct PlacedNode {
    explicit PlacedNode(const Scene& scene, const Eigen::Affine3d& outer = Eigen::Affine3d::Identity())
        : node(&scene.node()), map(outer) {
        while (const auto* placement = std::get_if<Placement>(node)) {
            map = map * placement->map;
            node = &placement->child.node();
        }
    }

    const Combination* combination() const { return std::get_if<Combination>(node); }
    const Grid* grid() const { return std::get_if<Grid>(node); }

    const MeshSolid* mesh() const {
        const auto* solid = std::get_if<MeshSolidPtr>(node);
        return solid != nullptr ? solid->get() : nullptr;
    }

    bool isPart() const { return grid() != nullptr || (mesh() != nullptr && mesh()->isExact()); }

    /// Whether it and all within it pass a test.
    bool all(const std::function<bool(const PlacedNode&)>& test) const {
        const auto passes = [&](const Scene& child) { return PlacedNode(child, map).all(test); };
        return test(*this) &&
               (combination() == nullptr || std::ranges::all_of(combination()->children, passes));
    }

    std::vector<PlacedNode> parts() const {
        std::vector<PlacedNode> found;
        all([&](const PlacedNode& one) {
            if (one.combination() == nullptr) found.push_back(one);
            return true;
        });
        return found;
    }

    const Scene::Node* node;
    Eigen::Affine3d map;
};

bool isRigid(const Eigen::Affine3d& map) {
    return map.linear().isUnitary(1e-12) && map.linear().determinant() > 0;
}

/// Copies of a part that are only moved share its triangles.
class AssemblyBuilder {
public:
    AssemblyBuilder(const Lattice& lattice, const Context& context) : lattice_(lattice), context_(context) {}

    double thinWall() const { return thinWall_; }

    /// A blend needs distances beyond a grid's band.
    FieldPtr fieldOf(const PlacedNode& own, bool blended = false) {
        context_.checkCancelled();
        if (const Combination* all = own.combination()) {
            std::vector<FieldPtr> fields;
            fields.reserve(all->children.size());
            for (const Scene& child : all->children)
                fields.push_back(fieldOf(PlacedNode(child, own.map), all->blend > 0));
            return combine(all->op, std::move(fields), all->blend * evenScaleOf(own.map).value_or(1));
        }
        if (own.grid() != nullptr && !blended && keepsVoxels(own))
            return seenFrom(back(own.map),
                            gridField(conform(*own.grid(), latticeFor(*own.grid()), context_)));
        if (!isRigid(own.map))
            return distancesTo(own, meshSolidOf(transform(surfaceOfPart(own), own.map), context_));
        FieldPtr& shared = shared_[own.node];
        if (!shared)
            shared = distancesTo(
                own, own.mesh() != nullptr ? *own.mesh() : meshSolidOf(surfaceOfPart(own), context_));
        return seenFrom(back(own.map), shared);
    }

private:
    static Eigen::Isometry3d back(const Eigen::Affine3d& rigid) {
        return Eigen::Isometry3d(rigid.matrix()).inverse();
    }

    /// Whether a grid is moved by whole voxels of the lattice.
    bool keepsVoxels(const PlacedNode& part) const {
        const std::optional<Lattice> own = part.grid()->lattice();
        if (!own || !part.map.linear().isIdentity(1e-12) ||
            std::abs(own->voxelSize / lattice_.voxelSize - 1) > 1e-7)
            return false;
        const Eigen::Array3d shift = (part.map * own->origin - lattice_.origin) / lattice_.voxelSize;
        return (shift - shift.round()).abs().maxCoeff() < 1e-3;
    }

    Mesh surfaceOfPart(const PlacedNode& part) const {
        return part.mesh() != nullptr ? part.mesh()->mesh : surfaceOf(*part.grid(), context_);
    }

    FieldPtr distancesTo(const PlacedNode& part, const MeshSolid& solid) {
        // Voxels as fine as a grid's own lose none of its walls.
        if (part.mesh() != nullptr ||
            lattice_.voxelSize > 1.001 * part.grid()->voxelSize() * stretchOf(part.map).low)
            thinWall_ = std::min(thinWall_, finenessOf(solid).walls.below(0.02));
        return solid.field(lattice_.voxelSize);
    }

    Lattice lattice_;
    const Context& context_;
    std::map<const Scene::Node*, FieldPtr> shared_;
    double thinWall_ = HUGE_VAL;
};

std::optional<Mesh> corefinedMeshOf(const PlacedNode& own, const Context& context) {
    context.checkCancelled();
    if (own.mesh() != nullptr) return transform(own.mesh()->mesh, own.map);
    const Combination& all = *own.combination();
    std::optional<Mesh> mesh = corefinedMeshOf(PlacedNode(all.children[0], own.map), context);
    for (const Scene& child : std::span(all.children).subspan(1)) {
        const std::optional<Mesh> next =
            mesh ? corefinedMeshOf(PlacedNode(child, own.map), context) : std::nullopt;
        if (!mesh || !next) return std::nullopt;
        mesh = corefined(*mesh, *next, all.op);
    }
    return mesh;
}

/// Faces that are meant to be flush seldom are, to the last bit, and an exact cut would leave a film between
/// them. It shows as a triangle, far wider than the rounding, that lies on two of the parts.
bool liesOnTwoParts(const Mesh& mesh, const std::vector<PlacedNode>& parts) {
    const Bounds bounds = boundsOf(mesh.vertices);
    const double rounding = 2e-6 * bounds.sizes().maxCoeff() + 2 * floatSpacing(bounds);
    std::vector<std::pair<Eigen::Affine3d, double>> backs;
    backs.reserve(parts.size());
    for (const PlacedNode& part : parts)
        backs.emplace_back(part.map.inverse(), rounding / stretchOf(part.map).low);
    const auto isOnTwo = [&](size_t i) {
        const Triangle& t = mesh.triangles[i];
        const Vec3 middle = mesh.centre(t);
        double reach = 0;
        for (const std::uint32_t corner : t) reach = std::max(reach, (mesh.vertices[corner] - middle).norm());
        if (mesh.areaNormal(t).norm() < 200 * rounding * reach) return false;
        size_t near = 0;
        for (size_t k = 0; k < parts.size() && near + parts.size() - k >= 2; ++k) {
            const auto& [back, limit] = backs[k];
            near += size_t{parts[k].mesh()->triangles->distance(back * middle, 2 * limit) < limit};
        }
        return near >= 2;
    };
    return countWhere(mesh.triangles.size(), isOnTwo) > 0;
}

/// The mesh, if it is still closed and manifold once a file has rounded it to floats.
std::optional<Mesh> soundAsFloats(Mesh mesh) {
    Mesh rounded = mesh;
    for (Vec3& vertex : rounded.vertices) vertex = vertex.cast<float>().cast<double>();
    rounded = weld(rounded);
    if (rounded.vertices.size() == mesh.vertices.size()) return mesh;
    const Bounds bounds = boundsOf(mesh.vertices);
    const EdgeFaults faults = findEdgeFaults(rounded);
    const bool sound = floatSpacing(bounds) < 1e-6 * bounds.sizes().maxCoeff() && faults.closed() &&
                       faults.nonManifold == 0 && countFans(rounded) == rounded.vertices.size();
    return sound ? std::optional(std::move(rounded)) : std::nullopt;
}

}  // namespace

bool isAssembly(const Scene& scene) {
    constexpr size_t kMostParts = 2000;
    const PlacedNode top(scene);
    if (scene.primitives() > kMostParts || (scene.primitives() == 1 && top.grid() == nullptr)) return false;
    return top.all([](const PlacedNode& one) {
        const Combination* all = one.combination();
        if (all == nullptr) return one.isPart();
        const auto isPart = [](const Scene& child) { return PlacedNode(child).isPart(); };
        return all->blend == 0 || (evenScaleOf(one.map) && std::ranges::all_of(all->children, isPart));
    });
}

std::optional<double> voxelSizeOfAssembly(const Scene& scene) {
    std::optional<double> finest;
    for (const PlacedNode& part : PlacedNode(scene).parts()) {
        if (part.grid() == nullptr) continue;
        const double scale = isRigid(part.map) ? 1 : std::cbrt(std::abs(part.map.linear().determinant()));
        finest = std::min(finest.value_or(HUGE_VAL), scale * part.grid()->voxelSize());
    }
    return finest;
}

std::optional<Bounds> boundsOfAssembly(const Scene& scene, const Context& context) {
    const PlacedNode top(scene);
    if (!top.all([](const PlacedNode& one) {
            return one.combination() == nullptr || one.combination()->op == BooleanOp::Union;
        }))
        return std::nullopt;
    Bounds bounds;
    std::map<const Scene::Node*, Bounds> boxes;
    std::map<const Scene::Node*, Mesh> meshes;
    for (const PlacedNode& part : top.parts()) {
        if (part.map.linear().isDiagonal()) {
            if (!boxes.contains(part.node))
                boxes[part.node] =
                    part.mesh() != nullptr ? part.mesh()->bounds() : surfaceBounds(*part.grid());
            bounds.extend(boxes[part.node].transformed(part.map));
            continue;
        }
        if (part.grid() != nullptr && !meshes.contains(part.node))
            meshes[part.node] = surfaceOf(*part.grid(), context);
        for (const Vec3& vertex : (part.mesh() != nullptr ? part.mesh()->mesh : meshes[part.node]).vertices)
            bounds.extend(part.map * vertex);
    }
    return bounds;
}

AssemblyField fieldOfAssembly(const Scene& scene, const Lattice& lattice, const Context& context) {
    AssemblyBuilder builder(lattice, context);
    FieldPtr field = builder.fieldOf(PlacedNode(scene));
    return {std::move(field), builder.thinWall()};
}

std::optional<Mesh> meshOfAssembly(const Scene& scene, const Context& context) {
    // Each part is cut into all that came before it.
    constexpr size_t kMostParts = 32;
    constexpr double kBytesForEachTriangle = 400;
    const PlacedNode top(scene);
    const auto suits = [](const PlacedNode& one) {
        return one.combination() != nullptr ? one.combination()->blend == 0 : one.mesh() != nullptr;
    };
    if (scene.primitives() > kMostParts || !top.all(suits)) return std::nullopt;
    const std::vector<PlacedNode> parts = top.parts();
    double triangles = 0;
    for (const PlacedNode& part : parts) triangles += static_cast<double>(part.mesh()->mesh.triangles.size());
    context.requireMemory(kBytesForEachTriangle * triangles, "cutting the meshes");
    const Stage stage(context, "cut");
    std::optional<Mesh> mesh = corefinedMeshOf(top, context);
    if (!mesh || mesh->triangles.empty() || liesOnTwoParts(*mesh, parts)) return std::nullopt;
    return soundAsFloats(std::move(*mesh));
}

}  // namespace vdbtools::detail
