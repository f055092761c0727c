#pragma once

// How operators get the form that they need from the form that they were given.

#include "ops/operator.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/sampler.h"
#include "vdbtools/repair/mesh_solid.h"

namespace vdbtools::ops {

/// For reading files, and for making grids of them.
std::vector<Parameter> inputParameters();

ReadOptions readOptionsOf(const Arguments& arguments);

/// The help for an input that is a solid.
Input solidInput(std::string name = "SOLID", Count count = Count::One);

/// Whether --voxel-size or --resolution is given.
bool asksForVoxelSize(const Arguments& arguments);

/// From --voxel-size, or from --resolution and those bounds, if either is given.
std::optional<double> givenVoxelSize(const Arguments& arguments, const std::function<Bounds()>& bounds);

void noteVoxelSize(double size, const Bounds& bounds, const Context& context);

/// The given size, or else the one from `choose`, with a note that it was chosen.
double givenOrChosenVoxelSize(const Call& call, const Bounds& bounds, const std::function<double()>& choose);

/// The points of a table, a scan or a point grid, or null.
const Points* pointsOf(Source& source, const Call& call);

/// An input as a solid: a mesh that has been healed, a scene, or a grid.
class SolidSource {
public:
    /// A mesh is moved out of the source.
    /// @throws BadInput
    SolidSource(Source& source, const Call& call);

    /// Null unless it came as a mesh.
    const MeshSolid* mesh() const { return mesh_.get(); }

    bool isScene() const { return scene_.has_value(); }
    bool isGrid() const { return grid_.has_value(); }

    /// Whatever it came as.
    Scene asScene() const;

    Bounds bounds() const;

    /// About its longest side.
    double size() const { return (grid_ ? grid_->leafBounds() : bounds()).sizes().maxCoeff(); }

    /// The one that the options ask for, or else a grid's own, or else one that suits the mesh and a
    /// `feature` of that size.
    Lattice lattice(std::optional<double> feature = {}) const;

    /// The size that suits a mesh or a scene, and a `feature` of that size.
    double suitableVoxelSize(std::optional<double> feature) const;

    /// A proper level set on that lattice.
    Grid grid(const Lattice& lattice) const;
    Grid grid() const { return grid(lattice()); }

    /// The same grid in bricks. A grid that it came as is held whole.
    BrickedPtr bricks(const Lattice& lattice) const;

    /// What is beyond the box may be missing. None if nothing is within it.
    std::optional<Grid> gridWithin(const Lattice& lattice, const Bounds& box) const;

    /// The same as grid(), except that a grid keeps its transform and its band, unless the options give a
    /// voxel size.
    Grid gridAsGiven() const;

    /// A grid's own, whatever the options say.
    Grid gridAsStored() const { return grid_ ? *grid_ : grid(); }

    /// A mesh that is the solid's exact surface, a scene's sharp mesh, or else the mesh of the grid.
    Mesh surface() const;

    /// That, ready to measure distances from, but a mesh's own whatever the options say. It is made once.
    MeshSolidPtr exactSurface() const;

    /// For prints. It is never resampled.
    BodyPtr body() const;

    /// Whether --voxel-size or --resolution is still to be applied. Beams, tubes and images are read at that
    /// size.
    bool isSized() const;

private:
    const Call& call_;
    Context context_;  ///< Names the file in its warnings, if there are several.
    std::string name_;
    MeshSolidPtr mesh_;
    std::optional<Scene> scene_;
    Bounds sceneBounds_;
    std::optional<Grid> grid_;
    bool sizedAlready_ = false;
    mutable MeshSolidPtr exact_;
};

/// The first input's grid in bricks.
BrickedResult bricksOfInput(Call& call);

/// All of the call's inputs.
std::vector<SolidSource> solidsOf(Call& call);

/// The lattice that the options ask for, or else that of the finest grid among the solids. A resolution is of
/// `leader`, or without one, of them all.
Lattice commonLattice(const std::vector<SolidSource>& solids, const Call& call,
                      const SolidSource* leader = nullptr, std::optional<double> feature = {});

/// The input's grids. A mesh or a scene becomes the level set "surface", and an image the fog volume
/// "density".
GridSet gridSetOf(Source& source, const Call& call);

/// The grid of numbers that two options name: one a file, which is by default the first input, and the other
/// a grid in it. None if neither is given. A solid becomes a level set, on `lattice` if there is one.
std::optional<ScalarSampler> samplerOf(Call& call, const std::string& fileOption,
                                       const std::string& gridOption,
                                       const std::optional<Lattice>& lattice = {});

}  // namespace vdbtools::ops
