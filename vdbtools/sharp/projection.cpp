#include "vdbtools/sharp/projection.h"

namespace vdbtools {
namespace {

constexpr int kNewtonSteps = 24;

}  // namespace

Vec3 meetingOf(std::span<const TangentPlane> planes, const Vec3& from, double leastSine) {
    Vec3 point = from;
    Eigen::Matrix3d free = Eigen::Matrix3d::Identity();
    for (const TangentPlane& plane : planes) {
        const Vec3 direction = free * plane.normal;
        const double square = direction.squaredNorm();
        if (square < leastSine * leastSine) continue;
        point -= plane.height(point) / square * direction;
        free -= direction * direction.transpose() / square;
    }
    return point;
}

std::optional<Vec3> ontoFaces(std::span<const Face* const> faces, const Vec3& from, double reach,
                              const SharpScale& scale) {
    Vec3 point = from;
    std::array<TangentPlane, 3> planes;
    for (int step = 0; step < kNewtonSteps; ++step) {
        bool arrived = true;
        for (size_t i = 0; i < faces.size(); ++i) {
            planes[i] = planeOf(*faces[i], point);
            arrived = arrived && std::abs(planes[i].height(point)) <= scale.settled(*faces[i]);
        }
        if (arrived) return point;
        point = meetingOf(std::span(planes).first(faces.size()), point, 1e-4);
        if (!((point - from).norm() <= reach)) break;
    }
    return std::nullopt;
}

std::optional<Vec3> ontoSolid(const Formula& formula, const Vec3& from, double reach,
                              const SharpScale& scale) {
    Vec3 point = from;
    std::array<TangentPlane, 3> planes;
    std::array<const Face*, 3> faces{};
    for (int step = 0; step < kNewtonSteps; ++step) {
        const FaceSample sample = formula.sample(point);
        if (std::abs(sample.value) <= scale.settled(*sample.face)) return point;
        // Steps from face to face would zigzag into a wedge, so the last few faces are met at once.
        const auto old = std::find(faces.begin(), faces.end() - 1, sample.face) - faces.begin();
        std::rotate(faces.begin(), faces.begin() + old, faces.begin() + old + 1);
        faces[0] = sample.face;
        size_t count = 0;
        for (; count < faces.size() && faces[count] != nullptr; ++count)
            planes[count] = planeOf(*faces[count], point);
        for (; count > 0; --count) {
            const Vec3 next = meetingOf(std::span(planes).first(count), point, 1e-4);
            if (!((next - from).norm() <= reach)) continue;
            point = next;
            break;
        }
        if (count == 0) break;
    }
    return std::nullopt;
}

bool isOnSolid(const FaceSample& sample, const SharpScale& scale) {
    return std::abs(sample.value) <= scale.grain / 8 + sample.face->surface->traits().slack;
}

}  // namespace vdbtools
