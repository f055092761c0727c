#include "vdbtools/sharp/untangle.h"

#include "vdbtools/sharp/rewiring.h"

namespace vdbtools {
namespace {

struct UntangleRound {
    double mostHarm;
    bool eager;  ///< An edit may be one that only leaves the tangle fewer vertices.
    bool excises;
};

class VertexUntangler {
public:
    VertexUntangler(Seams& seams, Crossings& crossings, std::uint32_t vertex, const UntangleRound& round)
        : seams_(seams), crossings_(crossings), vertex_(vertex), round_(round) {}

    /// The triangles that it changes are added to `changed`.
    void run(Indices& changed) {
        gatherOffers();
        const Offer* best = nullptr;
        int greatestGain = round_.eager ? -1 : 0;
        for (const Offer& offer : offers_) {
            const int before = crossingsOf(offer.edit.gone);
            const int needed =
                std::max(greatestGain, offer.made.size() + 2 == offer.edit.gone.size() ? -1 : 0) + 1;
            if (before == 0 || before < needed) continue;
            const int gain = before - crossingsOf(offer, before - needed);
            if (gain < needed) continue;
            best = &offer;
            greatestGain = gain;
        }
        if (best == nullptr) return;
        seams_.replace(best->edit.gone, best->edit.made);
        for (const std::uint32_t triangle : best->edit.gone) {
            changed.push_back(triangle);
            if (!seams_.isRemoved(triangle)) crossings_.add(triangle);
        }
    }

private:
    // NOLINTNEXTLINE(bugprone-exception-escape): moving a small vector allocates nothing.
    struct Offer {
        Rewiring edit;
        std::vector<Crossings::Piece> made{};
        double harm = 0;  ///< The volume that it sweeps and a little of the area that it loses, in voxels.
    };

    void gatherOffers() {
        for (Rewiring& edit : turnsAndMerges(seams_, vertex_)) consider(std::move(edit));
        for (const std::uint32_t other : round_.excises ? seams_.ringOf(vertex_) : IndexRing()) {
            if (std::optional<Rewiring> edit = excision(seams_, {vertex_, other})) consider(std::move(*edit));
        }
        std::ranges::stable_sort(offers_, {}, &Offer::harm);
        if (offers_.empty()) return;
        near_ = crossings_.near(box_);
        for (const std::uint32_t triangle : near_) pieces_.push_back(crossings_.pieceOf(triangle));
    }

    void consider(Rewiring edit) {
        constexpr double kLongest = 6;
        constexpr double kAreaWeight = 0.01;
        const double voxel = seams_.scale.voxel;
        const auto areaOf = [&](const PlacedTriangle& t) {
            return (t.points[1] - t.points[0]).cross(t.points[2] - t.points[0]).norm() / (2 * voxel * voxel);
        };
        const auto volumeOf = [&](const PlacedTriangle& t) {
            return areaOf(t) * std::abs(t.normal.dot(seams_.vertices[vertex_].at - t.points[0])) /
                   (3 * voxel);
        };
        Offer offer{std::move(edit)};
        double lost = 0;
        for (const SeamTriangle& triangle : offer.edit.made) {
            const PlacedTriangle& made = offer.made.emplace_back(crossings_.pieceOf(triangle));
            const double length = made.box.diagonal().norm() / voxel;
            if (2 * areaOf(made) * voxel < seams_.scale.grain * length || length > kLongest) return;
            offer.harm += volumeOf(made);
            lost -= areaOf(made);
        }
        Bounds box = box_;
        for (const std::uint32_t triangle : offer.edit.gone) {
            const PlacedTriangle gone = crossings_.pieceOf(triangle);
            lost += areaOf(gone);
            box.extend(gone.box);
        }
        offer.harm += kAreaWeight * std::abs(lost);
        if (offer.harm > round_.mostHarm) return;
        box_ = box;
        offers_.push_back(std::move(offer));
    }

    /// The pairs that cross, and have one of these triangles in them.
    int crossingsOf(const IndexRing& triangles) {
        int count = 0;
        for (const std::uint32_t triangle : triangles) {
            const auto [entry, added] = crossed_.try_emplace(triangle);
            const Crossings::Piece own = crossings_.pieceOf(triangle);
            for (size_t i = 0; added && i < near_.size(); ++i) {
                if (near_[i] != triangle && crossings_.cross(own, pieces_[i]))
                    entry->second.push_back(near_[i]);
            }
            for (const std::uint32_t other : entry->second)
                count += static_cast<int>(other < triangle || std::ranges::count(triangles, other) == 0);
        }
        return count;
    }

    /// The same for those that an edit makes. It stops counting beyond `most`.
    int crossingsOf(const Offer& offer, int most) const {
        int count = 0;
        for (size_t i = 0; i < offer.made.size() && count <= most; ++i) {
            for (size_t j = 0; j < i; ++j)
                count += static_cast<int>(crossings_.cross(offer.made[i], offer.made[j]));
            for (size_t j = 0; j < near_.size() && count <= most; ++j)
                count += static_cast<int>(std::ranges::count(offer.edit.gone, near_[j]) == 0 &&
                                          crossings_.cross(offer.made[i], pieces_[j]));
        }
        return count;
    }

    Seams& seams_;
    Crossings& crossings_;
    std::uint32_t vertex_;
    const UntangleRound& round_;
    std::vector<Offer> offers_;
    Bounds box_;    ///< Of all that those change.
    Indices near_;  ///< The triangles there.
    std::vector<Crossings::Piece> pieces_;
    std::map<std::uint32_t, IndexRing> crossed_;  ///< For those that may go, once they are known.
};

}  // namespace

Indices untangle(Seams& seams, Crossings& crossings, Indices tangled, const Context& context) {
    // Harmless edits get the first turn.
    for (int i = 0; i < 16 && !tangled.empty(); ++i) {
        const UntangleRound round{i < 2 ? 0.005 : i < 6 ? 0.03 : i < 10 ? 0.15 : 0.6, i % 2 == 1, i >= 4};
        Indices vertices;
        for (const std::uint32_t triangle : tangled)
            vertices.insert(vertices.end(), seams.triangles[triangle].corners.begin(),
                            seams.triangles[triangle].corners.end());
        vertices = distinctIndices(std::move(vertices));
        for (const std::uint32_t vertex : vertices) {
            context.checkCancelled();
            const SeamVertex& own = seams.vertices[vertex];
            if (own.whole && crossings.anyCrosses(own.fan))
                VertexUntangler(seams, crossings, vertex, round).run(tangled);
        }
        tangled = crossings.among(distinctIndices(std::move(tangled)));
    }
    return tangled;
}

}  // namespace vdbtools
