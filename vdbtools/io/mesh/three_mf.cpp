#include <fmt/format.h>

#include <charconv>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/three_mf_colours.h"
#include "vdbtools/io/mesh/writers.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/xml.h"
#include "vdbtools/io/zip.h"

namespace vdbtools {
namespace {

constexpr std::string_view kPrusaPart = "Metadata/Slic3r_PE_model.config";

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
};

/// In millimetres.
struct ModelObject {
    Mesh mesh;
    Beams beams;                   ///< Between the mesh's vertices.
    std::vector<Triangle> paints;  ///< None, or the palette's entry at each corner of each triangle.
    std::vector<Placement> components;
    double vertices = 0;   ///< With those of the components.
    double triangles = 0;  ///< And beams.
    int height = 0;        ///< Of the tree of components.
    bool complete = false;

    void add(const Placement& placement) {
        if (placement.object->triangles == 0) return;
        components.push_back(placement);
        vertices += placement.object->vertices;
        triangles += placement.object->triangles;
        height = std::max(height, placement.object->height + 1);
    }
};

/// Appends an object, and its components in turn.
void placeObject(const ModelObject& object, const Eigen::Affine3d& transform, Geometry& geometry,
                 std::vector<Triangle>& paints) {
    std::vector<Vec3>& positions = geometry.points.positions;
    const auto first = static_cast<std::uint32_t>(positions.size());
    const bool mirrors = transform.linear().determinant() < 0;
    for (const Vec3& vertex : object.mesh.vertices) positions.push_back(transform * vertex);
    if (!object.paints.empty()) paints.resize(geometry.triangles.size(), Triangle::Zero());
    for (const Triangle& t : object.paints) paints.emplace_back(t[0], t[mirrors ? 2 : 1], t[mirrors ? 1 : 2]);
    for (const Triangle& t : object.mesh.triangles)
        geometry.triangles.emplace_back(first + t[0], first + t[mirrors ? 2 : 1], first + t[mirrors ? 1 : 2]);
    const auto scale = static_cast<float>(std::cbrt(std::abs(transform.linear().determinant())));
    for (const Beams::Ends& ends : object.beams.struts)
        geometry.beams.struts.emplace_back(ends.array() + first);
    for (const Eigen::Vector2f& radii : object.beams.radii) geometry.beams.radii.emplace_back(scale * radii);
    for (const Placement& component : object.components)
        placeObject(*component.object, transform * component.transform, geometry, paints);
}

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

/// The ranges may overlap, and may reach beyond the triangles.
std::vector<Triangle> withoutRanges(const std::vector<Triangle>& triangles, std::vector<Range> ranges) {
    std::ranges::sort(ranges, {}, &Range::first);
    ranges.push_back({triangles.size(), triangles.size()});
    std::vector<Triangle> kept;
    size_t next = 0;
    for (const Range& range : ranges) {
        for (; next < std::min(range.first, triangles.size()); ++next) kept.push_back(triangles[next]);
        next = std::max(next, range.last);
    }
    return kept;
}

class ThreeMfReader {
public:
    explicit ThreeMfReader(const InputFile& file) : file_(file), zip_(file) {}

    Geometry read() {
        const ModelPart& root = part(rootPartName());
        if (zip_.has(kPrusaPart)) findPrusaHelpers();
        ModelObject build;
        for (const pugi::xml_node item :
             childrenNamed(childNamed(root.document.document_element(), "build"), "item"))
            build.add(placement(root, item, 0));
        if (build.triangles == 0) file_.fail("its 3MF model builds no object that has triangles");
        if (skipped_ > 0)
            file_.warn(
                fmt::format("left out {} of support, modifiers or the like", counted(skipped_, "piece")));
        parts_.clear();

        file_.requireRoom(std::max(build.vertices, build.triangles), sizeof(Vec3) + sizeof(Triangle));
        Geometry geometry;
        geometry.points.positions.reserve(static_cast<size_t>(build.vertices));
        geometry.triangles.reserve(static_cast<size_t>(build.triangles));
        std::vector<Triangle> paints;
        placeObject(build, Eigen::Affine3d::Identity(), geometry, paints);
        palette_.paint(geometry, std::move(paints));
        return geometry;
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
            const std::array known{"/production/", "/material/", "/slice/", "/trianglesets/",
                                   "/beamlattice/"};
            if (!address.empty() && std::none_of(known.begin(), known.end(), mentions))
                fail(model, fmt::format("it needs the extension {}, which is not read", address));
        }
    }

    /// PrusaSlicer puts modifiers and negative volumes into an object's mesh, and lists them in a part apart.
    void findPrusaHelpers() {
        const XmlPart config(file_, zip_, kPrusaPart);
        for (const pugi::xml_node node : config.document.document_element().children("object")) {
            for (const pugi::xml_node volume : node.children("volume")) {
                const std::string_view type =
                    volume.find_child_by_attribute("key", "volume_type").attribute("value").value();
                if (type.empty() || type == "ModelPart") continue;
                helpers_[node.attribute("id").value()].push_back(
                    {volume.attribute("firstid").as_uint(),
                     size_t{volume.attribute("lastid").as_uint()} + 1});
            }
        }
    }

