#include "vdbtools/mesh/sample.h"

#include <numbers>
#include <numeric>

#include "vdbtools/core/parallel.h"

namespace vdbtools {

Points sampleSurface(const Mesh& mesh, std::size_t count, unsigned seed) {
    Buffer<double> ends(mesh.triangles.size());
    forEach(ends.size(), kLightGrain, [&](size_t i) { ends[i] = mesh.areaNormal(mesh.triangles[i]).norm(); });
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    if (ends.empty() || !(ends.back() > 0)) return {};

    // A Fibonacci lattice: even steps through the area, and golden steps across each triangle.
    const double phase = std::fmod(0.5 + seed * std::numbers::sqrt2, 1.0);
    Points points{std::vector<Vec3>(count), std::vector<Vec3f>(count)};
    forEach(count, kLightGrain, [&](size_t i) {
        const double place = (static_cast<double>(i) + phase) / static_cast<double>(count) * ends.back();
        const size_t index = std::lower_bound(ends.begin(), ends.end() - 1, place) - ends.begin();
        const double start = index == 0 ? 0 : ends[index - 1];
        const double along = std::sqrt((place - start) / (ends[index] - start));
        const double across = std::fmod(static_cast<double>(i) * std::numbers::phi + phase, 1.0);
        const Triangle& t = mesh.triangles[index];
        const Vec3& apex = mesh.vertices[t[0]];
        points.positions[i] = apex + along * ((1 - across) * (mesh.vertices[t[1]] - apex) +
                                              across * (mesh.vertices[t[2]] - apex));
        points.normals[i] = mesh.areaNormal(t).normalized().cast<float>();
    });
    return points;
}

}  // namespace vdbtools
