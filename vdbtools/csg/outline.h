#pragma once

#include <functional>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

using Vec2 = Eigen::Vector2d;

/// A simple polygon, anticlockwise, with no repeated or straight corners.
class Outline {
public:
    static constexpr std::size_t kMostCorners = 10000;

    /// The points may go either way round, and the last may repeat the first.
    /// @throws InvalidArgument if they enclose nothing, or the outline crosses or touches itself.
    explicit Outline(const std::vector<Vec2>& points);

    const std::vector<Vec2>& corners() const { return corners_; }
    std::size_t size() const { return corners_.size(); }
    const Vec2& operator[](std::size_t i) const { return corners_[i % size()]; }

    /// Of the edge that starts at a corner, outward.
    const Vec2& normal(std::size_t edge) const { return sides_[edge < size() ? edge : edge % size()].normal; }

    bool isConvexAt(std::size_t corner) const;
    bool isConvex() const;
    bool isOnAxis(std::size_t edge) const { return (*this)[edge].x() == 0 && (*this)[edge + 1].x() == 0; }

    struct Distance {
        double value;
        Vec2 gradient;
    };

    /// Edges, by the corners that they start at.
    using Edges = std::vector<std::uint32_t>;

    /// If it is `revolved` about x = 0, edges on that line are no boundary.
    Edges boundary(bool revolved) const;

    /// Those of the edges that reach into a disc.
    Edges within(const Edges& edges, const Vec2& centre, double radius) const;

    /// Negative inside. The nearest edge must be among those given.
    Distance distanceTo(const Vec2& point, const Edges& edges) const;

    /// Edges in the order of their distances from a place, which ends a search near that early.
    struct RankedEdges {
        Vec2 centre = Vec2::Zero();
        std::vector<std::pair<double, std::uint32_t>> edges{};
    };

    RankedEdges ranked(const Edges& edges, const Vec2& centre) const;

    /// The same to the bit, given the same edges ranked.
    Distance distanceTo(const Vec2& point, const Edges& edges, const RankedEdges& ranks) const;

    struct Builder {
        std::function<void(bool intersection)> open;
        std::function<void(std::size_t edge)> add;
        std::function<void()> close;
    };

    /// Spells the polygon out as intersections and unions of its edges' half-planes, each used once (Dobkin,
    /// Guibas, Hershberger and Snoeyink, 1988).
    void spellOut(const Builder& builder) const;

private:
    /// From the nearest point of an edge, which is `along` it from 0 to 1.
    Vec2 offsetFrom(std::size_t edge, const Vec2& point, double& along) const;
    Distance distanceToNearest(std::size_t best, const Vec2& point, const Edges& edges) const;
    void requireSimple() const;
    void spellChain(std::size_t first, std::size_t last, const Builder& builder) const;

    struct Side {
        Vec2 span;
        Vec2 perSquare;  ///< The span over its squared length.
        Vec2 normal;
    };

    std::vector<Vec2> corners_;
    std::vector<Side> sides_;
};

}  // namespace vdbtools
