#pragma once

// Any model as a solid, in whichever form the work needs.

#include "vdbtools/brick/bricks.h"
#include "vdbtools/core/error.h"
#include "vdbtools/model/model.h"

namespace vdbtools {

struct SolidOptions {
    std::optional<double> voxelSize{};  ///< By default a grid keeps its own, and otherwise it is chosen.
    std::optional<int> resolution{};    ///< Voxels along the longest side, instead.
    std::string grid{};                 ///< Of several; empty: the obvious one.
    std::optional<double> isovalue{};   ///< Of a fog volume or an image; by default it is chosen.
    bool oneOfSeveral = false;          ///< Errors and warnings then have the model's name.
    std::function<void(double voxelSize, const Bounds&)>
        onChoice{};                                 ///< Is told of a voxel size that was chosen.
    std::shared_ptr<SequenceVoxelSize> sequence{};  ///< Its voxel size replaces one that is chosen.
    bool smoothMask = false;                        ///< Of an image that is one.

    bool asksForSize() const { return voxelSize || resolution; }

    std::optional<double> keptSize() const { return sequence ? sequence->kept : std::nullopt; }

    /// The voxel size that is asked for, if any is. `bounds` is called for a resolution.
    std::optional<double> givenSize(const std::function<Bounds()>& bounds) const;

    /// That, or else the one from `choose`.
    double sizeFor(const Bounds& bounds, const std::function<double()>& choose) const;
    double chosen(double size, const Bounds& bounds) const;
};

/// A mesh that has been healed, a scene, or a grid. Beams, tubes and images become grids at once.
class Solid {
public:
    /// @throws BadInput, as for points; EmptyResult; TooLarge.
    explicit Solid(Model model, SolidOptions options = {}, const Context& context = {});

    explicit Solid(MeshSolidPtr healed) : mesh_(std::move(healed)) {}

    /// Null unless it came as a mesh.
    const MeshSolidPtr& mesh() const { return mesh_; }

    /// Those of that mesh if they are just its surface, or else null.
    TreePtr exactTriangles() const { return mesh_ && mesh_->isExact() ? mesh_->triangles : nullptr; }

    bool isScene() const { return scene_.has_value(); }
    bool isGrid() const { return grid_.has_value(); }
    bool isEmpty() const;  ///< As a frame of a simulation may be.
    const SolidOptions& options() const { return options_; }

    /// Whatever it came as.
    Scene asScene() const;

    Bounds bounds() const;

    /// About its longest side.
    double size() const { return (grid_ ? grid_->leafBounds() : bounds()).sizes().maxCoeff(); }

    /// Whether a voxel size that is asked for is still to be applied. Beams, tubes and images have it
    /// already.
    bool isSized() const { return !sizedAlready_ && options_.asksForSize(); }

    /// The one that the options ask for, or else a grid's own, or else one that suits the shape and a
    /// `feature` of that size.
    Lattice lattice(std::optional<double> feature = {}) const;

    /// The size that suits a mesh or a scene, and a `feature` of that size.
    double suitableVoxelSize(std::optional<double> feature) const;

    /// A proper level set on that lattice.
    Grid grid(const Lattice& lattice) const;
    Grid grid() const { return grid(lattice()); }

    /// The same, except that a grid keeps its transform and its band, unless the options give a voxel size.
    Grid gridAsGiven() const { return grid_ && !isSized() ? *grid_ : grid(); }

    /// A grid's own, whatever the options say.
    Grid gridAsStored() const { return grid_ ? *grid_ : grid(); }

    /// What is beyond the box may be missing. None if nothing is within it.
    std::optional<Grid> gridWithin(const Lattice& lattice, const Bounds& box) const;

    /// The same grid in bricks. A grid that it came as is held whole.
    BrickedPtr bricks(const Lattice& lattice) const;

    /// A mesh that is the solid's exact surface, a scene's sharp mesh, or else the mesh of the grid.
    Mesh surface() const;

    /// That, ready to measure distances from, but a mesh's own whatever the options say. It is made once.
    MeshSolidPtr exactSurface() const;

    /// For prints. It is never resampled.
    BodyPtr body() const;

private:
    void take(Model model);

    SolidOptions options_;
    Context context_;
    std::string name_;
    MeshSolidPtr mesh_;
    std::optional<Scene> scene_;
    std::optional<Grid> grid_;
    Bounds sceneExtent_;
    Lazy<Bounds> sceneBounds_;  ///< Tighter than the extent, but they take a rough mesh.
    bool sizedAlready_ = false;
    std::shared_ptr<MeshSolidPtr> exact_ = std::make_shared<MeshSolidPtr>();
};

/// The lattice that the solids' options ask for, or else that of the finest grid among them. A resolution is
/// of `leader`, or without one, of them all.
Lattice commonLattice(const std::vector<Solid>& solids, const Solid* leader = nullptr,
                      std::optional<double> feature = {});

/// An operation on solids, stated once as a function of scenes. Its other forms derive from that, and take
/// each solid in the form that is quickest for them.
struct SolidExpression {
    std::function<Scene(const std::vector<Scene>& operands)> formula;
    std::vector<Solid> solids;

    Scene scene() const;

    /// These two take a combination or an offset of the operands themselves.
    Lattice lattice() const;
    Grid grid(const Lattice& lattice, const Context& context) const;

    /// This takes those in any nesting, with boxes and half spaces.
    BodyPtr body(const Context& context) const;
};

class TubeSolid;

namespace detail {

/// For a scene to hold, with its attributes.
Scene sceneNodeOf(Model model, const SolidOptions& options, const Context& context);

TubeSolid sizedTubes(const Tubes& tubes, const SolidOptions& options, const Context& context);

/// Errors about a shape do not know the file that it came from. An empty name adds nothing.
template <class Work>
auto withNameInErrors(const std::string& name, const Work& work) {
    const std::string prefix = name.empty() ? "" : name + ": ";
    try {
        return work();
    } catch (const EmptyResult& error) {
        throw EmptyResult(prefix + error.what());
    } catch (const EmptyInput& error) {
        throw EmptyInput(prefix + error.what());
    } catch (const BadInput& error) {
        throw BadInput(prefix + error.what());
    } catch (const TooLarge& error) {
        throw TooLarge(prefix + error.what());
    }
}

}  // namespace detail

}  // namespace vdbtools
