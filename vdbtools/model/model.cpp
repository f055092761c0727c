#include "vdbtools/model/model.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>

#include "vdbtools/core/anatomy.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/model/carry.h"
#include "vdbtools/model/scene_attributes.h"
#include "vdbtools/solid/image_solid.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools {
namespace {

// A .vdb has no place for a frame but its metadata.
constexpr const char* kUnitKey = "vdbtools_millimetres_per_unit";
constexpr const char* kSpaceKey = "vdbtools_space";

GridSet withFrame(GridSet grids, const ModelFrame& frame) {
    if (frame.unit != 1) grids = grids.withMetadata(kUnitKey, fmt::format("{}", frame.unit));
    if (frame.space != AnatomicalSpace::None)
        grids = grids.withMetadata(kSpaceKey, std::string(initialsOf(frame.space)));
    return grids;
}

/// `fog` is called only if the options ask for it.
GridSet gridsInForm(const Grid& solid, const FormOptions& options, const std::function<GridSet()>& fog) {
    if (options.form == SolidForm::Fog) return fog();
    const GridSet grids = options.form == SolidForm::Mask ? maskSet(solid) : GridSet().with("surface", solid);
    return options.fog ? grids.joined(fog()) : grids;
}

GridSet ownGridsOf(const Model& model, const FormOptions& options, const Context& context) {
    if (!model.parts.empty()) {
        GridSet grids;
        for (size_t i = 0; i < model.parts.size(); ++i)
            grids = grids.with(
                detail::numberedName(options.name.empty() ? "part" : options.name, i, model.parts.size()),
                *model.parts[i].solid);
        return options.fog ? grids.joined(fogSet(*model.solid)) : grids;
    }
    if (model.grids) return *model.grids;
    if (model.points)
        return detail::pointGridOf(*model.points, model.ownAttributes(), context)
            .renamed("points", model.frame.pointGrid);
    const Grid& solid = model.requireSolid();
    // The fog of metacubes is their raw density.
    const GridSet grids = gridsInForm(solid, options, [&] {
        return model.metacubes ? densitySet(*model.metacubes, latticeFor(solid), context) : fogSet(solid);
    });
    // The level set hands its metadata on.
    const bool inherits = model.frame.metadata.contains("surface") && grids.contains("surface");
    return inherits ? grids.joined(model.frame.metadata.with("surface", solid)) : grids;
}

/// The level set, or else the only grid of numbers, or else the density or the unsigned distance.
std::optional<std::string> mainGridOf(const GridSet& grids) {
    const std::optional<std::string> solid = detail::solidNameIn(grids, "");
    if (solid || grids.size() == 1) return solid.value_or(grids.names()[0]);
    for (const char* usual : {"density", "distance"}) {
        if (grids.contains(usual)) return usual;
    }
    return std::nullopt;
}

GridSet withMainGridNamed(const GridSet& grids, const std::string& name, const Context& context) {
    const std::optional<std::string> main = mainGridOf(grids);
    if (!main && grids.size() > 0)
        context.warn(fmt::format("no grid is named '{}', since none of them is the main one", name));
    if (!main || main == name) return grids;
    return detail::makingRoomFor(grids, grids.only(*main).renamed(*main, name), context).renamed(*main, name);
}

/// The solid whose band the attributes are to fill.
Grid bandedSolidOf(const Model& model, const GridSet& own, const FormOptions& options,
                   const Context& context) {
    if (!options.band) return *model.solid;
    const std::optional<std::string> main = mainGridOf(own);
    const bool made = model.parts.empty() && main && detail::classIn(own, *main) == GridClass::LevelSet;
    return made ? detail::levelSetIn(own.only(*main)) : withBand(*model.solid, *options.band, {}, context);
}

}  // namespace

Model Model::of(Points points, Attributes attributes) {
    const auto moveInto = [&]<class Item>(std::vector<Item>& items, std::string_view called) {
        const auto found = std::ranges::find(attributes, called, &Attribute::name);
        if (found == attributes.end() || found->width() * sizeof(float) != sizeof(Item) || !items.empty())
            return;
        const Attribute floats = found->convertedTo(NumberType::Float);
        items.assign(floats.numbers<Item>(), floats.numbers<Item>(floats.rows()));
        attributes.erase(found);
    };
    moveInto(points.normals, "N");
    moveInto(points.radii, "pscale");
    return {.kind = ModelKind::Points, .points = std::move(points), .attributes = std::move(attributes)};
}

Model Model::of(Mesh mesh, Attributes attributes) {
    return {.kind = ModelKind::Mesh, .mesh = std::move(mesh), .attributes = std::move(attributes)};
}

Model Model::of(const GridSet& grids) {
    Metadata metadata = grids.metadata();
    double unit = 1;
    std::from_chars(metadata[kUnitKey].data(), std::to_address(metadata[kUnitKey].end()), unit);
    return {.frame = {unit > 0 && std::isfinite(unit) ? unit : 1, spaceWithInitials(metadata[kSpaceKey]),
                      detail::metadataAlone(grids)},
            .grids = grids};
}

Model Model::of(ImageVolume image) {
    const ModelFrame own{image.unit, image.space};
    return {.kind = ModelKind::Image, .frame = own, .image = std::move(image)};
}

Model Model::of(Scene scene) {
    const AttributeFieldPtr own = detail::attributesOfScene(scene);
    return {.kind = ModelKind::Scene, .scene = std::move(scene), .attributeField = own};
}

Model Model::of(BeamModel beams) {
    return {.kind = ModelKind::Beams, .beams = std::move(beams)};
}

