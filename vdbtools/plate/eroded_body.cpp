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
            for (int k = 0; k < steps && !slab[i].isBlank(); ++k) {
                slab[i] = erodedOnce(slab[i], (pixels / steps).cast<float>());
                request.context.checkCancelled();
            }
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
