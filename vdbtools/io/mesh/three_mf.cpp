#include <fmt/format.h>

#include <charconv>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/three_mf_beams.h"
#include "vdbtools/io/mesh/three_mf_colours.h"
#include "vdbtools/io/mesh/three_mf_roles.h"
#include "vdbtools/io/mesh/writers.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/xml.h"
#include "vdbtools/io/zip.h"

namespace vdbtools {
namespace {

using detail::SlicerRole;
using detail::SlicerRoles;

/// An XML member of the archive. It is parsed in place.
struct XmlPart {
    XmlPart(const InputFile& file, const ZipReader& zip, std::string_view partName)
        : name(partName), text(zip.unpack(name)) {
        constexpr double kBytesForEachElement = 200;
        file.context().requireMemory(
            kBytesForEachElement * static_cast<double>(std::count(text.begin(), text.end(), '<')),
            "reading " + file.path().string());
        const pugi::xml_parse_result result =
            document.load_buffer_inplace(text.data(), text.size(), pugi::parse_escapes);
        if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
        if (!result)
            file.fail(fmt::format("{}: the XML is broken at byte {}: {}", name, result.offset,
                                  lowerCase(result.description())));
    }

    std::string name;
    Buffer<char> text;
    pugi::xml_document document;
};

struct ModelPart : XmlPart {
    using XmlPart::XmlPart;

    double unit = 1;  ///< In millimetres.
    std::map<std::string_view, pugi::xml_node> objects;
    detail::ThreeMfPalette::Groups groups;
};

struct ModelObject;

struct Placement {
    const ModelObject* object;
    Eigen::Affine3d transform;
    bool negative = false;  ///< It is cut out of the others of its item.
};

/// In millimetres.
struct ModelObject {
    Mesh mesh;
    std::vector<Triangle> cutter;  ///< Of its negative volumes, over the same vertices.
    detail::BeamLattice beams;
    std::vector<Triangle> paints;  ///< None, or the palette's entry at each corner of each triangle.
    std::vector<Placement> components;
    double vertices = 0;   ///< With those of the components.
    double triangles = 0;  ///< And beams.
    int height = 0;        ///< Of the tree of components.
    bool complete = false;
    bool isCut = false;  ///< It, or a component, has something negative.

    void add(const Placement& placement) {
        if (placement.object->triangles == 0) return;
        components.push_back(placement);
        isCut = isCut || placement.negative || placement.object->isCut;
        vertices += placement.object->vertices;
        triangles += placement.object->triangles;
        height = std::max(height, placement.object->height + 1);
    }
};

/// Objects in their places.
struct Assembly {
    Geometry geometry;
    std::vector<Triangle> paints;
    Mesh cutter;

    /// With its components in turn.
    void place(const ModelObject& object, const Eigen::Affine3d& transform, const InputFile& file) {
        std::vector<Vec3>& positions = geometry.points.positions;
        const auto first = static_cast<std::uint32_t>(positions.size());
        const bool mirrors = transform.linear().determinant() < 0;
        const auto wound = [&](const Triangle& t) {
            return Triangle(t[0], t[mirrors ? 2 : 1], t[mirrors ? 1 : 2]);
        };
        for (const Vec3& vertex : object.mesh.vertices) positions.push_back(transform * vertex);
        if (!object.paints.empty()) paints.resize(geometry.triangles.size(), Triangle::Zero());
        std::ranges::transform(object.paints, std::back_inserter(paints), wound);
        for (const Triangle& t : object.mesh.triangles)
            geometry.triangles.emplace_back(wound(t).array() + first);
        if (!object.cutter.empty())
            append(cutter, {{positions.begin() + first, positions.end()}, object.cutter});

        Mesh solids;
        object.beams.place(object.mesh.vertices, transform, first, file, geometry.beams, solids);
        for (const Triangle& t : solids.triangles)
            geometry.triangles.emplace_back(t.array() + static_cast<std::uint32_t>(positions.size()));
        positions.insert(positions.end(), solids.vertices.begin(), solids.vertices.end());

        for (const Placement& component : object.components) {
            Assembly negative;
            (component.negative ? negative : *this)
                .place(*component.object, transform * component.transform, file);
            append(cutter,
                   {std::move(negative.geometry.points.positions), std::move(negative.geometry.triangles)});
        }
    }
};

/// Replaces each escape such as %20 by its byte.
std::string withoutEscapes(std::string_view address) {
    std::string name;
    while (!address.empty()) {
        const char* at = address.data();
        unsigned byte = 0;
        const bool escape =
            address.size() >= 3 && *at == '%' && std::from_chars(at + 1, at + 3, byte, 16).ptr == at + 3;
        name += escape ? static_cast<char>(byte) : *at;
        address.remove_prefix(escape ? 3 : 1);
    }
    return name;
}

class ThreeMfReader {
public:
    explicit ThreeMfReader(const InputFile& file) : file_(file), zip_(file) {}

