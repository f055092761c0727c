// Shell elements for Abaqus and CalculiX, to be included in a job that gives the section and the loads.

#include <fmt/compile.h>

#include "vdbtools/io/geometry_formats.h"

namespace vdbtools {

void writeInp(OutputFile& file, const Faces& faces, const Context& context) {
    const auto writeLines = [&](size_t count, const auto& putNumbers) {
        file.writeChunks(count, 4096, context, [&](Range chunk, std::string& text) {
            constexpr size_t kLongestLine = 96;
            text.resize(chunk.size() * kLongestLine);
            char* end = text.data();
            for (const size_t i : chunk) {
                end = putNumbers(i, fmt::format_to(end, FMT_COMPILE("{}"), i + 1));
                *end++ = '\n';
            }
            text.resize(end - text.data());
        });
    };

    const bool floats = floatsSuffice(faces.vertices);
    file.write("** vdbtools\n*NODE, NSET=NALL\n");
    writeLines(faces.vertices.size(), [&](size_t i, char* end) {
        for (const double x : faces.vertices[i]) {
            // A number may have 20 characters. That leaves 13 digits beside a sign and a long exponent.
            end = floats ? fmt::format_to(end, FMT_COMPILE(", {}"), static_cast<float>(x))
                         : fmt::format_to(end, ", {:.13g}", x);
        }
        return end;
    });

    if (faces.cornersEach == 3) {
        context.warn(
            fmt::format("{}: S3 triangles are too stiff in bending; a mesh of quads gives S4 elements",
                        file.path().string()));
    }
    file.write(fmt::format("*ELEMENT, TYPE=S{}, ELSET=EALL\n", faces.cornersEach));
    writeLines(faces.count, [&](size_t i, char* end) {
        for (const std::uint32_t node : faces.corners(i, 1))
            end = fmt::format_to(end, FMT_COMPILE(", {}"), node);
        return end;
    });
}

}  // namespace vdbtools
