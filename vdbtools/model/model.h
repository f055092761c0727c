#pragma once

// The one value that passes between readers, operators, recipe steps, Python and writers.

#include <filesystem>

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/branch/tubes.h"
#include "vdbtools/core/image_volume.h"
#include "vdbtools/core/shell_model.h"
#include "vdbtools/mesh/quad_mesh.h"
#include "vdbtools/metacube/metacubes.h"
#include "vdbtools/render/render.h"
#include "vdbtools/slice/printable.h"
#include "vdbtools/volume/band_widths.h"

namespace vdbtools {

enum class ModelKind { Points, Mesh, Grids, Image, Scene, Beams, Tubes };

/// What the coordinates mean. It labels them, and never changes them.
struct ModelFrame {
    double unit = 1;  ///< Millimetres in one world unit.
    AnatomicalSpace space = AnatomicalSpace::None;
    GridSet metadata{};                ///< A .vdb's own, and its solid's on an empty grid.
    std::string pointGrid = "points";  ///< The name that its points have in a .vdb.
    UpAxis up = UpAxis::Auto;          ///< If its file said which, as glTF does.
};

/// A .vdb, for a USD stage to refer to.
struct StoredVolumes {
    std::filesystem::path file;
    GridSet grids;
};

/// A shape with its attributes and its frame. Copies share their data.
///
/// It always has the form that its kind names, except that a solid's kind is Grids. An operator's result may
/// offer other forms as well. Each is made when it is first read, and each output takes the one that suits
/// it.
struct Model {
    /// `N` and `pscale` become the normals and the radii of points that have none.
    static Model of(Points points, Attributes attributes = {});
    static Model of(Mesh mesh, Attributes attributes = {});
    static Model of(const GridSet& grids);
    static Model of(ImageVolume image);
    static Model of(Scene scene);
    static Model of(BeamModel beams);
    static Model of(Tubes tubes);

    /// A level set, and on demand its mesh.
    static Model of(const Lazy<Grid>& solid, const Context& context = {});

    ModelKind kind = ModelKind::Grids;
    std::string name{};  ///< For messages, such as its file's.
    ModelFrame frame{};

    Lazy<Points> points{};
    Lazy<Mesh> mesh{};
    Lazy<GridSet> grids{};  ///< What a .vdb holds, instead of `solid` alone.
    Lazy<ImageVolume> image{};
    Lazy<Scene> scene{};
    Lazy<BeamModel> beams{};
    Lazy<Tubes> tubes{};
    Lazy<Grid> solid{};
    Lazy<QuadMesh> quads{};      ///< Over the vertices of `mesh`.
    Lazy<ShellModel> shell{};    ///< Over `mesh`.
    std::vector<Model> parts{};  ///< Of `solid`, to be written apart. They have no attributes of their own.
    std::optional<PlacedMetacubes> metacubes{};
    /// For prints, where there is a better way to them than `solid`.
    std::function<Printable(const Context&)> drawing{};

    /// On `points`, or else on `mesh`. Points have their normals and radii in themselves.
    Lazy<Attributes> attributes{};
    /// The same anywhere in space, for the forms that are made anew. Null if there are none.
    AttributeFieldPtr attributeField{};
    /// Grids that came beside the shape, and go into a .vdb as they are.
    GridSet otherGrids{};
    /// The names of grids that were derived from an earlier solid, and are made again from this one.
    std::vector<std::string> derivedGrids{};

    /// For pictures, where it is no surface that they should show.
    std::function<Image(const RenderOptions&, const std::string& colourBy, const Context&)> picture{};

    bool smooth = false;     ///< Its mesh is a grid's, and has no sharp edges.
    bool isVolumes = false;  ///< Its grids are what it is, and no surface that they may have.
    std::optional<StoredVolumes> storedVolumes{};  ///< If a file has them just as they are.
    /// The triangles that `solid` was made from, for a wider band. It may give null.
    std::function<TreePtr()> exactSurface{};
    /// If a print has a body for each of several solids: those solids, with their own attributes.
    std::vector<Model> bodies{};

    /// These say what the model is instead, and what to do about that.
    /// @throws BadInput
    const Grid& requireSolid() const;
    const Mesh& requireMesh() const;
    Printable printable(const Context& context) const;

    /// None if it has none.
    Attributes ownAttributes() const { return attributes ? *attributes : Attributes(); }

    /// It samples nothing.
    std::vector<std::string> attributeNames() const {
        return namesOf(attributeField && !(attributes && attributes.isMade()) ? attributeField->layout()
                                                                              : ownAttributes());
    }
};

/// Points or a mesh through a map. `v`, `N` and `pscale` follow, and all other attributes stay as they are.
/// @throws InvalidArgument if it is of another kind, or the map flattens space.
Model transform(Model model, const Eigen::Affine3d& map);

/// A model of point grids as its points, with the file's other grids beside them. Any other comes back as it
/// is. `gridName` chooses as in pointsIn().
Model withPointGridsRead(Model model, const std::string& gridName = {}, const Context& context = {});

/// How a solid is stored in a .vdb or an image. Auto is a level set in the one, and fog in the other.
enum class SolidForm { Auto, LevelSet, Fog, Mask };

struct FormOptions {
    SolidForm form = SolidForm::Auto;
    bool fog = false;                  ///< Add the fog volume "density".
    std::optional<BandWidths> band{};  ///< For each of the model's own level sets.
    std::string name{};                ///< For its main grid, or the stem for its parts.
};

/// The grids that stand for a solid in a .vdb.
GridSet gridsOf(const Grid& solid, const FormOptions& options);

/// All that a .vdb of the model holds: its own grids, then those of its attributes, and then the others.
GridSet gridsOf(const Model& model, const FormOptions& options = {}, const Context& context = {});

/// Its own values if it has an image, and otherwise its solid in that form, in its frame.
ImageVolume imageOf(const Model& model, SolidForm form = SolidForm::Auto, const Context& context = {});

namespace detail {

/// The same grids, of which those that have a name of `taken` get "_old" added to it, with a warning.
GridSet makingRoomFor(GridSet grids, const GridSet& taken, const Context& context);

/// Each level set among the grids with that band. `surface` is that of the main one, or null.
GridSet withBands(GridSet grids, const BandWidths& band, const TreePtr& surface, const Context& context);

/// "part_2" or "part_02", so that names sort.
std::string numberedName(std::string_view stem, size_t index, size_t count);

}  // namespace detail
}  // namespace vdbtools
