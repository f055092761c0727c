#include "vdbtools/sharp/formula.h"

#include <bit>

#include "vdbtools/core/parallel.h"
#include "vdbtools/field/descent.h"

namespace vdbtools {
namespace {

/// Gives a formula the faces that its pruned terms still name.
template <class FaceOf>
void gatherFaces(Formula& formula, const FaceOf& faceOf) {
    for (Term& term : formula.terms) {
        if (term.kind != Term::Leaf) continue;
        formula.faces.push_back(faceOf(term.face));
        term.face = static_cast<std::uint32_t>(formula.faces.size() - 1);
    }
}

/// What a formula covers on both sides of a face's surface, and between all the faces that are on that.
Cover coverAcross(const Formula& formula, std::int32_t layer) {
    std::vector<double> places{std::numeric_limits<double>::infinity()};
    const auto placeOf = [&](const Face& face) { return face.layer == layer ? face.growth : -face.growth; };
    for (const Face& face : formula.faces) {
        if (std::abs(face.layer) == layer) places.push_back(placeOf(face));
    }
    std::optional<Cover> common;
    Terms left;
    for (const double place : places) {
        const auto judge = [&](std::uint32_t index) {
            const Face& face = formula.faces[index];
            if (std::abs(face.layer) != layer) return Cover::Mixed;
            return (place <= placeOf(face)) == (face.layer > 0) ? Cover::Full : Cover::Empty;
        };
        const Cover cover = prune(formula.terms[0], judge, left);
        if (cover == Cover::Mixed || cover != common.value_or(cover)) return Cover::Mixed;
        common = cover;
    }
    return common.value_or(Cover::Mixed);
}

/// A flush cut may cancel a wide face, which no range can show.
Cover coverIfCancelled(const Formula& formula) {
    constexpr size_t kMostFaces = 32;
    if (formula.faces.size() > kMostFaces) return Cover::Mixed;
    for (const Face& face : formula.faces) {
        if (face.layer >= 0) continue;
        if (const Cover cover = coverAcross(formula, -face.layer); cover != Cover::Mixed) return cover;
    }
    return Cover::Mixed;
}

class FormulaAsField final : public Field {
public:
    FormulaAsField(Formula formula, const Bounds& bounds) : formula_(std::move(formula)), bounds_(bounds) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return false; }

    /// Faces that pass by still give the values there, and the slopes that redistancing needs.
    FieldPtr narrow(const Bounds& box, double /*band*/) const override {
        const double margin = std::min(box.sizes().maxCoeff() / 8, bounds_.sizes().maxCoeff() / 64);
        return std::make_shared<FormulaAsField>(formula_.narrowed(grown(box, margin)), bounds_);
    }

    Interval range(const Bounds& box) const override {
        constexpr double kEndless = std::numeric_limits<double>::infinity();
        constexpr double kLeast = std::numeric_limits<double>::min();
        const Cover cover = formula_.narrowed(box).cover;
        return {cover == Cover::Empty ? kLeast : -kEndless, cover == Cover::Full ? -kLeast : kEndless};
    }

    void evaluate(const Batch& points, float* values) const override {
        const double far = bounds_.sizes().maxCoeff() * (formula_.cover == Cover::Full ? -1 : 1);
        if (formula_.cover != Cover::Mixed)
            return void(std::fill_n(values, points.size, static_cast<float>(far)));
        Eigen::ArrayXf::Map(values, static_cast<Eigen::Index>(points.size)) =
            valuesOf(formula_.terms[0], points).cast<float>();
    }

private:
    Eigen::ArrayXd valuesOf(const Term& term, const Batch& points) const {
        if (term.kind == Term::Leaf) {
            const Face& face = formula_.faces[term.face];
            Eigen::ArrayXd own(points.size);
            face.surface->sampleBatch(points, own.data());
            own = face.sign * own - face.growth;
            return own;
        }
        Eigen::ArrayXd best = valuesOf(*term.firstChild(), points);
        for (const Term* child = term.firstChild()->next(); child != term.next(); child = child->next())
            term.kind == Term::All ? best = best.max(valuesOf(*child, points))
                                   : best = best.min(valuesOf(*child, points));
        return best;
    }

    Formula formula_;
    Bounds bounds_;
};

}  // namespace

Formula Formula::of(const Terms& terms, std::vector<Face> faces) {
    Formula formula;
    formula.cover = prune(
        terms.at(0), [](std::uint32_t /*face*/) { return Cover::Mixed; }, formula.terms);
    gatherFaces(formula, [&](std::uint32_t face) {
        faces[face].id = static_cast<std::uint32_t>(formula.faces.size());
        return std::move(faces[face]);
    });
    return formula;
}

Formula Formula::of(SurfacePtr surface, double growth) {
    return of({{Term::Leaf}}, {{.surface = std::move(surface), .growth = growth}});
}

Cover coverOf(const Face& face, const Bounds& box) {
    const Interval range = face.surface->range(box);
    const double clearance = 2 * std::abs(face.growth) + 1e-9 * box.sizes().x();
    if (range.low > clearance) return face.sign > 0 ? Cover::Empty : Cover::Full;
    if (range.high < -clearance) return face.sign > 0 ? Cover::Full : Cover::Empty;
    return Cover::Mixed;
}

Formula Formula::narrowed(const Bounds& box) const {
    if (cover != Cover::Mixed) return *this;
    Formula near;
    near.cover = prune(
        terms[0], [&](std::uint32_t face) { return coverOf(faces[face], box); }, near.terms);
    gatherFaces(near, [&](std::uint32_t index) {
        Face face = faces[index];
        if (SurfacePtr cheaper = face.surface->narrow(box)) face.surface = std::move(cheaper);
        return face;
    });
    const Cover rest = coverIfCancelled(near);
    return rest == Cover::Mixed ? std::move(near) : Formula{rest, {}, {}};
}

FaceSample Formula::sample(const Term& term, const Vec3& point) const {
    if (term.kind == Term::Leaf) return {faces[term.face].sample(point), &faces[term.face]};
    FaceSample best = sample(*term.firstChild(), point);
    for (const Term* child = term.firstChild()->next(); child != term.next(); child = child->next()) {
        const FaceSample other = sample(*child, point);
        if ((other.value > best.value) == (term.kind == Term::All)) best = other;
    }
    return best;
}

void forSurfaceBlocks(const Formula& formula, const Lattice& lattice, const Bounds& bounds, double margin,
                      const std::function<void(const Coord&, Formula)>& visit,
                      const std::optional<CoordBox>& only) {
    const CoordBox wanted = lattice.leavesTouching(grown(bounds, margin + 2 * lattice.voxelSize));
    const auto size = static_cast<int>(std::bit_ceil(unsigned(wanted.sizes().maxCoeff() + 1)));
    const CoordBox visited = wanted.intersection(only.value_or(wanted));
    const auto enter = [&](const Formula& wider, const Coord& origin, int side) -> std::optional<Formula> {
        if (visited.isEmpty() || !visited.intersects(cubeAt(origin, side))) return std::nullopt;
        Formula near = wider.narrowed(
            grown({lattice.position(origin), lattice.position(origin.array() + side)}, margin));
        if (near.cover != Cover::Mixed) return std::nullopt;
        if (side > kLeafSize) return near;
        visit(origin, std::move(near));
        return std::nullopt;
    };
    detail::descend(formula, wanted.min(), size, {.leastParallelSize = 8 * kLeafSize}, enter);
}

FieldPtr formulaField(Formula formula, const Bounds& bounds) {
    return std::make_shared<FormulaAsField>(std::move(formula), bounds);
}

}  // namespace vdbtools
