#pragma once

// The struts in the walls while they are being laid and joined.

#include "vdbtools/branch/cell_layout.h"
#include "vdbtools/core/hashed_bins.h"

namespace vdbtools {

struct StrutGraph {
    enum Flag : std::uint8_t {
        kExposed = 1,    ///< On a face whose neighbour is missing.
        kOnSurface = 2,  ///< On a face that should be a free surface.
        kFoam = 4,
        kBridge = 8,
    };

    struct Node {
        Vec3 place;
        float radius;
        float spacing;  ///< Of a foam that would be as dense as the lattice here.
        std::uint32_t patch;
        std::uint8_t flags;

        bool is(Flag flag) const { return (flags & flag) != 0; }
    };

    using Link = std::array<std::uint32_t, 2>;

    /// How a node is held.
    struct Hold {
        int links = 0;
        Vec3 outward = Vec3::Zero();  ///< The sum of the directions in which they arrive.
    };

    std::vector<Node> nodes;  ///< Some may have no link.
    std::vector<Link> links;

    std::uint32_t add(const Node& node) {
        nodes.push_back(node);
        return nodes.size() - 1;
    }

    std::vector<Hold> holds() const;
};

/// Where struts may be.
struct StrutRoom {
    const WallField& field;
    double inset;

    /// An end that is less deep than this is on a free surface.
    double rind() const { return 2.5 * inset; }

    /// Whether a polyline stays within. `near` is the field, narrowed to it.
    bool holds(const WallField& near, std::span<const Vec3> line) const;

    /// Appends points of a strut, between its ends, that are close enough to tell that.
    void addSamples(const Vec3& from, const Vec3& to, std::vector<Vec3>& points) const;
};

/// Finds the nodes near a place. Any number of threads may search while none adds.
class NodeBins {
public:
    explicit NodeBins(const StrutGraph& graph);

    /// Takes in the nodes that the graph has gained.
    void update();

    /// It stops when `visit(node, distance)` returns true, and says whether it did.
    template <class Visit>
    bool anyWithin(const Vec3& place, double reach, const Visit& visit) const {
        const Coord low = binOf(place.array() - reach);
        const Coord high = binOf(place.array() + reach);
        const auto visitIfNear = [&](std::uint32_t i) {
            const double square = (graph_.nodes[i].place - place).squaredNorm();
            return square <= reach * reach && visit(i, std::sqrt(square));
        };
        for (Coord bin = low; bin.z() <= high.z(); ++bin.z()) {
            for (bin.y() = low.y(); bin.y() <= high.y(); ++bin.y()) {
                for (bin.x() = low.x(); bin.x() <= high.x(); ++bin.x()) {
                    if (bins_.anyIn(detail::HashedBins::keyOf(bin), visitIfNear)) return true;
                }
            }
        }
        return false;
    }

private:
    Coord binOf(const Vec3& place) const { return ((place - origin_) * scale_).array().floor().cast<int>(); }

    const StrutGraph& graph_;
    Vec3 origin_;
    double scale_;
    detail::HashedBins bins_;
};

/// Maps the tiles into the cells. Struts bend with them, and what strays from the room is drawn back into it.
StrutGraph layStruts(const CellLayout& layout, const StrutRun& run, const StrutRoom& room,
                     const Context& context);

/// Grows an even foam of struts from the loose ends, through whatever of the room no cell covers. Returns a
/// node of each separate piece of it.
std::vector<Vec3> growFoam(StrutGraph& graph, NodeBins& bins, const CellLayout& layout, const StrutRoom& room,
                           const Context& context);

/// Joins every loose end to its best partner by a cubic Hermite curve, whose tangents are `tension` times as
/// long as its chord. Returns how many there are.
size_t bridgeEnds(StrutGraph& graph, NodeBins& bins, const CellLayout& layout, const StrutRoom& room,
                  double tension, const Context& context);

/// Ties the pieces of the graph together where they are near. Returns how many struts that took.
size_t tiePieces(StrutGraph& graph, const NodeBins& bins, const CellLayout& layout, const StrutRoom& room);

/// Removes the struts that lead nowhere, other than to a free surface.
void trimLooseEnds(StrutGraph& graph, const StrutRoom& room);

}  // namespace vdbtools
