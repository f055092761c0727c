#include "vdbtools/reconstruct/winding.h"

#include <numbers>

namespace vdbtools::recon {
namespace {

/// Of a site's reach: it acts as a small disc, not as a singular point.
constexpr float kSoftening = 0.3F;

Eigen::Matrix3f symmetricProduct(const Vec3f& a, const Vec3f& b) {
    return (a * b.transpose() + b * a.transpose()) / 2;
}

}  // namespace

Winding::Winding(const Cloud& cloud) : cloud_(cloud), groups_(cloud.fold<Group>(groupOf, merged)) {
    forEach(groups_.size(), kLightGrain, [&](size_t i) {
        const Box box = cloud.nodes()[i].box();
        Group& group = groups_[i];
        group.radius = std::min(
            group.radius, (box.max() - group.centre).cwiseMax(group.centre - box.min()).norm() +
                              std::sqrt(group.area / static_cast<float>(cloud.nodes()[i].sites().size())));
    });
}

Winding::Group Winding::groupOf(std::span<const Site> sites) {
    Group group{Vec3f::Zero(), 0, Vec3f::Zero(), Eigen::Matrix3f::Zero(), 1e-30F};
    for (const Site& site : sites) {
        group.centre += site.area * (site.position - sites[0].position);
        group.area += site.area;
    }
    group.centre = sites[0].position + group.centre / group.area;
    for (const Site& site : sites) {
        const Vec3f offset = site.position - group.centre;
        group.radius = std::max(group.radius, offset.norm() + kSoftening * site.reach);
        group.dipole += site.area * site.normal;
        group.moment.noalias() += offset * (site.area * site.normal).transpose();
    }
    group.moment = (group.moment + group.moment.transpose()).eval() / 2;
    return group;
}

Winding::Group Winding::merged(const Group& a, const Group& b) {
    const float area = a.area + b.area;
    const Vec3f centre = a.centre + b.area / area * (b.centre - a.centre);
    return {centre, std::max((a.centre - centre).norm() + a.radius, (b.centre - centre).norm() + b.radius),
            a.dipole + b.dipole,
            a.moment + b.moment + symmetricProduct(a.centre - centre, a.dipole) +
                symmetricProduct(b.centre - centre, b.dipole),
            area};
}

template <bool WithGradient>
Winding::Slope Winding::sum(const Vec3f& position, float farRadii, float blur) const {
    float value = 0;
    Vec3f gradient = Vec3f::Zero();
    const auto addSite = [&](const Site& site) {
        const Vec3f r = site.position - position;
        const float inverseSquare =
            1 / (r.squaredNorm() + std::max(blur * blur, kSoftening * kSoftening * site.reach * site.reach));
        const float weight = site.area * inverseSquare * std::sqrt(inverseSquare);
        const float height = site.normal.dot(r);
        value += weight * height;
        if constexpr (WithGradient) gradient -= weight * (site.normal - 3 * height * inverseSquare * r);
    };
    // The first two terms of the Taylor series about the group's centre.
    const auto addGroup = [&](const Group& group, const Vec3f& r, float inverseSquare) {
        const float inverseCube = inverseSquare * std::sqrt(inverseSquare);
        const Vec3f turned = group.moment * r;
        const float first = group.dipole.dot(r) + group.moment.trace();
        const float second = turned.dot(r) * inverseSquare;
        value += inverseCube * (first - 3 * second);
        if constexpr (WithGradient) {
            gradient -=
                inverseCube * (group.dipole + inverseSquare * ((15 * second - 3 * first) * r - 6 * turned));
        }
    };
    cloud_.walk([&](const Cloud::Node& node, std::uint32_t index) {
        const Group& group = groups_[index];
        const Vec3f r = group.centre - position;
        const float square = r.squaredNorm();
        if (square > farRadii * farRadii * group.radius * group.radius) {
            addGroup(group, r, 1 / (square + blur * blur));
            return false;
        }
        if (node.isBucket()) {
            for (const size_t i : node.sites()) addSite(cloud_[i]);
        }
        return true;
    });
    constexpr float kSphere = 4 * std::numbers::pi_v<float>;
    return {value / kSphere, gradient / kSphere};
}

float Winding::at(const Vec3f& position) const {
    return sum<false>(position, 1.6F, 0).value;
}

Winding::Slope Winding::slopeAt(const Vec3f& position) const {
    return sum<true>(position, 3.5F, 0);
}

Vec3f Winding::normalAt(const Site& site) const {
    return -sum<true>(site.position, 2, 0.6F * site.reach).gradient.normalized();
}

}  // namespace vdbtools::recon
