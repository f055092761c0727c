#include "vdbtools/metacube/tracer.h"

#include "vdbtools/metacube/sturm.h"

namespace vdbtools {
namespace {

/// A stretch of a ray on which one item's squared distance is a single quadratic, and within its field.
struct Stretch {
    double from, to;
    double least, at, curve;  ///< The square is `least + curve · (t - at)²`.
    std::uint32_t item;
    double most = 0;  ///< Of the density that it adds.
};

void addStretches(const Metacube& item, std::uint32_t index, const Vec3& start, const Vec3& direction,
                  std::vector<Stretch>& stretches) {
    const Vec3 offset = start - item.centre;
    const double reach = item.cubeRadius + item.fieldRadius;
    std::array<double, 8> cuts{-std::numeric_limits<double>::infinity(),
                               std::numeric_limits<double>::infinity()};
    size_t count = 2;
    for (int axis = 0; axis < 3; ++axis) {
        if (std::abs(direction[axis]) < 1e-12) {
            if (std::abs(offset[axis]) > reach) return;
            continue;
        }
        const double middle = -offset[axis] / direction[axis];
        const double pace = 1 / std::abs(direction[axis]);
        cuts[0] = std::max(cuts[0], middle - reach * pace);
        cuts[1] = std::min(cuts[1], middle + reach * pace);
        if (item.cubeRadius == 0) continue;
        cuts[count++] = middle - item.cubeRadius * pace;
        cuts[count++] = middle + item.cubeRadius * pace;
    }
    if (cuts[0] >= cuts[1]) return;
    for (size_t i = 2; i < cuts.size(); ++i)
        cuts[i] = i < count ? std::clamp(cuts[i], cuts[0], cuts[1]) : cuts[1];
    std::sort(cuts.begin(), cuts.end());
    for (size_t i = 0; i + 1 < cuts.size(); ++i) {
        if (cuts[i] == cuts[i + 1]) continue;
        const double middle = (cuts[i] + cuts[i + 1]) / 2;
        const Vec3 excess = item.excess(start + middle * direction);
        const Vec3 rate = item.cubeRadius == 0 ? direction : Vec3((excess.array() != 0).select(direction, 0));
        const double curve = rate.squaredNorm();
        const double shift = curve > 0 ? -excess.dot(rate) / curve : 0;
        const double least = (excess + shift * rate).squaredNorm();
        const double spare = item.fieldRadius * item.fieldRadius - least;
        if (spare < 0) continue;
        const double half = curve > 0 ? std::sqrt(spare / curve) : cuts[i + 1] - cuts[i];
        Stretch stretch{std::max(cuts[i], middle + shift - half),
                        std::min(cuts[i + 1], middle + shift + half),
                        least,
                        middle + shift,
                        curve,
                        index};
        if (stretch.from >= stretch.to) continue;
        const double lead = item.weight > 0 ? std::clamp(stretch.at, stretch.from, stretch.to) - stretch.at
                                            : std::max(stretch.to - stretch.at, stretch.at - stretch.from);
        stretch.most = item.densityAt(least + curve * lead * lead);
        stretches.push_back(stretch);
    }
}

/// Adds an item's density between two places of its stretch, as they go from 0 to 1.
void addDensity(const Metacube& item, const Stretch& stretch, double from, double to, Sextic& sum) {
    const double inverse = item.fieldRadius > 0 ? 1 / (item.fieldRadius * item.fieldRadius) : 0;
    const double lead = from - stretch.at;
    const double a = 1 - (stretch.least + stretch.curve * lead * lead) * inverse;
    const double b = -2 * stretch.curve * lead * (to - from) * inverse;
    const double c = -stretch.curve * (to - from) * (to - from) * inverse;
    const Sextic cube{a * a * a,
                      3 * a * a * b,
                      3 * a * (a * c + b * b),
                      b * (b * b + 6 * a * c),
                      3 * c * (a * c + b * b),
                      3 * b * c * c,
                      c * c * c};
    for (int i = 0; i < 7; ++i) sum[i] += item.weight * cube[i];
}

class MetacubeTracer final : public RayCaster {
public:
    explicit MetacubeTracer(const PlacedMetacubes& metacubes)
        : placed_(metacubes), set_(*metacubes.set), toLocal_(metacubes.map.inverse()) {}

