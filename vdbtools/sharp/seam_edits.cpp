#include "vdbtools/sharp/seam_edits.h"

namespace vdbtools {
namespace {

// In voxels.
constexpr double kSamePlace = 0.02;
constexpr double kNearFace = 0.1;
constexpr double kLongestEdge = 1.75;
constexpr double kLongestMend = 4;
constexpr double kGreatestSag = 0.025;

Flaws flawsOf(const std::array<const SeamVertex*, 3>& corners, std::uint32_t faceId,
              const SharpScale& scale) {
    constexpr int kTurnedOver = 4;  // Far worse than having no area, which turning one edge mends.
    constexpr double kLeastFit = 0.3;
    constexpr double kGoodShape = 0.3;
    const Vec3 first = corners[1]->at - corners[0]->at;
    const Vec3 second = corners[2]->at - corners[0]->at;
    const Vec3 cross = first.cross(second);
    const double area = cross.norm();
    const double longest =
        std::max({first.squaredNorm(), second.squaredNorm(), (second - first).squaredNorm()});
    if (9 * area * area <= scale.grain * scale.grain * longest) return {1, 0};
    const Vec3f normal = (cross * (1 / area)).cast<float>();
    float fit = 1;
    for (const SeamVertex* corner : corners) {
        float best = corner->tip ? 1 : -1;
        for (const Side& side : corner->sides) {
            if (side.face->id == faceId) best = std::max(best, side.normal.dot(normal));
        }
        fit = corner->adrift ? -1 : std::min(fit, best);
    }
    if (fit < kLeastFit) return {kTurnedOver, 0};
    return {0, 1 - fit + 0.1 * std::max(0.0, 1 - area / (longest * kGoodShape))};
}

/// With `vertex` replaced by `other`.
Flaws flawsOf(const Seams& seams, const SeamTriangle& triangle, std::uint32_t vertex,
              const SeamVertex& other) {
    return flawsOf(
        {&other, &seams.vertices[triangle.after(vertex)], &seams.vertices[triangle.before(vertex)]},
        triangle.faceId, seams.scale);
}

bool isBetter(const Flaws& after, const Flaws& before) {
    if (after.faults != before.faults) return after.faults < before.faults;
    return before.worst > kFairEnough && after.worst < 0.9 * before.worst;
}

bool isSameSide(const Side& a, const Side& b) {
    const double angle = a.face->surface->traits().creaseAngle;
    return a.face->id == b.face->id && (angle == 0 || (a.normal - b.normal).squaredNorm() <= angle * angle);
}

/// Gives a vertex the side that another has, if it is on that face too.
bool adopt(SeamVertex& vertex, const Side& side, const SharpScale& scale, bool anyway = false) {
    if (const Side* own = vertex.sideOn(side.face->id); own != nullptr && (own->firm || !side.firm))
        return true;
    const TangentPlane plane = planeOf(*side.face, vertex.at);
    const double gap = std::abs(plane.height(vertex.at));
    const bool firm = gap <= scale.touching(*side.face);
    if (!firm && !anyway && (side.firm || gap > kNearFace * scale.voxel)) return false;
    if (vertex.sideOn(side.face->id) == nullptr)
        vertex.sides.push_back({side.face, plane.normal.cast<float>(), firm});
    return true;
}

/// How far a chord from a vertex on a crease strays from that, if it is an arc.
double sagOf(const SeamVertex& from, const Vec3& to, std::uint32_t left, std::uint32_t right) {
    const Side* a = from.sideOn(left);
    const Side* b = from.sideOn(right);
    const Vec3 tangent = a->normal.cross(b->normal).cast<double>();
    if (!a->firm || !b->firm || tangent.norm() < 0.05) return 0;
    return (to - from.at).cross(tangent.normalized()).norm() / 4;
}

class Merge {
public:
    Merge(Seams& seams, std::uint32_t gone, std::uint32_t kept, Urge urge)
        : seams_(seams),
          gone_(gone),
          kept_(kept),
          urge_(urge),
          from_(seams.vertices[gone]),
          to_(seams.vertices[kept]),
          samePlace_((from_.at - to_.at).norm() < kSamePlace * seams.scale.voxel) {}

