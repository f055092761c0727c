#include "vdbtools/metacube/objective.h"

#include "vdbtools/core/morton.h"

namespace vdbtools::modelling {
namespace {

constexpr size_t kParts = 8;
constexpr size_t kClusterSize = 32;
constexpr auto kLevel = static_cast<float>(kThreshold);
/// Errors count by their square below this many voxels, and by their size above.
constexpr float kSoftness = 0.08F;
/// A guard stands for a volume, where a point on the surface stands for an area.
constexpr float kGuardWeight = 15;
/// The density must fall by more than this within the reach, or a surface does not count. A first-order
/// distance alone would reward plateaus at the threshold, which the least rounding turns into blocks.
constexpr float kLeastFall = 0.03F;

using Lanes = Eigen::Array4f;

struct PackedItem {
    Lanes centre;
    float cube;
    float inverseSquare;
    float weight;
    std::uint32_t index;
};

/// A sum that the parts add to in parallel, each in a cache line of its own.
class PartSums {
public:
    void add(size_t part, double term) { sums_[part][0] += term; }
    double total() const {
        double sum = 0;
        for (const auto& part : sums_) sum += part[0];
        return sum;
    }

private:
    std::array<std::array<double, 8>, kParts> sums_{};
};

Lanes lanesOf(const Vec3f& v) {
    return {v.x(), v.y(), v.z(), 0};
}

float costOf(float residual) {
    return std::sqrt(residual * residual + kSoftness * kSoftness) - kSoftness;
}

}  // namespace

/// The model at a probe, and each item's part in it.
struct Objective::Reading {
    struct Term {
        Lanes excess;
        float fade;
        const PackedItem* item;
        float density() const { return item->weight * fade * fade * fade; }
        /// The gradient is this times the excess.
        float pull() const { return -6 * item->weight * fade * fade * item->inverseSquare; }
    };
    std::span<const Term> terms;
    float surplus;
    Lanes gradient;
    Lanes normal;
    float side;
    float reach;

    /// How steeply the density falls on the way out. It is zero where the model faces the wrong way.
    float fall() const { return std::max(0.0F, -(gradient * normal).sum() - kLeastFall / reach); }

