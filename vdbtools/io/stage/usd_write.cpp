// USD's text format. Each property is one line, which usd_over_time.cpp relies on.

#include <fmt/compile.h>

#include <fmt/ranges.h>
#include "vdbtools/core/error.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/stage/stage_shapes.h"
#include "vdbtools/mesh/corner_attributes.h"

namespace vdbtools::detail {
namespace {

/// Such as "float3". More than four numbers, or several of 64 bits, are single ones that follow each other.
struct UsdType {
    explicit UsdType(const Attribute& attribute) {
        const bool wide = attribute.isWhole() && attribute.type() > NumberType::Int32;
        tuples = attribute.width() > 1 && attribute.width() <= 4 && !wide;
        name = attribute.type() == NumberType::UInt64  ? "uint64"
               : wide                                  ? "int64"
               : attribute.isWhole()                   ? "int"
               : attribute.type() == NumberType::Float ? "float"
                                                       : "double";
        if (tuples) name += std::to_string(attribute.width());
    }

    std::string name;
    bool tuples;
};

std::string usdString(std::string_view text) {
    std::string quoted = "\"";
    for (const char c : text) {
        const bool plain = c != '"' && c != '\\' && static_cast<unsigned char>(c) >= ' ';
        quoted += plain ? std::string(1, c) : fmt::format("\\x{:02x}", c);
    }
    return quoted + '"';
}

std::string usdExtent(const Bounds& box) {
    const Bounds known = box.isEmpty() ? Bounds(Vec3::Zero()) : box;
    return fmt::format("[({}), ({})]", fmt::join(Vec3f(known.min().cast<float>()), ", "),
                       fmt::join(Vec3f(known.max().cast<float>()), ", "));
}

class UsdWriter {
public:
    UsdWriter(OutputFile& file, const Context& context) : file_(file), context_(context) {}

    void begin(std::string_view type, std::string_view name) {
        line(fmt::format("def {} \"{}\"", type, name));
        line("{");
        indent_ += "    ";
    }

    void end() {
        indent_.resize(indent_.size() - 4);
        line("}");
    }

    void writeShape(StageShape shape) {
        shape.addNormals();
        const Stage stage(context_, "write");
        begin(shape.mesh ? "Mesh" : "Points", shape.name);
        const Vec3 offset = shape.offset();
        if (!offset.isZero(0)) {
            line(fmt::format("double3 xformOp:translate = ({})", fmt::join(offset, ", ")));
            line(R"(uniform token[] xformOpOrder = ["xformOp:translate"])");
        }
        const Attribute* radii = shape.points ? findAttribute(shape.attributes, "pscale") : nullptr;
        const double margin = radii != nullptr ? radii->range().value_or(std::pair(0.0, 0.0)).second : 0;
        line("float3[] extent = " +
             usdExtent(grown(boundsOf(shape.positions()), margin).translated(-offset)));
        if (shape.mesh) writeFaces(*shape.mesh);
        writeArray("point3f[] points", shape.localPositions(), /*tuples=*/true);
        std::vector<std::string> taken{"displayColor", "st", "normals"};
        for (const Attribute& one : shape.attributes) writeAttribute(one, shape, taken);
        end();
    }

    void writeVolumes(const StoredVolumes& stored) {
        const std::string path =
            std::filesystem::proximate(stored.file, std::filesystem::absolute(file_.path()).parent_path());
        const std::string_view quote = path.find('@') == std::string::npos ? "@" : "@@@";
        if (path.find_first_of("\n\r") != std::string::npos || path.find("@@@") != std::string::npos)
            throw InvalidArgument(
                fmt::format("{}: USD cannot name the file that it is to refer to", file_.path().string()));
        std::vector<GridInfo> grids = stored.grids.describe();
        std::erase_if(grids, [](const GridInfo& grid) { return grid.content == GridContent::Points; });
        Bounds box;
        for (const GridInfo& grid : grids) {
            if (!grid.bounds.isEmpty()) box.extend(grown(grid.bounds, grid.voxelSize.maxCoeff() / 2));
        }
        begin("Volume", "volume");
        line("float3[] extent = " + usdExtent(box));
        std::vector<std::string> taken;
        std::map<std::string, int> earlier;
        for (const GridInfo& grid : grids) {
            const std::string name = freeIdentifier(grid.name, taken);
            line(fmt::format("custom rel field:{0} = </World/volume/{0}>", name));
            begin("OpenVDBAsset", name);
            line(fmt::format("asset filePath = {0}{1}{2}{0}", quote,
                             path.starts_with("../") || path.starts_with('/') ? "" : "./", path));
            line("token fieldName = " + usdString(grid.name));
            if (const int index = earlier[grid.name]++; index > 0)
                line(fmt::format("int fieldIndex = {}", index));
            writeKindOf(grid);
            end();
        }
        end();
    }

private:
    void line(std::string_view text) { file_.write(fmt::format("{}{}\n", indent_, text)); }

    void writeKindOf(const GridInfo& grid) {
        static const std::map<std::string, std::string> kTypes{
            {"vec3s", "float3"}, {"vec3d", "double3"}, {"vec3i", "int3"}, {"int32", "int"}};
        static const std::map<std::string, std::string> kClasses{{"level set", "levelSet"},
                                                                 {"fog volume", "fogVolume"}};
        const auto tokenOf = [](const auto& tokens, const std::string& ours) {
            return usdString(tokens.contains(ours) ? tokens.at(ours) : ours);
        };
        line("token fieldDataType = " + tokenOf(kTypes, grid.valueType));
        line("token fieldClass = " + tokenOf(kClasses, grid.gridClass));
    }