    bool make(std::optional<Flaws>& before) {
        if (to_.adrift && !from_.adrift) return false;
        const size_t sides = to_.sides.size();
        if (keepsCreases() && isWorthwhile(before) && seams_.canMerge(gone_, kept_)) {
            seams_.merge(gone_, kept_);
            return true;
        }
        to_.sides.resize(sides);
        return false;
    }

private:
    bool keepsCreases() {
        const bool anyway = urge_ == Urge::Force || from_.adrift;
        for (const Side& side : from_.sides) {
            const auto staysOnIt = [&](std::uint32_t index) {
                return seams_.triangles[index].faceId == side.face->id && !seams_.triangles[index].has(kept_);
            };
            if (std::ranges::none_of(from_.fan, staysOnIt)) continue;
            if (!adopt(to_, side, seams_.scale, anyway)) return false;
            if (side.face->hasCreases() && !keepsOwnCrease(side) && !anyway) return false;
        }
        return true;
    }

    /// Within one face, only the normals tell the sides apart.
    bool keepsOwnCrease(const Side& side) {
        if (std::ranges::any_of(to_.sides, [&](const Side& own) { return isSameSide(side, own); }))
            return true;
        const double across = std::abs(side.normal.cast<double>().dot(to_.at - from_.at));
        if (samePlace_ && across <= seams_.scale.touching(*side.face)) {
            to_.sides.push_back(side);
            return true;
        }
        return std::ranges::count(from_.sides, side.face->id, [](const Side& own) { return own.face->id; }) ==
               1;
    }

    bool isWorthwhile(std::optional<Flaws>& before) const {
        if (samePlace_ && urge_ == Urge::Thin) return true;
        if (!before) before = flawsOfFan(seams_, gone_);
        const bool urgent = before->faults > 0 && urge_ != Urge::Thin;
        const double longest = (urgent ? kLongestMend : kLongestEdge) * seams_.scale.voxel;
        Flaws after;
        for (const std::uint32_t index : from_.fan) {
            const SeamTriangle& triangle = seams_.triangles[index];
            if (triangle.has(kept_)) continue;
            const SeamVertex& other = seams_.vertices[triangle.after(gone_)];
            const double length = (other.at - to_.at).squaredNorm();
            if (length > longest * longest && length > (other.at - from_.at).squaredNorm() && !to_.tip)
                return false;
            after.add(flawsOf(seams_, triangle, gone_, to_));
            if (after.faults > before->faults) return false;
        }
        if (urgent) return after.faults < before->faults;
        const bool fair = urge_ == Urge::Thin && after.worst <= std::max(kFairEnough, before->worst);
        return (fair || isBetter(after, *before)) && (before->faults > 0 || followsCreases());
    }

    bool followsCreases() const {
        if (from_.sides.size() == 1) return true;
        return std::ranges::all_of(from_.fan, [&](std::uint32_t index) {
            const std::uint32_t other = seams_.triangles[index].after(gone_);
            const std::uint32_t left = seams_.triangles[index].faceId;
            const std::uint32_t right = seams_.triangles[seams_.triangleAlong(other, gone_)].faceId;
            return other == kept_ || left == right ||
                   sagOf(seams_.vertices[other], to_.at, left, right) <= kGreatestSag * seams_.scale.voxel;
        });
    }

