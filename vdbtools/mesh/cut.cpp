#include "vdbtools/mesh/cut.h"

#include <map>
#include <numeric>

#include "vdbtools/mesh/topology.h"

namespace vdbtools {

Mesh cutMesh(const Mesh& mesh, std::span<const double> values) {
    Mesh cut{mesh.vertices, {}};
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> crossings;
    const auto crossing = [&](std::uint32_t kept, std::uint32_t lost) {
        const auto [entry, isNew] = crossings.try_emplace({kept, lost}, cut.vertices.size());
        // Clear of the ends, so that no triangle loses its area.
        const double t = std::clamp(values[kept] / (values[kept] - values[lost]), 1e-4, 1 - 1e-4);
        if (isNew) cut.vertices.emplace_back((1 - t) * mesh.vertices[kept] + t * mesh.vertices[lost]);
        return entry->second;
    };
    for (const Triangle& triangle : mesh.triangles) {
        std::array<std::uint32_t, 4> corners{};
        size_t count = 0;
        for (int k = 0; k < 3; ++k) {
            const std::uint32_t from = triangle[k];
            const std::uint32_t to = triangle[(k + 1) % 3];
            if (values[from] <= 0) corners[count++] = from;
            if ((values[from] <= 0) != (values[to] <= 0))
                corners[count++] = values[from] <= 0 ? crossing(from, to) : crossing(to, from);
        }
        for (size_t i = 2; i < count; ++i) cut.triangles.emplace_back(corners[0], corners[i - 1], corners[i]);
    }
    Indices all(cut.triangles.size());
    std::iota(all.begin(), all.end(), 0);
    return partOf(cut, all);
}

}  // namespace vdbtools
