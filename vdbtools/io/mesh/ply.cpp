#include <fmt/format.h>

#include <map>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/materials.h"
#include "vdbtools/io/mesh/writers.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/mesh/polygon.h"

namespace vdbtools {
namespace {

struct Property {
    std::string name;
    Scalar type;
    std::optional<Scalar> lengthType;  ///< For a list.
    Scalar declared;                   ///< Text is held as doubles, whatever the header says.
};

struct Element {
    std::string name;
    size_t count = 0;
    std::vector<Property> properties;
    std::vector<const char*> chunkStarts;  ///< Of every kLightGrain rows.
};

class PlyReader {
public:
    explicit PlyReader(const InputFile& file) : file_(file), body_(file.text()) {}

    Geometry read() {
        readHeader();
        if (ascii_) parseText();
        for (Element& element : elements_) locateRows(element);
        const auto vertices = std::ranges::find(elements_, "vertex", &Element::name);
        if (vertices == elements_.end()) file_.fail("the header has no 'element vertex'");
        Geometry geometry = readVertices(*vertices);
        for (const Element& element : elements_) {
            if (element.name != "face" && element.name != "tristrips") continue;
            std::vector<Triangle> triangles = readFaces(element, geometry.points.positions);
            if (geometry.triangles.empty()) {
                geometry.triangles = std::move(triangles);
                if (element.name == "face" && element.properties.size() > 1)
                    readFaceAttributes(element, geometry);
            } else if (!triangles.empty()) {
                geometry.triangles.insert(geometry.triangles.end(), triangles.begin(), triangles.end());
                if (std::erase_if(geometry.attributes, [](const Attribute& one) { return one.onCorners; }) >
                    0)
                    file_.warn(
                        "the attributes of its faces are left out, because it has more faces that lack them");
            }
        }
        if (!textures_.empty() && !geometry.triangles.empty()) applyTextures(geometry);
        return geometry;
    }

private:
    void readHeader() {
        for (;;) {
            if (body_.empty()) file_.fail("the file is cut short: its header has no end_header");
            std::string_view line = takeLine(body_);
            const std::string keyword = lowerCase(takeWord(line));
            if (keyword == "end_header") break;
            if (keyword == "format") readFormat(line);
            if (keyword == "property") readProperty(line);
            if (keyword == "comment" && lowerCase(takeWord(line)) == "texturefile")
                textures_.emplace_back(trim(line));
            if (keyword == "element") {
                Element& element = elements_.emplace_back();
                element.name = lowerCase(takeWord(line));
                element.count = takeCount(file_, line);
            }
        }
        if (!hasFormat_) file_.fail("the header has no format line");
    }

    void readFormat(std::string_view line) {
        const std::string format = lowerCase(takeWord(line));
        ascii_ = format == "ascii";
        bigEndian_ = format == "binary_big_endian";
        hasFormat_ = ascii_ || bigEndian_ || format == "binary_little_endian";
        if (!hasFormat_) file_.failAt(line, fmt::format("'{}' is not a PLY format", excerpt(format)));
    }

    void readProperty(std::string_view line) {
        if (elements_.empty()) file_.failAt(line, "a property comes before any element");
        Property& property = elements_.back().properties.emplace_back();
        std::string_view type = takeWord(line);
        if (lowerCase(type) == "list") {
            property.lengthType = scalarNamed(takeWord(line));
            type = takeWord(line);
        }
        property.declared = property.type = scalarNamed(type);
        property.name = takeWord(line);
    }

    Scalar scalarNamed(std::string_view name) const {
        static const std::map<std::string, Scalar> types{
            {"char", {'I', 1}},   {"int8", {'I', 1}},   {"uchar", {'U', 1}},  {"uint8", {'U', 1}},
            {"short", {'I', 2}},  {"int16", {'I', 2}},  {"ushort", {'U', 2}}, {"uint16", {'U', 2}},
            {"int", {'I', 4}},    {"int32", {'I', 4}},  {"uint", {'U', 4}},   {"uint32", {'U', 4}},
            {"int64", {'I', 8}},  {"uint64", {'U', 8}}, {"float", {'F', 4}},  {"float32", {'F', 4}},
            {"double", {'F', 8}}, {"float64", {'F', 8}}};
        const auto found = types.find(lowerCase(name));
        if (found == types.end()) file_.failAt(name, fmt::format("'{}' is not a PLY type", excerpt(name)));
        return found->second;
    }