    Bounds bounds() const override { return placed_.bounds(); }

    std::vector<Vec3> landmarks() const override {
        std::vector<Vec3> centres;
        for (const Metacube& item : set_.items()) {
            if (item.weight > 0) centres.push_back(placed_.map * item.centre);
        }
        return centres;
    }

    std::optional<Hit> cast(const Vec3& through, const Vec3& direction) const override {
        const std::optional<Hit> hit =
            castLocally(toLocal_ * through, (toLocal_.linear() * direction).normalized());
        if (!hit) return std::nullopt;
        return Hit{placed_.map * hit->point, (toLocal_.linear().transpose() * hit->normal).normalized()};
    }

private:
    std::optional<Hit> castLocally(const Vec3& start, const Vec3& direction) const {
        thread_local std::vector<Stretch> stretches;
        thread_local std::vector<Stretch> open;
        stretches.clear();
        open.clear();
        set_.tree().forPassing(
            [&](const Sphere& sphere) {
                return (sphere.centre - start).cross(direction).squaredNorm() <=
                       sphere.radius * sphere.radius;
            },
            [&](std::uint32_t item) { addStretches(set_.items()[item], item, start, direction, stretches); });
        std::sort(stretches.begin(), stretches.end(),
                  [](const Stretch& a, const Stretch& b) { return a.from < b.from; });
        auto next = stretches.begin();
        for (double from = 0; next != stretches.end() || !open.empty();) {
            if (open.empty()) from = next->from;
            while (next != stretches.end() && next->from <= from) open.push_back(*next++);
            double to = next == stretches.end() ? std::numeric_limits<double>::infinity() : next->from;
            double most = 0;
            for (const Stretch& stretch : open) {
                to = std::min(to, stretch.to);
                most += stretch.most;
            }
            if (most >= set_.threshold()) {
                Sextic surplus{-set_.threshold()};
                for (const Stretch& stretch : open)
                    addDensity(set_.items()[stretch.item], stretch, from, to, surplus);
                const std::optional<double> root = surplus[0] >= 0 ? 0.0 : firstRoot(surplus);
                if (root)
                    return hitAt(start + std::lerp(from, to, *root) * direction, direction,
                                 surplus[0] > 1e-6 * set_.threshold());
            }
            from = to;
            std::erase_if(open, [&](const Stretch& stretch) { return stretch.to <= to; });
        }
        return std::nullopt;
    }

    /// The density jumps at the face of a cube with no field radius.
    Hit hitAt(const Vec3& point, const Vec3& direction, bool jumps) const {
        const std::vector<std::uint32_t> near = set_.itemsNear(Bounds(point));
        Vec3 normal = -set_.density(point, near).gradient;
        double least = std::numeric_limits<double>::infinity();
        for (size_t i = 0; jumps && i < near.size(); ++i) {
            const Metacube& item = set_.items()[near[i]];
            int axis = 0;
            const double gap = std::abs((point - item.centre).cwiseAbs().maxCoeff(&axis) - item.cubeRadius);
            if (item.fieldRadius > 0 || gap >= least) continue;
            least = gap;
            normal = -direction[axis] * Vec3::Unit(axis);
        }
        return {point, normal.isZero(0) ? Vec3(-direction) : normal};
    }

    PlacedMetacubes placed_;
    const MetacubeSet& set_;
    Eigen::Affine3d toLocal_;
};

}  // namespace

std::shared_ptr<const RayCaster> metacubeTracer(const PlacedMetacubes& metacubes) {
    return std::make_shared<MetacubeTracer>(metacubes);
}

}  // namespace vdbtools
