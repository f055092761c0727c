#include "vdbtools/midsurface/shell_measures.h"

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/field/mesh_field.h"
#include "vdbtools/grid/edit.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/mesh/edges.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/midsurface/angles.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

ShellMeasures measure(const ShellModel& model) {
    const Mesh& mesh = model.mesh;
    ShellMeasures measures{.thinnest = std::ranges::min(model.thickness),
                           .thickest = std::ranges::max(model.thickness),
                           .pieces = findShells(mesh).shells.size(),
                           .leastAngle = 60};
    size_t wellShaped = 0;
    for (size_t t = 0; t < mesh.triangles.size(); ++t) {
        const double area = mesh.areaNormal(mesh.triangles[t]).norm() / 2;
        double least = 60;
        for (int i = 0; i < 3; ++i) {
            const Vec3& corner = mesh.vertices[mesh.triangles[t][i]];
            const Vec3 side = mesh.vertices[mesh.triangles[t][(i + 1) % 3]] - corner;
            least = std::min(
                least, medial::angleBetween(side, mesh.vertices[mesh.triangles[t][(i + 2) % 3]] - corner) /
                           medial::kDegree);
            measures.worstAspectRatio =
                std::max(measures.worstAspectRatio, side.squaredNorm() * std::numbers::sqrt3 / (4 * area));
        }
        measures.area += area;
        measures.volume += area * model.elementThickness[t];
        measures.leastAngle = std::min(measures.leastAngle, least);
        wellShaped += least >= 20 ? 1 : 0;
    }
    measures.wellShaped = static_cast<double>(wellShaped) / static_cast<double>(mesh.triangles.size());

    const Groups edges = edgesOf(mesh);
    for (const size_t count :
         edges.collect<size_t>([](size_t&joints, Group sides) { joints += sides.size() > 2 ? 1 : 0; }))
        measures.jointEdges += count;
    DisjointSets loops(mesh.vertices.size());
    Indices tails = concatenate(edges.collect<Indices>([&](Indices& free, Group sides) {
        if (sides.size() > 1) return;
        loops.join(tailOf(mesh, sides[0]), headOf(mesh, sides[0]));
        free.push_back(tailOf(mesh, sides[0]));
    }));
    for (std::uint32_t& tail : tails) tail = loops.root(tail);
    measures.freeLoops = distinctIndices(std::move(tails)).size();
    return measures;
}

ThicknessLookup::ThicknessLookup(const ShellModel& model) : model_(model), tree_(model.mesh) {}

std::vector<float> ThicknessLookup::operator()(std::span<const Vec3> points) const {
    std::vector<float> found;
    found.reserve(points.size());
    for (const TriangleTree::Nearest& near : tree_.nearest(points)) {
        const Triangle& corners = model_.mesh.triangles[near.triangle];
        const Vec3 atCorners(model_.thickness[corners[0]], model_.thickness[corners[1]],
                             model_.thickness[corners[2]]);
        found.push_back(
            static_cast<float>(medial::weightsIn(model_.mesh, corners, near.point).dot(atCorners)));
    }
    return found;
}

GridSet gridsOfShell(const ShellModel& model, double voxelSize, const Context& context) {
    const auto tree = std::make_shared<TriangleTree>(model.mesh, context);
    const Lattice lattice = Lattice::around(tree->bounds(), voxelSize);
    const Grid distance =
        rasteriseOn(*meshField(tree, {.voxelSize = voxelSize, .hollow = true}), lattice, context);
    const ThicknessLookup lookup(model);
    const auto thicknessAt = [&](const Coord& voxel, float /*distance*/) {
        const Vec3 point = lattice.position(voxel);
        return lookup({&point, 1})[0];
    };
    return unclassedSet(distance, "distance").joined(scalarSet(distance, "thickness", thicknessAt, context));
}

}  // namespace vdbtools
