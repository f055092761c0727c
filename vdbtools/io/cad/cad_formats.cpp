// STEP and IGES, which the program vdbtools-cad tessellates with Open CASCADE.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/cad/cad_message.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/cad_faces.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/platform/helper_program.h"

namespace vdbtools::detail {
namespace {

constexpr std::string_view kCadProgram = "vdbtools-cad";

std::string cadMessageFor(const InputFile& file, const std::string& format, const ReadOptions& options) {
    const std::optional<std::filesystem::path> program = findHelperProgram(kCadProgram);
    if (!program) {
        file.fail(
            fmt::format("its format is {}, which needs the program {}; install the wheel vdbtools_step, "
                        "build with Open CASCADE, or set VDBTOOLS_LIBEXEC "
                        "to that program's folder",
                        format, kCadProgram));
    }
    std::optional<std::string> message =
        runHelperProgram(*program,
                         {format, fmt::to_string(options.chordError), fmt::to_string(options.chordShare),
                          fmt::to_string(allowedThreads())},
                         file.text(), file.context());
    if (!message || message->size() < sizeof(CadMessageHead))
        file.fail("Open CASCADE crashed on it; export it again, or as STL");
    return std::move(*message);
}

Model readCad(const InputFile& file, const std::string& format, const ReadOptions& options) {
    const std::string message = cadMessageFor(file, format, options);
    const auto head = loadAs<CadMessageHead>(message.data());
    const char* at = message.data() + sizeof(head);
    Mesh mesh{std::vector<Vec3>(head.vertices), std::vector<Triangle>(head.triangles)};
    std::vector<std::int32_t> faces(head.triangles);
    const auto take = [&](auto& number) {
        number = loadAs<std::remove_reference_t<decltype(number)>>(at);
        at += sizeof(number);
    };
    for (Vec3& vertex : mesh.vertices) std::ranges::for_each(vertex, take);
    for (size_t t = 0; t < head.triangles; ++t) {
        std::ranges::for_each(mesh.triangles[t], take);
        take(faces[t]);
    }
    std::vector<std::string_view> lines;
    for (std::string_view rest(at, message.data() + message.size()); !rest.empty();)
        lines.push_back(takeLine(rest));
    if (mesh.triangles.empty()) file.fail(fmt::to_string(fmt::join(lines, "; ")));
    for (const std::string_view line : lines) file.warn(line);

    Indices own(head.triangles);
    std::iota(own.begin(), own.end(), 0);
    return weldedModel(mesh, {onCornersOfFaces(Attribute::of<std::int32_t>(kCadFaceName, faces), own)},
                       file.path(), file.context());
}

/// Each line of IGES ends in the letter of its section and its number there, in eight columns.
bool startsIgesSection(std::string_view line, std::string_view letters) {
    if (line.size() < 8) return false;
    line.remove_prefix(line.size() - 8);
    return letters.find(line[0]) != std::string::npos && line.find_first_not_of(" 0", 1) == 7 &&
           line[7] == '1';
}

Model readStep(const InputFile& file, const ReadOptions& options) {
    if (file.text().rfind("END-ISO-10303-21") == std::string::npos)
        file.fail("the file is cut short, since it has no END-ISO-10303-21");
    return readCad(file, "STEP", options);
}

Model readIges(const InputFile& file, const ReadOptions& options) {
    bool ended = false;
    for (std::string_view rest = file.text(); !rest.empty() && !ended;)
        ended = startsIgesSection(takeLine(rest), "T");
    if (!ended) file.fail("the file is cut short, since it has no terminate section");
    return readCad(file, "IGES", options);
}

}  // namespace

Format stepFormat() {
    return {.name = "STEP",
            .holds = "solids and assemblies, which are read as meshes",
            .attributes = kCadFaceName,
            // A building's model has the same syntax.
            .test =
                [](const Probe& probe) {
                    return matchIf(probe.keyword.starts_with("iso-10303-21") && !probe.mentions("('ifc"));
                },
            .read = readStep};
}

Format igesFormat() {
    return {.name = "IGES",
            .holds = "solids and surfaces, which are read as meshes",
            .attributes = kCadFaceName,
            .test =
                [](const Probe& probe) {
                    return matchIf(!probe.binary && probe.head.find_first_of("\r\n") >= 80 &&
                                   startsIgesSection(probe.head.substr(0, 80), "SG"));
                },
            .read = readIges};
}

}  // namespace vdbtools::detail
