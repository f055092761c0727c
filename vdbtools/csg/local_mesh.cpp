#include "vdbtools/csg/local_mesh.h"

#include "vdbtools/csg/surfaces.h"
#include "vdbtools/mesh/topology.h"
#include "vdbtools/sharp/draft.h"
#include "vdbtools/sharp/polygonise.h"

namespace vdbtools {
namespace {

/// A draft follows the creases between faces, but cuts across those within one, and widens thin parts.
bool missesCreases(const Draft& draft) {
    for (size_t i = 0; i < draft.rough.size(); ++i) {
        const Draft::Home home = draft.homes[i];
        if (home.item >= draft.blocks[home.block].plain.size()) continue;
        const Face& face = *draft.facesOf(i)[0];
        if (face.surface->traits().thin || (draft.rough[i] != 0 && face.hasCreases())) return true;
    }
    return false;
}

/// What the solid has in a box.
Formula cutTo(const Formula& formula, const Bounds& box, double voxel) {
    Formula near = formula.narrowed(grown(box, kFormulaMargin * voxel));
    if (near.cover != Cover::Mixed) return {};
    Terms terms{{Term::All, static_cast<std::uint32_t>(near.terms.size() + 7)}};
    terms.insert(terms.end(), near.terms.begin(), near.terms.end());
    for (int side = 0; side < 6; ++side) {
        const Vec3 normal = (side < 3 ? -1 : 1) * Vec3::Unit(side % 3);
        terms.push_back({Term::Leaf, 1, static_cast<std::uint32_t>(near.faces.size())});
        near.faces.push_back({planeSurface(normal, normal.dot(side < 3 ? box.min() : box.max()),
                                           Eigen::Affine3d::Identity())});
    }
    return Formula::of(terms, std::move(near.faces));
}

}  // namespace

Mesh meshNear(const Formula& formula, const Bounds& bounds, const Bounds& box, const Lattice& lattice,
              const Context& context) {
    // A cut there is beyond the band, and misses faces at round coordinates.
    const Bounds reach = grown(box, 4.77 * lattice.voxelSize);
    Draft draft = draftMesh(formula, box, lattice, SharpScale::of(bounds, lattice.voxelSize), 0, context);
    const Mesh mesh = missesCreases(draft)
                          ? polygonise(cutTo(formula, reach, lattice.voxelSize), bounds, lattice, context)
                          : std::move(draft.mesh);
    const Bounds near = grown(box, 4.5 * lattice.voxelSize);
    return partOf(mesh, indicesWhere(mesh.triangles.size(), [&](size_t i) {
                      return std::ranges::any_of(mesh.triangles[i], [&](std::uint32_t corner) {
                          return near.contains(mesh.vertices[corner]);
                      });
                  }));
}

}  // namespace vdbtools