    /// Turns a text body into a binary one in which every number is a double.
    void parseText() {
        numbers_ = parseNumberRows(file_, body_).numbers;
        body_ = {reinterpret_cast<const char*>(numbers_.data()), numbers_.size() * sizeof(double)};
        for (Element& element : elements_) {
            for (Property& property : element.properties) {
                property.type = {'F', sizeof(double)};
                if (property.lengthType) property.lengthType = property.type;
            }
        }
    }

    /// Walks over an element, so that its rows are known to be whole and can be read in parallel.
    void locateRows(Element& element) {
        size_t rowBytes = 0;
        bool hasList = false;
        for (const Property& property : element.properties) {
            rowBytes += property.type.size;
            hasList = hasList || property.lengthType.has_value();
        }
        if (rowBytes == 0) return;
        if (!hasList && element.count > body_.size() / rowBytes) failShort(element, body_.size() / rowBytes);
        for (size_t first = 0; first < element.count; first += kLightGrain) {
            element.chunkStarts.push_back(body_.data());
            const Range rows{first, std::min(element.count, first + kLightGrain)};
            if (hasList) {
                for (const size_t row : rows) skipRow(element, row);
            } else {
                body_.remove_prefix(rows.size() * rowBytes);
            }
        }
    }

    void skipRow(const Element& element, size_t row) {
        for (const Property& property : element.properties) {
            double length = 1;
            if (property.lengthType) {
                if (body_.size() < property.lengthType->size) failShort(element, row);
                length = property.lengthType->load(body_.data(), bigEndian_);
                body_.remove_prefix(property.lengthType->size);
                if (!isIndex(length, std::numeric_limits<std::uint32_t>::max())) {
                    file_.fail(
                        fmt::format("{} {} has a list of length {}", excerpt(element.name), row, length));
                }
            }
            const size_t bytes = static_cast<size_t>(length) * property.type.size;
            if (bytes > body_.size()) failShort(element, row);
            body_.remove_prefix(bytes);
        }
    }

    [[noreturn]] void failShort(const Element& element, size_t row) const {
        file_.failShort(excerpt(element.name), row, element.count);
    }

    struct Field {
        const char* data;
        size_t length;
    };

    /// Calls `visit(row, fields)` for each row of a chunk.
    template <class Visit>
    void forRows(const Element& element, Range chunk, const Visit& visit) const {
        file_.context().checkCancelled();
        std::vector<Field> fields(element.properties.size());
        const char* at = element.chunkStarts[chunk.first / kLightGrain];
        for (const size_t row : chunk) {
            for (size_t i = 0; i < fields.size(); ++i) {
                const Property& property = element.properties[i];
                size_t length = 1;
                if (property.lengthType) {
                    length = static_cast<size_t>(property.lengthType->load(at, bigEndian_));
                    at += property.lengthType->size;
                }
                fields[i] = {at, length};
                at += length * property.type.size;
            }
            visit(row, fields);
        }
    }

    /// The quick road for the usual layout. Returns false for any other.
    bool copyPlainFloats(const Element& element, const Roles& roles, Range chunk, Points& points) const {
        std::vector<size_t> offsets{0};
        for (const Property& property : element.properties) {
            if (property.lengthType || bigEndian_) return false;
            offsets.push_back(offsets.back() + property.type.size);
        }
        Roles byOffset = roles;
        for (int& column : byOffset.columns) {
            if (column < 0) continue;
            const Scalar& type = element.properties[column].type;
            if (type.kind != 'F' || type.size != sizeof(float)) return false;
            column = static_cast<int>(offsets[column]);
        }
        const char* row = element.chunkStarts[chunk.first / kLightGrain];
        for (const size_t i : chunk) {
            byOffset.fill(points, i, [&](int offset) { return loadAs<float>(row + offset); });
            row += offsets.back();
        }
        return true;
    }

