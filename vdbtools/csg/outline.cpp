#include "vdbtools/csg/outline.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

double turnOf(const Vec2& a, const Vec2& b, const Vec2& c) {
    return (b.x() - a.x()) * (c.y() - b.y()) - (b.y() - a.y()) * (c.x() - b.x());
}

bool isStraight(const Vec2& a, const Vec2& b, const Vec2& c) {
    return std::abs(turnOf(a, b, c)) <= 1e-12 * (b - a).norm() * (c - b).norm() && (b - a).dot(c - b) >= 0;
}

bool segmentsMeet(const Vec2& a, const Vec2& b, const Vec2& c, const Vec2& d) {
    return Eigen::AlignedBox2d(a).extend(b).intersects(Eigen::AlignedBox2d(c).extend(d)) &&
           turnOf(a, b, c) * turnOf(a, b, d) <= 0 && turnOf(c, d, a) * turnOf(c, d, b) <= 0;
}

}  // namespace

Outline::Outline(const std::vector<Vec2>& points) {
    if (points.size() > kMostCorners)
        throw InvalidArgument(fmt::format("a polygon may have at most {} points", kMostCorners));
    Eigen::AlignedBox2d box;
    for (const Vec2& point : points) {
        if (!point.allFinite()) throw InvalidArgument("a polygon's points must be finite");
        box.extend(point);
    }
    std::vector<Vec2> distinct;
    const auto isRepeat = [&](const Vec2& a, const Vec2& b) {
        return (a - b).norm() <= 1e-9 * box.diagonal().norm();
    };
    std::ranges::unique_copy(points, std::back_inserter(distinct), isRepeat);
    if (distinct.size() > 1 && isRepeat(distinct.front(), distinct.back())) distinct.pop_back();
    double area = 0;
    for (size_t i = 0, count = distinct.size(); i < count; ++i) {
        area += turnOf(distinct[0], distinct[i], distinct[(i + 1) % count]);
        if (!isStraight(distinct[(i + count - 1) % count], distinct[i], distinct[(i + 1) % count]))
            corners_.push_back(distinct[i]);
    }
    if (size() < 3) throw InvalidArgument("a polygon needs three points that are not on one line");
    if (area < 0) std::ranges::reverse(corners_);
    for (size_t i = 0; i < size(); ++i) {
        const Vec2 span = (*this)[i + 1] - corners_[i];
        sides_.push_back({span, span / span.squaredNorm(), Vec2(span.y(), -span.x()).normalized()});
    }
    requireSimple();
}

void Outline::requireSimple() const {
    const Outline& at = *this;
    forEach(size(), 64, [&](size_t i) {
        bool meets = isStraight(at[i], at[i + 1], 2 * at[i + 1] - at[i + 2]);
        for (size_t j = i + 2; j < size() - (i == 0 ? 1 : 0); ++j)
            meets = meets || segmentsMeet(at[i], at[i + 1], at[j], at[j + 1]);
        if (meets) {
            throw InvalidArgument(
                fmt::format("the polygon crosses or touches itself, on the edge from [{}, {}] to [{}, {}]",
                            at[i].x(), at[i].y(), at[i + 1].x(), at[i + 1].y()));
        }
    });
}

bool Outline::isConvexAt(size_t corner) const {
    return turnOf((*this)[corner + size() - 1], (*this)[corner], (*this)[corner + 1]) > 0;
}

bool Outline::isConvex() const {
    return countWhere(size(), [&](size_t corner) { return isConvexAt(corner); }) == size();
}

Outline::Edges Outline::boundary(bool revolved) const {
    Edges edges;
    for (std::uint32_t edge = 0; edge < size(); ++edge) {
        if (!revolved || !isOnAxis(edge)) edges.push_back(edge);
    }
    return edges;
}

inline Vec2 Outline::offsetFrom(size_t edge, const Vec2& point, double& along) const {
    const Vec2 offset = point - corners_[edge];
    along = std::min(1.0, std::max(0.0, offset.dot(sides_[edge].perSquare)));
    return offset - along * sides_[edge].span;
}

