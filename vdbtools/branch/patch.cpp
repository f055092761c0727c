#include "vdbtools/branch/patch.h"

#include <numbers>

namespace vdbtools {

Vec3 cellSides(const Tube& tube, double radius, const Vec3& cellSize, double skins) {
    const Vec3 whole(2 * std::numbers::pi * (radius - tube.wall / 2), tube.wall - skins, tube.length());
    if (tube.cells) return whole.cwiseQuotient(tube.cells->cast<double>());
    return whole.array() / (whole.array() / cellSize.array()).round().max(Eigen::Array3d(3, 1, 1));
}

double strutDensity(const Tile& tile, const Eigen::Matrix3d& edges) {
    double length = 0;
    for (const Tile::Segment& strut : tile.struts) length += (edges * (strut.to - strut.from)).norm();
    return length / std::abs(edges.determinant());
}

Vec3 ColumnSheet::at(const Vec3& place, Eigen::Matrix3d* derivatives) const {
    const double x = (place.x() - std::floor(place.x())) * around;
    const double z = place.z() * along;
    const int u = std::min(static_cast<int>(x), around - 1);
    const int w = static_cast<int>(std::clamp(z, 0.0, along - 1.0));
    std::array<Vec3, 4> corners;
    Vec3 through = Vec3::Zero();
    const double a = x - u;
    const double b = z - w;
    for (int k = 0; k < 4; ++k) {
        const Column& line =
            columns[static_cast<size_t>(w + k / 2) * around + (u + k % 2 == around ? 0 : u + k % 2)];
        corners[k] = line.inner + place.y() * (line.outer - line.inner);
        if (derivatives != nullptr)
            through += (k % 2 == 1 ? a : 1 - a) * (k >= 2 ? b : 1 - b) * (line.outer - line.inner);
    }
    const Vec3 near = corners[0] + a * (corners[1] - corners[0]);
    const Vec3 far = corners[2] + a * (corners[3] - corners[2]);
    if (derivatives != nullptr)
        *derivatives << around * ((1 - b) * (corners[1] - corners[0]) + b * (corners[3] - corners[2])),
            through, along * (far - near);
    return near + b * (far - near);
}

std::optional<Vec3> ColumnSheet::locate(const Vec3& point, Vec3 guess) const {
    for (int attempt = 0; attempt < 12; ++attempt) {
        Eigen::Matrix3d derivatives;
        const Vec3 miss = point - at(guess, &derivatives);
        Vec3 step = derivatives.inverse() * miss;
        if (!step.allFinite()) break;
        if (miss.squaredNorm() < 1e-4 * derivatives.col(1).squaredNorm()) return guess + step;
        step /= std::max({1.0, 8 * std::abs(step.x()), std::abs(step.y())});
        guess += step;
        if (std::abs(guess.y() - 0.5) > 2.5 || std::abs(guess.z() - 0.5) > 2) break;
    }
    return std::nullopt;
}

std::vector<CellPatch::Tier> CellPatch::tiersOf(const StrutRun& run, double through) {
    std::vector<Tier> tiers;
    for (size_t layer = 0; layer < run.layers.size(); ++layer) {
        const double from = tiers.empty() ? 0 : tiers.back().to;
        const double to = layer + 1 == run.layers.size() ? 1 : from + run.layers[layer].share;
        const double count = std::max(1.0, std::round(through * run.layers[layer].share));
        for (int i = 0; i < count; ++i)
            tiers.push_back({std::lerp(from, to, i / count), std::lerp(from, to, (i + 1) / count), layer});
    }
    return tiers;
}

bool CellPatch::isKept(Coord cell) const {
    if (isClosed()) cell.x() = (cell.x() + counts.x()) % counts.x();
    if (cell.minCoeff() < 0 || (cell.array() >= counts.array()).any()) return false;
    return kept[(static_cast<size_t>(cell.z()) * counts.x() + cell.x()) * counts.y() + cell.y()] != 0;
}

Vec3 CellPatch::toSheet(const Vec3& cell) const {
    const int tier = std::clamp(static_cast<int>(cell.y()), 0, counts.y() - 1);
    return {std::lerp(range.min().x(), range.max().x(), cell.x() / counts.x()),
            std::lerp(tiers[tier].from, tiers[tier].to, cell.y() - tier),
            std::lerp(range.min().y(), range.max().y(), cell.z() / counts.z())};
}

Vec3 CellPatch::toCells(const Vec3& place) const {
    const double turns = place.x() - range.min().x();
    int tier = 0;
    while (tier + 1 < counts.y() && place.y() > tiers[tier].to) ++tier;
    return {(turns - std::floor(turns)) / range.sizes().x() * counts.x(),
            tier + (place.y() - tiers[tier].from) / (tiers[tier].to - tiers[tier].from),
            (place.z() - range.min().y()) / range.sizes().y() * counts.z()};
}

}  // namespace vdbtools
