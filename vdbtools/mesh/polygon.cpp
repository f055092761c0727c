#include "vdbtools/mesh/polygon.h"

#include <fmt/format.h>

#include <algorithm>

#include "vdbtools/core/error.h"

namespace vdbtools {
namespace {

/// Ear clipping, as seen along the polygon's mean normal.
class EarClipper {
public:
    EarClipper(std::span<const Vec3> vertices, std::span<const std::uint32_t> corners)
        : vertices_(vertices), ring_(corners.begin(), corners.end()) {
        const Vec3& first = vertices[ring_[0]];
        for (std::size_t i = 1; i + 1 < ring_.size(); ++i) {
            normal_ += (vertices[ring_[i]] - first).cross(vertices[ring_[i + 1]] - first);
        }
        for (std::size_t i = 0; i < ring_.size(); ++i) {
            if (!isConvex(cornerAt(i))) blockers_.push_back(ring_[i]);
        }
    }

    void clipAll(std::vector<Triangle>& triangles) {
        std::size_t tip = 1;
        std::size_t misses = 0;
        // The time can grow with the cube of the corners. This much takes some seconds.
        constexpr std::size_t kMostWork = 4'000'000'000;
        const std::size_t corners = ring_.size();
        std::size_t work = 0;
        // A polygon that crosses itself may run out of ears; then any corner has to do.
        while (ring_.size() >= 3) {
            work += blockers_.size() + ring_.size() / 32;
            if (work > kMostWork)
                throw TooLarge(fmt::format(
                    "a face of {} corners is too intricate; divide it into triangles first", corners));
            const Triangle corner = cornerAt(tip);
            if (misses > ring_.size() || isEar(corner)) {
                triangles.push_back(corner);
                ring_.erase(ring_.begin() + static_cast<std::ptrdiff_t>(tip));
                if (misses <= ring_.size()) misses = 0;
            } else {
                ++tip;
                ++misses;
            }
            tip %= ring_.size();
        }
    }

private:
    Triangle cornerAt(std::size_t i) const {
        return {ring_[(i + ring_.size() - 1) % ring_.size()], ring_[i], ring_[(i + 1) % ring_.size()]};
    }

    double turn(std::uint32_t a, std::uint32_t b, std::uint32_t c) const {
        return normal_.dot((vertices_[b] - vertices_[a]).cross(vertices_[c] - vertices_[a]));
    }

    bool isConvex(const Triangle& t) const { return turn(t[0], t[1], t[2]) > 0; }

    bool isEar(const Triangle& t) const {
        const auto blocks = [&](std::uint32_t other) {
            for (const std::uint32_t corner : t) {
                if (vertices_[corner] == vertices_[other]) return false;
            }
            return turn(t[0], t[1], other) >= 0 && turn(t[1], t[2], other) >= 0 &&
                   turn(t[2], t[0], other) >= 0;
        };
        return isConvex(t) && std::none_of(blockers_.begin(), blockers_.end(), blocks);
    }

    std::span<const Vec3> vertices_;
    std::vector<std::uint32_t> ring_;
    std::vector<std::uint32_t> blockers_;  ///< Only corners that are not convex can lie inside an ear.
    Vec3 normal_ = Vec3::Zero();
};

}  // namespace

void triangulatePolygon(std::span<const Vec3> vertices, std::span<const std::uint32_t> corners,
                        std::vector<Triangle>& triangles) {
    if (corners.size() == 3) triangles.emplace_back(corners[0], corners[1], corners[2]);
    if (corners.size() > 3) EarClipper(vertices, corners).clipAll(triangles);
}

std::vector<Vec3> clipPolygon(std::span<const Vec3> polygon, const Eigen::Hyperplane<double, 3>& plane) {
    std::vector<Vec3> kept;
    for (size_t i = 0; i < polygon.size(); ++i) {
        const Vec3& a = polygon[i];
        const Vec3& b = polygon[(i + 1) % polygon.size()];
        const double above = plane.signedDistance(a);
        const double next = plane.signedDistance(b);
        if (above <= 0) kept.push_back(a);
        if ((above <= 0) != (next <= 0)) kept.emplace_back(a + above / (above - next) * (b - a));
    }
    return kept;
}

}  // namespace vdbtools
