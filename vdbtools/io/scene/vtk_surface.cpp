// The surface that a VTK file's cells make, with its arrays as attributes.

#include <fmt/format.h>

#include <map>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/scene/tube_formats.h"
#include "vdbtools/mesh/polygon.h"

namespace vdbtools::detail {
namespace {

// VTK's numbers for kinds of cell.
constexpr int kVtkPolyline = 4;
constexpr int kVtkStrip = 6;
constexpr int kVtkPolygon = 7;
constexpr int kVtkQuadraticLine = 21;

/// The faces of a cell, as the numbers of its corners, with spaces between them. A quadratic solid cell
/// starts with the corners of the linear one. Empty if the kind is not known.
std::string_view facesOfCell(int type) {
    constexpr std::string_view kTetrahedron = "021 013 123 032";
    constexpr std::string_view kHexahedron = "0321 4567 0154 1265 2376 3047";
    constexpr std::string_view kWedge = "012 354 0341 1452 2530";
    constexpr std::string_view kPyramid = "0321 014 124 234 304";
    static const std::map<int, std::string_view> faces{{5, "012"},
                                                       {8, "0132"},
                                                       {9, "0123"},
                                                       {22, "035 314 542 345"},
                                                       {23, "047 415 526 637 4567"},
                                                       {28, "0487 4158 8526 7863"},
                                                       {10, kTetrahedron},
                                                       {24, kTetrahedron},
                                                       {11, "0231 4576 0154 1375 3267 2046"},
                                                       {12, kHexahedron},
                                                       {25, kHexahedron},
                                                       {29, kHexahedron},
                                                       {13, kWedge},
                                                       {26, kWedge},
                                                       {14, kPyramid},
                                                       {27, kPyramid}};
    const auto found = faces.find(type);
    return found == faces.end() ? "" : found->second;
}

bool isSolidCell(int type) {
    return (type >= 10 && type <= 14) || (type >= 24 && type != 28);
}

class VtkSurface {
public:
    VtkSurface(const VtkLines& vtk, const InputFile& file) : vtk_(vtk), file_(file), cell_(vtk.cellsBefore) {
        for (size_t i = 0; i + 2 < vtk.coordinates.size(); i += 3)
            geometry_.points.positions.emplace_back(&vtk.coordinates[i]);
        addCells(vtk.connectivity, vtk.offsets, kVtkPolyline, vtk.types);
        addCells(vtk.polygons.connectivity, vtk.polygons.offsets, kVtkPolygon);
        addCells(vtk.strips.connectivity, vtk.strips.offsets, kVtkStrip);
        addBoundary();
    }

    /// Only the nodes, or the middles of the cells.
    static Model results(VtkLines vtk, const std::string& name, const InputFile& file) {
        const auto has = [&](const std::vector<VtkLines::Array>& arrays) {
            return std::ranges::any_of(
                arrays, [&](const VtkLines::Array& one) { return name.empty() || one.name == name; });
        };
        VtkLines points{.coordinates = {}, .connectivity = {}, .offsets = {}, .types = {}};
        if (has(vtk.arrays) || has(vtk.wideArrays) || !(has(vtk.cellArrays) || has(vtk.wideCellArrays))) {
            points = {std::move(vtk.coordinates), {}, {}, {}, std::move(vtk.arrays)};
            points.wideArrays = std::move(vtk.wideArrays);
        } else {
            points.coordinates = VtkSurface(vtk, file).middles_;
            points.arrays = std::move(vtk.cellArrays);
            points.wideArrays = std::move(vtk.wideCellArrays);
        }
        return VtkSurface(points, file).model();
    }

    bool isTubes() const { return geometry_.triangles.empty() && lines_ > 0; }