    /// The first has all items that nothing cuts, and each other item has its own. With `uncut`, the first
    /// has all.
    std::vector<Assembly> read(bool uncut) {
        const ModelPart& root = part(rootPartName());
        root_ = &root;
        if (zip_.has(SlicerRoles::kPrusaPart))
            roles_.readPrusa(XmlPart(file_, zip_, SlicerRoles::kPrusaPart).document.document_element());
        if (zip_.has(SlicerRoles::kBambuPart))
            roles_.readBambu(XmlPart(file_, zip_, SlicerRoles::kBambuPart).document.document_element());
        ModelObject build;
        size_t unprintable = 0;
        for (const pugi::xml_node item :
             childrenNamed(childNamed(root.document.document_element(), "build"), "item"))
            item.attribute("printable").as_bool(true) ? build.add(placement(root, item, 0))
                                                      : void(++unprintable);
        if (build.triangles == 0)
            file_.fail(unprintable > 0 ? "all that its 3MF model builds is marked as not printable"
                                       : "its 3MF model builds no object that has triangles");
        if (unprintable > 0)
            file_.warn(fmt::format("left out {} marked as not printable", counted(unprintable, "item")));
        if (skipped_ > 0)
            file_.warn(
                fmt::format("left out {} of support, modifiers or the like", counted(skipped_, "piece")));
        parts_.clear();

        file_.requireRoom(std::max(build.vertices, build.triangles), sizeof(Vec3) + sizeof(Triangle));
        std::vector<Assembly> all(1);
        all[0].geometry.points.positions.reserve(static_cast<size_t>(build.vertices));
        all[0].geometry.triangles.reserve(static_cast<size_t>(build.triangles));
        for (const Placement& item : build.components)
            (item.object->isCut && !uncut ? all.emplace_back() : all[0])
                .place(*item.object, item.transform, file_);
        if (all.size() == 1) palette_.paint(all[0].geometry, std::move(all[0].paints));
        return all;
    }

private:
    static constexpr int kDeepest = 200;

    [[noreturn]] void fail(const ModelPart& where, std::string_view cause) const {
        file_.fail(fmt::format("{}: {}", where.name, cause));
    }

    /// A part's address as a name in the archive, where escapes such as %20 may or may not be kept.
    std::string memberName(std::string_view address) const {
        if (address.starts_with("./")) address.remove_prefix(1);
        if (address.starts_with('/')) address.remove_prefix(1);
        return zip_.has(address) ? std::string(address) : withoutEscapes(address);
    }

    std::string rootPartName() const {
        if (zip_.has(kRelationshipsPart)) {
            const XmlPart relationships(file_, zip_, kRelationshipsPart);
            for (const pugi::xml_node link : relationships.document.document_element()) {
                if (std::string_view(link.attribute("Type").value()).ends_with("/3dmodel"))
                    return memberName(link.attribute("Target").value());
            }
        }
        if (!zip_.has(kUsualModelPart))
            file_.fail("it is a zip archive with no 3MF model in it; unpack it first");
        return std::string(kUsualModelPart);
    }

