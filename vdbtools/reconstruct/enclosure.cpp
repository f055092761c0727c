#include "vdbtools/reconstruct/enclosure.h"

namespace vdbtools::recon {
namespace {

bool isFlat(const Enclosure& surface) {
    return std::abs(surface.volume) < 0.005 * std::pow(surface.area, 1.5) &&
           surface.facing.norm() > 0.7 * surface.area;
}

}  // namespace

Enclosure enclosureOf(std::span<const Site> sites) {
    // The weighted sums of the normal and one, times the position and one.
    const Eigen::Matrix4d sums =
        sumOver<Eigen::Matrix4d>(sites.size(), Eigen::Matrix4d::Zero(), [&](size_t i) -> Eigen::Matrix4d {
            const Site& site = sites[i];
            return (site.area * site.normal.homogeneous().eval() *
                    site.position.homogeneous().eval().transpose())
                .cast<double>();
        });
    const Vec3 facing = sums.topRightCorner<3, 1>();
    const Eigen::Matrix3d moments = sums.topLeftCorner<3, 3>();
    // The flux of x along x is the volume, for any axis x that lies in the rim's plane.
    const Vec3 axis = facing.isZero(0) ? Vec3::UnitZ() : facing.normalized();
    return {(moments.trace() - axis.dot(moments * axis)) / 2, sums(3, 3),
            sums.bottomLeftCorner<1, 3>().transpose() / sums(3, 3), facing};
}

std::vector<bool> findInsideOut(const std::vector<Enclosure>& surfaces) {
    Eigen::Vector4d all = Eigen::Vector4d::Zero();
    Eigen::Vector4d bulging = Eigen::Vector4d::Zero();
    for (const Enclosure& surface : surfaces) {
        const Eigen::Vector4d moment = surface.area * surface.centre.homogeneous();
        all += moment;
        if (!isFlat(surface)) bulging += moment;
    }
    const bool hasObjects = bulging.w() > 0.01 * all.w();
    const Vec3 middle = (hasObjects ? bulging : all).hnormalized();
    const auto isInsideOut = [&](const Enclosure& surface) {
        if (!isFlat(surface)) return surface.volume < 0;
        const double height = surface.facing.normalized().dot(middle - surface.centre);
        const bool isTable = hasObjects && surface.area > 0.25 * bulging.w();
        if (std::abs(height) > 0.01 * std::sqrt(surface.area)) return (height < 0) == isTable;
        return std::abs(surface.facing.z()) > 0.7 * surface.area ? surface.facing.z() < 0
                                                                 : surface.volume < 0;
    };
    std::vector<bool> insideOut;
    std::ranges::transform(surfaces, std::back_inserter(insideOut), isInsideOut);
    return insideOut;
}

}  // namespace vdbtools::recon
