#include "ops/framework/inputs.h"
#include "ops/framework/reports.h"
#include "vdbtools/solid/gauge.h"

namespace vdbtools::ops {
namespace {

Report describeDeviation(const Deviation& found) {
    return {{"mean", found.mean}, {"max", found.largest}};
}

Report comparePoints(const Points& points, size_t other, const char* key, Call& call) {
    const Lazy<Mesh> mesh = call.inputs[other].mesh;
    const TriangleTree tree(mesh ? *mesh : call.solid(other).surface(), call.context);
    const Deviation found = deviation(points.positions, tree);
    return {{"mean_distance", found.mean},
            {"max_distance", found.largest},
            {"iou", nullptr},
            {key, describeDeviation(found)}};
}

Result runCompare(Call& call) {
    if (call.inputs[0].points) return {comparePoints(*call.inputs[0].points, 1, "a_to_b", call)};
    if (call.inputs[1].points) return {comparePoints(*call.inputs[1].points, 0, "b_to_a", call)};
    std::vector<Mesh> surfaces;
    std::vector<Solid> solids;
    for (const Model& input : call.inputs) {
        const bool mesh = input.kind == ModelKind::Mesh;
        const size_t index = surfaces.size();
        if (mesh) surfaces.push_back(*input.mesh);
        try {
            solids.push_back(call.solid(index));
        } catch (const EmptyResult&) {
            if (!mesh) throw;
            call.context.warn(input.name + ": it is an open sheet, so there is no intersection over union");
        }
        if (!mesh && solids.back().isScene()) surfaces.push_back(solids.back().surface());
        if (!mesh && solids.back().isGrid())
            surfaces.push_back(withNameInErrors(
                input.name, [&] { return surfaceOf(solids.back().gridAsStored(), call.context); }));
    }
    const Deviation there = deviation(surfaces[0], surfaces[1], call.context);
    const Deviation back = deviation(surfaces[1], surfaces[0], call.context);
    Report report{{"mean_distance", (there.mean + back.mean) / 2},
                  {"max_distance", std::max(there.largest, back.largest)},
                  {"iou", nullptr},
                  {"a_to_b", describeDeviation(there)},
                  {"b_to_a", describeDeviation(back)}};
    if (solids.size() == 2) {
        const Lattice lattice = commonLattice(solids);
        report["iou"] = intersectionOverUnion(solids[0].grid(lattice), solids[1].grid(lattice), call.context);
        report["voxel_size"] = lattice.voxelSize;
    }
    return {report};
}

}  // namespace

Operator declareCompare() {
    return {.name = "compare",
            .summary = "Measure how far two shapes are apart.",
            .details =
                "The report has the mean and the largest distance between their surfaces, both ways, and "
                "their intersection over union. Distances are to "
                "a mesh's own triangles. If one shape is points, they are measured to the other.",
            .example = "scan.ply repaired.vdb --json",
            .inputs = {{"A", "A .vdb, a mesh, an image volume or points.", Takes::Anything},
                       {"B", "Another.", Takes::Anything}},
            .parameters = {},
            .writes = false,
            .run = runCompare,
            .family = Family::Files};
}

}  // namespace vdbtools::ops
