#pragma once

// The readers and writers of single formats of points and meshes. Callers use io/formats.h.

#include <array>

#include "vdbtools/core/attributes.h"
#include "vdbtools/core/beams.h"
#include "vdbtools/io/mesh/faces.h"
#include "vdbtools/platform/input_file.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

/// Points, and the triangles between them if the file has any.
struct Geometry {
    Points points;
    std::vector<Triangle> triangles;
    Beams beams{};            ///< Between the same points, so it has no nodes.
    Attributes attributes{};  ///< On the points, or on the triangles' corners.
};

Geometry readPly(const InputFile& file);
Geometry readStl(const InputFile& file);
Geometry readObj(const InputFile& file);
Geometry readOff(const InputFile& file);
Points readPcd(const InputFile& file);
Points readLas(const InputFile& file);

/// `columns` is as in ReadOptions.
Points readTable(const InputFile& file, std::string_view columns);

/// Whether the file's size is just what its count of triangles asks for.
bool isWholeBinaryStl(std::string_view bytes);

void writePly(OutputFile& file, const Faces& faces, const Context& context);
/// With one more number for each vertex.
void writePlyWith(OutputFile& file, const Faces& faces, std::string_view property,
                  std::span<const float> values, const Context& context);
void writeStl(OutputFile& file, const Mesh& mesh, const Context& context);
void writeObj(OutputFile& file, const Faces& faces, const Context& context);
void writeOff(OutputFile& file, const Faces& faces, const Context& context);
void writeVtk(OutputFile& file, const Faces& faces, const Context& context);
/// Follows writeVtk(). `owner` is POINT or CELL.
void writeVtkScalars(OutputFile& file, std::string_view owner, std::string_view name,
                     std::span<const float> values);
void writeInp(OutputFile& file, const Faces& faces, const Context& context);

void writeVtkBeams(OutputFile& file, const Beams& beams, const Context& context);
void writeInpBeams(OutputFile& file, const Beams& beams, const Context& context);

inline constexpr std::string_view kUsualModelPart = "3D/3dmodel.model";
inline constexpr std::string_view kRelationshipsPart = "_rels/.rels";

/// A 3MF file is a zip archive. Reading gives all that it builds, in place and in millimetres.
bool isZip(std::string_view bytes);
Geometry read3mf(const InputFile& file);
void write3mf(OutputFile& file, const Mesh& mesh, const Context& context);
void write3mfWithBeams(OutputFile& file, const Mesh& mesh, const Beams& beams, const Context& context);

/// Whether floats keep the vertices to within about a millionth of the mesh's size.
bool floatsSuffice(std::span<const Vec3> vertices);

/// Writes the coordinates as binary floats or doubles.
void writeBinaryVertices(OutputFile& file, std::span<const Vec3> vertices, bool floats, bool bigEndian,
                         const Context& context);

/// Writes a line for each vertex, with as many digits as it needs, and then one for each face.
struct TextMeshStyle {
    std::string_view vertexPrefix;
    std::string_view facePrefix;
    std::uint32_t firstIndex;
};
void writeTextMesh(OutputFile& file, const Faces& faces, const TextMeshStyle& style, const Context& context);

/// Which of x, y, z, nx, ny, nz and radius a property or column of this name is: 0 to 6, or -1 for none.
int roleOfName(std::string_view name);

/// For each of the seven roles, the column that has it, or -1.
struct Roles {
    std::array<int, 7> columns{-1, -1, -1, -1, -1, -1, -1};
    int plainR = -1;        ///< The column named "r", which is the radius or else red.
    bool coloured = false;  ///< Whether a column is named "g" or "b".

    /// Gives `column` the role of its name, unless an earlier one has it.
    void assign(std::string_view name, size_t column);

    bool hasPositions() const { return std::min({columns[0], columns[1], columns[2]}) >= 0; }
    bool hasNormals() const { return std::min({columns[3], columns[4], columns[5]}) >= 0; }
    bool hasRadii() const { return columns[6] >= 0; }

    /// Whether the column goes into the points themselves.
    bool uses(size_t column) const {
        const auto role = std::ranges::find(columns, static_cast<int>(column)) - columns.begin();
        return role < 3 || role == 6 || (role < 6 && hasNormals());
    }

    /// Room for `count` points, with normals and radii if there are columns for them.
    Points allocate(const InputFile& file, size_t count) const;

    /// Sets point `i` from `valueIn(column)`.
    template <class ValueIn>
    void fill(Points& points, size_t i, const ValueIn& valueIn) const {
        points.positions[i] = {valueIn(columns[0]), valueIn(columns[1]), valueIn(columns[2])};
        if (!points.radii.empty()) points.radii[i] = static_cast<float>(valueIn(columns[6]));
        if (points.normals.empty()) return;
        points.normals[i] = Vec3(valueIn(columns[3]), valueIn(columns[4]), valueIn(columns[5])).cast<float>();
    }
};

/// Whether a number from a file indexes one of `count` vertices.
inline bool isIndex(double number, size_t count) {
    return number >= 0 && number < static_cast<double>(count) && number == static_cast<std::uint32_t>(number);
}

namespace detail {

struct SurfaceToWrite;

/// For a format that holds no mesh beside them. It warns if there is one.
const Beams& bareBeamsOf(const BeamModel& model, const OutputFile& file, const Context& context);

/// The numbers of an element set in an .inp, eight to a line.
struct InpElementSet {
    std::string lines;
    size_t count = 0;

    void add(size_t index) { lines.append(count++ % 8 == 0 ? "\n" : ", ").append(std::to_string(index + 1)); }
};

/// Its quads if it has them, and otherwise its triangles.
Faces facesOf(const SurfaceToWrite& surface);

/// Calls `write(faces, attributes)` with attributes that are all on vertices. Those along a seam are split,
/// but not for the sake of normals alone, which are then left out.
void withSeamsSplit(const OutputFile& file, SurfaceToWrite surface, const Context& context,
                    const std::function<void(const Faces&, const Attributes&)>& write);

}  // namespace detail

}  // namespace vdbtools
