#include "vdbtools/reconstruct/intake.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/reconstruct/local_surface.h"

namespace vdbtools::recon {
namespace {

/// A box far larger than the bulk of the points. One wild coordinate would leave the rest no precision.
Bounds plausibleBox(const std::vector<Vec3>& positions) {
    constexpr double kMargin = 30;
    const size_t stride = positions.size() / 4096 + 1;
    Bounds bulk;
    for (int axis = 0; axis < 3; ++axis) {
        std::vector<double> values;
        for (size_t i = 0; i < positions.size(); i += stride) {
            if (positions[i].allFinite()) values.push_back(positions[i][axis]);
        }
        if (values.empty()) return boundsOf(positions);
        const auto trimmed = static_cast<std::ptrdiff_t>(values.size() / 50);
        std::nth_element(values.begin(), values.begin() + trimmed, values.end());
        bulk.min()[axis] = values[trimmed];
        std::nth_element(values.begin(), values.begin() + trimmed, values.end(), std::greater());
        bulk.max()[axis] = values[trimmed];
    }
    const Vec3 margin = Vec3::Constant(kMargin * bulk.sizes().maxCoeff());
    return margin.isZero(0) ? boundsOf(positions) : Bounds(bulk.min() - margin, bulk.max() + margin);
}

Frame frameFor(const std::vector<Vec3>& positions, const Indices& kept) {
    const auto parts = mapChunks<Bounds>(kept.size(), kLightGrain, [&](Range chunk) {
        Bounds part;
        for (const size_t i : chunk) part.extend(positions[kept[i]]);
        return part;
    });
    Bounds bounds;
    for (const Bounds& part : parts) bounds.extend(part);
    const double size = bounds.sizes().maxCoeff();
    if (size == 0) throw EmptyResult("all points are at one position, so they enclose no solid");
    if (!(size > 1e-20 && size < 1e20)) throw BadInput(fmt::format("the points span {:.3g} units, which a grid of floats cannot hold", size));
    return {bounds.center(), size};
}

Vec3f unitOrZero(const Vec3f& normal) {
    const float length = normal.norm();
    return length > 0 && std::isfinite(length) ? Vec3f(normal / length) : Vec3f::Zero();
}

}  // namespace

void requireEnough(size_t points) {
    constexpr size_t kFewest = 30;
    if (points < kFewest) {
        throw EmptyResult(fmt::format("too few points to enclose a solid: {} usable, and at least {} are needed", points, kFewest));
    }
}

Intake takeIn(const Points& points, ReconstructReport& report, const Context& context) {
    const Stage stage(context, "sort");
    const std::vector<Vec3>& positions = points.positions;
    const Bounds plausible = plausibleBox(positions);
    Indices kept = indicesWhere(positions.size(), [&](size_t i) { return plausible.contains(positions[i]); });
    if (kept.size() < positions.size()) {
        report.invalidPoints = sumOver(positions.size(), size_t{0}, [&](size_t i) { return size_t{!positions[i].allFinite()}; });
        report.outliers = positions.size() - kept.size() - report.invalidPoints;
    }
    requireEnough(kept.size());
    const Frame frame = frameFor(positions, kept);

    Buffer<std::uint64_t> keys(kept.size());
    forEach(kept.size(), kLightGrain, [&](size_t i) { keys[i] = curveKey(frame.toLocal(positions[kept[i]])); });
    const Indices order = sortedOrder(keys);
    // Points of one key are within two millionths of the scan's size of each other.
    const Indices distinct = indicesWhere(order.size(), [&](size_t i) { return i == 0 || keys[order[i]] != keys[order[i - 1]]; });
    report.duplicates = order.size() - distinct.size();
    requireEnough(distinct.size());

    Sites sites(distinct.size());
    forEach(sites.size(), kLightGrain, [&](size_t i) {
        const size_t source = kept[order[distinct[i]]];
        const Vec3f normal = points.normals.empty() ? Vec3f::Zero() : unitOrZero(points.normals[source]);
        sites[i] = {frame.toLocal(positions[source]), normal, 0, 0, false};
    });
    return {frame, Cloud(std::move(sites))};
}

void requireVolume(const Cloud& cloud, float noise) {
    std::vector<Neighbour> sample;
    for (const std::uint32_t i : cloud.probes(4096)) sample.push_back({0, i});
    const Vec3f spread = fitPlane(cloud, sample).spread;
    const float flat = std::max(1.5F * noise, 2e-5F * spread[2]);
    if (spread[1] <= flat) throw EmptyResult("the points lie on one line, so they enclose no solid");
    if (spread[0] <= flat) throw EmptyResult("the points lie in one plane, so they enclose no solid");
}

}  // namespace vdbtools::recon
