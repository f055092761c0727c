// It uses CGAL, which is under the GPL.
#include "vdbtools/csg/corefinement.h"

#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Polygon_mesh_processing/corefinement.h>
#include <CGAL/Surface_mesh.h>

#include "vdbtools/mesh/topology.h"

namespace vdbtools::detail {
namespace {

namespace pmp = CGAL::Polygon_mesh_processing;
using CutPoint = CGAL::Exact_predicates_inexact_constructions_kernel::Point_3;
using CutMesh = CGAL::Surface_mesh<CutPoint>;

bool copyInto(CutMesh& copy, const Mesh& mesh) {
    if (countFans(mesh) != mesh.vertices.size()) return false;
    copy.reserve(mesh.vertices.size(), 3 * mesh.triangles.size() / 2, mesh.triangles.size());
    for (const Vec3& vertex : mesh.vertices) copy.add_vertex({vertex.x(), vertex.y(), vertex.z()});
    using Index = CutMesh::Vertex_index;
    return std::ranges::all_of(mesh.triangles,
                               [&](const Triangle& t) {
                                   return copy.add_face(Index(t[0]), Index(t[1]), Index(t[2])) !=
                                          CutMesh::null_face();
                               }) &&
           CGAL::is_closed(copy);
}

Mesh meshOfCut(const CutMesh& cut) {
    Mesh mesh;
    std::vector<std::uint32_t> numbers(cut.num_vertices());
    for (const CutMesh::Vertex_index vertex : cut.vertices()) {
        numbers[vertex] = mesh.vertices.size();
        mesh.vertices.emplace_back(cut.point(vertex).x(), cut.point(vertex).y(), cut.point(vertex).z());
    }
    for (const CutMesh::Face_index face : cut.faces()) {
        const CutMesh::Halfedge_index side = cut.halfedge(face);
        mesh.triangles.emplace_back(numbers[cut.source(side)], numbers[cut.target(side)],
                                    numbers[cut.target(cut.next(side))]);
    }
    return mesh;
}

#if CGAL_VERSION_MAJOR < 6
using WantedMesh = boost::optional<CutMesh*>;
#else
using WantedMesh = std::optional<CutMesh*>;
#endif

}  // namespace

std::optional<Mesh> corefined(const Mesh& a, const Mesh& b, BooleanOp op) {
    std::array<CutMesh, 2> meshes;
    std::array<bool, 2> sound{};
    forEach(2, 1, [&](size_t i) { sound[i] = copyInto(meshes[i], i == 0 ? a : b); });
    if (!sound[0] || !sound[1]) return std::nullopt;
    // One function serves every operation, which saves much of the compiler's time. The first mesh is reused.
    const int wanted = op == BooleanOp::Union          ? pmp::Corefinement::UNION
                       : op == BooleanOp::Intersection ? pmp::Corefinement::INTERSECTION
                                                       : pmp::Corefinement::TM1_MINUS_TM2;
    std::array<WantedMesh, 4> outputs;
    outputs[wanted] = meshes.data();
    try {
        const auto careful = CGAL::parameters::throw_on_self_intersection(true);
        if (!pmp::corefine_and_compute_boolean_operations(meshes[0], meshes[1], outputs, careful,
                                                          CGAL::parameters::default_values())[wanted])
            return std::nullopt;
    } catch (const pmp::Corefinement::Self_intersection_exception&) {
        return std::nullopt;
    } catch (const CGAL::Failure_exception&) {
        return std::nullopt;
    }
    return meshOfCut(meshes[0]);
}

}  // namespace vdbtools::detail
