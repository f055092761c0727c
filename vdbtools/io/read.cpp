#include "vdbtools/io/read.h"

#include <fmt/format.h>

#include "vdbtools/io/geometry_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/vdb_format.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools {
namespace {

enum class Format { Vdb, Las, Ply, Stl, Obj, Off, Pcd, Table };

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
    if (bytes.starts_with("PK\3\4") || bytes.starts_with("\x1F\x8B"))
        file.fail("it is a compressed archive; unpack it first");
    const std::string_view head = file.text().substr(0, 1 << 16);
    const bool binary = head.find('\0') != std::string::npos;
    if (const std::optional<Format> format = formatByKeyword(head, binary)) return *format;

    // A damaged binary STL has nothing but its name to be known by.
    const std::string extension = extensionOf(file.path());
    if (binary && (extension == ".stl" || bytes.starts_with("solid"))) return Format::Stl;
    if (binary)
        file.fail("it is in no format that vdbtools reads (PLY, STL, OBJ, OFF, PCD, LAS, VDB, point tables)");
    if (extension == ".ptx")
        file.fail("PTX scans are not read, since each has its own transform; export them as PTS");
    return Format::Table;
}

Shape shapeOf(const InputFile& file, Geometry geometry) {
    if (geometry.points.positions.empty()) file.fail("it holds no points");
    if (geometry.triangles.empty()) return std::move(geometry.points);
    const Mesh raw{std::move(geometry.points.positions), std::move(geometry.triangles)};
    file.requireRoom(static_cast<double>(raw.vertices.size()), 48);
    const auto broken = countWhere(raw.triangles.size(),
                                   [&](size_t i) { return !raw.areaNormal(raw.triangles[i]).allFinite(); });
    if (broken > 0)
        file.warn(fmt::format("dropped {} with a corner that is not finite", counted(broken, "triangle")));
    Mesh mesh = weld(raw);
    if (mesh.triangles.empty()) file.fail("none of its triangles has three different, finite corners");
    return mesh;
}

}  // namespace

Shape readShape(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    const Stage stage(context, "read");
    const InputFile file(path, context);
    switch (detectFormat(file)) {
        case Format::Vdb:
            return readVdb(file, options);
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

}  // namespace vdbtools
