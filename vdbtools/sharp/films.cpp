#include "vdbtools/sharp/films.h"

namespace vdbtools {
namespace {

bool cancel(const TangentPlane& a, const TangentPlane& b, double tolerance) {
    return a.normal.dot(b.normal) < -0.99 && std::abs(a.height(b.point)) <= tolerance;
}

/// One of the two faces, and the sides of it that have been met.
struct FilmFace {
    const Face* face;
    boost::container::small_vector<TangentPlane, 3> sides;

    /// Deep enough within its solid, another side is the nearest. Returns whether there is one.
    bool lookBehind(const Vec3& from, double voxel) {
        if (!face->isSampled()) return false;
        for (const double depth : {1.0, 2.0}) {
            Vec3 probe = from;
            for (const TangentPlane& side : sides)
                probe -= (depth * voxel * face->sign + side.height(probe)) * side.normal;
            const TangentPlane found = planeOf(*face, probe);
            if (std::ranges::any_of(
                    sides, [&](const auto& side) { return std::abs(side.normal.dot(found.normal)) > 0.95; }))
                continue;
            sides.push_back(found);
            return true;
        }
        return false;
    }
};

}  // namespace

bool leaveFilm(SeamVertex& vertex, std::span<const Face* const> own, const SharpScale& scale) {
    const std::vector<Face>& faces = vertex.formula->faces;
    if (faces.size() < 2 || std::ranges::none_of(faces, &Face::isSampled)) return false;
    const TangentPlane film = planeOf(*own[0], vertex.at);
    const auto other = std::ranges::find_if(faces, [&](const Face& face) {
        return &face != own[0] && (face.isSampled() || own[0]->isSampled()) &&
               cancel(film, planeOf(face, film.point), scale.touching(face) + scale.touching(*own[0]));
    });
    if (other == faces.end()) return false;

    std::array<FilmFace, 2> pair{{{own[0], {film}}, {&*other, {planeOf(*other, film.point)}}}};
    do {
        const bool first = pair[0].lookBehind(film.point, scale.voxel);
        if (!pair[1].lookBehind(film.point, scale.voxel) && !first) return false;
    } while (cancel(pair[0].sides.back(), pair[1].sides.back(), 0.3 * scale.voxel));

    boost::container::small_vector<TangentPlane, 8> planes{pair[0].sides.back(), pair[1].sides.back()};
    const auto isThird = [&](const Face* face) { return face != pair[0].face && face != pair[1].face; };
    for (const Face* face : own) {
        if (isThird(face)) planes.push_back(planeOf(*face, film.point));
    }
    planes.insert(planes.end(), pair[0].sides.begin(), pair[0].sides.end());
    const Vec3 edge = meetingOf({planes.data(), planes.size()}, film.point, 0.1);
    const std::optional<Vec3> point = ontoFaces(own.first(1), edge, 0.3 * scale.voxel, scale);
    if (!point || (*point - vertex.at).norm() > 2.5 * scale.voxel) return false;
    if (const FaceSample found = vertex.formula->sample(*point);
        std::abs(found.value) > scale.touching(*found.face))
        return false;

    vertex.at = *point;
    // The sides that cancel are no part of the surface, unless one of them goes on beyond the other's edge.
    for (int i = 0; i < 2; ++i) {
        const size_t cancelled =
            pair[i].sides.size() < pair[1 - i].sides.size() ? 0 : pair[i].sides.size() - 1;
        for (size_t k = cancelled; k < pair[i].sides.size(); ++k)
            vertex.sides.push_back({pair[i].face, pair[i].sides[k].normal.cast<float>(), true});
    }
    for (const Face* face : own) {
        if (isThird(face)) vertex.sides.push_back(sideAt(*face, *point, false));
    }
    return true;
}

}  // namespace vdbtools