    const ModelPart& part(const std::string& name) {
        const auto [entry, isNew] = parts_.try_emplace(lowerCase(name), file_, zip_, name);
        ModelPart& model = entry->second;
        if (!isNew) return model;
        const pugi::xml_node top = model.document.document_element();
        if (localName(top.name()) != "model") fail(model, "it is no 3MF model");
        const std::map<std::string_view, double> units{{"micron", 1e-3},   {"millimeter", 1},
                                                       {"centimeter", 10}, {"inch", 25.4},
                                                       {"foot", 304.8},    {"meter", 1000}};
        const std::string_view unit = top.attribute("unit").as_string("millimeter");
        if (!units.contains(unit)) fail(model, fmt::format("'{}' is no unit of 3MF", excerpt(unit)));
        model.unit = units.at(unit);
        checkExtensions(model);
        model.groups = palette_.add(childNamed(top, "resources"), file_, [&](std::string_view address) {
            const Buffer<char> bytes = zip_.unpack(memberName(address));
            return std::string(bytes.data(), bytes.size());
        });
        for (const pugi::xml_node node : childrenNamed(childNamed(top, "resources"), "object")) {
            const std::string_view id = trim(node.attribute("id").value());
            if (!model.objects.emplace(id, node).second)
                fail(model, fmt::format("two objects have the id {}", excerpt(id)));
        }
        return model;
    }

    /// An extension that is not known to leave the shapes alone might change them.
    void checkExtensions(const ModelPart& model) const {
        const pugi::xml_node top = model.document.document_element();
        std::string_view prefixes = top.attribute("requiredextensions").value();
        for (std::string_view prefix; !(prefix = takeWord(prefixes)).empty();) {
            const std::string_view address = top.attribute(fmt::format("xmlns:{}", prefix).c_str()).value();
            const auto mentions = [&](const char* word) { return address.find(word) != std::string::npos; };
            const std::array known{"/production/",   "/material/",    "/slice/",
                                   "/trianglesets/", "/beamlattice/", "/alternatives/"};
            if (!address.empty() && std::none_of(known.begin(), known.end(), mentions))
                fail(model, fmt::format("it needs the extension {}, which is not read", address));
        }
    }

    /// An object that only stands in for the true shape gives way to its alternative of full resolution, if
    /// it has one. Otherwise this is null.
    pugi::xml_node replacementOf(const ModelPart& model, pugi::xml_node object, std::string_view id) const {
        const auto isFull = [](pugi::xml_node node, std::string_view name) {
            return std::string_view(attributeNamed(node, name).as_string("fullres")) == "fullres";
        };
        if (!isFull(object, "meshresolution"))
            fail(model, fmt::format("object {} is only a stand-in for a stack of slices, which is not read",
                                    excerpt(id)));
        if (isFull(object, "modelresolution")) return {};
        for (const pugi::xml_node other : childrenNamed(childNamed(object, "alternatives"), "alternative")) {
            if (isFull(other, "modelresolution")) return other;
        }
        fail(model, fmt::format(
                        "object {} is only a coarse or disguised stand-in, and the file lacks its true shape",
                        excerpt(id)));
    }

    /// Of an item or a component.
    Placement placement(const ModelPart& from, pugi::xml_node node, int depth, bool negative = false) {
        const pugi::xml_attribute path = attributeNamed(node, "path");
        const ModelPart& home = *path.value() != '\0' ? part(memberName(path.value())) : from;
        return {&object(home, trim(node.attribute("objectid").value()), depth, negative),
                transformOf(from, node), negative};
    }

    Eigen::Affine3d transformOf(const ModelPart& model, pugi::xml_node node) const {
        Eigen::Affine3d transform = Eigen::Affine3d::Identity();
        const std::string_view text = trim(node.attribute("transform").value());
        if (text.empty()) return transform;
        // 3MF multiplies row vectors, so its rows are our columns.
        std::string_view words = text;
        for (int i = 0; i < 12; ++i)
            transform(i % 3, i / 3) = parseNumber(takeWord(words)).value_or(std::nan(""));
        if (!words.empty() || !transform.matrix().allFinite())
            fail(model, fmt::format("the transform '{}' is not twelve numbers", excerpt(text)));
        transform.translation() *= model.unit;
        return transform;
    }

