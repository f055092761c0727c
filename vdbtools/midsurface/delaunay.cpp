// The only file that uses CGAL, which is under the GPL.
#include "vdbtools/midsurface/delaunay.h"

#include <CGAL/Delaunay_triangulation_3.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Triangulation_cell_base_with_info_3.h>
#include <CGAL/Triangulation_vertex_base_with_info_3.h>
#include <tbb/parallel_sort.h>

#include "vdbtools/core/parallel.h"

namespace vdbtools::medial {
namespace {

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
using Storage =
    CGAL::Triangulation_data_structure_3<CGAL::Triangulation_vertex_base_with_info_3<std::uint32_t, Kernel>,
                                         CGAL::Triangulation_cell_base_with_info_3<std::uint32_t, Kernel>,
                                         CGAL::Parallel_tag>;
using Triangulation = CGAL::Delaunay_triangulation_3<Kernel, Storage>;

struct Cell {
    std::array<std::uint32_t, 4> corners;
    Triangulation::Cell_handle handle;
};

/// The order of a cell's corners that threads leave is arbitrary. This one is not, and has the same hand.
std::array<std::uint32_t, 4> inFixedOrder(std::array<std::uint32_t, 4> corners) {
    bool mirrored = false;
    for (int end = 3; end > 0; --end) {
        for (int i = 0; i < end; ++i) {
            if (corners[i] < corners[i + 1]) continue;
            std::swap(corners[i], corners[i + 1]);
            mirrored = !mirrored;
        }
    }
    if (mirrored) std::swap(corners[2], corners[3]);
    return corners;
}

}  // namespace

std::vector<Tetrahedron> delaunay(std::span<const Vec3> points) {
    const Bounds box = boundsOf(points);
    const double size = box.diagonal().norm();
    std::vector<std::pair<Kernel::Point_3, std::uint32_t>> sites;
    const auto add = [&](const Vec3& p, std::uint32_t index) {
        sites.emplace_back(Kernel::Point_3(p.x(), p.y(), p.z()), index);
    };
    for (std::uint32_t i = 0; i < points.size(); ++i) add(points[i] - box.center(), i);
    // Far points keep flat faces off the hull, where they would be covered in slivers.
    for (int i = 0; i < 8; ++i) add((cubeCorner(i).cast<double>().array() - 0.5) * (20 + i) * size, kNone);

    const Vec3 half = box.sizes().array() / 2 + 0.01 * size;
    Triangulation::Lock_data_structure locks({-half.x(), -half.y(), -half.z(), half.x(), half.y(), half.z()},
                                             50);
    const Triangulation triangulation(sites.begin(), sites.end(), &locks);

    std::vector<Cell> cells;
    for (const Triangulation::Cell_handle cell : triangulation.all_cell_handles()) {
        cell->info() = kNone;
        if (triangulation.is_infinite(cell)) continue;
        std::array<std::uint32_t, 4> corners{};
        for (int i = 0; i < 4; ++i) corners[i] = cell->vertex(i)->info();
        if (std::ranges::count(corners, kNone) == 0) cells.push_back({inFixedOrder(corners), cell});
    }
    tbb::parallel_sort(cells, [](const Cell& a, const Cell& b) { return a.corners < b.corners; });
    forEach(cells.size(), kLightGrain, [&](size_t i) { cells[i].handle->info() = i; });

    std::vector<Tetrahedron> tetrahedra(cells.size());
    forEach(cells.size(), kLightGrain, [&](size_t i) {
        const Cell& cell = cells[i];
        tetrahedra[i].corners = cell.corners;
        for (int k = 0; k < 4; ++k) {
            const auto slot = std::ranges::find(cell.corners, cell.handle->vertex(k)->info());
            tetrahedra[i].neighbours[slot - cell.corners.begin()] = cell.handle->neighbor(k)->info();
        }
    });
    return tetrahedra;
}

}  // namespace vdbtools::medial