    /// Of an item or a component.
    Placement placement(const ModelPart& from, pugi::xml_node node, int depth) {
        const pugi::xml_attribute path =
            node.find_attribute([](pugi::xml_attribute a) { return localName(a.name()) == "path"; });
        const ModelPart& home = *path.value() != '\0' ? part(memberName(path.value())) : from;
        return {&object(home, trim(node.attribute("objectid").value()), depth), transformOf(from, node)};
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

    const ModelObject& object(const ModelPart& model, std::string_view id, int depth) {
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
        if (type == "support" || type == "solidsupport" || type == "other") {
            ++skipped_;
        } else {
            if (!mesh && !components) refuse("has neither a mesh nor components");
            readMesh(model, node, id, result);
            result.vertices = static_cast<double>(result.mesh.vertices.size());
            result.beams = readBeams(model, childNamed(mesh, "beamlattice"), id, result.mesh.vertices.size());
            result.triangles = static_cast<double>(result.mesh.triangles.size() + result.beams.struts.size());
            for (const pugi::xml_node component : childrenNamed(components, "component"))
                result.add(placement(model, component, depth + 1));
        }
        result.complete = true;
        return result;
    }

    Beams readBeams(const ModelPart& model, pugi::xml_node lattice, std::string_view id,
                    size_t vertices) const {
        const std::vector<pugi::xml_node> listed = childrenNamed(childNamed(lattice, "beams"), "beam");
        Beams beams{{}, std::vector<Beams::Ends>(listed.size()), std::vector<Eigen::Vector2f>(listed.size())};
        if (listed.empty()) return beams;
        const auto isSet = [&](std::string_view name, std::string_view usual) {
            return !lattice
                        .find_attribute([&](pugi::xml_attribute a) {
                            return localName(a.name()) == name && a.value() != usual;
                        })
                        .empty();
        };
        if (isSet("clippingmode", "none") || isSet("clipping", "none"))
            fail(model,
                 fmt::format("object {} is a clipped beam lattice, which is not read; export it as a mesh",
                             excerpt(id)));
        if (isSet("cap", "sphere") || isSet("ballmode", "none"))
            file_.warn(fmt::format("the beams of object {} get round ends of their own radius", excerpt(id)));
        const auto number = [](pugi::xml_node element, const char* name, double otherwise) {
            const pugi::xml_attribute given = element.attribute(name);
            return given.empty() ? otherwise : parseNumber(trim(given.value())).value_or(-1);
        };
        const double usual = number(lattice, "radius", -1);
        forEach(listed.size(), kLightGrain, [&](size_t i) {
            const Eigen::Vector2d ends(number(listed[i], "v1", -1), number(listed[i], "v2", -1));
            const double first = number(listed[i], "r1", usual);
            beams.radii[i] =
                (model.unit * Eigen::Vector2d(first, number(listed[i], "r2", first))).cast<float>();
            if (!isIndex(ends[0], vertices) || !isIndex(ends[1], vertices) || !beams.radii[i].allFinite() ||
                beams.radii[i].minCoeff() < 0) {
                fail(model, fmt::format("beam {} of the beam lattice of object {} lacks a vertex or a radius",
                                        i, excerpt(id)));
            }
            beams.struts[i] = ends.cast<std::uint32_t>();
        });
        return beams;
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
        if (const auto found = helpers_.find(std::string(id)); found != helpers_.end()) {
            skipped_ += found->second.size();
            mesh.triangles = withoutRanges(mesh.triangles, found->second);
            result.paints = withoutRanges(result.paints, found->second);
        }
    }

    const InputFile& file_;
    ZipReader zip_;
    detail::ThreeMfPalette palette_;
    std::map<std::string, ModelPart> parts_;
    std::map<pugi::xml_node, ModelObject> objects_;
    std::map<std::string, std::vector<Range>> helpers_;  ///< For an object's id, triangles to leave out.
    size_t skipped_ = 0;
};

}  // namespace

bool isZip(std::string_view bytes) {
    // The second is an empty archive.
    return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6");
}

Geometry read3mf(const InputFile& file) {
    return ThreeMfReader(file).read();
}

namespace detail {

Format threeMfFormat() {
    return {.name = "3MF",
            .extensions = {".3mf"},
            .holds = "meshes, beams",
            .attributes = "Cd",
            .test = [](const Probe& probe) { return matchIf(isZip(probe.file.bytes())); },
            .read = [](const InputFile& file, const ReadOptions&) { return modelOf(file, read3mf(file)); },
            .writeSurface = write3mfSurface,
            .writeBeams =
                [](OutputFile& file, const BeamModel& model, const Context& context) {
                    context.note("most slicers read no 3MF beams; a .sl1 or a mesh can be printed anywhere");
                    write3mfWithBeams(file, model.mesh, model.beams, context);
                }};
}

}  // namespace detail

}  // namespace vdbtools
