#include "vdbtools/sharp/pair_cutter.h"

#include <bit>

#include "vdbtools/mesh/cube_cases.h"

namespace vdbtools {
namespace {

/// An edge of the tetrahedra that a face crosses.
struct CrossedEdge {
    std::uint8_t inner;
    std::uint8_t outer;

    unsigned corners() const { return 1U << inner | 1U << outer; }
    bool isDiagonal() const { return !std::has_single_bit(unsigned{inner} ^ outer); }
};

/// A face's way round the walls of a cell, anticlockwise from outside.
using WallCircuit = boost::container::static_vector<CrossedEdge, 12>;

/// Empty unless the case is simple.
WallCircuit circuitOf(unsigned inside) {
    const CubeCase& own = cubeCases()[inside];
    if (own.sheets.size() != 1 || own.edges.size() > 6) return {};
    const Triangulation& way = own.sheets[0][0];
    const auto isDiagonal = [&](std::uint8_t a, std::uint8_t b) {
        return std::ranges::count(way.diagonals, std::array{a, b}) +
                   std::ranges::count(way.diagonals, std::array{b, a}) >
               0;
    };
    std::array<int, 12> next{};
    for (const auto& corners : way.triangles) {
        for (int k = 0; k < 3; ++k) {
            if (!isDiagonal(corners[k], corners[(k + 1) % 3])) next[corners[k]] = corners[(k + 1) % 3];
        }
    }
    WallCircuit circuit;
    const auto addIfCrossed = [&](int low, int high) {
        if ((inside >> low & 1) == (inside >> high & 1)) return;
        if ((inside >> low & 1) == 0) std::swap(low, high);
        circuit.push_back({static_cast<std::uint8_t>(low), static_cast<std::uint8_t>(high)});
    };
    std::bitset<64> walls;
    for (int edge = own.edges[0], i = 0; i < std::ssize(own.edges); ++i, edge = next[edge]) {
        const CubeEdge a = cubeEdge(edge);
        const CubeEdge b = cubeEdge(next[edge]);
        // The wall that has both, by the ends of its diagonal.
        const int least = a.corner & b.corner;
        const int greatest = a.corner | b.corner | 1 << a.axis | 1 << b.axis;
        if (walls[8 * least + greatest]) return {};
        walls.set(8 * least + greatest);
        addIfCrossed(a.corner, a.corner | 1 << a.axis);
        addIfCrossed(least, greatest);
    }
    return circuit;
}

const std::array<WallCircuit, 256>& wallCircuits() {
    static const std::array<WallCircuit, 256> table = [] {
        std::array<WallCircuit, 256> made;
        for (unsigned inside = 0; inside < made.size(); ++inside) made[inside] = circuitOf(inside);
        return made;
    }();
    return table;
}

/// One face's circuit, and how the other face lies along it.
class CircuitWalk {
public:
    CircuitWalk(const CornerLevels& own, const CornerLevels& other, bool all)
        : own_(own), other_(other), circuit_(wallCircuits()[detail::insideCorners(own)]), all_(all) {
        const size_t size = circuit_.size();
        for (size_t i = 0; i < size; ++i) {
            const std::int64_t side = sideAt(circuit_[i]);
            tied_ |= side == 0;
            shown_ |= unsigned{side > 0} << i;
        }
        if (size > 0) turns_ = shown_ ^ (shown_ >> 1 | (shown_ & 1) << (size - 1));
    }

    bool isSimple() const {
        if (circuit_.empty() || tied_) return false;
        if (hasCrease()) return std::popcount(turns_) == 2;
        // The other face may come through round the cell's own diagonal alone.
        if ((own_[0] < 0) == (own_[7] < 0)) return true;
        const std::int64_t side = sideAt(own_[0] < 0 ? CrossedEdge{0, 7} : CrossedEdge{7, 0});
        return shows() ? side > 0 : side < 0;
    }

    bool shows() const { return shown_ != 0; }
    bool hasCrease() const { return turns_ != 0; }

    /// What shows of it, from the crease to the crease.
    void addShown(std::uint32_t face, std::uint32_t other, detail::PairCut::Loop& loop) const {
        const auto after = [&](size_t i) { return i + 1 < circuit_.size() ? i + 1 : 0; };
        const auto addCrease = [&](size_t i) {
            const CrossedEdge from = circuit_[i];
            const CrossedEdge to = circuit_[after(i)];
            const double before = static_cast<double>(sideAt(from)) / riseOf(from);
            const double share = before / (before - static_cast<double>(sideAt(to)) / riseOf(to));
            loop.push_back({static_cast<std::uint8_t>(from.corners() | to.corners()),
                            {std::min(face, other), std::max(face, other), kNoFace},
                            (1 - share) * offsetOf(from) + share * offsetOf(to)});
        };
        size_t i = std::countr_zero(turns_ & ~shown_);
        addCrease(i);
        do {
            const CrossedEdge edge = circuit_[i = after(i)];
            if (!edge.isDiagonal())
                loop.push_back(
                    {static_cast<std::uint8_t>(edge.corners()), {face, kNoFace, kNoFace}, offsetOf(edge)});
        } while ((turns_ >> i & 1) == 0);
        addCrease(i);
    }

private:
    /// The other face's level where this one crosses the edge, times riseOf(). It is positive if this shows.
    std::int64_t sideAt(CrossedEdge edge) const {
        const std::int64_t level = std::int64_t{other_[edge.inner]} * own_[edge.outer] -
                                   std::int64_t{other_[edge.outer]} * own_[edge.inner];
        return all_ ? -level : level;
    }

    double riseOf(CrossedEdge edge) const { return static_cast<double>(own_[edge.outer]) - own_[edge.inner]; }

    Vec3 offsetOf(CrossedEdge edge) const {
        const Vec3 inner = cubeCorner(edge.inner).cast<double>();
        return inner - own_[edge.inner] / riseOf(edge) * (cubeCorner(edge.outer).cast<double>() - inner);
    }

    const CornerLevels& own_;
    const CornerLevels& other_;
    const WallCircuit& circuit_;
    bool all_;
    bool tied_ = false;
    unsigned shown_ = 0;  ///< A bit for each edge of the circuit.
    unsigned turns_ = 0;  ///< Set where the next edge differs.
};

bool lieInOneWall(unsigned corners) {
    return std::ranges::any_of(std::array{0x0FU, 0xF0U, 0x33U, 0xCCU, 0x55U, 0xAAU},
                               [&](unsigned wall) { return (corners & ~wall) == 0; });
}

}  // namespace

bool detail::isSimpleCase(unsigned inside) {
    return !wallCircuits()[inside].empty();
}

std::optional<detail::PairCut> detail::cutPair(const std::array<std::uint32_t, 2>& faces,
                                               std::span<const CornerLevels> levels, bool all) {
    const CircuitWalk first(levels[faces[0]], levels[faces[1]], all);
    const CircuitWalk second(levels[faces[1]], levels[faces[0]], all);
    if (!first.isSimple() || !second.isSimple()) return std::nullopt;
    std::optional<PairCut> cut(std::in_place);
    cut->shows = {first.shows(), second.shows()};
    if (!first.hasCrease()) return first.shows() && second.shows() ? std::nullopt : cut;
    first.addShown(faces[0], faces[1], cut->loops[0]);
    if (lieInOneWall(cut->loops[0].front().corners | cut->loops[0].back().corners)) return std::nullopt;
    second.addShown(faces[1], faces[0], cut->loops[1]);
    return cut;
}

}  // namespace vdbtools
