#include "vdbtools/io/write_points.h"

#include <fmt/compile.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/geometry_formats.h"

namespace vdbtools {
namespace {

constexpr size_t kLongestPointText = 160;

std::vector<std::string_view> columnNames(const Points& points) {
    std::vector<std::string_view> names{"x", "y", "z"};
    if (!points.normals.empty()) names.insert(names.end(), {"nx", "ny", "nz"});
    if (!points.radii.empty()) names.emplace_back("radius");
    return names;
}

/// Calls `take(number)` for each column of a point. Positions come as `Real`.
template <class Real, class Take>
void forColumns(const Points& points, size_t i, const Take& take) {
    for (const double coordinate : points.positions[i]) take(static_cast<Real>(coordinate));
    if (!points.normals.empty()) std::ranges::for_each(points.normals[i], take);
    if (!points.radii.empty()) take(points.radii[i]);
}

template <class Real>
void writePointPly(OutputFile& file, const Points& points, const Context& context) {
    const std::vector<std::string_view> names = columnNames(points);
    std::string header =
        fmt::format("ply\nformat binary_little_endian 1.0\ncomment vdbtools\nelement vertex {}\n",
                    points.positions.size());
    for (size_t i = 0; i < names.size(); ++i)
        header += fmt::format("property {} {}\n", i < 3 && sizeof(Real) == 8 ? "double" : "float", names[i]);
    file.write(header + "end_header\n");
    file.writeRecords(
        points.positions.size(), names.size() * sizeof(Real), context,
        [&](size_t i, char*& out) { forColumns<Real>(points, i, [&](auto number) { put(out, number); }); });
}

template <class Real>
void writePointRows(OutputFile& file, const Points& points, char separator, const Context& context) {
    file.writeRecords(points.positions.size(), kLongestPointText, context, [&](size_t i, char*& end) {
        forColumns<Real>(points, i, [&](auto number) {
            end = fmt::format_to(end, FMT_COMPILE("{}{}"), number, separator);
        });
        end[-1] = '\n';
    });
}

template <class Real>
void writePointObj(OutputFile& file, const Points& points, const Context& context) {
    if (!points.radii.empty())
        context.warn(fmt::format("{}: OBJ has no place for the radii", file.path().string()));
    file.write("# vdbtools\n");
    file.writeRecords(points.positions.size(), kLongestPointText, context, [&](size_t i, char*& end) {
        const auto line = [&](std::string_view keyword, const auto& v) {
            end = fmt::format_to(end, FMT_COMPILE("{} {} {} {}\n"), keyword, v.x(), v.y(), v.z());
        };
        line("v", points.positions[i].cast<Real>().eval());
        if (!points.normals.empty()) line("vn", points.normals[i]);
    });
}

template <class Real>
void writePointsAs(OutputFile& file, const Points& points, const Context& context) {
    const std::string extension = extensionOf(file.path());
    if (extension == ".ply") return writePointPly<Real>(file, points, context);
    if (extension == ".obj") return writePointObj<Real>(file, points, context);
    if (extension == ".csv") {
        file.write(fmt::format("{}\n", fmt::join(columnNames(points), ",")));
        return writePointRows<Real>(file, points, ',', context);
    }
    if (extension != ".xyz") {
        throw InvalidArgument(fmt::format("{}: the name of a file of points must end in one of {}",
                                          file.path().string(), fmt::join(pointExtensions(), " ")));
    }
    // Many readers want bare rows, but nothing else tells radii from intensities.
    if (!points.radii.empty()) file.write(fmt::format("# {}\n", fmt::join(columnNames(points), " ")));
    writePointRows<Real>(file, points, ' ', context);
}

}  // namespace

std::vector<std::string> pointExtensions() {
    return {".ply", ".xyz", ".csv", ".obj"};
}

void writePoints(OutputFile& file, const Points& points, const Context& context) {
    const Stage stage(context, "write");
    (floatsSuffice(points.positions) ? writePointsAs<float> : writePointsAs<double>)(file, points, context);
}

}  // namespace vdbtools
