// It uses CGAL, which is under the GPL.
#include "vdbtools/midsurface/delaunay.h"

#include <CGAL/Delaunay_triangulation_3.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Spatial_sort_traits_adapter_3.h>
#include <CGAL/Triangulation_cell_base_with_info_3.h>
#include <CGAL/Triangulation_vertex_base_with_info_3.h>
#include <CGAL/hilbert_sort.h>
#include <tbb/parallel_sort.h>

#include <random>

#include "vdbtools/core/parallel.h"

namespace vdbtools::medial {
namespace {

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
using Storage =
    CGAL::Triangulation_data_structure_3<CGAL::Triangulation_vertex_base_with_info_3<std::uint32_t, Kernel>,
                                         CGAL::Triangulation_cell_base_with_info_3<std::uint32_t, Kernel>,
                                         CGAL::Parallel_tag>;
using Triangulation = CGAL::Delaunay_triangulation_3<Kernel, Storage>;

using Site = std::pair<Kernel::Point_3, std::uint32_t>;

Kernel::Point_3 pointOf(const Vec3& p) {
    return {p.x(), p.y(), p.z()};
}

/// A point whose zone another thread holds waits for the end of the round. CGAL's own loop would try it again
/// and again, which takes minutes on a busy machine.
void insertRound(std::span<Site> sites, Triangulation& triangulation) {
    constexpr size_t kGrain = 4096;
    CGAL::hilbert_sort(sites.begin(), sites.end(),
                       CGAL::Spatial_sort_traits_adapter_3<Kernel, CGAL::First_of_pair_property_map<Site>>());
    const Triangulation::Vertex_handle start = triangulation.finite_vertices_begin();
    // Each thread starts from a vertex in its own region.
    std::vector<Triangulation::Vertex_handle> hints;
    for (size_t i = 0; i < sites.size(); i += kGrain)
        hints.emplace_back(triangulation.insert(sites[i].first, start))->info() = sites[i].second;
    const auto waiting = mapChunks<std::vector<Site>>(sites.size(), kGrain, [&](Range chunk) {
        std::vector<Site> left;
        Triangulation::Vertex_handle hint = hints[chunk.first / kGrain];
        for (const size_t i : chunk) {
            bool locked = triangulation.try_lock_vertex(hint) && triangulation.try_lock_point(sites[i].first);
            const auto vertex = locked ? triangulation.insert(sites[i].first, hint, &locked) : hint;
            locked ? void((hint = vertex)->info() = sites[i].second) : left.push_back(sites[i]);
            triangulation.unlock_all_elements();
        }
        return left;
    });
    for (size_t chunk = 0; chunk < hints.size(); ++chunk) {
        for (const Site& site : waiting[chunk])
            (hints[chunk] = triangulation.insert(site.first, hints[chunk]))->info() = site.second;
    }
}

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

std::vector<Tetrahedron> delaunay(std::span<const Vec3> points, const Context& context) {
    const Bounds box = boundsOf(points);
    const double size = box.diagonal().norm();
    std::vector<Site> sites;
    sites.reserve(points.size());
    for (std::uint32_t i = 0; i < points.size(); ++i)
        sites.emplace_back(pointOf(points[i] - box.center()), i);
    const Vec3 half = box.sizes().array() / 2 + 0.01 * size;
    Triangulation::Lock_data_structure locks({-half.x(), -half.y(), -half.z(), half.x(), half.y(), half.z()},
                                             50);
    Triangulation triangulation(Kernel(), &locks);
    // Far points keep flat faces off the hull, where they would be covered in slivers.
    for (int i = 0; i < 8; ++i)
        triangulation.insert(pointOf((cubeCorner(i).cast<double>().array() - 0.5) * (20 + i) * size))
            ->info() = kNone;
    // Rounds of random points, each denser than the last, keep the changes local.
    std::shuffle(sites.begin(), sites.end(), std::mt19937());
    for (size_t first = 0; first < sites.size();) {
        context.checkCancelled();
        const size_t count = std::min(2 * first + 256, sites.size() - first);
        insertRound(std::span(sites).subspan(first, count), triangulation);
        first += count;
    }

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
