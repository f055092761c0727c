#include "vdbtools/render/traced.h"

namespace vdbtools {
namespace {

constexpr int kProbeSide = 48;

/// What a square of parallel rays meets.
std::vector<RayCaster::Hit> probe(const RayCaster& solid, const Vec3& centre, const Vec3& direction,
                                  double step, int side) {
    const Vec3 u = direction.unitOrthogonal();
    const Vec3 v = direction.cross(u);
    return concatenate(mapChunks<std::vector<RayCaster::Hit>>(side, 4, [&](Range rows) {
        std::vector<RayCaster::Hit> hits;
        for (const size_t row : rows) {
            for (int column = 0; column < side; ++column) {
                const Vec3 offset =
                    (column - (side - 1) / 2.0) * u + (static_cast<double>(row) - (side - 1) / 2.0) * v;
                if (const auto hit = solid.cast(centre + step * offset, direction)) hits.push_back(*hit);
            }
        }
        return hits;
    }));
}

std::optional<Vec3> farthestAlong(const RayCaster& solid, const Vec3& way, std::vector<Vec3> landmarks) {
    constexpr size_t kMostLandmarks = 500;
    constexpr size_t kClimbers = 6;
    const double step = solid.bounds().diagonal().norm() / kProbeSide;
    const auto isFarther = [&](const Vec3& a, const Vec3& b) { return a.dot(way) > b.dot(way); };
    std::vector<Vec3> found;
    for (const RayCaster::Hit& hit : probe(solid, solid.bounds().center(), -way, step, kProbeSide))
        found.push_back(hit.point);
    std::sort(landmarks.begin(), landmarks.end(), isFarther);
    for (size_t i = 0; i < landmarks.size() && (i < kMostLandmarks || found.empty()); ++i) {
        if (const auto hit = solid.cast(landmarks[i], -way)) found.push_back(hit->point);
    }
    if (found.empty()) return std::nullopt;
    std::sort(found.begin(), found.end(), isFarther);
    found.resize(std::min(found.size(), kClimbers));
    for (Vec3& point : found) {
        for (int round = 1; round <= 8; ++round) {
            for (const RayCaster::Hit& hit : probe(solid, point, -way, std::ldexp(step, -round), 5))
                point = std::min(point, hit.point, isFarther);
        }
    }
    return std::ranges::min(found, isFarther);
}

}  // namespace

Mesh splatsOf(const RayCaster& solid) {
    const double step = solid.bounds().sizes().maxCoeff() / (2 * kProbeSide);
    Mesh splats;
    for (int face = 0; face < 6; ++face) {
        const Vec3 direction = (face % 2 == 0 ? 1 : -1) * Vec3::Unit(face / 2);
        for (const RayCaster::Hit& hit :
             probe(solid, solid.bounds().center(), direction, step, 2 * kProbeSide)) {
            const double facing = -hit.normal.dot(direction);
            if (facing < hit.normal.cwiseAbs().maxCoeff()) continue;
            const Vec3 u = std::sqrt(2 / facing) * step * hit.normal.unitOrthogonal();
            const auto first = static_cast<std::uint32_t>(splats.vertices.size());
            splats.vertices.insert(splats.vertices.end(),
                                   {hit.point, hit.point + u, hit.point + hit.normal.cross(u)});
            splats.triangles.emplace_back(first, first + 1, first + 2);
        }
    }
    return splats;
}

std::vector<Vec3> extremesOf(const RayCaster& solid, const Eigen::Matrix3d& axes) {
    const std::vector<Vec3> landmarks = solid.landmarks();
    std::vector<Vec3> extremes;
    for (int i = 0; i < 6; ++i) {
        if (const auto point = farthestAlong(solid, (i % 2 == 0 ? 1 : -1) * axes.row(i / 2), landmarks))
            extremes.push_back(*point);
    }
    return extremes;
}

DepthMap traceDepth(const RayCaster& solid, const Eigen::Affine3d& toScreen, int width, int height,
                    Stage& stage) {
    const size_t size = static_cast<size_t>(width) * height;
    DepthMap map{width, height, Buffer<float>(size), Indices(size), std::vector<Vec3f>(size)};
    const Eigen::Affine3d toWorld = toScreen.inverse();
    const Vec3 direction = -toWorld.linear().col(2).normalized();
    const auto trace = [&](int x, int y) {
        const std::optional<RayCaster::Hit> hit = solid.cast(toWorld * Vec3(x, y, 0), direction);
        const size_t i = map.index(x, y);
        map.triangles[i] = hit ? 0 : DepthMap::kNothing;
        map.nearness[i] =
            hit ? static_cast<float>((toScreen * hit->point).z()) : -std::numeric_limits<float>::infinity();
        map.normals[i] =
            hit ? Vec3f((toScreen.linear() * hit->normal).normalized().cast<float>()) : Vec3f::Zero();
    };
    constexpr int kCoarsest = 4;
    const auto forGrid = [&](int step, double share, const std::function<void(int, int)>& visit) {
        stage.forChunks((height + step - 1) / step, 4, share, [&](Range rows) {
            for (const size_t row : rows) {
                for (int x = 0; x < width; x += step) visit(x, step * static_cast<int>(row));
            }
        });
    };
    forGrid(kCoarsest, 0.4, trace);
    const auto agree = [&](size_t a, size_t b) {
        if (map.triangles[a] != 0 || map.triangles[b] != 0) return map.triangles[a] == map.triangles[b];
        return map.normals[a].dot(map.normals[b]) > 0.995F && std::abs(map.nearness[a] - map.nearness[b]) < 8;
    };
    for (int step = kCoarsest; step > 1; step /= 2) {
        forGrid(step, 0.2, [&](int x, int y) {
            const size_t own = map.index(x, y);
            const auto corner = [&](int k) {
                return x + step < width && y + step < height ? map.index(x + k % 2 * step, y + k / 2 * step)
                                                             : own;
            };
            const bool smooth = agree(own, corner(1)) && agree(own, corner(2)) && agree(own, corner(3));
            for (int k = 1; k < 4; ++k) {
                const int column = x + k % 2 * step / 2;
                const int row = y + k / 2 * step / 2;
                if (column >= width || row >= height) continue;
                const size_t i = map.index(column, row);
                map.triangles[i] = map.triangles[own];
                map.nearness[i] = (map.nearness[own] + map.nearness[corner(k)]) / 2;
                map.normals[i] = (map.normals[own] + map.normals[corner(k)]).normalized();
                if (!smooth) trace(column, row);
            }
        });
    }
    return map;
}

}  // namespace vdbtools
