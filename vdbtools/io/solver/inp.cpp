// A mesh's faces as elements for Abaqus and CalculiX, to be included in a job that gives the rest.

#include <fmt/compile.h>

#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/solver/shell_decks.h"

namespace vdbtools {

void detail::warnOfStiffTriangles(const OutputFile& file, const Context& context) {
    context.warn(
        fmt::format("{}: S3 triangles are too stiff in bending; quads give S4 elements, and a mid-surface S6",
                    file.path().string()));
}

void writeInp(OutputFile& file, const Faces& faces, const Context& context) {
    const auto writeLines = [&](size_t count, const auto& putNumbers) {
        constexpr size_t kLongestLine = 96;
        file.writeRecords(count, kLongestLine, context, [&](size_t i, char*& end) {
            end = putNumbers(i, fmt::format_to(end, FMT_COMPILE("{}"), i + 1));
            *end++ = '\n';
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

    if (faces.cornersEach == 3) detail::warnOfStiffTriangles(file, context);
    file.write(fmt::format("*ELEMENT, TYPE={}, ELSET=EALL\n",
                           std::array{"B31", "S3", "S4", "", "S6"}[faces.cornersEach - 2]));
    writeLines(faces.count, [&](size_t i, char* end) {
        for (const std::uint32_t node : faces.corners(i, 1))
            end = fmt::format_to(end, FMT_COMPILE(", {}"), node);
        return end;
    });
}

}  // namespace vdbtools
