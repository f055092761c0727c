// Marching squares over each capsule's surface, for its distance from each of the others.

#include "vdbtools/branch/spine.h"

#include <numbers>

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

class SpineTracer {
public:
    SpineTracer(const Capsule& own, double step, double tolerance, Vec3 origin)
        : own_(own),
          tolerance_(tolerance),
          origin_(std::move(origin)),
          rim_(std::acos(own.taper)),
          side_(own.length * std::sin(rim_)),
          endRadius_(own.radiusAt(own.length)) {
        const double girth = 2 * std::numbers::pi * std::max(own.radius, endRadius_);
        const double profile = own.radius * rim_ + side_ + endRadius_ * (std::numbers::pi - rim_);
        counts_ = (Eigen::Array2d(girth, profile) / step).ceil().min(1e9).cast<int>();
        steps_ = Eigen::Array2d(girth, profile) / counts_.cast<double>();
        const Vec3 normal = own.axis.unitOrthogonal();
        for (int i = 0; i <= counts_.x(); ++i)
            spokes_.push_back(Eigen::AngleAxisd(2 * std::numbers::pi * i / counts_.x(), own.axis) * normal);
        for (int row = 0; row <= std::min(counts_.y(), 10'000); ++row) profile_.push_back(profileAt(row));
    }

    /// `own` and the others are in one array.
    std::vector<LocalStrut> run(std::vector<const Capsule*> others) {
        others_ = std::move(others);
        visit({0, 0}, counts_, {0, others_.size()});
        std::vector<LocalStrut> struts(lines_.size());
        std::ranges::transform(lines_, struts.begin(), [&](const Line& line) {
            return localStrut(capsuleOf(line.ends[0], line.ends[1], 0, 0), origin_);
        });
        return struts;
    }

private:
    struct Line {
        std::array<Vec3, 2> ends;
        double sag;  ///< From the shorter lines that it stands for.
    };

    /// Along the axis, and out from it. Rows run from pole to pole.
    Eigen::Vector2d profileAt(int row) const {
        double way = row * steps_.y() - own_.radius * rim_;
        double angle = rim_;
        if (way < 0) angle += way / own_.radius;
        if (way > side_) angle += (way - side_) / endRadius_;
        way = std::clamp(way, 0.0, side_) / std::sin(rim_);
        return {way - own_.radiusAt(way) * std::cos(angle), own_.radiusAt(way) * std::sin(angle)};
    }

    Vec3 pointAt(int spoke, int row) const {
        const Eigen::Vector2d place = row < std::ssize(profile_) ? profile_[row] : profileAt(row);
        return own_.centreAt(place.x()) + place.y() * spokes_[spoke];
    }

    /// Replaces pairs of lines, from `first` on, by one that stays near both.
    void mergeLines(size_t first) {
        for (size_t i = first; i < lines_.size(); ++i) {
            for (size_t k = i + 1; k < lines_.size(); ++k) {
                for (int way = 0; way < 4; ++way) {
                    const Vec3& joint = lines_[i].ends[way % 2];
                    if ((joint - lines_[k].ends[way / 2]).squaredNorm() > 1e-6 * tolerance_ * tolerance_)
                        continue;
                    const std::array ends{lines_[i].ends[1 - way % 2], lines_[k].ends[1 - way / 2]};
                    const double sag = std::max(lines_[i].sag, lines_[k].sag) +
                                       capsuleOf(ends[0], ends[1], 0, 0).distance(joint);
                    if (sag > 1.5 * tolerance_) break;
                    lines_[i] = {ends, sag};
                    lines_[k] = lines_.back();
                    lines_.pop_back();
                    k = i;
                    break;
                }
            }
        }
    }

    /// `near` are the capsules, on the stack of `others_`, that may cross this part of the surface.
    void visit(const Eigen::Array2i& first, const Eigen::Array2i& last, Range near) {
        const Eigen::Array2i middle = (first + last) / 2;
        const Vec3 centre = pointAt(middle.x(), middle.y());
        const double radius = ((last - middle).cast<double>() * steps_).matrix().norm() + 2 * tolerance_;
        const size_t top = others_.size();
        for (const size_t i : near) {
            const double distance = others_[i]->distance(centre);
            if (distance < -radius) return others_.resize(top);
            if (distance < radius) others_.push_back(others_[i]);
        }
        const Range kept{top, others_.size()};
        if (kept.size() == 0) return;
        int axis = 0;
        if ((last - first).maxCoeff(&axis) == 1) {
            contour(first, kept);
        } else {
            Eigen::Array2i lowEnd = last;
            Eigen::Array2i highStart = first;
            lowEnd[axis] = highStart[axis] = middle[axis];
            const size_t before = lines_.size();
            visit(first, lowEnd, kept);
            visit(highStart, last, kept);
            if (lines_.size() - before < 32) mergeLines(before);
        }
        others_.resize(top);
    }

    void contour(const Eigen::Array2i& cell, Range near) {
        const std::array corners{pointAt(cell.x(), cell.y()), pointAt(cell.x() + 1, cell.y()),
                                 pointAt(cell.x() + 1, cell.y() + 1), pointAt(cell.x(), cell.y() + 1)};
        for (const size_t i : near) {
            // A little within the other, so that surfaces which coincide or only touch have no crease.
            std::array<double, 4> values;
            for (int k = 0; k < 4; ++k) values[k] = others_[i]->distance(corners[k]) + tolerance_ / 4;
            std::array<Vec3, 4> found;
            int count = 0;
            for (int k = 0; k < 4; ++k) {
                const int next = (k + 1) % 4;
                if ((values[k] < 0) != (values[next] < 0))
                    found[count++] =
                        corners[k] + values[k] / (values[k] - values[next]) * (corners[next] - corners[k]);
            }
            if (count == 0 || (others_[i] < &own_ && isSteep(*others_[i], found[0]))) continue;
            for (int k = 0; k < count; k += 2) addClipped(found[k], found[k + 1], near);
        }
    }

    /// Then the crease is much the same on either surface, and one of the two is enough.
    bool isSteep(const Capsule& other, const Vec3& point) const {
        const auto normal = [&](const Capsule& one) {
            return (point - one.centreAt(one.nearest(point))).normalized();
        };
        return std::abs(normal(own_).dot(normal(other))) < 0.95;
    }

    void addClipped(Vec3 from, Vec3 to, Range near) {
        for (const size_t i : near) {
            const double before = others_[i]->distance(from) + 2 * tolerance_;
            const double after = others_[i]->distance(to) + 2 * tolerance_;
            if (before < 0 && after < 0) return;
            if (before < 0 || after < 0)
                (before < 0 ? from : to) = from + before / (before - after) * (to - from);
        }
        lines_.push_back({{from, to}, 0});
    }

    const Capsule& own_;
    double tolerance_;
    Vec3 origin_;
    double rim_;  ///< The angle from the first pole at which the cone begins.
    double side_;
    double endRadius_;
    Eigen::Array2i counts_;
    Eigen::Array2d steps_;
    std::vector<Vec3> spokes_;
    std::vector<Eigen::Vector2d> profile_;  ///< Of as many rows as are worth keeping.
    std::vector<const Capsule*> others_;
    std::vector<Line> lines_;
};

}  // namespace

std::vector<LocalStrut> traceSpine(std::span<const Capsule> grown, double tolerance, const Vec3& origin) {
    double thinnest = std::numeric_limits<double>::infinity();
    for (const Capsule& one : grown) thinnest = std::min({thinnest, one.radius, one.radiusAt(one.length)});
    // A cell's diagonal then sags by half of the tolerance.
    const double step = std::sqrt(2 * thinnest * tolerance);
    return concatenate(mapChunks<std::vector<LocalStrut>>(grown.size(), 1, [&](Range own) {
        std::vector<const Capsule*> others;
        for (const Capsule& other : grown) {
            if (&other != &grown[own.first]) others.push_back(&other);
        }
        return SpineTracer(grown[own.first], step, tolerance, origin).run(std::move(others));
    }));
}

}  // namespace vdbtools
