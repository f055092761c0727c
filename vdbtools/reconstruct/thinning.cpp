#include "vdbtools/reconstruct/thinning.h"

namespace vdbtools::recon {
namespace {

Eigen::Array4i cellOf(const Site& site, int level) {
    return ((padded(site.position) + 2) * static_cast<float>(1 << level)).cast<int>();
}

Site meanOf(std::span<const Site> group) {
    const Site& first = group[0];
    if (group.size() == 1) return first;
    Vec3f offset = Vec3f::Zero();
    Vec3f normal = Vec3f::Zero();
    float moment = 0;
    for (const Site& site : group) {
        offset += site.position - first.position;
        normal += site.normal;
        moment += site.normal.dot(site.position - first.position);
    }
    const auto count = static_cast<float>(group.size());
    offset /= count;
    if (first.normal.isZero(0)) {
        return *std::ranges::min_element(group, {}, [&](const Site& site) {
            return (site.position - first.position - offset).squaredNorm();
        });
    }
    // The mean of points on a curved surface lies under it, by half the covariance of position and normal.
    const float sag = (moment - normal.dot(offset)) / (2 * count);
    normal.normalize();
    return {first.position + offset + sag * normal, normal, 0, 0, false};
}

void mergeCell(std::span<Site> cell, Sites& merged) {
    while (!cell.empty()) {
        const Vec3f normal = cell[0].normal;
        const auto others = std::partition(cell.begin() + 1, cell.end(), [&](const Site& site) {
            return (site.normal - normal).squaredNorm() < 0.15F;
        });
        merged.push_back(meanOf({cell.begin(), others}));
        cell = {others, cell.end()};
    }
}

}  // namespace

bool isWorthThinning(const Sites& sorted, int level) {
    constexpr size_t kStride = 61;
    size_t cells = 0;
    for (size_t i = 1; i < sorted.size(); i += kStride) {
        if ((cellOf(sorted[i], level) != cellOf(sorted[i - 1], level)).any()) cells += kStride;
    }
    return cells > 1000 && 3 * cells < 2 * sorted.size();
}

Sites thinOut(const Sites& sorted, int level) {
    const auto cellAt = [&](size_t i) { return cellOf(sorted[i], level); };
    const auto startsCell = [&](size_t i) {
        return i == 0 || i == sorted.size() || (cellAt(i) != cellAt(i - 1)).any();
    };
    // A mean may lie just outside its cell, so the order has to be made again.
    return sortAlongCurve(concatenate(mapChunks<Sites>(sorted.size(), kLightGrain, [&](Range chunk) {
        Sites merged;
        merged.reserve(chunk.size() / 2);
        Sites cell;
        size_t next = chunk.first;
        while (!startsCell(next)) ++next;
        while (next < chunk.last) {
            cell.clear();
            const Eigen::Array4i here = cellAt(next);
            while (next < sorted.size() && (cellAt(next) == here).all()) cell.push_back(sorted[next++]);
            mergeCell(cell, merged);
        }
        return merged;
    })));
}

}  // namespace vdbtools::recon
