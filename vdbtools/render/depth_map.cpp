#include "vdbtools/render/depth_map.h"

namespace vdbtools {
namespace {

constexpr int kBandRows = 32;

Eigen::AlignedBox2i samplesUnder(const Vec3f& a, const Vec3f& b, const Vec3f& c) {
    return {a.cwiseMin(b).cwiseMin(c).head<2>().array().ceil().cast<int>().matrix(),
            a.cwiseMax(b).cwiseMax(c).head<2>().array().floor().cast<int>().matrix()};
}

void drawTriangle(const std::array<Vec3f, 3>& corners, std::uint32_t triangle,
                  const Eigen::AlignedBox2i& band, DepthMap& map) {
    const auto& [a, b, c] = corners;
    const Eigen::AlignedBox2i box = samplesUnder(a, b, c).intersection(band);
    for (int y = box.min().y(); y <= box.max().y(); ++y) {
        for (int x = box.min().x(); x <= box.max().x(); ++x) {
            const auto sx = static_cast<float>(x);
            const auto sy = static_cast<float>(y);
            // An edge gives both of its triangles the same number but for its sign, so no sample falls
            // between them.
            const Vec3f at(sx, sy, 0);
            const Vec3f weights(screenArea(at, b, c), screenArea(at, c, a), screenArea(at, a, b));
            if (weights.minCoeff() < 0 && weights.maxCoeff() > 0) continue;
            const float nearness = weights.dot(Vec3f(a.z(), b.z(), c.z())) / weights.sum();
            const size_t sample = map.index(x, y);
            if (!(nearness > map.nearness[sample])) continue;
            map.nearness[sample] = nearness;
            map.triangles[sample] = triangle;
        }
    }
}

}  // namespace

DepthMap drawDepth(const std::vector<Vec3f>& vertices, const std::vector<Triangle>& triangles, int width,
                   int height) {
    const int bands = (height + kBandRows - 1) / kBandRows;
    const auto cornersOf = [&](size_t i) {
        return std::array{vertices[triangles[i][0]], vertices[triangles[i][1]], vertices[triangles[i][2]]};
    };
    const auto binned = mapChunks<std::vector<Indices>>(triangles.size(), kLightGrain, [&](Range chunk) {
        std::vector<Indices> bins(bands);
        for (const size_t i : chunk) {
            const auto [a, b, c] = cornersOf(i);
            const Eigen::AlignedBox2i box = samplesUnder(a, b, c);
            if (box.isEmpty()) continue;
            const int last = std::min(bands - 1, box.max().y() / kBandRows);
            for (int band = std::max(0, box.min().y() / kBandRows); band <= last; ++band) {
                bins[band].push_back(static_cast<std::uint32_t>(i));
            }
        }
        return bins;
    });

    const size_t samples = static_cast<size_t>(width) * height;
    DepthMap map{width, height, Buffer<float>(samples), Indices(samples)};
    forEach(bands, 1, [&](size_t band) {
        const int top = static_cast<int>(band) * kBandRows;
        const int end = std::min(height, top + kBandRows);
        for (const size_t sample : Range{map.index(0, top), map.index(0, end)}) {
            map.nearness[sample] = -std::numeric_limits<float>::infinity();
            map.triangles[sample] = DepthMap::kNothing;
        }
        const Eigen::AlignedBox2i box(Eigen::Vector2i(0, top), Eigen::Vector2i(width - 1, end - 1));
        for (const std::vector<Indices>& bins : binned) {
            for (const std::uint32_t triangle : bins[band])
                drawTriangle(cornersOf(triangle), triangle, box, map);
        }
    });
    return map;
}

}  // namespace vdbtools
