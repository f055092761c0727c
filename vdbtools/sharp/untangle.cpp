#include "vdbtools/sharp/untangle.h"

namespace vdbtools {
namespace {

/// A vertex merged into a neighbour, or the edge between them turned.
struct Rewiring {
    std::uint32_t other;
    bool turns;
    Ring gone;
    std::vector<PlacedTriangle> made{};
    double swept = 0;  ///< The volume between the two, in voxels.
};

class VertexUntangler {
public:
    VertexUntangler(Seams& seams, Crossings& crossings, std::uint32_t vertex)
        : seams_(seams), crossings_(crossings), vertex_(vertex), own_(seams.vertices[vertex]) {
        Bounds box(own_.at);
        for (const std::uint32_t other : seams.ringOf(vertex)) box.extend(seams.vertices[other].at);
        near_ = crossings.near(box);
        for (const std::uint32_t triangle : near_) placed_.push_back(crossings.placed(triangle));
    }

    /// An `eager` edit may be a merge that only leaves the tangle fewer vertices. The triangles that it makes
    /// are added to `changed`.
    void run(double mostSwept, bool eager, Indices& changed) {
        std::vector<Rewiring> offers = rewirings();
        std::ranges::stable_sort(offers, {}, &Rewiring::swept);
        const Rewiring* best = nullptr;
        int greatestGain = eager ? -1 : 0;
        for (const Rewiring& offer : offers) {
            if (offer.swept > mostSwept) break;
            const int before = crossingsOf(offer.gone);
            const int needed = std::max(greatestGain, offer.turns ? 0 : -1) + 1;
            if (before == 0 || before < needed) continue;
            const int gain = before - crossingsOf(offer, before - needed);
            if (gain < needed) continue;
            best = &offer;
            greatestGain = gain;
        }
        if (best != nullptr) make(*best, changed);
    }

private:
    std::vector<Rewiring> rewirings() const {
        std::vector<Rewiring> offers;
        const auto offer = [&](Rewiring edit, const std::vector<Triangle>& made) {
            for (const Triangle& corners : made) {
                const PlacedTriangle& triangle = edit.made.emplace_back(crossings_.placed(corners));
                const Vec3 area =
                    (triangle.points[1] - triangle.points[0]).cross(triangle.points[2] - triangle.points[0]);
                const double length = triangle.box.diagonal().norm();
                if (area.norm() < seams_.scale.grain * length || length > kLongest * seams_.scale.voxel)
                    return;
                edit.swept +=
                    std::abs(area.dot(own_.at - triangle.points[0])) / 6 / std::pow(seams_.scale.voxel, 3);
            }
            offers.push_back(std::move(edit));
        };
        for (const std::uint32_t left : own_.fan) {
            const std::uint32_t other = seams_.triangles[left].after(vertex_);
            const std::uint32_t right = seams_.triangleAlong(other, vertex_);
            const std::uint32_t c = seams_.triangles[left].before(vertex_);
            const std::uint32_t d = seams_.triangles[right].after(vertex_);
            if ((seams_.vertices[c].whole || seams_.vertices[d].whole) && !seams_.areJoined(c, d))
                offer({other, true, {left, right}}, {{vertex_, d, c}, {other, c, d}});
            if (own_.tip || seams_.vertices[other].adrift || !seams_.canMerge(vertex_, other)) continue;
            std::vector<Triangle> made;
            for (const std::uint32_t index : own_.fan) {
                const SeamTriangle& triangle = seams_.triangles[index];
                if (!triangle.has(other))
                    made.emplace_back(other, triangle.after(vertex_), triangle.before(vertex_));
            }
            offer({other, false, own_.fan}, made);
        }
        return offers;
    }

    /// The pairs that cross, and have one of these triangles in them.
    int crossingsOf(const Ring& triangles) {
        int count = 0;
        for (const std::uint32_t triangle : triangles) {
            const auto [entry, added] = crossed_.try_emplace(triangle);
            const PlacedTriangle own = crossings_.placed(triangle);
            for (size_t i = 0; added && i < near_.size(); ++i) {
                if (near_[i] != triangle && crossings_.cross(own, placed_[i]))
                    entry->second.push_back(near_[i]);
            }
            for (const std::uint32_t other : entry->second)
                count += static_cast<int>(other < triangle || std::ranges::count(triangles, other) == 0);
        }
        return count;
    }

    /// The same for those that an edit makes. It stops counting beyond `most`.
    int crossingsOf(const Rewiring& edit, int most) const {
        int count = 0;
        for (size_t i = 0; i < edit.made.size() && count <= most; ++i) {
            for (size_t j = 0; j < i; ++j)
                count += static_cast<int>(crossings_.cross(edit.made[i], edit.made[j]));
            for (size_t j = 0; j < near_.size() && count <= most; ++j)
                count += static_cast<int>(std::ranges::count(edit.gone, near_[j]) == 0 &&
                                          crossings_.cross(edit.made[i], placed_[j]));
        }
        return count;
    }

    void make(const Rewiring& edit, Indices& changed) {
        edit.turns ? seams_.flip(vertex_, edit.other, seams_.triangles[edit.gone[0]].faceId)
                   : seams_.merge(vertex_, edit.other);
        for (const std::uint32_t triangle : edit.gone) {
            changed.push_back(triangle);
            if (!seams_.isRemoved(triangle)) crossings_.add(triangle);
        }
    }

    static constexpr double kLongest = 6;  ///< In voxels.

    Seams& seams_;
    Crossings& crossings_;
    std::uint32_t vertex_;
    const SeamVertex& own_;
    Indices near_;
    std::vector<PlacedTriangle> placed_;
    std::map<std::uint32_t, Ring> crossed_;  ///< For the vertex's triangles, once they are known.
};

}  // namespace

Indices untangle(Seams& seams, Crossings& crossings, Indices tangled, const Context& context) {
    // Harmless edits get the first turn.
    for (int round = 0; round < 16 && !tangled.empty(); ++round) {
        const double mostSwept = round < 2 ? 0.003 : round < 6 ? 0.02 : round < 10 ? 0.1 : 0.4;
        Indices vertices;
        for (const std::uint32_t triangle : tangled)
            vertices.insert(vertices.end(), seams.triangles[triangle].corners.begin(),
                            seams.triangles[triangle].corners.end());
        sortUnique(vertices);
        for (const std::uint32_t vertex : vertices) {
            context.checkCancelled();
            if (seams.vertices[vertex].whole && !seams.vertices[vertex].fan.empty())
                VertexUntangler(seams, crossings, vertex).run(mostSwept, round % 2 == 1, tangled);
        }
        sortUnique(tangled);
        tangled = crossings.among(tangled);
    }
    return tangled;
}

}  // namespace vdbtools
