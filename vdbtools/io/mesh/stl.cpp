#include <fmt/format.h>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {
namespace {

constexpr size_t kTitleBytes = 80;
constexpr size_t kHeaderBytes = 84;
constexpr size_t kFacetBytes = 50;

size_t announcedFacets(std::string_view bytes) {
    return loadAs<std::uint32_t>(&bytes[kTitleBytes]);
}

std::vector<Vec3> readBinaryCorners(const InputFile& file) {
    const std::string_view bytes = file.bytes();
    if (bytes.size() < kHeaderBytes) file.fail("the file is cut short within its STL header");
    const size_t present = (bytes.size() - kHeaderBytes) / kFacetBytes;
    size_t count = announcedFacets(bytes);
    if (count > present) file.failShort("triangle", present, count);
    if (count < present && (bytes.size() - kHeaderBytes) % kFacetBytes == 0) {
        file.warn(
            fmt::format("its header announces {} triangles, but it holds {}; all were read", count, present));
        count = present;
    }
    file.requireRoom(3 * static_cast<double>(count), sizeof(Vec3) + sizeof(std::uint32_t));
    std::vector<Vec3> corners(3 * count);
    forEach(corners.size(), kLightGrain, [&](size_t i) {
        const char* at = &bytes[kHeaderBytes + i / 3 * kFacetBytes + (1 + i % 3) * sizeof(Vec3f)];
        corners[i] = {loadAs<float>(at), loadAs<float>(at + 4), loadAs<float>(at + 8)};
    });
    return corners;
}

bool isKeyword(std::string_view word, std::string_view keyword) {
    if (word.size() > keyword.size() && keyword.starts_with("end") && isSpace(word[3]))
        return isKeyword(word.substr(0, 3), "end") && isKeyword(trim(word.substr(3)), keyword.substr(3));
    return word.size() == keyword.size() && lowerCase(word) == keyword;
}

std::vector<Vec3> readTextCorners(const InputFile& file) {
    struct Part {
        std::vector<Vec3> corners;
        std::vector<std::pair<std::string_view, size_t>> loopEnds;  ///< With the corners before each.
        std::string_view lastWord;
    };
    auto parts = parseInParallel<Part>(file, file.text(), [&](std::string_view piece) {
        Part part;
        while (!piece.empty()) {
            std::string_view line = takeLine(piece);
            if (line.starts_with('#')) continue;
            std::optional<size_t> facetTail;  // The line's length from its last "endfacet" on, or npos.
            const auto facetFollows = [&] {
                if (!facetTail) {
                    const size_t at = line.rfind("endfacet");
                    facetTail = at == std::string::npos ? at : line.size() - at;
                }
                return *facetTail <= line.size();
            };
            for (bool first = true; !line.empty(); first = false) {
                std::string_view word = takeWord(line);
                // Some programs write "end loop".
                if (isKeyword(word, "end") && !line.empty()) word = {word.data(), takeWord(line).end()};
                if (first || isKeyword(word, "endsolid")) part.lastWord = word;
                // A solid's name may be any words.
                if (isKeyword(word, "endsolid") || (isKeyword(word, "solid") && !facetFollows())) break;
                if (isKeyword(word, "endloop")) part.loopEnds.emplace_back(word, part.corners.size());
                if (!isKeyword(word, "vertex")) continue;
                for (double& coordinate : part.corners.emplace_back()) coordinate = takeNumber(file, line);
            }
        }
        return part;
    });
    size_t corners = 0;
    size_t loops = 0;
    std::string_view lastWord = file.text();
    for (const Part& part : parts) {
        for (const auto& [place, before] : part.loopEnds) {
            if (corners + before != 3 * ++loops) file.failAt(place, "a facet does not have three vertices");
        }
        corners += part.corners.size();
        if (!part.lastWord.empty() && part.lastWord != "\x1A") lastWord = part.lastWord;
    }
    if (corners != 3 * loops || !lowerCase(lastWord).starts_with("end") || isKeyword(lastWord, "endfacet") ||
        isKeyword(lastWord, "endloop")) {
        file.failAt(lastWord, "the file is cut short: there is no endsolid");
    }
    return concatenateMember(parts, &Part::corners);
}

}  // namespace

bool isWholeBinaryStl(std::string_view bytes) {
    return bytes.size() >= kHeaderBytes &&
           bytes.size() == kHeaderBytes + kFacetBytes * announcedFacets(bytes);
}

Geometry readStl(const InputFile& file) {
    // Many binary files begin with "solid" too, but all have a zero byte early on.
    const bool binary =
        isWholeBinaryStl(file.bytes()) || file.text().substr(0, 512).find('\0') != std::string::npos;
    Geometry geometry;
    geometry.points.positions = binary ? readBinaryCorners(file) : readTextCorners(file);
    geometry.triangles.resize(geometry.points.positions.size() / 3);
    forEach(geometry.triangles.size(), kLightGrain, [&](size_t i) {
        geometry.triangles[i] = Triangle(0, 1, 2).array() + static_cast<std::uint32_t>(3 * i);
    });
    return geometry;
}

void writeStl(OutputFile& file, const Mesh& mesh, const Context& context) {
    if (!floatsSuffice(mesh.vertices)) {
        context.warn(
            fmt::format("{}: STL holds floats, whose precision at these coordinates is only {:.2g}; .ply, "
                        ".obj and .off lose nothing",
                        file.path().string(), floatSpacing(boundsOf(mesh.vertices))));
    }
    file.write(fmt::format("{:{}}", "vdbtools binary STL", kTitleBytes));
    file.write(bytesOf(static_cast<std::uint32_t>(mesh.triangles.size())));
    file.writeRecords(mesh.triangles.size(), kFacetBytes, context, [&](size_t i, char*& out) {
        const Vec3 normal = mesh.areaNormal(mesh.triangles[i]).normalized();
        for (const double component : normal) put(out, static_cast<float>(component));
        for (const std::uint32_t corner : mesh.triangles[i]) {
            for (const double coordinate : mesh.vertices[corner]) put(out, static_cast<float>(coordinate));
        }
        put(out, std::uint16_t{0});
    });
}

namespace detail {

Format stlFormat() {
    return {.name = "STL",
            .extensions = {".stl"},
            .holds = "meshes",
            .test =
                [](const Probe& probe) {
                    const bool text = !probe.binary && probe.keyword == "solid" &&
                                      (probe.mentions("facet") || probe.mentions("endsolid"));
                    if (text || isWholeBinaryStl(probe.file.bytes())) return Match::Yes;
                    // A damaged binary one has little but its name to be known by.
                    return probe.binary && (probe.extension == ".stl" || probe.head.starts_with("solid"))
                               ? Match::Perhaps
                               : Match::No;
                },
            .read = [](const InputFile& file, const ReadOptions&) { return modelOf(file, readStl(file)); },
            .writeSurface = [](OutputFile& file, const SurfaceToWrite& surface,
                               const Context& context) { writeStl(file, surface.mesh, context); }};
}

}  // namespace detail

}  // namespace vdbtools
