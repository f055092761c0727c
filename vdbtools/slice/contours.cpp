#include "vdbtools/slice/contours.h"

#include "vdbtools/core/polyline.h"
#include "vdbtools/slice/pieces.h"

namespace vdbtools {
namespace {

using Pixel = Eigen::Vector2i;
using Loop = std::vector<Eigen::Vector2d>;

/// Where the outline passes between a lit pixel and a dark one beside it.
Eigen::Vector2d outlinePoint(const Layer& layer, const Pixel& lit, const Pixel& out) {
    const double in = layer.at(lit.x(), lit.y());
    const double beyond = layer.at(lit.x() + out.x(), lit.y() + out.y());
    // Where one pixel holds all of the edge, its grey says how far that is.
    const double way =
        in == kFull || beyond == 0 ? (in + beyond) / kFull - 0.5 : (in - kFull / 2.0) / (in - beyond);
    return (lit.cast<double>() + way * out.cast<double>()).array() + 0.5;
}

/// The first point is repeated in `loop`, but not in the result.
Loop thinnedLoop(const Loop& loop) {
    constexpr double kTolerance = 0.05;
    const size_t last = loop.size() - 1;
    Loop kept = thinnedPolyline(loop, {0, last / 3, 2 * last / 3, last}, kTolerance);
    kept.pop_back();
    return kept;
}

double twiceLoopArea(const Loop& loop) {
    double sum = 0;
    for (size_t i = 0, before = loop.size() - 1; i < loop.size(); before = i++)
        sum += loop[before].x() * loop[i].y() - loop[i].x() * loop[before].y();
    return sum;
}

}  // namespace

std::vector<Contour> contoursOf(const Layer& layer) {
    const auto isLit = [&](const Pixel& pixel) { return layer.at(pixel.x(), pixel.y()) >= kLit; };
    const Runs lit = Runs::litIn(layer);
    // For each pixel: whether the outline at its left, and at its right, has been followed.
    std::vector<bool> followed(2 * layer.pixels().size());
    const auto mark = [&](const Pixel& pixel, const Pixel& out) {
        return followed[2 * (pixel.y() * layer.stride() + pixel.x()) + size_t{out.x() > 0}];
    };
    std::vector<Contour> contours;
    const auto follow = [&](const Pixel& start, const Pixel& startOut) {
        if (mark(start, startOut)) return;
        Loop loop;
        Pixel pixel = start;
        Pixel out = startOut;
        do {
            if (out.x() != 0) mark(pixel, out) = true;
            loop.push_back(outlinePoint(layer, pixel, out));
            const Pixel ahead(-out.y(), out.x());
            if (!isLit(pixel + ahead)) {
                out = ahead;
            } else if (!isLit(pixel + ahead + out)) {
                pixel += ahead;
            } else {
                pixel += ahead + out;
                out = -ahead;
            }
        } while (pixel != start || out != startOut);
        loop.push_back(Eigen::Vector2d(loop[0]));
        Contour contour{thinnedLoop(loop), startOut.x() < 0};
        // A loop that is thinner than the tolerance may have lost its area, and with it its direction.
        if (twiceLoopArea(contour.points) * (contour.outer ? 1 : -1) > 0.02)
            contours.push_back(std::move(contour));
    };
    for (int y = 0; y < lit.height(); ++y) {
        for (const size_t i : lit.row(y)) {
            follow({lit.runs[i].first, y}, {-1, 0});
            follow({lit.runs[i].last - 1, y}, {1, 0});
        }
    }
    return contours;
}

}  // namespace vdbtools