Outline::Edges Outline::within(const Edges& edges, const Vec2& centre, double radius) const {
    Edges near;
    double along = 0;
    std::ranges::copy_if(edges, std::back_inserter(near), [&](size_t edge) {
        return offsetFrom(edge, centre, along).squaredNorm() <= radius * radius;
    });
    return near;
}

Outline::Distance Outline::distanceTo(const Vec2& point, const Edges& edges) const {
    double least = std::numeric_limits<double>::infinity();
    double along = 0;
    size_t best = 0;
    for (const size_t edge : edges) {
        const double square = offsetFrom(edge, point, along).squaredNorm();
        if (square < least) best = edge;
        least = std::min(least, square);
    }
    return distanceToNearest(best, point, edges);
}

Outline::RankedEdges Outline::ranked(const Edges& edges, const Vec2& centre) const {
    RankedEdges ranks{centre};
    ranks.edges.reserve(edges.size());
    double along = 0;
    for (const std::uint32_t edge : edges)
        ranks.edges.emplace_back(offsetFrom(edge, centre, along).norm(), edge);
    std::ranges::sort(ranks.edges);
    return ranks;
}

Outline::Distance Outline::distanceTo(const Vec2& point, const Edges& edges, const RankedEdges& ranks) const {
    const double away = 1.000001 * (point - ranks.centre).norm();
    std::pair<double, std::uint32_t> best{std::numeric_limits<double>::infinity(), 0};
    double along = 0;
    for (const auto& [fromCentre, edge] : ranks.edges) {
        if (const double gap = 0.999999 * fromCentre - away; gap * std::abs(gap) > best.first) break;
        const double square = offsetFrom(edge, point, along).squaredNorm();
        const bool better =
            (int{square < best.first} | (int{square == best.first} & int{edge < best.second})) != 0;
        best = {std::min(square, best.first), better ? edge : best.second};
    }
    return distanceToNearest(best.second, point, edges);
}

inline Outline::Distance Outline::distanceToNearest(size_t best, const Vec2& point,
                                                    const Edges& edges) const {
    double along = 0;
    const Vec2 away = offsetFrom(best, point, along);
    const double least = away.squaredNorm();
    const Vec2 outward = normal(best);
    if ((along > 0 && along < 1) || least == 0) return {outward.dot(away), outward};
    // At a corner, the side is that of the mean of both normals. A revolved outline's axis has none.
    const size_t other = (best + (along == 0 ? size() - 1 : 1)) % size();
    const bool alone = !std::ranges::binary_search(edges, other);
    const double distance =
        std::copysign(std::sqrt(least), away.dot(alone ? outward : Vec2(outward + normal(other))));
    return {distance, away / distance};
}

void Outline::spellOut(const Builder& builder) const {
    const auto [least, greatest] =
        std::ranges::minmax_element(corners_, {}, [](const Vec2& p) { return std::pair(p.x(), p.y()); });
    const size_t first = std::min(least, greatest) - corners_.begin();
    const size_t second = std::max(least, greatest) - corners_.begin();
    builder.open(true);
    spellChain(first, second, builder);
    spellChain(second, first + size(), builder);
    builder.close();
}

/// The chain's end edges go on for ever. It is split at a corner of its convex hull, so that the edges there
/// can go on too, without meeting it.
void Outline::spellChain(size_t first, size_t last, const Builder& builder) const {
    if (last == first + 1) return builder.add(first % size());
    const Outline& at = *this;
    const Vec2 away = (at[first + 1] - at[first]).normalized() + (at[last - 1] - at[last]).normalized();
    const Vec2 across = normal(first) + normal(last - 1);
    // Both are the direction that the two ends point away from, and at least one is not lost to rounding.
    const Vec2 outward = away.norm() > across.norm() ? away : across.dot(away) < 0 ? Vec2(-across) : across;
    const auto height = [&](size_t i) {
        return std::pair(outward.dot(at[i]), outward.x() * at[i].y() - outward.y() * at[i].x());
    };
    size_t split = first + 1;
    for (size_t i = first + 2; i < last; ++i) split = height(i) > height(split) ? i : split;
    builder.open(isConvexAt(split));
    spellChain(first, split, builder);
    spellChain(split, last, builder);
    builder.close();
}

}  // namespace vdbtools
