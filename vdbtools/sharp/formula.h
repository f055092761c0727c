#pragma once

#include "vdbtools/sharp/surface.h"

namespace vdbtools {

/// What is behind a surface, or with a negative sign, in front of it.
struct Face {
    SurfacePtr surface;
    std::uint32_t id = 0;  ///< Rises through a formula, and stays when that is narrowed.
    double sign = 1;
    double growth = 0;  ///< A minute offset, which settles what becomes of faces that coincide.

    /// Faces with the same number here, but for zero, are on one surface. Its sign is the way that they face.
    std::int32_t layer = 0;

    bool isSampled() const { return surface->traits().sampled; }
    bool isBatched() const { return surface->traits().batched; }
    bool hasCreases() const { return surface->traits().creaseAngle > 0; }

    Sample sample(const Vec3& point) const {
        const Sample own = surface->sample(point);
        return {sign * own.value - growth, sign * own.gradient};
    }

    Interval range(const Bounds& box) const {
        const Interval own = surface->range(box);
        return {(sign > 0 ? own.low : -own.high) - growth, (sign > 0 ? own.high : -own.low) - growth};
    }

    void turnInsideOut() {
        sign = -sign;
        growth = -growth;
    }
};

enum class Cover : std::uint8_t { Empty, Full, Mixed };

/// A node of a tree that is stored with each parent before its children.
struct Term {
    enum Kind : std::uint8_t { Leaf, All, Any };

    Kind kind;
    std::uint32_t size = 1;  ///< With all its descendants.
    std::uint32_t face = 0;  ///< A leaf's.

    const Term* firstChild() const { return this + 1; }
    const Term* next() const { return this + size; }
};

using Terms = std::vector<Term>;

/// Appends what is left of a tree when `judge(face)` has said what each face covers. Unless that is Mixed,
/// nothing is left. No group in it has a single child, or a child of its own kind.
template <class Judge>
Cover prune(const Term& term, const Judge& judge, Terms& left) {
    if (term.kind == Term::Leaf) {
        const Cover cover = judge(term.face);
        if (cover == Cover::Mixed) left.push_back(term);
        return cover;
    }
    const auto start = std::ssize(left);
    const Cover decisive = term.kind == Term::All ? Cover::Empty : Cover::Full;
    left.push_back(term);
    for (const Term* child = term.firstChild(); child != term.next(); child = child->next()) {
        const auto place = std::ssize(left);
        const Cover cover = prune(*child, judge, left);
        if (cover == decisive) {
            left.resize(start);
            return cover;
        }
        if (cover == Cover::Mixed && left[place].kind == term.kind) left.erase(left.begin() + place);
    }
    const auto size = static_cast<std::uint32_t>(left.size() - start);
    left[start].size = size;
    if (size == 1 || left[start + 1].size == size - 1) left.erase(left.begin() + start);
    if (size > 1) return Cover::Mixed;
    return term.kind == Term::All ? Cover::Full : Cover::Empty;
}

struct FaceSample : Sample {
    const Face* face;  ///< The one that gives the value.
};

/// A solid as intersections and unions of faces, each of which appears once.
struct Formula {
    Cover cover = Cover::Empty;
    Terms terms;  ///< None unless the cover is Mixed.
    std::vector<Face> faces;

    /// Groups with no children are welcome: All is everything, and Any is nothing.
    static Formula of(const Terms& terms, std::vector<Face> faces);

    static Formula of(SurfacePtr surface, double growth = 0);

    /// The same solid within the box, with only the faces that may bound it there.
    Formula narrowed(const Bounds& box) const;

    /// Intersections take the greatest value, and unions the least. The cover must be Mixed.
    FaceSample sample(const Vec3& point) const { return sample(terms[0], point); }
    FaceSample sample(const Term& term, const Vec3& point) const;
};

/// What a face covers of a box.
Cover coverOf(const Face& face, const Bounds& box);

/// Calls `visit(origin, formula)`, in parallel, for each block within the bounds that has some of the
/// solid's surface within `margin`. The formula is narrowed to the block and that margin. With `only`, other
/// blocks are passed over.
void forSurfaceBlocks(const Formula& formula, const Lattice& lattice, const Bounds& bounds, double margin,
                      const std::function<void(const Coord& origin, Formula near)>& visit,
                      const std::optional<CoordBox>& only = {});

/// The formula as a field that prunes itself. Its values are no distances.
FieldPtr formulaField(Formula formula, const Bounds& bounds);

}  // namespace vdbtools