    /// Slicers give a negative part the type "other".
    const ModelObject& object(const ModelPart& model, std::string_view id, int depth, bool negative) {
        const auto refuse = [&](std::string_view cause) {
            fail(model, fmt::format("object {} {}", excerpt(id), cause));
        };
        if (!model.objects.contains(id)) refuse("is used, but does not exist");
        const pugi::xml_node node = model.objects.at(id);
        const auto [entry, isNew] = objects_.try_emplace(node);
        ModelObject& result = entry->second;
        if (!isNew && !result.complete) refuse("contains itself");
        if (depth + result.height > kDeepest) refuse("is nested too deeply");
        if (!isNew) return result;

        const std::string_view type = node.attribute("type").value();
        const pugi::xml_node mesh = childNamed(node, "mesh");
        const pugi::xml_node components = childNamed(node, "components");
        if (type == "support" || type == "solidsupport" || (type == "other" && !negative)) {
            ++skipped_;
        } else if (const pugi::xml_node replacement = replacementOf(model, node, id)) {
            result.add(placement(model, replacement, depth + 1));
        } else {
            if (!mesh && !components) refuse("has neither a mesh nor components");
            readMesh(model, node, id, result);
            readBeams(model, childNamed(mesh, "beamlattice"), id, result);
            result.vertices = static_cast<double>(result.mesh.vertices.size());
            result.triangles = static_cast<double>(result.mesh.triangles.size() + result.beams.size());
            for (const pugi::xml_node component : childrenNamed(components, "component"))
                addComponent(model, component, id, depth, result);
        }
        result.complete = true;
        return result;
    }

    void addComponent(const ModelPart& model, pugi::xml_node component, std::string_view id, int depth,
                      ModelObject& result) {
        const SlicerRole role = &model == root_
                                    ? roles_.ofComponent(id, component.attribute("objectid").value())
                                    : SlicerRole::Part;
        if (role == SlicerRole::Helper) return void(++skipped_);
        result.add(placement(model, component, depth + 1, role == SlicerRole::Negative));
    }

    void readBeams(const ModelPart& model, pugi::xml_node lattice, std::string_view id,
                   ModelObject& result) const {
        try {
            result.beams = detail::BeamLattice(lattice, result.mesh.vertices, model.unit);
        } catch (const BadInput& error) {
            fail(model, fmt::format("object {} {}", excerpt(id), error.what()));
        }
        if (result.beams.tooShort() > 0)
            file_.warn(fmt::format("left out {} shorter than the lattice's minlength",
                                   counted(result.beams.tooShort(), "beam")));
    }

    void readMesh(const ModelPart& model, pugi::xml_node object, std::string_view id, ModelObject& result) {
        const pugi::xml_node node = childNamed(object, "mesh");
        file_.context().checkCancelled();
        const std::vector<pugi::xml_node> vertices = childrenNamed(childNamed(node, "vertices"), "vertex");
        const std::vector<pugi::xml_node> triangles =
            childrenNamed(childNamed(node, "triangles"), "triangle");
        const auto number = [&](pugi::xml_node element, size_t i, const char* name) {
            const std::optional<double> value = parseNumber(trim(element.attribute(name).value()));
            if (!value) {
                fail(model, fmt::format("{} {} of object {} has no number for {}", localName(element.name()),
                                        i, excerpt(id), name));
            }
            return *value;
        };
        Mesh& mesh =
            result.mesh = {std::vector<Vec3>(vertices.size()), std::vector<Triangle>(triangles.size())};
        result.paints.resize(model.groups.empty() ? 0 : triangles.size());
        forEach(result.paints.size(), kLightGrain, [&](size_t i) {
            result.paints[i] = detail::ThreeMfPalette::entriesOf(triangles[i], object, model.groups);
        });
        forEach(vertices.size(), kLightGrain, [&](size_t i) {
            mesh.vertices[i] = model.unit * Vec3{number(vertices[i], i, "x"), number(vertices[i], i, "y"),
                                                 number(vertices[i], i, "z")};
        });
        forEach(triangles.size(), kLightGrain, [&](size_t i) {
            for (int corner = 0; corner < 3; ++corner) {
                const double index = number(triangles[i], i, std::array{"v1", "v2", "v3"}[corner]);
                if (!isIndex(index, vertices.size())) {
                    fail(model,
                         fmt::format("triangle {} of object {} uses vertex {}, but there are {} vertices", i,
                                     excerpt(id), index, vertices.size()));
                }
                mesh.triangles[i][corner] = static_cast<std::uint32_t>(index);
            }
        });
        const size_t helpers = roles_.countVolumes(id, SlicerRole::Helper);
        if (helpers + roles_.countVolumes(id, SlicerRole::Negative) == 0) return;
        skipped_ += helpers;
        result.cutter = roles_.withRole(id, mesh.triangles, SlicerRole::Negative);
        result.isCut = !result.cutter.empty();
        mesh.triangles = roles_.withRole(id, mesh.triangles, SlicerRole::Part);
        result.paints = roles_.withRole(id, result.paints, SlicerRole::Part);
    }

