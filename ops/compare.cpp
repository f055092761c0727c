#include "ops/inputs.h"
#include "ops/reports.h"
#include "vdbtools/solid/gauge.h"

namespace vdbtools::ops {
namespace {

Report describeDeviation(const Deviation& found) {
    return {{"mean", found.mean}, {"max", found.largest}};
}

Report comparePoints(const Points& points, Source& other, const char* key, const Call& call) {
    const auto* mesh = std::get_if<Mesh>(&other.contents);
    const TriangleTree tree(mesh != nullptr ? *mesh : SolidSource(other, call).surface(), call.context);
    const Deviation found = deviation(points.positions, tree);
    return {{"mean_distance", found.mean},
            {"max_distance", found.largest},
            {"iou", nullptr},
            {key, describeDeviation(found)}};
}

Result runCompare(Call& call) {
    if (const Points* points = pointsOf(call.inputs[0], call))
        return {comparePoints(*points, call.inputs[1], "a_to_b", call)};
    if (const Points* points = pointsOf(call.inputs[1], call))
        return {comparePoints(*points, call.inputs[0], "b_to_a", call)};
    std::vector<Mesh> surfaces;
    std::vector<SolidSource> solids;
    for (Source& source : call.inputs) {
        const auto* mesh = std::get_if<Mesh>(&source.contents);
        if (mesh != nullptr) surfaces.push_back(*mesh);
        try {
            solids.emplace_back(source, call);
        } catch (const EmptyResult&) {
            if (mesh == nullptr) throw;
            call.context.warn(source.name + ": it is an open sheet, so there is no intersection over union");
        }
        if (mesh == nullptr && solids.back().isScene()) surfaces.push_back(solids.back().surface());
        if (mesh == nullptr && solids.back().isGrid())
            surfaces.push_back(
                naming(source.name, [&] { return surfaceOf(solids.back().gridAsStored(), call.context); }));
    }
    const Deviation there = deviation(surfaces[0], surfaces[1], call.context);
    const Deviation back = deviation(surfaces[1], surfaces[0], call.context);
    Report report{{"mean_distance", (there.mean + back.mean) / 2},
                  {"max_distance", std::max(there.largest, back.largest)},
                  {"iou", nullptr},
                  {"a_to_b", describeDeviation(there)},
                  {"b_to_a", describeDeviation(back)}};
    if (solids.size() == 2) {
        const Lattice lattice = commonLattice(solids, call);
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
            .inputs = {{"A", "A .vdb, a mesh, an image volume or points."}, {"B", "Another."}},
            .parameters = {},
            .writes = false,
            .run = runCompare};
}

}  // namespace vdbtools::ops
