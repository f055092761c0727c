#pragma once

#include <boost/container/small_vector.hpp>

#include "vdbtools/sharp/draft.h"

namespace vdbtools {

/// A piece of surface that a vertex is on. A face with creases of its own may give it several.
struct Side {
    const Face* face;
    Vec3f normal;
    bool firm;  ///< If not, the vertex is only near it, as where faces are tangent, and need not stay.
};

using Sides = boost::container::small_vector<Side, 3>;
using IndexRing = boost::container::small_vector<std::uint32_t, 12>;

// NOLINTNEXTLINE(bugprone-exception-escape): moving a small vector allocates nothing.
struct SeamVertex {
    Vec3 at;
    Sides sides{};    ///< At least one for the face of each of its triangles.
    IndexRing fan{};  ///< Its triangles, in no order; none once it is gone.
    const Formula* formula = nullptr;
    bool whole = true;    ///< All its triangles are in the seams.
    bool rough = true;    ///< It may move or go. It is on the faces as they have grown.
    bool tip = false;     ///< Of a cone, so it has every normal.
    bool adrift = false;  ///< It found no surface.

    const Side* sideOn(std::uint32_t faceId) const;
};

struct SeamTriangle {
    Triangle corners;
    std::uint32_t faceId;

    bool has(std::uint32_t vertex) const { return (corners.array() == vertex).any(); }
    int placeOf(std::uint32_t vertex) const {
        return corners[0] == vertex ? 0 : corners[1] == vertex ? 1 : 2;
    }
    std::uint32_t after(std::uint32_t vertex) const { return corners[(placeOf(vertex) + 1) % 3]; }
    std::uint32_t before(std::uint32_t vertex) const { return corners[(placeOf(vertex) + 2) % 3]; }
};

/// The part of a draft round its rough vertices, open to edits that keep it a manifold.
class Seams {
public:
    /// Puts the rough vertices on their faces. The draft must outlive this.
    Seams(Draft& draft, const SharpScale& sharpScale, const Context& context);

    /// The whole mesh as it now is. The draft's is used up.
    Mesh finish();

    IndexRing ringOf(std::uint32_t vertex) const;

    /// The triangle in which `to` follows `from`. One of them must be whole.
    std::uint32_t triangleAlong(std::uint32_t from, std::uint32_t to) const;

    bool areJoined(std::uint32_t a, std::uint32_t b) const;

    /// Whether merging two whole neighbours would keep the topology.
    bool canMerge(std::uint32_t gone, std::uint32_t kept) const;
    void merge(std::uint32_t gone, std::uint32_t kept);

    /// Turns the edge between two triangles, which then both have that face.
    void flip(std::uint32_t a, std::uint32_t b, std::uint32_t faceId);

    void split(std::uint32_t a, std::uint32_t b, SeamVertex middle);

    /// What is made takes the places of the first that are gone.
    void replace(const IndexRing& gone, std::span<const SeamTriangle> made);

    void remove(std::uint32_t triangle);
    bool isRemoved(size_t triangle) const { return triangles[triangle].faceId == kNoFace; }

    /// Calls `edit` for those of the vertices, in rising order, that are still there. It may change a vertex,
    /// its triangles and its neighbours. Vertices far apart go in parallel, with the same result at any
    /// number of threads.
    void sweep(const Indices& chosen, const std::function<void(std::uint32_t)>& edit);

    Indices roughVertices() const;

    /// Below all the vertices, and not far.
    const Vec3& origin() const { return draft_.origin; }

    const SharpScale scale;
    std::vector<SeamVertex> vertices;
    std::vector<SeamTriangle> triangles;

private:
    void gather();
    void sortByPlace();
    void settle(SeamVertex& vertex, std::uint32_t source) const;
    void link(std::uint32_t triangle);

    Draft& draft_;
    const Context& context_;
    Indices sources_;  ///< The draft's vertex for each of the first vertices.
    Indices taken_;    ///< The draft's triangles that are here.
};

/// The side that a face has at a point.
Side sideAt(const Face& face, const Vec3& point, bool firm);

/// Its released name. Another header has that name too, which the namespace allows.
inline namespace released_seams {
using Ring = IndexRing;
}

}  // namespace vdbtools