    const InputFile& file_;
    ZipReader zip_;
    detail::ThreeMfPalette palette_;
    std::map<std::string, ModelPart> parts_;
    std::map<pugi::xml_node, ModelObject> objects_;
    const ModelPart* root_ = nullptr;
    SlicerRoles roles_;
    size_t skipped_ = 0;
};

Scene solidOfMesh(const InputFile& file, const Mesh& mesh) {
    Mesh welded = weldedModel(mesh, {}, file.path(), file.context()).mesh.take();
    const auto solid = std::make_shared<MeshSolid>(heal(std::move(welded), {}, file.context()));
    solid->requireMaterial();
    warnOfFaults(solid->faults, file.context());
    return Scene(solid);
}

/// With negative parts it is a scene, in which each is cut out of its own item alone.
Model read3mfModel(const InputFile& file, const ReadOptions& /*options*/) {
    std::vector<Assembly> all = ThreeMfReader(file).read(/*uncut=*/false);
    if (all.size() == 1) return detail::modelOf(file, std::move(all[0].geometry));
    std::vector<Scene> items;
    for (Assembly& one : all) {
        if (!one.geometry.beams.struts.empty())
            file.fail("it has both beams and negative parts, which are not read together");
        if (one.geometry.triangles.empty()) continue;
        const Scene whole =
            solidOfMesh(file, {std::move(one.geometry.points.positions), std::move(one.geometry.triangles)});
        items.push_back(
            one.cutter.triangles.empty()
                ? whole
                : Scene(Combination{BooleanOp::Difference, {whole, solidOfMesh(file, one.cutter)}}));
    }
    if (items.empty()) file.fail("its 3MF model builds only negative parts");
    file.context().note(fmt::format("{}: its negative parts are cut out", file.path().string()));
    if (std::ranges::any_of(all, [](const Assembly& one) { return !one.paints.empty(); }))
        file.warn("its colours are left out, because it has negative parts");
    return Model::of(items.size() == 1 ? items[0] : Scene(Combination{BooleanOp::Union, items}));
}

}  // namespace

bool isZip(std::string_view bytes) {
    // The second is an empty archive.
    return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6");
}

Geometry read3mf(const InputFile& file) {
    Assembly all = std::move(ThreeMfReader(file).read(/*uncut=*/true)[0]);
    if (!all.cutter.triangles.empty())
        file.warn("left out its negative parts, which only readModel() cuts out");
    return std::move(all.geometry);
}

namespace detail {

Format threeMfFormat() {
    return {.name = "3MF",
            .extensions = {".3mf"},
            .holds = "meshes, beams",
            .attributes = "Cd",
            .test = [](const Probe& probe) { return matchIf(isZip(probe.file.bytes())); },
            .read = read3mfModel,
            .writeSurface = write3mfSurface,
            .writeBeams =
                [](OutputFile& file, const BeamModel& model, const Context& context) {
                    context.note("most slicers read no 3MF beams; a .sl1 or a mesh can be printed anywhere");
                    write3mfWithBeams(file, model.mesh, model.beams, context);
                }};
}

}  // namespace detail

}  // namespace vdbtools
