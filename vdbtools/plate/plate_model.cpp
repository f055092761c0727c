// A plate as a mesh, a grid and a picture, and its colours.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/field/grid_field.h"
#include "vdbtools/io/print/print_formats.h"
#include "vdbtools/model/carry.h"
#include "vdbtools/model/picture.h"
#include "vdbtools/plate/plate.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools {
namespace {

/// One of the solids on a plate.
struct PlatePart {
    Model model;
    Eigen::Affine3d map;
};

FieldPtr fieldOfStruts(const std::vector<Strut>& struts, const Context& context) {
    Bounds bounds;
    for (const Strut& strut : struts) bounds.extend(strut.bounds());
    return strutsField(weldedStruts(struts, bounds), context);
}

/// The parts, less the holes. The voxels are no coarser than theirs, nor than `coarsest`.
Grid gridOfParts(const std::vector<PlatePart>& parts, const std::vector<Strut>& holes, double coarsest,
                 const Context& context) {
    for (const PlatePart& part : parts) coarsest = std::min(coarsest, part.model.requireSolid().voxelSize());
    for (const Strut& hole : holes) coarsest = std::min(coarsest, roundedDown(hole.fromRadius / 1.5));
    std::vector<Grid> grids;
    std::vector<FieldPtr> fields;
    for (const PlatePart& part : parts) {
        const Grid& solid = part.model.requireSolid();
        const bool stays = part.map.matrix().isIdentity(0) && solid.voxelSize() == coarsest;
        grids.push_back(stays ? conform(solid, latticeFor(solid), context)
                              : transform(solid, part.map, coarsest, context));
        fields.push_back(gridField(grids.back()));
    }
    if (grids.size() == 1 && holes.empty()) return grids[0];
    FieldPtr all = combine(BooleanOp::Union, fields);
    if (!holes.empty()) all = combine(BooleanOp::Difference, {all, fieldOfStruts(holes, context)});
    return levelSetOf(*all, latticeFor(grids[0]), context);
}

Grid withSupports(const Grid& parts, const Supports& supports, const Context& context) {
    const FieldPtr raft = meshSolidOf(supports.raft, context).field(parts.voxelSize());
    return levelSetOf(
        *combine(BooleanOp::Union, {gridField(parts), fieldOfStruts(supports.struts, context), raft}),
        latticeFor(parts), context);
}

Mesh meshOfParts(const std::vector<PlatePart>& parts) {
    Mesh all;
    for (const PlatePart& part : parts) append(all, transform(part.model.requireMesh(), part.map));
    return all;
}

/// Supports, and parts that lack an attribute, do not take their neighbours'.
AttributeFieldPtr attributesOfParts(const std::vector<PlatePart>& parts, const Mesh& scaffold) {
    if (std::ranges::none_of(parts,
                             [](const PlatePart& part) { return part.model.attributeField != nullptr; }))
        return nullptr;
    std::vector<AttributeFieldPtr> fields;
    fields.reserve(parts.size() + 1);
    for (const auto& [model, map] : parts)
        fields.push_back(transformed(
            model.attributeField ? model.attributeField : meshAttributeField(model.mesh, {}), map));
    if (!scaffold.triangles.empty()) fields.push_back(meshAttributeField(scaffold, {}));
    return nearestOf(std::move(fields), /*fillGaps=*/false);
}

/// It stands on the plate, and supports have a colour of their own, unless the picture shows an attribute.
auto platePicture(const Model& plain, size_t supportTriangles) {
    return [plain, supportTriangles](RenderOptions options, const std::string& colourBy,
                                     const Context& context) {
        if (options.up == UpAxis::Auto) options.up = UpAxis::Z;
        if (options.view == View::Auto) options.view = View::Iso;
        const size_t first = plain.mesh->triangles.size() - supportTriangles;
        if (supportTriangles > 0) {
            options.colours = [first](size_t triangle, const Vec3f&) {
                return triangle < first ? Vec3f(0.55F, 0.58F, 0.62F) : Vec3f(0.12F, 0.36F, 0.62F);
            };
        }
        return pictureOf(plain, options, colourBy, context);
    };
}

}  // namespace

Model modelOnPlate(const Model& model, const Plate& plate, const Context& context) {
    std::vector<PlatePart> parts;
    for (const Model& own : model.bodies.empty() ? std::span(&model, 1) : std::span(model.bodies))
        parts.push_back({own, Eigen::Affine3d(plate.placements.at(parts.size()))});
    if (plate.undrilled) parts[0].model.solid = plate.undrilled;
    std::vector<Strut> holes = plate.drains;
    holes.insert(holes.end(), plate.vents.begin(), plate.vents.end());
    const std::optional<Supports>& supports = plate.supports;
    const Mesh scaffold = supports ? supports->mesh() : Mesh();

    Model whole{.kind = ModelKind::Grids, .name = model.name};
    const bool moved = !plate.placements[0].matrix().isIdentity(0);
    const std::vector<std::string> leftBehind = moved ? model.otherGrids.names() : std::vector<std::string>();
    whole.solid = Lazy<Grid>::from([parts, holes, supports, leftBehind, context] {
        if (!leftBehind.empty())
            context.warn(
                fmt::format("the other grids stay where they were: {}", fmt::join(leftBehind, ", ")));
        if (!supports) return gridOfParts(parts, holes, HUGE_VAL, context);
        return withSupports(gridOfParts(parts, holes, roundedDown(supports->tipRadius / 1.5), context),
                            *supports, context);
    });
    whole.mesh = Lazy<Mesh>::from([parts, holes, scaffold, context] {
        Mesh mesh = holes.empty() ? meshOfParts(parts)
                                  : surfaceOf(gridOfParts(parts, holes, HUGE_VAL, context), context);
        append(mesh, scaffold);
        return mesh;
    });
    const AttributeFieldPtr attributes = attributesOfParts(parts, scaffold);
    whole = inheriting(std::move(whole),
                       {model.frame, attributes, attributes, model.otherGrids, model.derivedGrids}, context);
    if (!moved) return whole;
    whole.frame.up = UpAxis::Z;
    whole.picture = platePicture(whole, scaffold.triangles.size());
    return whole;
}

Printable inFullColour(Printable printable, const Model& model, double depth) {
    const AttributeFieldPtr colours =
        onlyWhere(model.attributeField, [](const std::string& name) { return name == "Cd"; });
    if (!colours || colours->layout()[0].width() < 3) {
        const std::vector<std::string> names = model.attributeNames();
        throw BadInput(fmt::format(
            "it has no colours to print: the attribute Cd comes from a scan, a texture or a grid{}",
            names.empty() ? "" : fmt::format(", and it has only {}", fmt::join(names, ", "))));
    }
    printable.materials.clear();
    for (const char* name : {"cyan", "magenta", "yellow", "black", "white"})
        printable.materials.push_back({name, usualColour(printable.materials.size())});
    const auto sharesAt = [colours](std::span<const Vec3> places, const Context& context) {
        const Attribute found = colours->at(places, context).values[0].convertedTo(NumberType::Float);
        std::vector<MaterialShares> shares(places.size());
        for (size_t i = 0; i < shares.size(); ++i) shares[i] = resinsFor(Vec3f::Map(found.numbers<float>(i)));
        return shares;
    };
    printable.paint = {printable.materials.size(), sharesAt, depth};
    return printable;
}

}  // namespace vdbtools