    /// The properties that are single numbers, but for those that have a role.
    Attributes readColumns(const Element& element, const Roles& roles = {}) const {
        const std::vector<Property>& properties = element.properties;
        const bool even =
            std::ranges::none_of(properties, [](const Property& one) { return one.lengthType.has_value(); });
        std::vector<size_t> offsets{0};
        for (const Property& property : properties) offsets.push_back(offsets.back() + property.type.size);
        Attributes columns;
        for (size_t i = 0; i < properties.size() && element.count > 0; ++i) {
            const Property& property = properties[i];
            if (property.lengthType || roles.uses(i)) continue;
            file_.requireRoom(static_cast<double>(element.count), 2 * property.type.size);
            detail::StoredColumn stored{element.chunkStarts[0] + (even ? offsets[i] : 0), offsets.back(),
                                        property.type, bigEndian_};
            Buffer<char> gathered(even ? 0 : element.count * property.type.size);
            if (!even) {
                stored = {gathered.data(), property.type.size, property.type, bigEndian_};
                forChunks(element.count, kLightGrain, [&](Range chunk) {
                    forRows(element, chunk, [&](size_t row, const std::vector<Field>& fields) {
                        std::copy_n(fields[i].data, stored.stride, &gathered[row * stored.stride]);
                    });
                });
            }
            columns.push_back(stored.read(property.name, element.count)
                                  .convertedTo(detail::numberTypeOf(property.declared)));
        }
        return detail::groupedColumns(std::move(columns));
    }

    /// MeshLab lists each corner's texture coordinates on the face, as `texcoord`.
    void readFaceAttributes(const Element& element, Geometry& geometry) const {
        const size_t corners = cornerList(element);
        const size_t places =
            std::ranges::find(element.properties, "texcoord", &Property::name) - element.properties.begin();
        Indices faceOf;
        std::vector<Eigen::Vector2f> uv;
        for (size_t first = 0; first < element.count; first += kLightGrain) {
            forRows(element, {first, std::min(element.count, first + kLightGrain)},
                    [&](size_t row, const std::vector<Field>& fields) {
                        const auto number = [&](size_t list, size_t i) {
                            const Scalar& type = element.properties[list].type;
                            return i < fields[list].length
                                       ? type.load(fields[list].data + i * type.size, bigEndian_)
                                       : 0;
                        };
                        for (size_t made = 2;
                             made < fields[corners].length && faceOf.size() < geometry.triangles.size();
                             ++made) {
                            for (int k = 0; k < 3 && places < fields.size(); ++k) {
                                size_t at = 0;
                                while (at < fields[corners].length &&
                                       number(corners, at) != geometry.triangles[faceOf.size()][k])
                                    ++at;
                                uv.emplace_back(number(places, 2 * at), number(places, 2 * at + 1));
                            }
                            faceOf.push_back(row);
                        }
                    });
        }
        if (faceOf.size() != geometry.triangles.size()) return;
        Attributes found = readColumns(element);
        for (Attribute& one : found) one = detail::onCornersOfFaces(one, faceOf);
        if (!uv.empty()) found.emplace_back(Attribute::of<float>("uv", uv)).onCorners = true;
        for (Attribute& one : found) {
            while (findAttribute(geometry.attributes, one.name) != nullptr) one.name = "face_" + one.name;
            geometry.attributes.push_back(one);
        }
    }

    void applyTextures(Geometry& geometry) const {
        std::vector<detail::SurfaceMaterial> materials;
        for (const std::string& name : textures_) materials.push_back({.texture = name});
        Indices materialOf(geometry.triangles.size(), 0);
        if (const Attribute* numbers = findAttribute(geometry.attributes, "texnumber");
            numbers != nullptr && numbers->onCorners) {
            for (size_t t = 0; t < materialOf.size(); ++t)
                materialOf[t] = isIndex(numbers->number(3 * t), materials.size())
                                    ? static_cast<std::uint32_t>(numbers->number(3 * t))
                                    : 0;
            std::erase_if(geometry.attributes, [](const Attribute& one) { return one.name == "texnumber"; });
        }
        detail::paintWithMaterials(geometry, materials, materialOf,
                                   detail::texturesBeside(file_.path(), materials, file_.context()));
    }

