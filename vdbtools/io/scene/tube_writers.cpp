// Centre lines as SWC, JSON and VTK's polydata.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "vdbtools/branch/network.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/scene/tube_formats.h"

namespace vdbtools::detail {
namespace {

const Tubes& linesToWrite(const OutputFile& file, const Model& model, const Context& context) {
    if (!model.tubes)
        throw InvalidArgument(
            fmt::format("{}: only 'vdbtools skeleton' writes centre lines", file.path().string()));
    noteLeftOut(file.path(), model.attributeNames(), context);
    if (!model.tubes->layers.empty() || model.tubes->blend > 0 ||
        std::ranges::any_of(model.tubes->tubes, &Tube::wall))
        context.warn(
            fmt::format("{}: it gets the paths and the radii, but no wall or blend", file.path().string()));
    return *model.tubes;
}

/// Ten digits hold a thousandth of a voxel in the largest of grids.
std::string textOfPlace(const Vec3& place, std::string_view separator) {
    return fmt::format("{:.10g}", fmt::join(place, separator));
}

/// Each tree grows from its thickest free end. A line that closes a loop ends at a copy of the fork's point.
class SwcWriter {
public:
    explicit SwcWriter(const std::vector<Tube>& tubes) : tubes_(tubes), written_(tubes.size()) {
        std::vector<TubeEnd> ends;
        for (std::uint32_t i = 0; i < 2 * tubes.size(); ++i) {
            ends.push_back({i / 2, i % 2 == 1});
            endsAt_[keyOf(ends.back())].push_back(ends.back());
        }
        std::ranges::stable_sort(ends, std::greater(), [&](const TubeEnd& end) {
            return std::pair(endsAt_[keyOf(end)].size() == 1, tubes[end.tube].radii[pointOf(end, 0)]);
        });
        for (const TubeEnd& end : ends) {
            if (!written_[end.tube]) addTree(end);
        }
    }

    std::string text = "# Centre lines from vdbtools: number, type, x, y, z, radius, parent\n";
    size_t loops = 0;

private:
    using Key = std::array<double, 3>;

    size_t pointOf(const TubeEnd& end, size_t steps) const {
        return end.last ? tubes_[end.tube].path.size() - 1 - steps : steps;
    }

    Key keyOf(const TubeEnd& end) const {
        const Vec3& place = tubes_[end.tube].path[pointOf(end, 0)];
        return {place.x(), place.y(), place.z()};
    }

    int addRow(const TubeEnd& end, size_t steps, int parent) {
        const Tube& tube = tubes_[end.tube];
        text += fmt::format("{} 0 {} {:.7g} {}\n", ++rows_, textOfPlace(tube.path[pointOf(end, steps)], " "),
                            tube.radii[pointOf(end, steps)], parent);
        return rows_;
    }

    void addTree(const TubeEnd& root) {
        std::map<Key, int> rowAt{{keyOf(root), addRow(root, 0, -1)}};
        std::vector<Key> forks{keyOf(root)};
        for (size_t i = 0; i < forks.size(); ++i) {
            for (const TubeEnd& end : endsAt_[forks[i]]) {
                if (written_[end.tube]) continue;
                written_[end.tube] = true;
                int row = rowAt[forks[i]];
                for (size_t steps = 1; steps < tubes_[end.tube].path.size(); ++steps)
                    row = addRow(end, steps, row);
                const Key reached = keyOf({end.tube, !end.last});
                rowAt.try_emplace(reached, row).second ? forks.push_back(reached) : void(++loops);
            }
        }
    }

    const std::vector<Tube>& tubes_;
    std::map<Key, std::vector<TubeEnd>> endsAt_;
    std::vector<bool> written_;
    int rows_ = 0;
};

void writeVtpLines(OutputFile& file, const Model& model, const WriteOptions& /*options*/,
                   const Context& context) {
    const std::vector<Tube>& tubes = linesToWrite(file, model, context).tubes;
    std::map<std::string, size_t> numbers;
    std::string points;
    std::string radii;
    std::string lines;
    std::vector<size_t> offsets;
    for (const Tube& tube : tubes) {
        for (size_t i = 0; i < tube.path.size(); ++i) {
            const auto [found, isNew] = numbers.try_emplace(textOfPlace(tube.path[i], " "), numbers.size());
            lines += fmt::format("{}\n", found->second);
            if (!isNew) continue;
            points += found->first + "\n";
            radii += fmt::format("{:.7g}\n", tube.radii[i]);
        }
        offsets.push_back((offsets.empty() ? 0 : offsets.back()) + tube.path.size());
    }
    // The array has the name that VMTK looks for.
    file.write(fmt::format(R"(<?xml version="1.0"?>
<VTKFile type="PolyData" version="0.1">
<PolyData><Piece NumberOfPoints="{}" NumberOfLines="{}">
<PointData Scalars="MaximumInscribedSphereRadius">
<DataArray type="Float64" Name="MaximumInscribedSphereRadius" format="ascii">
{}</DataArray></PointData>
<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii">
{}</DataArray></Points>
<Lines><DataArray type="Int64" Name="connectivity" format="ascii">
{}</DataArray><DataArray type="Int64" Name="offsets" format="ascii">
{}
</DataArray></Lines>
</Piece></PolyData>
</VTKFile>
)",
                           numbers.size(), tubes.size(), radii, points, lines, fmt::join(offsets, "\n")));
}

}  // namespace

void writeSwcLines(OutputFile& file, const Model& model, const WriteOptions& /*options*/,
                   const Context& context) {
    const SwcWriter writer(linesToWrite(file, model, context).tubes);
    if (writer.loops > 0)
        context.warn(
            fmt::format("{}: SWC cannot hold a loop, so it has {} cut open; .json and .vtp keep them",
                        file.path().string(), counted(writer.loops, "loop")));
    file.write(writer.text);
}

void writeJsonLines(OutputFile& file, const Model& model, const Context& context) {
    const Tubes& lines = linesToWrite(file, model, context);
    std::vector<std::string> items;
    for (const Tube& tube : lines.tubes) {
        std::vector<std::string> places(tube.path.size());
        std::ranges::transform(tube.path, places.begin(),
                               [](const Vec3& place) { return textOfPlace(place, ", "); });
        items.push_back(fmt::format(R"({{"path": [[{}]], "radius": [{:.7g}]}})", fmt::join(places, "], ["),
                                    fmt::join(tube.radii, ", ")));
    }
    file.write(fmt::format("{{\"version\": 1, \"lumen\": {}, \"tubes\": [\n{}]}}\n", lines.wallsGrowOutward,
                           fmt::join(items, ",\n")));
}

Format vtpFormat() {
    return {.name = "VTK polydata",
            .extensions = {".vtp"},
            .holds = "centre lines; it is read as VTK",
            .writeWhole = writeVtpLines};
}

}  // namespace vdbtools::detail