    Model model() {
        if (lines_ > 0) file_.warn(fmt::format("left out {} beside its surface", counted(lines_, "line")));
        for (const auto* arrays : {&vtk_.arrays, &vtk_.wideArrays, &vtk_.cellArrays, &vtk_.wideCellArrays}) {
            for (const VtkLines::Array& array : *arrays)
                addAttribute(array, arrays == &vtk_.cellArrays || arrays == &vtk_.wideCellArrays);
        }
        return modelOf(file_, std::move(geometry_));
    }

private:
    struct SolidFace {
        std::array<std::uint32_t, 4> sorted;
        std::array<std::uint32_t, 4> corners;  ///< A triangle has only the first three.
        std::uint32_t cell;
    };

    void addCells(const std::vector<double>& connectivity, const std::vector<double>& ends, int usualType,
                  std::span<const double> types = {}) {
        std::vector<std::uint32_t> corners;
        for (size_t i = 0, at = 0; i < ends.size(); ++i, ++cell_) {
            if (!(ends[i] >= static_cast<double>(at) && ends[i] <= static_cast<double>(connectivity.size())))
                file_.fail(fmt::format("cell {} ends beyond the list of points that the cells use", cell_));
            for (corners.clear(); static_cast<double>(at) < ends[i]; ++at) {
                const size_t count = geometry_.points.positions.size();
                if (!isIndex(connectivity[at], count))
                    file_.fail(fmt::format("cell {} uses point {}, but there are {}", cell_, connectivity[at],
                                           count));
                corners.push_back(static_cast<std::uint32_t>(connectivity[at]));
            }
            Vec3 middle = Vec3::Zero();
            for (const std::uint32_t corner : corners)
                middle += geometry_.points.positions[corner] / corners.size();
            middles_.insert(middles_.end(), middle.begin(), middle.end());
            addCell(i >= types.size()        ? usualType
                    : isIndex(types[i], 256) ? static_cast<int>(types[i])
                                             : -1,
                    corners);
        }
    }

    void addCell(int type, std::span<const std::uint32_t> corners) {
        if ((type >= 0 && type <= kVtkPolyline) || type == kVtkQuadraticLine) {
            lines_ += type > 2 ? 1 : 0;
        } else if (type == kVtkPolygon) {
            addFace(corners, cell_);
        } else if (type == kVtkStrip) {
            for (size_t i = 0; i + 2 < corners.size(); ++i)
                addFace(std::array{corners[i + i % 2], corners[i + 1 - i % 2], corners[i + 2]}, cell_);
        } else {
            addFacesOf(type, corners);
        }
    }

    void addFacesOf(int type, std::span<const std::uint32_t> corners) {
        std::string_view faces = facesOfCell(type);
        if (faces.empty())
            file_.fail(
                fmt::format("cell {} is of the kind {}, which is not read; extract the surface with ParaView",
                            cell_, type));
        if (std::cmp_less_equal(corners.size(), std::ranges::max(faces) - '0'))
            file_.fail(fmt::format("cell {} has too few points", cell_));
        while (!faces.empty()) {
            const std::string_view digits = takeWord(faces);
            SolidFace face{.sorted = {}, .corners = {}, .cell = static_cast<std::uint32_t>(cell_)};
            for (size_t i = 0; i < 4; ++i) face.corners[i] = corners[digits[i % digits.size()] - '0'];
            if (!isSolidCell(type)) {
                addFace(std::span(face.corners).first(digits.size()), cell_);
                continue;
            }
            turnOutward(std::span(face.corners).first(digits.size()), corners);
            face.sorted = face.corners;
            if (digits.size() == 3) face.sorted[3] = UINT32_MAX;
            std::ranges::sort(face.sorted);
            solidFaces_.push_back(face);
        }
    }

    /// Programs, and versions of VTK, number a wedge's corners both ways round.
    void turnOutward(std::span<std::uint32_t> face, std::span<const std::uint32_t> cell) const {
        const std::vector<Vec3>& places = geometry_.points.positions;
        const Vec3 normal = (places[face[2]] - places[face[0]]).cross(places[face.back()] - places[face[1]]);
        double height = 0;
        for (const std::uint32_t corner : cell) height += normal.dot(places[corner] - places[face[0]]);
        if (height > 0) std::ranges::reverse(face);
    }

