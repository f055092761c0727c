#pragma once

#include <map>
#include <optional>
#include <string>

#include "vdbtools/grid/grid.h"

namespace vdbtools {

/// What a grid's voxels hold. A mask is a grid of booleans, or of nothing but active states.
enum class GridContent { Scalars, Mask, Vectors, Points, Other };

using Metadata = std::map<std::string, std::string>;

struct GridInfo {
    std::string name;
    GridContent content = GridContent::Other;
    std::string valueType;  ///< OpenVDB's name for it, such as "float" or "vec3s"; or "points".
    std::string gridClass;  ///< "level set", "fog volume", "staggered" or "unknown".
    Vec3 voxelSize = Vec3::Ones();
    std::size_t activeVoxels = 0;
    Bounds bounds;                                   ///< Of the active voxels' centres, in the world.
    std::optional<std::pair<double, double>> range;  ///< Of the finite, active values of scalars.
    Metadata metadata;                               ///< Without the statistics that every writer adds.
};

/// What a .vdb holds: an immutable, ordered list of named grids of any type, and the file's metadata. Copies
/// share their data. As in OpenVDB, names may repeat, and "name[1]" then means the second of that name.
/// This header is free of OpenVDB's: grid/vdb_set.h gives the grids themselves.
class GridSet {
public:
    struct Storage;
    GridSet();
    explicit GridSet(std::shared_ptr<const Storage> storage) : storage_(std::move(storage)) {}
    const Storage& storage() const { return *storage_; }

    std::size_t size() const;
    bool contains(const std::string& name) const;
    std::vector<std::string> names() const;
    Metadata metadata() const;

    /// Reads every voxel, for the ranges.
    std::vector<GridInfo> describe() const;

    /// A grid of that name is replaced in place, and hands its own metadata on; otherwise the new one is
    /// last.
    GridSet with(const std::string& name, const Grid& solid) const;

    /// Grids and file metadata of the same name are replaced in place by the other's; the rest follow.
    GridSet joined(const GridSet& other) const;

    /// Sets an entry of the file's metadata.
    GridSet withMetadata(const std::string& key, const std::string& text) const;

    /// @throws BadInput if no grid has that name.
    GridSet renamed(const std::string& name, const std::string& newName) const;

    GridSet without(const std::string& name) const;

    /// Keeps the file's metadata.
    /// @throws BadInput if no grid has that name.
    GridSet only(const std::string& name) const;

private:
    std::shared_ptr<const Storage> storage_;
};

}  // namespace vdbtools
