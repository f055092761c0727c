#pragma once

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// A view of struts, triangles or quads, for the writers that take several. An .inp also takes triangles of
/// six nodes.
struct Faces {
    using Corners = Eigen::Array<std::uint32_t, Eigen::Dynamic, 1, Eigen::DontAlign, 6>;

    template <class Face>
    Faces(const std::vector<Vec3>& positions, const std::vector<Face>& faces)
        : vertices(positions),
          count(faces.size()),
          cornersEach(Face::SizeAtCompileTime),
          indices_(faces.empty() ? nullptr : faces[0].data()) {
        static_assert(sizeof(Face) == Face::SizeAtCompileTime * sizeof(std::uint32_t));
    }

    /// The face's vertices, as counted from `first`.
    Corners corners(std::size_t face, std::uint32_t first = 0) const {
        Corners numbers(cornersEach);
        for (int i = 0; i < cornersEach; ++i) numbers[i] = indices_[face * cornersEach + i] + first;
        return numbers;
    }

    std::span<const Vec3> vertices;
    std::size_t count;
    int cornersEach;

private:
    const std::uint32_t* indices_;
};

}  // namespace vdbtools
