#include "vdbtools/metacube/metacubes.h"

#include <numbers>

#include "vdbtools/core/error.h"

namespace vdbtools {
namespace {

double leastSquareTo(const Metacube& item, const Bounds& box) {
    return item.excess(item.centre.cwiseMax(box.min()).cwiseMin(box.max())).squaredNorm();
}

}  // namespace

MetacubeSet::MetacubeSet(std::vector<Metacube> items, double threshold)
    : items_(std::move(items)), threshold_(threshold) {
    if (!(threshold > 0) || !std::isfinite(threshold))
        throw InvalidArgument("the threshold must be positive");
    std::vector<Sphere> spheres;
    std::vector<double> radii;
    double total = 0;
    for (const Metacube& item : items_) {
        if (!item.support().sizes().allFinite() || !std::isfinite(item.weight) || item.cubeRadius < 0 ||
            item.fieldRadius < 0)
            throw InvalidArgument("a metacube's numbers must be finite, and its radii not negative");
        spheres.push_back(
            {item.centre, (std::numbers::sqrt3 * item.cubeRadius + item.fieldRadius) * (1 + 1e-9)});
        if (item.weight != 0 && spheres.back().radius > 0) radii.push_back(item.fieldRadius);
        if (item.weight > 0 && spheres.back().radius > 0) total += item.weight;
    }
    if (total < threshold)
        throw InvalidArgument("there is no solid, because the weights do not add up to the threshold");
    // Somewhere in the solid an item must give its share of the threshold.
    const double reach = detail::reachOfDensity(threshold / total);
    for (const Metacube& item : items_) {
        if (item.weight > 0)
            bounds_.extend(grown(Bounds(item.centre), item.cubeRadius + reach * item.fieldRadius));
    }
    leastFieldRadius_ = std::ranges::min(radii);
    std::ranges::nth_element(radii, radii.begin() + std::ssize(radii) / 2);
    usualFieldRadius_ = radii[radii.size() / 2];
    tree_ = SphereTree(spheres);
}

std::vector<std::uint32_t> MetacubeSet::itemsNear(const Bounds& box) const {
    std::vector<std::uint32_t> near;
    tree_.forTouching({box.center(), box.diagonal().norm() / 2},
                      [&](std::uint32_t item) { near.push_back(item); });
    std::ranges::sort(near);
    return near;
}

Sample MetacubeSet::density(const Vec3& point, std::span<const std::uint32_t> items) const {
    Sample sum{0, Vec3::Zero()};
    for (const std::uint32_t index : items) {
        const Metacube& item = items_[index];
        const Vec3 excess = item.excess(point);
        const double square = excess.squaredNorm();
        const double limit = item.fieldRadius * item.fieldRadius;
        sum.value += item.densityAt(square);
        if (square < limit)
            sum.gradient -= 6 * item.weight * (1 - square / limit) * (1 - square / limit) / limit * excess;
    }
    return sum;
}

Interval MetacubeSet::densityRange(const Bounds& box, std::span<const std::uint32_t> items) const {
    Interval sum{0, 0};
    for (const std::uint32_t index : items) {
        const Metacube& item = items_[index];
        const Vec3 farthest =
            (box.min() - item.centre).cwiseAbs().cwiseMax((box.max() - item.centre).cwiseAbs());
        const double near = item.densityAt(leastSquareTo(item, box));
        const double far = item.densityAt(item.excess(item.centre + farthest).squaredNorm());
        sum = {sum.low + std::min(near, far), sum.high + std::max(near, far)};
    }
    return sum;
}

std::vector<std::uint32_t> MetacubeSet::touching(const Bounds& box,
                                                 std::span<const std::uint32_t> items) const {
    std::vector<std::uint32_t> kept(items.size());
    size_t count = 0;
    for (const std::uint32_t index : items) {
        const Metacube& item = items_[index];
        kept[count] = index;
        count += leastSquareTo(item, box) <= item.fieldRadius * item.fieldRadius ? 1 : 0;
    }
    kept.resize(count);
    return kept;
}

}  // namespace vdbtools
