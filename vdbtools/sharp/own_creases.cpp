#include "vdbtools/sharp/own_creases.h"

#include <map>

#include "vdbtools/sharp/seam_edits.h"

namespace vdbtools {
namespace {

/// A side, as known at some point of it.
struct Lead {
    const Face* face;
    TangentPlane plane;
};

using Leads = boost::container::small_vector<Lead, 6>;

bool isAlike(const Lead& a, const Lead& b) {
    const double angle = a.face->surface->traits().creaseAngle;
    return a.face->id == b.face->id && (angle == 0 || (a.plane.normal - b.plane.normal).norm() <= angle);
}

bool addLead(Leads& leads, const Lead& lead) {
    if (std::ranges::any_of(leads, [&](const Lead& known) { return isAlike(known, lead); })) return false;
    leads.push_back(lead);
    return true;
}

Lead leadAt(const Face& face, const Vec3& point) {
    return {&face, planeOf(face, point)};
}

/// Looks for what lies between the ends of an edge.
class EdgeProbe {
public:
    EdgeProbe(const Seams& seams, std::uint32_t a, std::uint32_t b)
        : scale_(seams.scale),
          a_(seams.vertices[a]),
          b_(seams.vertices[b]),
          middle_((a_.at + b_.at) / 2),
          faceIds_{seams.triangles[seams.triangleAlong(a, b)].faceId,
                   seams.triangles[seams.triangleAlong(b, a)].faceId} {}

    std::optional<SeamVertex> find() const {
        const Leads own = nearestSides();
        Leads all = own;
        for (const SeamVertex* end : {&a_, &b_}) {
            for (const Side& side : end->sides) {
                if (side.firm) addLead(all, leadOf(*end, side));
            }
        }
        if (all.size() > own.size()) {
            if (std::optional<SeamVertex> corner = meet(all, kCornerReach)) return corner;
        }
        if (std::optional<SeamVertex> crease = meet(own, kFormulaMargin)) return crease;
        return bulge(own);
    }

private:
    static constexpr double kCornerReach = 2;  ///< In voxels.

    static Lead leadOf(const SeamVertex& vertex, const Side& side) {
        return {side.face, {vertex.at, side.normal.cast<double>().normalized()}};
    }

    /// For each face of the edge, the two sides at its ends that differ least.
    Leads nearestSides() const {
        Leads leads;
        for (const std::uint32_t faceId : faceIds_) {
            std::pair best{a_.sideOn(faceId), b_.sideOn(faceId)};
            for (const Side& first : a_.sides) {
                for (const Side& second : b_.sides) {
                    if (first.face->id == faceId && second.face->id == faceId &&
                        first.normal.dot(second.normal) > best.first->normal.dot(best.second->normal))
                        best = {&first, &second};
                }
            }
            addLead(leads, leadOf(a_, *best.first));
            addLead(leads, leadOf(b_, *best.second));
        }
        return leads;
    }

    Vec3 meetingOfLeads(const Leads& leads) const {
        boost::container::small_vector<TangentPlane, 6> planes;
        for (const Lead& lead : leads) planes.push_back(lead.plane);
        return meetingOf({planes.data(), planes.size()}, middle_, 0.1);
    }

    /// Follows each side toward where they meet. On a smooth surface they become alike, and there is no such
    /// place.
    std::optional<Vec3> converge(Leads& leads, double reach) const {
        Vec3 point = meetingOfLeads(leads);
        for (int step = 0; step < 6; ++step) {
            if (!((point - middle_).norm() <= reach * scale_.voxel)) return std::nullopt;
            for (Lead& lead : leads) {
                const Lead closer = leadAt(*lead.face, point + 0.3 * (lead.plane.point - point));
                const auto likeness = [&](const Lead& known) {
                    return known.face->id == lead.face->id ? known.plane.normal.dot(closer.plane.normal) : -1;
                };
                if (likeness(lead) > 0.8 && &*std::ranges::max_element(leads, {}, likeness) == &lead)
                    lead = closer;
            }
            Leads distinct;
            if (!std::ranges::all_of(leads, [&](const Lead& lead) { return addLead(distinct, lead); }))
                return std::nullopt;
            const Vec3 last = std::exchange(point, meetingOfLeads(leads));
            if ((point - last).norm() <= scale_.settled(*leads[0].face)) break;
        }
        return point;
    }

    std::optional<SeamVertex> meet(Leads leads, double reach) const {
        const std::optional<Vec3> point = converge(leads, reach);
        if (!point) return std::nullopt;
        const FaceSample found = a_.formula->sample(*point);
        if (std::abs(found.value) > scale_.grain + found.face->surface->traits().slack) {
            // Another side cuts the crease off there.
            const bool added = leads.size() < 3 && addLead(leads, leadAt(*found.face, *point));
            return added ? meet(leads, kCornerReach) : std::nullopt;
        }
        SeamVertex vertex{.at = *point, .formula = a_.formula};
        for (const Lead& lead : leads) {
            if (std::abs(lead.plane.height(*point)) > scale_.touching(*lead.face)) return std::nullopt;
            vertex.sides.push_back({lead.face, lead.plane.normal.cast<float>(), true});
        }
        return vertex;
    }