    void addFace(std::span<const std::uint32_t> corners, size_t cell) {
        triangulatePolygon(geometry_.points.positions, corners, geometry_.triangles);
        cellOfCorner_.resize(3 * geometry_.triangles.size(), static_cast<std::uint32_t>(cell));
    }

    /// The faces that only one solid cell has. A mesher's own triangles of the boundary would repeat them,
    /// which healing mends.
    void addBoundary() {
        std::ranges::stable_sort(solidFaces_, {}, &SolidFace::sorted);
        for (size_t i = 0; i < solidFaces_.size(); ++i) {
            const SolidFace& face = solidFaces_[i];
            const auto shares = [&](size_t other) {
                return other < solidFaces_.size() && solidFaces_[other].sorted == face.sorted;
            };
            if (!shares(i - 1) && !shares(i + 1))
                addFace(std::span(face.corners).first(face.sorted[3] == UINT32_MAX ? 3 : 4), face.cell);
        }
    }

    void addAttribute(const VtkLines::Array& array, bool ofCells) {
        constexpr size_t kWidest = 256;
        const size_t rows = ofCells ? cell_ : geometry_.points.positions.size();
        const NumberType type = numberTypeOf(array.type.value_or(Scalar{'F', 8}));
        const bool colours =
            (array.width == 3 || array.width == 4) &&
            matchesPattern("cd,rgb,rgba,color,colors,colour,colours", lettersOfName(array.name));
        const std::string name = colours ? "Cd" : array.name;
        if (array.width == 0 || array.width > kWidest || array.values.size() != rows * array.width ||
            name.empty() || findAttribute(geometry_.attributes, name) != nullptr ||
            (ofCells && cellOfCorner_.empty())) {
            file_.context().note(fmt::format(
                "{}: the array '{}' is left out, because it fits no points or faces, or its name repeats",
                file_.path().string(), excerpt(array.name)));
            return;
        }
        Attribute attribute(name, colours ? NumberType::Float : type,
                            colours ? 3 : static_cast<int>(array.width), rows);
        const double full = colours && type == NumberType::UInt8 ? 255 : 1;
        for (size_t i = 0; i < rows; ++i) {
            for (int k = 0; k < attribute.width(); ++k)
                attribute.setNumber(i, k, array.values[i * array.width + k] / full);
        }
        geometry_.attributes.push_back(ofCells ? attribute.picked(cellOfCorner_) : attribute);
        geometry_.attributes.back().onCorners = ofCells;
    }

    const VtkLines& vtk_;
    const InputFile& file_;
    size_t cell_;
    size_t lines_ = 0;
    Geometry geometry_;
    Indices cellOfCorner_;
    std::vector<double> middles_;  ///< Of the cells, as coordinates are.
    std::vector<SolidFace> solidFaces_;
};

}  // namespace

Model readVtkModel(const InputFile& file, const ReadOptions& options) {
    const VtkLines vtk = trim(file.text()).starts_with('<') ? readXmlVtk(file) : readLegacyVtk(file);
    if (options.results &&
        vtk.arrays.size() + vtk.wideArrays.size() + vtk.cellArrays.size() + vtk.wideCellArrays.size() > 0)
        return VtkSurface::results(vtk, *options.results, file);
    constexpr std::array<double, 2> kLineTypes{3, 4};
    const bool lines =
        !vtk.offsets.empty() &&
        (vtk.types.empty() || std::ranges::find_first_of(vtk.types, kLineTypes) != vtk.types.end());
    const bool faces = !vtk.polygons.offsets.empty() || !vtk.strips.offsets.empty() || !vtk.types.empty();
    if (!options.tubes || (faces && !lines)) {
        if (VtkSurface surface(vtk, file); !surface.isTubes()) return surface.model();
    }
    return Model::of(tubesOfVtk(vtk, file));
}

}  // namespace vdbtools::detail
