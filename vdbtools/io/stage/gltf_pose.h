#pragma once

// Where a glTF scene puts its meshes: by its nodes, their instances, and their skins as they stand.

#include "vdbtools/io/stage/gltf_file.h"

namespace vdbtools::detail {

class GltfPose {
public:
    /// @throws BadInput if the nodes are no tree.
    explicit GltfPose(const GltfFile& gltf);

    /// The nodes of the default scene that have a mesh.
    const std::vector<int>& shown() const { return shown_; }

    /// One for each copy of the node's mesh. A skin's is the identity.
    std::vector<Eigen::Affine3d> placementsOf(int node) const;

    /// For each vertex, the blend of its joints' maps. Empty unless the node has a skin.
    std::vector<Eigen::Affine3d> skinOf(int node, const GltfPrimitive& primitive, size_t vertices) const;

private:
    const GltfFile& gltf_;
    Eigen::Affine3d top_ = Eigen::Affine3d::Identity();
    std::vector<Eigen::Affine3d> toWorld_;
    std::vector<int> shown_;
};

}  // namespace vdbtools::detail