    Seams& seams_;
    std::uint32_t gone_;
    std::uint32_t kept_;
    Urge urge_;
    const SeamVertex& from_;
    SeamVertex& to_;
    bool samePlace_;
};

/// An edge between two faces turns only to take in a faulty triangle that lies on the other face too.
bool flipEdge(Seams& seams, std::uint32_t a, std::uint32_t b) {
    const SeamTriangle left = seams.triangles[seams.triangleAlong(a, b)];
    const SeamTriangle right = seams.triangles[seams.triangleAlong(b, a)];
    SeamVertex& c = seams.vertices[left.before(a)];
    SeamVertex& d = seams.vertices[right.after(a)];
    const SeamVertex& first = seams.vertices[a];
    Flaws before = flawsOf(seams, left, a, first);
    const std::uint32_t faceId = before.faults > 0 ? right.faceId : left.faceId;
    before.add(flawsOf(seams, right, a, first));
    if (before.faults == 0 && (before.worst <= kFairEnough || left.faceId != right.faceId)) return false;
    if (!(c.whole || d.whole) || seams.areJoined(left.before(a), right.after(a))) return false;
    if (before.faults == 0 && shareSide(first, seams.vertices[b], faceId) && !shareSide(c, d, faceId))
        return false;

    SeamVertex& outsider = faceId == left.faceId ? d : c;
    const size_t sides = outsider.sides.size();
    if (left.faceId == right.faceId || adopt(outsider, *first.sideOn(faceId), seams.scale)) {
        Flaws after = flawsOf({&first, &d, &c}, faceId, seams.scale);
        after.add(flawsOf({&seams.vertices[b], &c, &d}, faceId, seams.scale));
        // Between two flat triangles, a shorter edge is a step toward one that can close.
        const bool shortens = before.faults == 2 && after.faults == 2 &&
                              (c.at - d.at).norm() < 0.9 * (first.at - seams.vertices[b].at).norm();
        if (shortens || isBetter(after, before)) {
            seams.flip(a, b, faceId);
            return true;
        }
    }
    outsider.sides.resize(sides);
    return false;
}

}  // namespace

Flaws flawsOfTriangle(const Seams& seams, std::uint32_t triangle) {
    const std::uint32_t corner = seams.triangles[triangle].corners[0];
    return flawsOf(seams, seams.triangles[triangle], corner, seams.vertices[corner]);
}

Flaws flawsOfFan(const Seams& seams, std::uint32_t vertex) {
    Flaws flaws;
    for (const std::uint32_t triangle : seams.vertices[vertex].fan)
        flaws.add(flawsOf(seams, seams.triangles[triangle], vertex, seams.vertices[vertex]));
    return flaws;
}

bool shareSide(const SeamVertex& a, const SeamVertex& b, std::uint32_t faceId) {
    return std::ranges::any_of(a.sides, [&](const Side& side) {
        return side.face->id == faceId &&
               std::ranges::any_of(b.sides, [&](const Side& other) { return isSameSide(side, other); });
    });
}

bool mergeAway(Seams& seams, std::uint32_t vertex, double reach, Urge urge) {
    const SeamVertex& own = seams.vertices[vertex];
    if (own.tip) return false;
    boost::container::small_vector<std::pair<double, std::uint32_t>, 12> near;
    for (const std::uint32_t triangle : own.fan) {
        const std::uint32_t other = seams.triangles[triangle].after(vertex);
        const double square = (seams.vertices[other].at - own.at).squaredNorm();
        if (square < std::pow(reach * seams.scale.voxel, 2)) near.emplace_back(square, other);
    }
    std::sort(near.begin(), near.end());
    std::optional<Flaws> before;
    return std::ranges::any_of(
        near, [&](const auto& other) { return Merge(seams, vertex, other.second, urge).make(before); });
}

bool flipAround(Seams& seams, std::uint32_t vertex) {
    return std::ranges::any_of(seams.ringOf(vertex),
                               [&](std::uint32_t other) { return flipEdge(seams, vertex, other); });
}

bool relax(Seams& seams, std::uint32_t vertex) {
    SeamVertex& own = seams.vertices[vertex];
    boost::container::small_vector<const Face*, 3> faces;
    Vec3 middle = Vec3::Zero();
    Vec3 alongCrease = Vec3::Zero();
    int creases = 0;
    for (const std::uint32_t index : own.fan) {
        const SeamTriangle& triangle = seams.triangles[index];
        const Face* face = own.sideOn(triangle.faceId)->face;
        if (std::ranges::count(faces, face) == 0) faces.push_back(face);
        const std::uint32_t other = triangle.after(vertex);
        middle += (seams.vertices[other].at - own.at) / static_cast<double>(own.fan.size());
        if (seams.triangles[seams.triangleAlong(other, vertex)].faceId == triangle.faceId) continue;
        alongCrease += (seams.vertices[other].at - own.at) / 2;
        ++creases;
    }
    if (own.tip || creases > 2 ||
        (own.sides.size() > faces.size() && std::ranges::any_of(faces, &Face::hasCreases)))
        return false;

    const double reach = seams.scale.voxel;
    const std::optional<Vec3> point = ontoFaces(
        {faces.data(), faces.size()}, own.at + (creases == 0 ? middle : alongCrease), reach, seams.scale);
    if (!point || (*point - own.at).norm() > reach || !isOnSolid(own.formula->sample(*point), seams.scale))
        return false;
    SeamVertex moved{*point};
    for (const Face* face : faces) moved.sides.push_back(sideAt(*face, *point, true));
    Flaws after;
    for (const std::uint32_t triangle : own.fan)
        after.add(flawsOf(seams, seams.triangles[triangle], vertex, moved));
    if (!isBetter(after, flawsOfFan(seams, vertex))) return false;
    own.at = moved.at;
    own.sides = moved.sides;
    own.rough = true;
    own.adrift = false;
    return true;
}

}  // namespace vdbtools