    size_t cornerList(const Element& element) const {
        const auto list = std::ranges::find_if(element.properties, [](const Property& property) {
            return property.lengthType && lowerCase(property.name).starts_with("vert");
        });
        if (list == element.properties.end()) file_.fail("its faces have no vertex_indices list");
        return list - element.properties.begin();
    }

    Geometry readVertices(const Element& element) const {
        Roles roles;
        for (size_t i = 0; i < element.properties.size(); ++i) {
            if (!element.properties[i].lengthType) roles.assign(element.properties[i].name, i);
        }
        if (!roles.hasPositions()) file_.fail("its vertices have no x, y and z properties");
        Points points = roles.allocate(file_, element.count);
        forChunks(element.count, kLightGrain, [&](Range chunk) {
            if (copyPlainFloats(element, roles, chunk, points)) return;
            forRows(element, chunk, [&](size_t row, const std::vector<Field>& fields) {
                roles.fill(points, row, [&](int i) {
                    return element.properties[i].type.load(fields[i].data, bigEndian_);
                });
            });
        });
        for (const Property& property : element.properties) {
            if (property.lengthType)
                file_.warn(fmt::format("the vertices' list '{}' is left out", excerpt(property.name)));
        }
        return {std::move(points), {}, {}, readColumns(element, roles)};
    }

    std::vector<Triangle> readFaces(const Element& element, const std::vector<Vec3>& vertices) const {
        if (element.count == 0) return {};
        const size_t list = cornerList(element);
        const Scalar type = element.properties[list].type;
        file_.requireRoom(static_cast<double>(element.count), 2 * sizeof(Triangle));
        const bool strips = element.name == "tristrips";
        return concatenate(mapChunks<std::vector<Triangle>>(element.count, kLightGrain, [&](Range chunk) {
            std::vector<Triangle> triangles;
            triangles.reserve(chunk.size());
            std::vector<std::uint32_t> corners;
            forRows(element, chunk, [&](size_t row, const std::vector<Field>& fields) {
                const Field& field = fields[list];
                corners.clear();
                for (size_t i = 0; i < field.length; ++i) {
                    const double index = type.load(field.data + i * type.size, bigEndian_);
                    if (strips && index == -1) {
                        corners.clear();
                        continue;
                    }
                    if (!isIndex(index, vertices.size())) {
                        file_.fail(fmt::format("face {} uses vertex {}, but there are {} vertices", row,
                                               index, vertices.size()));
                    }
                    corners.push_back(static_cast<std::uint32_t>(index));
                    if (strips) extendStrip(corners, triangles);
                }
                if (!strips) triangulatePolygon(vertices, corners, triangles);
            });
            return triangles;
        }));
    }

    static void extendStrip(const std::vector<std::uint32_t>& strip, std::vector<Triangle>& triangles) {
        const size_t n = strip.size();
        if (n < 3) return;
        Triangle t(strip[n - 3], strip[n - 2], strip[n - 1]);
        if (n % 2 == 0) std::swap(t[0], t[1]);
        if (t[0] != t[1] && t[1] != t[2] && t[2] != t[0]) triangles.push_back(t);
    }

    const InputFile& file_;
    std::string_view body_;
    Buffer<double> numbers_;
    std::vector<Element> elements_;
    std::vector<std::string> textures_;
    bool hasFormat_ = false;
    bool ascii_ = false;
    bool bigEndian_ = false;
};

}  // namespace

Geometry readPly(const InputFile& file) {
    return PlyReader(file).read();
}

namespace detail {

Format plyFormat() {
    return {.name = "PLY",
            .extensions = {".ply"},
            .holds = "points, meshes",
            .attributes = "*",
            .test = [](const Probe& probe) { return matchIf(probe.keyword == "ply"); },
            .read = [](const InputFile& file, const ReadOptions&) { return modelOf(file, readPly(file)); },
            .writeSurface = writePlySurface,
            .writePoints = writePlyPoints};
}

}  // namespace detail
}  // namespace vdbtools
