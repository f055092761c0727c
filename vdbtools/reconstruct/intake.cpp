#include "vdbtools/reconstruct/intake.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/reconstruct/local_surface.h"

namespace vdbtools::recon {
namespace {

/// The box round all but the outermost few of the points. It is empty if hardly any are finite.
Bounds bulkOf(const std::vector<Vec3>& positions) {
    const size_t stride = positions.size() / 4096 + 1;
    Bounds bulk;
    for (int axis = 0; axis < 3; ++axis) {
        std::vector<double> values;
        for (size_t i = 0; i < positions.size(); i += stride) {
            if (positions[i].allFinite()) values.push_back(positions[i][axis]);
        }
        if (values.empty()) return {};
        const auto trimmed = static_cast<std::ptrdiff_t>(values.size() / 50);
        std::nth_element(values.begin(), values.begin() + trimmed, values.end());
        bulk.min()[axis] = values[trimmed];
        std::nth_element(values.begin(), values.begin() + trimmed, values.end(), std::greater());
        bulk.max()[axis] = values[trimmed];
    }
    return bulk;
}

/// Far larger than the bulk. One wild coordinate beyond it would leave the rest no precision.
Bounds plausibleBox(const std::vector<Vec3>& positions, const Bounds& bulk) {
    const Vec3 margin = Vec3::Constant(30 * bulk.sizes().maxCoeff());
    return margin.x() > 0 ? Bounds(bulk.min() - margin, bulk.max() + margin) : boundsOf(positions);
}

/// The width within which points may be merged. Without normals, the two sides of a wall must stay further
/// apart than the points on each.
double fineWidth(double size, const ReconstructOptions& options, bool hasNormals) {
    const double voxel = options.voxelSize.value_or(size / options.resolution.value_or(2048));
    const double width = std::min(voxel, options.tolerance.value_or(voxel) * 25);
    return std::clamp(1.2F * width, size / 65536, size / 256) / (hasNormals ? 1 : 2);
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
    if (!(size > 1e-20 && size < 1e20))
        throw BadInput(fmt::format("the points span {:.3g} units, which a grid of floats cannot hold", size));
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
        throw EmptyResult(fmt::format(
            "too few points to enclose a solid: {} usable, and at least {} are needed", points, kFewest));
    }
}

Intake takeIn(const Points& points, const ReconstructOptions& options, ReconstructReport& report,
              const Context& context) {
    const Stage stage(context, "sort");
    const std::vector<Vec3>& positions = points.positions;
    const Bounds bulk = bulkOf(positions);
    const Bounds plausible = plausibleBox(positions, bulk);
    Indices kept = indicesWhere(positions.size(), [&](size_t i) { return plausible.contains(positions[i]); });
    if (kept.size() < positions.size()) {
        report.invalidPoints =
            countWhere(positions.size(), [&](size_t i) { return !positions[i].allFinite(); });
        report.outliers = positions.size() - kept.size() - report.invalidPoints;
    }
    requireEnough(kept.size());
    Frame frame = frameFor(positions, kept);
    // The frame is stretched so that cells of the Morton curve have just that width.
    const double width =
        fineWidth(std::max(bulk.sizes().maxCoeff(), frame.unit / 64), options, !points.normals.empty());
    const int fineLevel = static_cast<int>(std::ceil(std::log2(frame.unit / width)));
    frame.unit = std::ldexp(width, fineLevel);

    Sites sites(kept.size());
    forEach(kept.size(), kLightGrain, [&](size_t i) {
        const Vec3f normal = points.normals.empty() ? Vec3f::Zero() : unitOrZero(points.normals[kept[i]]);
        sites[i] = {frame.toLocal(positions[kept[i]]), normal, 0, 0, false};
    });
    sites = sortAlongCurve(sites);
    const Indices distinct = indicesWhere(
        sites.size(), [&](size_t i) { return i == 0 || sites[i].position != sites[i - 1].position; });
    report.duplicates = sites.size() - distinct.size();
    requireEnough(distinct.size());
    if (report.duplicates > 0) sites = pick(sites, distinct);
    return {frame, std::move(sites), fineLevel};
}

void requireVolume(const Cloud& cloud, float noise) {
    std::vector<Neighbour> sample;
    for (const std::uint32_t i : cloud.probes(4096)) sample.push_back({0, i});
    const Vec3f spread = fitPlane(cloud, sample).spread;
    const float flat = std::max(1.5F * noise, 2e-5F * spread[2]);
    if (spread[1] <= std::max(flat, 1e-3F * spread[2]))
        throw EmptyResult("the points lie on one line, so they enclose no solid");
    if (spread[0] <= flat) throw EmptyResult("the points lie in one plane, so they enclose no solid");
}

}  // namespace vdbtools::recon
