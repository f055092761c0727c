#include "vdbtools/render/camera.h"

#include <array>

namespace vdbtools {
namespace {

/// The area that the mesh would stand on with an axis up.
double footprint(const Mesh& mesh, const Bounds& bounds, int axis) {
    const double floor = bounds.min()[axis] + 0.02 * bounds.sizes()[axis];
    return sumOver(mesh.triangles.size(), 0.0, [&](size_t i) {
        if (mesh.vertices[mesh.triangles[i][0]][axis] > floor) return 0.0;
        const Vec3 normal = mesh.areaNormal(mesh.triangles[i]);
        return -normal[axis] > 0.9 * normal.norm() ? -normal[axis] / 2 : 0.0;
    });
}

/// No format says which way is up. It is z, unless the shape has a base only along y, or has none and is
/// thinnest along z without being a plate.
bool standsAlongY(const Mesh& mesh, const Bounds& bounds) {
    const Vec3 sizes = bounds.sizes();
    const double onY = footprint(mesh, bounds, 1) / (sizes.x() * sizes.z());
    const double onZ = footprint(mesh, bounds, 2) / (sizes.x() * sizes.y());
    if (std::max(onY, onZ) > 0.1) return onY > 2 * onZ;
    const double narrower = sizes.head<2>().minCoeff();
    return sizes.z() < 0.95 * narrower && sizes.z() > 0.3 * narrower;
}

Eigen::Matrix3d lookingFrom(const Vec3& direction, const Vec3& up) {
    const Vec3 back = direction.normalized();
    const Vec3 right = up.cross(back).normalized();
    Eigen::Matrix3d view;
    view << right.transpose(), right.cross(back).transpose(), back.transpose();
    return view;
}

}  // namespace

Eigen::Matrix3d chooseCamera(const Mesh& mesh, const Bounds& bounds, const RenderOptions& options) {
    if (options.view != View::Auto) {
        const std::array<Vec3, 7> directions{Vec3(1, -1, 1), Vec3(0, -1, 0), Vec3(0, 1, 0), Vec3(-1, 0, 0),
                                             Vec3(1, 0, 0),  Vec3(0, 0, 1),  Vec3(0, 0, -1)};
        const auto inWorld = [&](const Vec3& v) {
            return options.up == UpAxis::Y ? Vec3(v.x(), v.z(), -v.y()) : v;
        };
        return lookingFrom(inWorld(directions[static_cast<int>(options.view) - 1]),
                           inWorld(options.view < View::Top ? Vec3::UnitZ() : Vec3::UnitY()));
    }
    const Vec3 sizes = bounds.sizes();
    const bool yUp = options.up == UpAxis::Auto ? standsAlongY(mesh, bounds) : options.up == UpAxis::Y;
    const Vec3 up = yUp ? Vec3::UnitY() : Vec3::UnitZ();
    const std::array<Vec3, 3> fronts{Vec3(1, 0, 0), Vec3(0, -1, 0), Vec3(0, 0, 1)};
    const bool cutAcrossUp = options.cutAxis == (yUp ? 1 : 2);
    const int broadest = yUp ? 2 : sizes.x() < 0.95 * sizes.y() ? 0 : 1;
    const Vec3& front = fronts[cutAcrossUp ? broadest : options.cutAxis.value_or(broadest)];
    const double rise = sizes.dot(up) < 0.3 * std::min(sizes.x(), sizes[yUp ? 2 : 1]) ? 0.9 : 0.4;
    return lookingFrom(front + 0.55 * up.cross(front) + (cutAcrossUp ? 2 : rise) * up, up);
}

}  // namespace vdbtools
