#include "vdbtools/lattice/grading.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

Interval gradedRange(const Grading& grading, std::span<const Vec3> inside) {
    if (grading.range) {
        if (!std::isnormal(grading.range->high - grading.range->low))
            throw InvalidArgument("the two ends of a grading's range must differ");
        return *grading.range;
    }
    std::vector<double> values(inside.size());
    forEach(values.size(), 1024, [&](size_t i) { values[i] = grading.value(inside[i]); });
    std::erase_if(values, [](double value) { return !std::isfinite(value); });
    if (values.empty()) throw BadInput("the grading has no finite value within the part");
    const auto [low, high] = std::ranges::minmax(values);
    if (!(high - low > 1e-6 * std::abs(high))) {
        throw BadInput(fmt::format(
            "the grading is {:.6g} all over the part; are the two in the same place and units?", low));
    }
    return {low, high};
}

}  // namespace

GradeTable::GradeTable(const Grading& grading, const Bounds& region, double step,
                       std::span<const Vec3> inside) {
    constexpr double kMostNodes = 2e6;
    const Interval range = gradedRange(grading, inside);
    while (((region.sizes() / step).array() + 2).prod() > kMostNodes) step *= 1.1;
    size_ = (region.sizes() / step).cast<int>().array() + 2;
    const Vec3 steps = region.sizes().array() / (size_.array() - 1).cast<double>();
    const Eigen::Affine3d indexToWorld = Eigen::Translation3d(region.min()) * Eigen::Scaling(steps);
    worldToIndex_ = indexToWorld.inverse();

    const int count = size_.prod();
    const auto nodeAt = [&](int i) {
        return Coord(i % size_.x(), i / size_.x() % size_.y(), i / size_.x() / size_.y());
    };
    values_.assign(count + kTablePadding, 0);
    forEach(count, 4096, [&](size_t i) {
        const double value = grading.value(indexToWorld * nodeAt(static_cast<int>(i)).cast<double>());
        const double share = (value - range.low) / (range.high - range.low);
        values_[i] = share > 0 ? static_cast<float>(std::min(share, 1.0)) : 0;
    });
    Vec3 changes = Vec3::Zero();
    const Coord strides = view().strides;
    for (int i = 0; i < count; ++i) {
        const Coord node = nodeAt(i);
        for (int axis = 0; axis < 3; ++axis) {
            if (node[axis] > 0)
                changes[axis] =
                    std::max<double>(changes[axis], std::abs(values_[i] - values_[i - strides[axis]]));
        }
    }
    steepest_ = changes.cwiseQuotient(steps).norm();
}

}  // namespace vdbtools
