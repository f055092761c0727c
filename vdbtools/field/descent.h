#pragma once

// The walk down through boxes of voxels that passes over all that a surface does not touch.

#include "vdbtools/core/parallel.h"
#include "vdbtools/field/field.h"
#include "vdbtools/grid/lattice.h"

namespace vdbtools::detail {

struct DescentShape {
    int children = 8;           ///< Or 4, which halve x and y alone.
    int leastParallelSize = 0;  ///< The children of smaller boxes are visited in turn.
};

/// `enter(parent's state, origin, size)` returns the state for the box's children, or nothing to pass them
/// over.
template <class State, class Enter>
void descend(const State& parent, const Coord& origin, int size, const DescentShape& shape,
             const Enter& enter) {
    const std::optional<State> state = enter(parent, origin, size);
    if (!state) return;
    const auto child = [&](size_t i) {
        descend(*state, origin + size / 2 * cubeCorner(static_cast<int>(i)), size / 2, shape, enter);
    };
    if (size >= shape.leastParallelSize) return forEach(shape.children, 1, child);
    for (int i = 0; i < shape.children; ++i) child(i);
}

/// A pointer that does not keep the field alive, and so costs threads nothing to copy.
inline FieldPtr borrowed(const Field& field) {
    return {FieldPtr(), &field};
}

/// Field::narrow(), or else the field itself, which must then outlive this.
inline FieldPtr narrowedOrSame(const Field& field, const Bounds& box, double band) {
    FieldPtr narrowed = field.narrow(box, band);
    return narrowed ? std::move(narrowed) : borrowed(field);
}

/// The offsets of a leaf's voxels, in their order.
class LeafOffsets {
public:
    explicit LeafOffsets(double voxelSize) {
        for (int i = 0; i < 3 * kLeafVoxels; ++i)
            offsets_[i % 3][i / 3] = static_cast<float>(leafOffset(i / 3)[i % 3] * voxelSize);
    }

    Batch from(const Vec3& origin, double leafStep = 0) const {
        return {origin, offsets_[0].data(), offsets_[1].data(), offsets_[2].data(), kLeafVoxels, leafStep};
    }

private:
    std::array<LeafValues, 3> offsets_;
};

}  // namespace vdbtools::detail
