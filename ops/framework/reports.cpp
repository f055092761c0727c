#include "ops/framework/reports.h"

#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {

Report describe(const Vec3& point) {
    return {point.x(), point.y(), point.z()};
}

Report describe(const Bounds& bounds) {
    if (bounds.isEmpty()) return nullptr;
    return {{"min", describe(bounds.min())}, {"max", describe(bounds.max())}};
}

Report describe(const Grid& grid) {
    return {{"voxel_size", grid.voxelSize()}, {"active_voxels", grid.activeVoxelCount()}};
}

Report describe(const Mesh& mesh) {
    return {{"vertices", mesh.vertices.size()}, {"triangles", mesh.triangles.size()}};
}

Report describe(const Measures& measures) {
    return {{"volume", measures.volume},
            {"area", measures.area},
            {"bounds", describe(measures.bounds)},
            {"components", measures.components},
            {"voids", measures.voids}};
}

Report describe(const MeshFaults& faults) {
    return {{"open_edges", faults.edges.open},
            {"non_manifold_edges", faults.edges.nonManifold},
            {"misoriented_edges", faults.edges.misoriented},
            {"repeated_triangles", faults.repeatedTriangles},
            {"flipped_triangles", faults.flippedTriangles},
            {"inside_out_shells", faults.insideOutShells},
            {"holes", faults.holes},
            {"crack_edges", faults.crackEdges},
            {"sheets", faults.sheets},
            {"filled_share", faults.filledShare},
            {"buried_share", faults.buriedShare}};
}

Report describe(const GridSet& grids) {
    Report list = Report::array();
    for (const GridInfo& grid : grids.describe()) {
        Report& entry = list.emplace_back(Report{{"name", grid.name},
                                                 {"type", grid.valueType},
                                                 {"class", grid.gridClass},
                                                 {"voxel_size", grid.voxelSize.minCoeff()},
                                                 {"active_voxels", grid.activeVoxels}});
        if (grid.range) entry["range"] = {grid.range->first, grid.range->second};
    }
    return {{"grids", list}};
}

Report describe(const Attributes& attributes) {
    Report list = Report::array();
    for (const Attribute& one : attributes) {
        Report& entry = list.emplace_back(
            Report{{"name", one.name}, {"type", nameOfType(one.type())}, {"width", one.width()}});
        if (one.onCorners) entry["on"] = one.texturing ? "textures" : "corners";
        if (const auto range = one.range()) entry["range"] = {range->first, range->second};
    }
    return {{"attributes", list}};
}

Report joined(std::initializer_list<Report> parts) {
    Report report = Report::object();
    for (const Report& part : parts) report.update(part);
    return report;
}

GridMeasures measureSolid(const Model& model, const Call& call) {
    if (!call.needs.meshSurely) return measuresOf(*model.solid, call.context);
    const Mesh& mesh = *model.mesh;
    const Stage stage(call.context, "measure");
    const Measures measures = measure(mesh);
    return {measures, genusOf(mesh, measures.components + measures.voids)};
}

Model solidOnDemand(std::function<Grid()> make, const Call& call) {
    return Model::of(Lazy<Grid>::from(std::move(make)), call.context);
}

Result resultOf(Grid grid, const Call& call, const Report& report) {
    Result result{joined({report, describe(grid)}), Model::of(std::move(grid), call.context)};
    if (!call.needs.report && detail::hasSurface(*result.model.solid)) return result;
    try {
        result.report.update(describe(measureSolid(result.model, call)));
    } catch (const TooLarge&) {
        call.context.warn("the report has no volume, because there is no room to measure it");
    }
    return result;
}

}  // namespace vdbtools::ops
