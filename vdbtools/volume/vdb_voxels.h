#pragma once

// What this folder's headers hide of OpenVDB's classes.

#include "vdbtools/grid/vdb_set.h"
#include "vdbtools/volume/voxels.h"

namespace vdbtools::detail {

struct VoxelSpace::Stored {
    openvdb::math::Transform::Ptr transform;  ///< It is shared, and never changed.
};

struct VoxelLayout::Notes {
    openvdb::MetaMap metadata;
};

/// Calls `use` with a std::type_identity of OpenVDB's grid for that layout.
template <class Use>
void withGridType(const VoxelLayout& layout, const Use& use) {
    const auto either = [&]<class Scalars, class Vectors>(std::type_identity<Scalars> scalars,
                                                          std::type_identity<Vectors> vectors) {
        layout.width == 1 ? use(scalars) : use(vectors);
    };
    // clang-format off
    switch (layout.type) {
        case VoxelType::Float: return either(std::type_identity<openvdb::FloatGrid>(), std::type_identity<openvdb::Vec3SGrid>());
        case VoxelType::Double: return either(std::type_identity<openvdb::DoubleGrid>(), std::type_identity<openvdb::Vec3DGrid>());
        case VoxelType::Int32: return either(std::type_identity<openvdb::Int32Grid>(), std::type_identity<openvdb::Vec3IGrid>());
        case VoxelType::Int64: return use(std::type_identity<openvdb::Int64Grid>());
        case VoxelType::Bool: return use(std::type_identity<openvdb::BoolGrid>());
        case VoxelType::Mask: return use(std::type_identity<openvdb::MaskGrid>());
    }
    // clang-format on
}

/// Gives a grid all of the layout but its type and its background.
void applyLayout(const VoxelLayout& layout, openvdb::GridBase& grid);

}  // namespace vdbtools::detail
