#include "vdbtools/lattice/patterns.h"

#include <numbers>

namespace vdbtools {
namespace {

class SurfacePattern final : public Field {
public:
    SurfacePattern(std::shared_ptr<const SurfaceTable> table, std::optional<double> neckRadius,
                   HalfThickness half, const Bounds& bounds)
        : table_(std::move(table)),
          neck_(neckRadius),
          half_(std::move(half)),
          bounds_(bounds),
          slope_(half_.grade ? half_.grade->steepest() * std::abs(half_.high - half_.low) : 0) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return slope_ < 0.05; }

    Interval range(const Bounds& box) const override {
        const double radius = box.diagonal().norm() / 2;
        const double distance = table_->distance(box.center());
        const double middle = (neck_ ? distance + *neck_ : std::abs(distance)) - half_.at(box.center());
        const double reach = radius + std::min(table_->slack(), radius) / 4 +
                             std::min(slope_ * radius, std::abs(half_.high - half_.low));
        return {middle - reach, middle + reach};
    }

    void evaluate(const Batch& points, float* values) const override {
        table_->distances(points, values);
        auto all = Eigen::ArrayXf::Map(values, static_cast<Eigen::Index>(points.size));
        if (neck_) {
            all += static_cast<float>(*neck_ - half_.low);
        } else {
            all = all.abs() - static_cast<float>(half_.low);
        }
        if (!half_.grade) return;
        Eigen::ArrayXf shares(all.size());
        half_.grade->shares(points, shares.data());
        all -= static_cast<float>(half_.high - half_.low) * shares;
    }

private:
    std::shared_ptr<const SurfaceTable> table_;
    std::optional<double> neck_;
    HalfThickness half_;
    Bounds bounds_;
    double slope_;
};

/// A straight piece spans at most this share of a turn.
constexpr double kLongestChord = 1.0 / 24;

}  // namespace

FieldPtr surfacePattern(std::shared_ptr<const SurfaceTable> table, std::optional<double> neckRadius,
                        const HalfThickness& half, const Bounds& bounds) {
    return std::make_shared<SurfacePattern>(std::move(table), neckRadius, half, bounds);
}

CellStruts::CellStruts(const Tile& tile, CellMapping cells, HalfThickness radius)
    : cells_(std::move(cells)), radius_(std::move(radius)) {
    const Vec3 turns(0, cells_.isCurved() ? 1.0 / cells_.around : 0,
                     cells_.repeats(2) ? 0 : 0.5 / cells_.down);
    for (const Tile::Segment& strut : tile.struts) {
        const Vec3 span = strut.to - strut.from;
        const int count = 1 + static_cast<int>(0.9999 * span.cwiseProduct(turns).norm() / kLongestChord);
        for (int i = 0; i < count; ++i)
            pieces_.push_back({strut.from + span * i / count, strut.from + span * (i + 1) / count});
    }
}

CoordBox CellStruts::cellsNear(const Bounds& box) const {
    double reach = radius_.most();
    if (cells_.isCurved()) {
        // A chord sags out of its cell, by most where it is farthest out.
        const double outward =
            cells_.size.x() * (cells_.toCells(box.center()).x() + 1) + box.diagonal().norm() + reach;
        const double turns = std::min(
            kLongestChord, std::hypot(1.0 / cells_.around, cells_.repeats(2) ? 0 : 0.5 / cells_.down));
        reach += outward * (1 - std::cos(std::numbers::pi * turns)) +
                 cells_.size.x() * std::numbers::pi * turns / 2;
    }
    return cells_.touching(grown(box, reach));
}

void CellStruts::addCell(const Coord& cell, std::vector<Strut>& found) const {
    Vec3 corner = cell.cast<double>();
    if (cells_.isCurved()) corner.y() -= cells_.around * std::floor(corner.y() / cells_.around);
    const auto add = [&](const Vec3& from, const Vec3& to) {
        Strut& strut = found.emplace_back(Strut{cells_.toWorld(corner + from), cells_.toWorld(corner + to)});
        strut.fromRadius = static_cast<float>(radius_.at(strut.from));
        strut.toRadius = static_cast<float>(radius_.at(strut.to));
    };
    // No cell beyond the last pole has the struts that lie along it.
    const bool atPole = !cells_.repeats(2) && cell.z() + 1 == cells_.down;
    for (const Tile::Segment& piece : pieces_) {
        add(piece.from, piece.to);
        if (atPole && piece.from.z() + piece.to.z() == 0)
            add(piece.from + Vec3::UnitZ(), piece.to + Vec3::UnitZ());
    }
}

bool CellStruts::collect(const Bounds& box, size_t most, std::vector<Strut>& found) const {
    const CoordBox near = cellsNear(box);
    // A small box is among several cells, and has few of their struts.
    const double count = (near.sizes().cast<double>().array() + 1).prod();
    if (count > 12 && count * static_cast<double>(pieces_.size()) > 3 * static_cast<double>(most) &&
        box.sizes().maxCoeff() > cells_.size.minCoeff() / 4)
        return false;
    for (int z = near.min().z(); z <= near.max().z(); ++z) {
        for (int y = near.min().y(); y <= near.max().y(); ++y) {
            for (int x = near.min().x(); x <= near.max().x(); ++x) {
                const auto first = std::ssize(found);
                addCell({x, y, z}, found);
                found.erase(
                    std::remove_if(found.begin() + first, found.end(),
                                   [&](const Strut& strut) { return !strut.bounds().intersects(box); }),
                    found.end());
            }
        }
    }
    return true;
}

}  // namespace vdbtools