Model Model::of(Tubes tubes) {
    return {.kind = ModelKind::Tubes, .tubes = std::move(tubes)};
}

Model Model::of(const Lazy<Grid>& solid, const Context& context) {
    return {.mesh = Lazy<Mesh>::from([solid, context] { return surfaceOf(*solid, context); }),
            .solid = solid,
            .smooth = true};
}

const Grid& Model::requireSolid() const {
    if (solid) return *solid;
    throw BadInput(points ? "the result is points, not a solid; write a .ply, .xyz, .csv, .obj or .vdb"
                   : mesh ? "the result is an open surface, not a solid; write a mesh"
                   : picture && !grids ? "the result is a picture; write a .png"
                                       : "the result is no solid; write a .vdb or .nvdb");
}

const Mesh& Model::requireMesh() const {
    if (!mesh) requireSolid();
    if (!mesh) throw BadInput("the result has no mesh; write a .vdb");
    return *mesh;
}

Printable Model::printable(const Context& context) const {
    if (drawing) return drawing(context);
    return {.bodies = {gridBody(requireSolid(), context)}, .voxelSize = solid->voxelSize()};
}

Model transform(Model model, const Eigen::Affine3d& map) {
    if (model.kind != ModelKind::Points && model.kind != ModelKind::Mesh)
        throw InvalidArgument("only points and meshes move as they are");
    const bool points = model.kind == ModelKind::Points;
    Model moved = points ? Model::of(transform(std::move(model.points).take(), map))
                         : Model::of(transform(std::move(model.mesh).take(), map));
    const Attributes attributes = turned(model.ownAttributes(), map);
    moved.attributes = map.linear().determinant() < 0 ? detail::withCornersReversed(attributes) : attributes;
    moved.name = model.name;
    moved.frame = model.frame;
    moved.otherGrids = model.otherGrids;
    return moved;
}

Model withPointGridsRead(Model model, const std::string& gridName, const Context& context) {
    if (model.kind != ModelKind::Grids || !model.grids) return model;
    std::optional<detail::AttributedPoints> found =
        detail::attributedPointsIn(*model.grids, gridName, context);
    if (!found) return model;
    Model points = Model::of(std::move(found->points), std::move(found->attributes));
    points.name = model.name;
    points.frame = model.frame;
    points.otherGrids = found->rest;
    return points;
}

GridSet gridsOf(const Grid& solid, const FormOptions& options) {
    return gridsInForm(solid, options, [&] { return fogSet(solid); });
}

GridSet gridsOf(const Model& model, const FormOptions& options, const Context& context) {
    GridSet grids = ownGridsOf(model, options, context);
    if (options.band)
        grids = detail::withBands(grids, *options.band, model.exactSurface ? model.exactSurface() : nullptr,
                                  context);
    if (!options.name.empty() && model.parts.empty()) grids = withMainGridNamed(grids, options.name, context);
    const auto add = [&](const GridSet& more) {
        grids = detail::appended(grids, detail::makingRoomFor(more, grids, context));
    };
    const AttributeFieldPtr field =
        model.points ? nullptr : onlyWhere(model.attributeField, [&](const std::string& name) {
            return !model.grids || !grids.contains(name);
        });
    if (field && model.solid)
        add(attributeGrids(*field, bandedSolidOf(model, grids, options, context), context,
                           options.band ? BandSampling::Voxels : BandSampling::Seeds));
    if (field && !model.solid)
        context.note(fmt::format("the grids hold no solid, and so none of its attributes: {}",
                                 fmt::join(namesOf(field->layout()), ", ")));
    for (const std::string& name : model.derivedGrids) {
        if (model.solid && !grids.contains(name)) add(detail::derivedAgain(name, *model.solid, context));
        if (!grids.contains(name))
            context.note(fmt::format("the grid '{}' was of the solid, and is left out with it", name));
    }
    add(model.otherGrids);
    const GridSet metadata = detail::metadataAlone(model.frame.metadata).joined(detail::metadataAlone(grids));
    return detail::appended(withFrame(metadata, model.frame), grids);
}

ImageVolume imageOf(const Model& model, SolidForm form, const Context& context) {
    ImageVolume image = model.image ? *model.image
                                    : imageOf(model.requireSolid(),
                                              form == SolidForm::LevelSet ? ImageForm::Distance
                                              : form == SolidForm::Mask   ? ImageForm::Mask
                                                                          : ImageForm::Fog,
                                              context);
    image.unit = model.frame.unit;
    image.space = model.frame.space;
    return image;
}

GridSet detail::makingRoomFor(GridSet grids, const GridSet& taken, const Context& context) {
    for (const std::string& name : taken.names()) {
        if (!grids.contains(name)) continue;
        std::string spare = name;
        while (grids.contains(spare) || taken.contains(spare)) spare += "_old";
        context.warn(
            fmt::format("the grid '{}' is now named '{}', to make room for the new one", name, spare));
        grids = grids.renamed(name, spare);
    }
    return grids;
}

GridSet detail::withBands(GridSet grids, const BandWidths& band, const TreePtr& surface,
                          const Context& context) {
    const std::optional<std::string> main = mainGridOf(grids);
    for (const std::string& name : grids.names()) {
        if (classIn(grids, name) != GridClass::LevelSet) continue;
        const Grid solid = solidIn(grids, name, {}, context).solid;
        grids = grids.with(name, withBand(solid, band, name == main ? surface : nullptr, context));
    }
    return grids;
}

std::string detail::numberedName(std::string_view stem, size_t index, size_t count) {
    return fmt::format("{}_{:0{}}", stem, index + 1, std::to_string(count).size());
}

}  // namespace vdbtools