    /// A tight curve, or a face so narrow that no vertex is on it yet.
    std::optional<SeamVertex> bulge(const Leads& own) const {
        const Vec3 chord = b_.at - a_.at;
        if (chord.norm() < 0.3 * scale_.voxel) return std::nullopt;
        const std::array both{a_.sideOn(faceIds_[0])->face, a_.sideOn(faceIds_[1])->face};
        const auto faces = std::span(both).first(faceIds_[0] == faceIds_[1] ? 1 : 2);
        const Vec3 apex = meetingOfLeads(own);
        const Vec3 start = (apex - middle_).norm() < chord.norm() ? apex : middle_;
        const std::optional<Vec3> point = ontoFaces(faces, start, scale_.voxel, scale_);
        if (!point || !isOnSolid(a_.formula->sample(*point), scale_)) return std::nullopt;
        const double along = (*point - a_.at).dot(chord) / chord.squaredNorm();
        if (along < 0.1 || along > 0.9 || (*point - a_.at - along * chord).norm() < 0.05 * scale_.voxel)
            return std::nullopt;
        SeamVertex vertex{.at = *point, .formula = a_.formula};
        for (const Face* face : faces) vertex.sides.push_back(sideAt(*face, *point, true));
        return vertex;
    }

    const SharpScale& scale_;
    const SeamVertex& a_;
    const SeamVertex& b_;
    Vec3 middle_;
    std::array<std::uint32_t, 2> faceIds_;
};

// NOLINTNEXTLINE(bugprone-exception-escape): moving a small vector allocates nothing.
struct EdgeSplit {
    std::uint32_t a;
    std::uint32_t b;
    SeamVertex middle;
};

/// Of the edges from a vertex to those before it.
void findSplits(const Seams& seams, std::uint32_t vertex, std::vector<EdgeSplit>& splits) {
    const SeamVertex& own = seams.vertices[vertex];
    if (!own.whole || own.adrift || std::ranges::none_of(own.sides, &Face::hasCreases, &Side::face)) return;
    for (const std::uint32_t index : own.fan) {
        const std::uint32_t other = seams.triangles[index].after(vertex);
        const SeamVertex& far = seams.vertices[other];
        if (other > vertex || !far.whole || far.adrift) continue;
        if (shareSide(own, far, seams.triangles[index].faceId) &&
            shareSide(own, far, seams.triangles[seams.triangleAlong(other, vertex)].faceId))
            continue;
        if (std::optional<SeamVertex> middle = EdgeProbe(seams, vertex, other).find())
            splits.push_back({vertex, other, std::move(*middle)});
    }
}

}  // namespace

void findOwnCreases(Seams& seams, Stage& stage) {
    // The first round finds creases, the second corners, and the others what lies between those.
    size_t first = 0;
    for (int round = 0; round < 4; ++round) {
        auto parts = mapChunks<std::vector<EdgeSplit>>(seams.vertices.size() - first, 512, [&](Range chunk) {
            stage.context().checkCancelled();
            std::vector<EdgeSplit> splits;
            for (const size_t i : chunk) findSplits(seams, static_cast<std::uint32_t>(first + i), splits);
            return splits;
        });
        first = seams.vertices.size();
        for (std::vector<EdgeSplit>& splits : parts) {
            for (EdgeSplit& split : splits) seams.split(split.a, split.b, std::move(split.middle));
        }
    }
}

void findTips(Seams& seams) {
    std::map<std::uint32_t, std::pair<double, std::uint32_t>> nearest;
    for (const std::uint32_t i : seams.roughVertices()) {
        const SeamVertex& vertex = seams.vertices[i];
        const std::optional<Vec3>& tip = vertex.sides[0].face->surface->traits().tip;
        if (!tip || vertex.sides.size() > 1) continue;
        const std::pair offer{(*tip - vertex.at).norm(), i};
        if (offer.first > kTipReach * seams.scale.voxel) continue;
        auto& best = nearest.try_emplace(vertex.sides[0].face->id, offer).first->second;
        best = std::min(best, offer);
    }
    for (const auto& [faceId, best] : nearest) {
        SeamVertex& vertex = seams.vertices[best.second];
        const Face& face = *vertex.sides[0].face;
        const Vec3 tip = face.surface->traits().tip.value_or(vertex.at);
        if (std::abs(vertex.formula->sample(tip).value) > seams.scale.touching(face)) continue;
        vertex.at = tip;
        vertex.tip = true;
        vertex.adrift = false;
    }
}

}  // namespace vdbtools
