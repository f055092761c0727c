// The greys are eroded by the upwind scheme of level sets, which moves an outline by the same distance in
// any direction, even a small part of a pixel.

#include "vdbtools/plate/plate_steps.h"

namespace vdbtools::detail {
namespace {

/// `step` is in pixels along each axis, and no longer than one.
GreyRuns erodedOnce(const GreyRuns& layer, const Eigen::Array2f& step) {
    GreyRuns eroded(layer.width());
    for (int y = 0; y < layer.height(); eroded.endRow(), ++y) {
        const GreyRow own = layer.row(y);
        if (own.empty()) continue;
        const auto visit = [&](int x, const std::array<int, 5>& greys) {
            const auto fall = [&](size_t pair) {
                return static_cast<float>(std::max(0, greys[0] - std::min(greys[pair], greys[pair + 1])));
            };
            const float loss = (step * Eigen::Array2f(fall(1), fall(3))).matrix().norm();
            eroded.add(std::min(x, layer.width()),
                       greys[0] - std::min(greys[0], static_cast<int>(std::lrint(loss))));
        };
        forSteps<5>({own, own, own, layer.row(y - 1), layer.row(y + 1)}, visit, {0, -1, 1, 0, 0});
    }
    return eroded;
}

/// Full within `reach` pixels of a lit one, along both axes.
GreyRuns surroundingsOf(const Runs& lit, const Eigen::Array2i& reach) {
    GreyRuns near(lit.width);
    std::vector<Run> row;
    for (int y = 0; y < lit.height(); near.endRow(), ++y) {
        row.assign(lit.runs.begin() + lit.rowStarts[std::max(0, y - reach.y())],
                   lit.runs.begin() + lit.rowStarts[std::min(lit.height(), y + reach.y() + 1)]);
        for (Run& run : row)
            run = {std::max(0, run.first - reach.x()), std::min(lit.width, run.last + reach.x())};
        near.addLit(row);
    }
    return near;
}

/// Puts back what was so thin that nothing near it is left, with its way to the rest.
GreyRuns withThinPartsKept(const GreyRuns& whole, const GreyRuns& eroded, const Eigen::Array2d& pixels) {
    // A right-angled corner retreats by 1.41 times the distance.
    const Eigen::Array2i reach = (1.5 * pixels).cast<int>() + 2;
    const Runs lost = mixed(whole, surroundingsOf(eroded.lit(), reach), [](int grey, int near) {
                          return near == 0 ? grey : 0;
                      }).lit();
    if (lost.runs.empty()) return eroded;
    return greaterOf(eroded, mixed(whole, surroundingsOf(lost, reach + 1),
                                   [](int grey, int near) { return std::min(grey, near); }));
}

class ErodedBody final : public RunBody {
public:
    ErodedBody(BodyPtr body, std::function<double(double)> distanceAt)
        : RunBody(body->limits(), body->bounds()),
          body_(std::move(body)),
          distanceAt_(std::move(distanceAt)) {
        shareEnvelopeOf(body_);
    }

    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        body_->drawRuns(request, slab);
        forEach(slab.size(), 1, [&](size_t i) {
            const double height = request.frame.centre({0, 0, request.first + static_cast<int>(i)}).z();
            const Eigen::Array2d pixels = distanceAt_(height) / request.frame.pitch.head<2>().array();
            const auto steps = static_cast<int>(std::ceil(std::min(pixels.matrix().norm(), 1e6)));
            if (steps == 0) return;
            GreyRuns eroded = slab[i];
            for (int k = 0; k < steps && !eroded.isBlank(); ++k) {
                eroded = erodedOnce(eroded, (pixels / steps).cast<float>());
                request.context.checkCancelled();
            }
            slab[i] = withThinPartsKept(slab[i], eroded, pixels.min(1e6));
        });
    }

private:
    BodyPtr body_;
    std::function<double(double)> distanceAt_;
};

}  // namespace

BodyPtr erodedBody(BodyPtr body, std::function<double(double)> distanceAt) {
    return std::make_shared<ErodedBody>(std::move(body), std::move(distanceAt));
}

}  // namespace vdbtools::detail
