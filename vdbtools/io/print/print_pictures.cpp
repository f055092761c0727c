#include "vdbtools/io/image/slices.h"
#include "vdbtools/io/print/print_writers.h"
#include "vdbtools/io/print/run_deflate.h"

namespace vdbtools {
namespace {

void addColours(std::span<const std::uint8_t> numbers, std::span<const Colour> palette, RunDeflater& stream) {
    for (auto at = numbers.begin(); at != numbers.end();) {
        const auto end = std::find_if(at, numbers.end(), [&](std::uint8_t number) { return number != *at; });
        stream.addWords(*at == 0 ? 0 : std::bit_cast<std::uint32_t>(palette[*at - 1]), end - at);
        at = end;
    }
}

}  // namespace

PrintPictures::PrintPictures(const PrintLayout& layout) : swapped_(layout.printer.portrait) {
    const Printer& printer = layout.printer;
    const Frame& frame = layout.frame;
    const Eigen::Vector2i plate = printer.wholePlate ? printer.platePixels() : frame.size.head<2>();
    const Eigen::Vector2i offset = printer.wholePlate ? layout.offset : Eigen::Vector2i::Zero();
    // Seen from above, rows run down y. A quarter turn makes them run up x.
    const std::array backward{printer.mirrorX, printer.mirrorY == printer.portrait};
    Coord firstVoxel = Coord::Zero();
    indexToWorld_.linear() = Vec3(0, 0, frame.pitch.z()).asDiagonal();
    for (int side = 0; side < 2; ++side) {
        const int axis = swapped_ ? 1 - side : side;
        reversed_[side] = backward[axis];
        size_[side] = plate[axis];
        first_[side] = backward[axis] ? plate[axis] - offset[axis] - frame.size[axis] : offset[axis];
        firstVoxel[axis] = (backward[axis] ? plate[axis] - 1 : 0) - offset[axis];
        indexToWorld_.linear()(axis, side) = backward[axis] ? -frame.pitch[axis] : frame.pitch[axis];
    }
    indexToWorld_.translation() = frame.centre(firstVoxel);
}

std::string PrintPictures::encode(const Layer& layer, int index, std::span<const Colour> palette) const {
    const Layer turned = swapped_ ? layer.transposed() : Layer();
    const Layer& shown = swapped_ ? turned : layer;
    const size_t pixelBytes = palette.empty() ? 1 : 4;
    const size_t rowBytes = 1 + pixelBytes * size_.x();  // A zero for "no filter" comes first.
    const size_t leftBytes = 1 + pixelBytes * first_.x();
    std::vector<std::uint8_t> backward(reversed_.x() ? shown.width() : 0);
    RunDeflater stream;
    stream.addRun(0, rowBytes * first_.y());
    for (int y = 0; y < shown.height(); ++y) {
        std::span row(shown.row(reversed_.y() ? shown.height() - 1 - y : y), shown.width());
        if (reversed_.x()) {
            std::ranges::reverse_copy(row, backward.begin());
            row = backward;
        }
        stream.addRun(0, leftBytes);
        palette.empty() ? stream.addBytes(row) : addColours(row, palette, stream);
        stream.addRun(0, rowBytes - leftBytes - pixelBytes * row.size());
    }
    stream.addRun(0, rowBytes * (size_.y() - first_.y() - shown.height()));
    return pngOf(stream.finish(), index, !palette.empty());
}

std::string PrintPictures::encodeGreys(const PrintLayer& layer) const {
    if (layer.runs == nullptr) return encode(layer.greys, layer.index);
    RunDeflater stream;
    forRuns(*layer.runs, 1, [&](int grey, size_t count) { stream.addRun(grey, count); });
    return pngOf(stream.finish(), layer.index, false);
}

std::string PrintPictures::pngOf(const std::string& rows, int index, bool coloured) const {
    ImageVolume place{.size = {size_.x(), size_.y(), 1}, .indexToWorld = indexToWorld_, .values = {}};
    if (!coloured) place.content = ImageContent::Fog;
    return pngOfRows(
        {size_.x(), size_.y(), coloured ? 32 : 8, place.steps().head<2>(), describePlace(place, index)},
        rows);
}

}  // namespace vdbtools