    void writeArray(std::string_view declaration, const Attribute& values, bool tuples,
                    std::string_view metadata = {}) {
        file_.write(fmt::format("{}{} = [", indent_, declaration));
        std::vector<Column> columns;
        columns.reserve(values.width());
        for (int k = 0; k < values.width(); ++k) columns.push_back({"", values, k});
        file_.writeRecords(values.rows(), (Column::kLongestText + 3) * columns.size(), context_,
                           [&](size_t row, char*& end) {
                               if (row > 0) *end++ = ',';
                               if (tuples) *end++ = '(';
                               for (const Column& column : columns) {
                                   if (column.component > 0) *end++ = ',';
                                   column.print(end, row);
                               }
                               if (tuples) *end++ = ')';
                           });
        file_.write(metadata.empty() ? std::string("]\n") : fmt::format("] ({})\n", metadata));
    }

    void writeFaces(const Mesh& mesh) {
        line(R"(uniform token subdivisionScheme = "none")");
        writeArray("int[] faceVertexCounts",
                   Attribute::of<std::uint8_t>("", std::vector<std::uint8_t>(mesh.triangles.size(), 3)),
                   false);
        writeArray("int[] faceVertexIndices", Attribute::of<std::uint32_t>("", mesh.triangles), false);
    }

    void writeAttribute(const Attribute& one, const StageShape& shape, std::vector<std::string>& taken) {
        const auto is = [&](std::string_view name, int width) {
            return one.name == name && one.width() == width;
        };
        const std::string interpolation =
            fmt::format("interpolation = \"{}\"", one.onCorners ? "faceVarying" : "vertex");
        if (is("v", 3))
            return writeArray("vector3f[] velocities", shape.mesh ? onVertices(*shape.mesh, one) : one, true);
        if (is("N", 3)) return writeArray("normal3f[] normals", one, true, interpolation);
        if (is("uv", 2)) return writeArray("texCoord2f[] primvars:st", one, true, interpolation);
        if (one.name == "Cd")
            return writeArray("color3f[] primvars:displayColor", linearColours(one), true, interpolation);
        if (shape.points && is("id", 1) && one.isWhole()) return writeArray("int64[] ids", one, false);
        if (shape.points && is("pscale", 1)) {
            Attribute widths = one.blank(one.rows());
            for (size_t i = 0; i < one.rows(); ++i) widths.setNumber(i, 0, 2 * one.number(i));
            return writeArray("float[] widths", widths, false, interpolation);
        }
        const UsdType type(one);
        const std::string name = freeIdentifier(one.name, taken);
        if (name != one.name)
            context_.note(fmt::format("{}: the attribute '{}' is the primvar '{}'", file_.path().string(),
                                      one.name, name));
        const std::optional<Attribute> ofFaces = one.isWhole() ? onFaces(one) : std::nullopt;
        writeArray(
            fmt::format("{}[] primvars:{}", type.name, name), ofFaces.value_or(one), type.tuples,
            (ofFaces ? R"(interpolation = "uniform")" : interpolation) +
                (type.tuples || one.width() == 1 ? "" : fmt::format("; elementSize = {}", one.width())));
    }

    OutputFile& file_;
    const Context& context_;
    std::string indent_;
};

void writeUsd(OutputFile& file, const Model& model, const WriteOptions& options, const Context& context) {
    constexpr double kMillimetresPerMetre = 1000;
    const bool volumes = isForUsdVolume(model, options.solid);
    const std::optional<StoredVolumes>& stored = options.volumes ? options.volumes : model.storedVolumes;
    if (volumes && !stored)
        throw InvalidArgument(
            fmt::format("{}: a volume in USD refers to a .vdb, so write one with it", file.path().string()));
    // A frame's unit is one unless a file has given another, and then the scene is most likely in metres.
    file.write(fmt::format(
        "#usda 1.0\n(\n    defaultPrim = \"World\"\n    metersPerUnit = {0}\n    upAxis = \"{1}\"\n"
        "    framesPerSecond = {2}\n    timeCodesPerSecond = {2}\n)\n\n",
        model.frame.unit == 1 ? 1 : model.frame.unit / kMillimetresPerMetre,
        upAxisOf(model, options) == UpAxis::Y ? "Y" : "Z", options.fps));
    UsdWriter writer(file, context);
    writer.begin("Xform", "World");
    volumes ? writer.writeVolumes(stored.value())
            : forStageShapes(model, context, [&](StageShape shape) { writer.writeShape(std::move(shape)); });
    writer.end();
}

}  // namespace

bool isForUsdVolume(const Model& model, const FormOptions& options) {
    return !model.points && (model.isVolumes || options.fog || options.form != SolidForm::Auto);
}

Format usdFormat() {
    return {.name = "USD",
            .extensions = {".usda"},
            .holds = "points, meshes, parts, references to volumes",
            .attributes = "*",
            .writeWhole = writeUsd,
            .isStage = true};
}

}  // namespace vdbtools::detail
