#include "vdbtools/io/read.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/beam_formats.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/geometry_formats.h"
#include "vdbtools/io/image_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/scene_file.h"
#include "vdbtools/io/tiles.h"
#include "vdbtools/io/tube_formats.h"
#include "vdbtools/io/vdb_format.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools {
namespace {

enum class Format { Vdb, Las, Ply, Stl, Obj, Off, Pcd, ThreeMf, Table };

std::optional<Format> formatByKeyword(std::string_view head, bool binary) {
    std::string_view line;
    while (line.empty() && !head.empty()) line = withoutComment(takeLine(head));
    const std::string first = lowerCase(takeWord(line));
    const auto mentions = [&](std::string_view word) {
        return lowerCase(head).find(word) != std::string::npos;
    };
    if (first == "ply") return Format::Ply;
    if ((first == "version" || first == "fields" || first == "columns") && mentions("\ndata"))
        return Format::Pcd;
    if (binary) return std::nullopt;
    for (const char* keyword : {"off", "coff", "noff", "cnoff", "stoff", "stcoff", "stnoff", "stcnoff"}) {
        if (first.substr(0, first.find_first_of("0123456789")) == keyword) return Format::Off;
    }
    if (first == "solid" &&
        (mentions("facet") || mentions("endsolid") || line.find("facet") != std::string::npos))
        return Format::Stl;
    if (first == "v" || first == "mtllib") return Format::Obj;
    while (!head.empty()) {
        line = takeLine(head);
        if (takeWord(line) == "v") return Format::Obj;
    }
    return std::nullopt;
}

Format detectFormat(const InputFile& file) {
    const std::string_view bytes = file.bytes();
    if (bytes.starts_with(kVdbMagic)) return Format::Vdb;
    if (bytes.starts_with("LASF")) return Format::Las;
    if (isWholeBinaryStl(bytes)) return Format::Stl;
    if (isZip(bytes)) return Format::ThreeMf;
    if (isGzip(bytes)) file.fail("it is a compressed archive; unpack it first");
    if (bytes.starts_with("\x89PNG"))
        file.fail("it is a single picture; for a stack of slices, name their folder");
    if (bytes.starts_with("NanoVDB"))
        file.fail("NanoVDB is written but not read; nanovdb_convert makes a .vdb of it");
    const std::string_view head = file.text().substr(0, 1 << 16);
    const bool binary = head.find('\0') != std::string::npos;
    if (const std::optional<Format> format = formatByKeyword(head, binary)) return *format;

    // A damaged binary STL has nothing but its name to be known by.
    const std::string extension = extensionOf(file.path());
    if (binary && (extension == ".stl" || bytes.starts_with("solid"))) return Format::Stl;
    if (binary)
        file.fail(
            "it is in no format that vdbtools reads (PLY, STL, OBJ, OFF, 3MF, PCD, LAS, VDB, NRRD, NIfTI, "
            "TIFF, JSON scenes, point tables)");
    if (extension == ".ptx")
        file.fail("PTX scans are not read, since each has its own transform; export them as PTS");
    if (extension == ".inp" || extension == ".bdf" || extension == ".vtu")
        file.fail(fmt::format("{} is written but not read; write a .ply beside it", extension));
    return Format::Table;
}

Contents shapeOf(const InputFile& file, Geometry geometry) {
    if (geometry.points.positions.empty()) file.fail("it holds no points");
    if (!geometry.beams.struts.empty()) {
        geometry.beams.nodes = geometry.points.positions;
        return BeamModel{std::move(geometry.beams),
                         weld({std::move(geometry.points.positions), std::move(geometry.triangles)})};
    }
    if (geometry.triangles.empty()) return std::move(geometry.points);
    const Mesh raw{std::move(geometry.points.positions), std::move(geometry.triangles)};
    file.requireRoom(static_cast<double>(raw.vertices.size()), 48);
    return admitMesh(raw, file.path(), file.context());
}

}  // namespace

Contents readContents(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    const Stage stage(context, "read");
    std::error_code error;
    const bool folder = path != "-" && std::filesystem::is_directory(path, error);
    if (folder && !std::filesystem::exists(path / kTileIndexName, error))
        return readImageStack(path, options.spacing, context);
    return readContents(InputFile(folder ? path / kTileIndexName : path, context), options);
}

Contents readContents(const InputFile& file, const ReadOptions& options) {
    if (isTileIndex(file)) return GridSet().with("surface", readTiles(file));
    if (std::optional<ImageVolume> image = readImageVolume(file, options.spacing)) return std::move(*image);
    if (std::optional<Tubes> tubes = readTubes(file, options.tubes)) return std::move(*tubes);
    if (isSceneFile(file))
        return isGraphFile(file) ? Contents(BeamModel{readGraph(file), {}}) : readScene(file);
    switch (detectFormat(file)) {
        case Format::Vdb:
            return readVdb(file);
        case Format::ThreeMf:
            return shapeOf(file, read3mf(file));
        case Format::Las:
            return shapeOf(file, {readLas(file), {}});
        case Format::Ply:
            return shapeOf(file, readPly(file));
        case Format::Stl:
            return shapeOf(file, readStl(file));
        case Format::Obj:
            return shapeOf(file, readObj(file));
        case Format::Off:
            return shapeOf(file, readOff(file));
        case Format::Pcd:
            return shapeOf(file, {readPcd(file), {}});
        case Format::Table:
            break;
    }
    return shapeOf(file, {readTable(file, options.columns), {}});
}

Mesh admitMesh(const Mesh& raw, const std::string& name, const Context& context) {
    const auto refuse = [&](std::string_view cause) { return BadInput(fmt::format("{}: {}", name, cause)); };
    const auto count = [&](const auto& test) {
        return countWhere(raw.triangles.size(), [&](size_t i) { return test(raw.triangles[i]); });
    };
    if (count([&](const Triangle& t) { return t.maxCoeff() >= raw.vertices.size(); }) > 0)
        throw refuse(fmt::format("a face names a vertex beyond its {}", raw.vertices.size()));
    if (const size_t broken = count([&](const Triangle& t) { return !raw.areaNormal(t).allFinite(); });
        broken > 0)
        context.warn(fmt::format("{}: dropped {} with a corner that is not finite", name,
                                 counted(broken, "triangle")));
    Mesh mesh = weld(raw);
    if (mesh.triangles.empty()) throw refuse("none of its triangles has three different, finite corners");
    return mesh;
}

}  // namespace vdbtools