    float slope() const { return std::sqrt(fall() * fall() + surplus * surplus / (reach * reach)) + 1e-9F; }
    /// On the surface, how far the model reaches beyond it, to first order.
    float residual() const {
        if (side == 0) return surplus / slope();
        const float shortfall = std::abs(side) - std::copysign(1.0F, side) * surplus;
        return shortfall > 0 ? kGuardWeight * shortfall / (1 + shortfall) : 0;
    }
};

Objective::Objective(const Target& target, size_t surfacePoints)
    : surfacePoints_(surfacePoints),
      extent_(target.box().sizes().maxCoeff()),
      reach_(static_cast<float>(std::max(2.0, std::sqrt(target.area()) / 22))),
      spacing_(static_cast<float>(std::sqrt(target.area() / static_cast<double>(surfacePoints)))) {
    const Points points = target.surfacePoints(surfacePoints);
    for (size_t i = 0; i < points.positions.size(); ++i) {
        // Triangles may lie buried in the solid.
        const Coord cell = points.positions[i].array().round().cast<int>();
        if (std::abs(target.distance(cell)) < 1.5F)
            probes_.push_back({points.positions[i].cast<float>(), points.normals[i], 0});
    }
    // Guards are closer together inside, where there is less room.
    for (const bool inside : {true, false}) {
        const int step = std::max(2, static_cast<int>(std::lround((inside ? 2.5 : 5) * spacing_)));
        forCells({Coord::Zero(), target.box().max() / step}, [&](const Coord& cell) {
            const float distance = target.distance(cell * step);
            if (std::abs(distance) > 1.5F && (distance < 0) == inside)
                probes_.push_back({(cell * step).cast<float>(), Vec3f::Zero(), -0.04F * distance / reach_});
        });
    }
    cluster();
}

void Objective::guard(const std::vector<Miss>& misses) {
    const size_t step = 1 + misses.size() * 40 / surfacePoints_;
    for (size_t i = 0; i < misses.size(); i += step)
        probes_.push_back({misses[i].point, Vec3f::Zero(), (misses[i].inside ? 0.06F : -0.06F) / reach_});
    cluster();
}

void Objective::cluster() {
    Buffer<std::uint64_t> keys(probes_.size());
    for (size_t i = 0; i < keys.size(); ++i)
        keys[i] = mortonKey((probes_[i].point.array() + 4096).cast<int>());
    probes_ = pick(probes_, sortedOrder(keys));
    clusters_.clear();
    for (size_t i = 0; i < probes_.size(); ++i) {
        const Vec3 point = probes_[i].point.cast<double>();
        if (clusters_.empty() || clusters_.back().probes.size() == kClusterSize ||
            clusters_.back().box.exteriorDistance(point) > 7 * spacing_)
            clusters_.push_back({{i, i}, {}});
        ++clusters_.back().probes.last;
        clusters_.back().box.extend(point);
    }
}

template <class Visit>
void Objective::forReadings(const Items& items, const Visit& visit) const {
    std::vector<PackedItem> packed;
    packed.reserve(items.size());
    for (const Metacube& item : items) {
        packed.push_back({lanesOf(item.centre.cast<float>()), static_cast<float>(item.cubeRadius),
                          static_cast<float>(1 / (item.fieldRadius * item.fieldRadius)),
                          static_cast<float>(item.weight), static_cast<std::uint32_t>(packed.size())});
    }
    const size_t grain = clusters_.size() / kParts + 1;
    forChunks(clusters_.size(), grain, [&](Range chunk) {
        std::vector<PackedItem> near;
        std::vector<Reading::Term> terms(items.size() + 1);
        for (const size_t c : chunk) {
            const Lanes middle = lanesOf(clusters_[c].box.center().cast<float>());
            const Lanes half = lanesOf(clusters_[c].box.sizes().cast<float>() / 2);
            near.clear();
            for (const PackedItem& item : packed) {
                if (((middle - item.centre).abs() - half - item.cube).max(0).square().sum() *
                        item.inverseSquare <
                    1)
                    near.push_back(item);
            }
            for (const size_t i : clusters_[c].probes) {
                const Lanes point = lanesOf(probes_[i].point);
                size_t count = 0;
                for (const PackedItem& item : near) {
                    const Lanes offset = point - item.centre;
                    const Lanes excess = offset - offset.max(-item.cube).min(item.cube);
                    terms[count] = {excess, 1 - excess.square().sum() * item.inverseSquare, &item};
                    count += terms[count].fade > 0 ? 1 : 0;
                }
                Reading reading{{terms.data(), count},      -kLevel,         Lanes::Zero(),
                                lanesOf(probes_[i].normal), probes_[i].side, reach_};
                for (const Reading::Term& term : reading.terms) {
                    reading.surplus += term.density();
                    reading.gradient += term.pull() * term.excess;
                }
                visit(chunk.first / grain, i, reading);
            }
        }
    });
}

double Objective::loss(const Items& items) const {
    PartSums sums;
    forReadings(items, [&](size_t part, size_t, const Reading& reading) {
        sums.add(part, costOf(reading.residual()));
    });
    return sums.total() / static_cast<double>(surfacePoints_);
}

double Objective::linearise(const Items& items, std::vector<Linearisation>& parts) const {
    PartSums sums;
    parts.resize(kParts);
    for (Linearisation& part : parts) {
        part.residuals.clear();
        part.ends.clear();
        part.items.clear();
        part.rows.clear();
    }
    forReadings(items, [&](size_t index, size_t, const Reading& reading) {
        const float residual = reading.residual();
        sums.add(index, costOf(residual));
        if (reading.terms.empty() || (reading.side != 0 && residual == 0)) return;
        const float weight = 1 / std::sqrt(costOf(residual) + kSoftness);
        // The residual's derivatives by the density and by its gradient.
        const float slope = reading.slope();
        const float cube = weight / (slope * slope * slope);
        const float byDensity = reading.side == 0
                                    ? reading.fall() * reading.fall() * cube
                                    : -std::copysign(weight, reading.side) *
                                          std::pow(kGuardWeight - residual, 2.0F) / kGuardWeight;
        const Lanes byGradient = reading.normal * (reading.fall() * reading.surplus * cube);
        Linearisation& part = parts[index];
        for (const Reading::Term& term : reading.terms) {
            const float along = (term.excess * byGradient).sum();
            const float pull = term.pull();
            const float byFade = 3 * term.item->weight * term.fade *
                                 (byDensity * term.fade - 4 * along * term.item->inverseSquare);
            const Lanes signs = term.excess.sign();
            const Lanes byExcess =
                -2 * byFade * term.item->inverseSquare * term.excess + pull * byGradient * signs.abs();
            Row& row = part.rows.emplace_back();
            row.head<4>() = -byExcess;
            row[3] = -(byExcess * signs).sum();
            row.tail<4>() << 2 * byFade * (1 - term.fade) - 2 * pull * along,
                byDensity * term.density() + pull * along, 0, 0;
            part.items.push_back(term.item->index);
        }
        part.residuals.push_back(weight * residual);
        part.ends.push_back(part.rows.size());
    });
    return sums.total() / static_cast<double>(surfacePoints_);
}

std::vector<double> Objective::worths(const Items& items) const {
    Eigen::MatrixXd rises = Eigen::MatrixXd::Zero(std::ssize(items), kParts);
    forReadings(items, [&](size_t part, size_t, const Reading& reading) {
        const float cost = costOf(reading.residual());
        for (const Reading::Term& term : reading.terms) {
            Reading without = reading;
            without.surplus -= term.density();
            without.gradient -= term.pull() * term.excess;
            rises(term.item->index, part) += costOf(without.residual()) - cost;
        }
    });
    const Eigen::VectorXd sums = rises.rowwise().sum() / surfacePoints_;
    return {sums.begin(), sums.end()};
}

Items Objective::additions(const Items& items, size_t count, bool balls) const {
    // To first order, an item lowers each error by its density over the slope.
    struct Error {
        float residual = 0;
        float slope = 1;
    };
    std::vector<Error> errors(probes_.size());
    forReadings(items, [&](size_t, size_t i, const Reading& reading) {
        const float residual = reading.residual();
        if (reading.side == 0) errors[i] = {residual, reading.slope()};
        if (reading.side != 0 && residual > 0)
            errors[i] = {-std::copysign(residual, reading.side),
                         std::abs(reading.side - reading.surplus) / residual};
    });
    struct Candidate {
        double gain = 0;
        Metacube item;
    };
    const auto tryOut = [&](Metacube item) {
        double pull = 0;
        double resistance = 0;
        for (const Cluster& near : clusters_) {
            if (!near.box.intersects(item.support())) continue;
            for (const size_t i : near.probes) {
                const double square = item.excess(probes_[i].point.cast<double>()).squaredNorm();
                if (errors[i].residual == 0 || square >= item.fieldRadius * item.fieldRadius) continue;
                const double effect = item.densityAt(square) / errors[i].slope;
                const double weight = 1 / (std::abs(errors[i].residual) + 2 * kSoftness);
                pull -= weight * effect * errors[i].residual;
                resistance += weight * effect * effect;
            }
        }
        item.weight *= pull > 0 ? pull / resistance : 0;
        return Candidate{pull > 0 ? pull * pull / resistance : 0, item};
    };
    // The worst point of each cluster is a place to try.
    std::vector<Candidate> candidates(clusters_.size());
    forEach(clusters_.size(), 16, [&](size_t c) {
        size_t worst = clusters_[c].probes.first;
        for (const size_t i : clusters_[c].probes) {
            if (std::abs(errors[i].residual) > std::abs(errors[worst].residual)) worst = i;
        }
        if (errors[worst].residual == 0) return;
        const double sign = errors[worst].residual < 0 ? 1 : -1;
        for (const double size : {3.0, 5.0, 8.0, 13.0}) {
            for (const double share : {0.0, 0.55}) {
                if (balls && share > 0) break;
                const double cube = share * size * spacing_;
                const double radius = size * spacing_ - cube;
                const Vec3 normal = probes_[worst].normal.cast<double>();
                const Vec3 centre =
                    probes_[worst].point.cast<double>() -
                    sign * (0.35 * radius + cube / std::max(normal.cwiseAbs().maxCoeff(), 0.5)) * normal;
                const Candidate candidate = tryOut({centre, cube, radius, sign});
                if (candidate.gain > candidates[c].gain) candidates[c] = candidate;
            }
        }
    });
    std::stable_sort(candidates.begin(), candidates.end(),
                     [](const Candidate& a, const Candidate& b) { return a.gain > b.gain; });
    Items added;
    for (const Candidate& candidate : candidates) {
        const auto crowds = [&](const Metacube& other) {
            return (other.centre - candidate.item.centre).norm() <
                   0.3 * (other.support().sizes() + candidate.item.support().sizes()).x();
        };
        if (added.size() == count || candidate.gain == 0) break;
        if (std::ranges::none_of(added, crowds)) added.push_back(candidate.item);
    }
    return added;
}

}  // namespace vdbtools::modelling
