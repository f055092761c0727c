#include "vdbtools/plate/plate_steps.h"
#include "vdbtools/solid/transform.h"

namespace vdbtools::detail {
namespace {

class PlacedBody final : public Body {
public:
    PlacedBody(BodyPtr body, const Eigen::Isometry3d& map, const Bounds& limits, const Bounds& bounds)
        : Body(limits, bounds), body_(std::move(body)), back_(map.inverse()) {
        setEnvelope([own = body_, map](const Context& context) {
            const Envelope& given = own->envelope(context);
            return Envelope{std::make_shared<Mesh>(transform(*given.mesh, Eigen::Affine3d(map))),
                            given.slack};
        });
    }

    void draw(const SlabRequest& request, Slab& slab) override {
        Frame frame = request.frame;
        frame.toSolid = back_ * frame.toSolid;
        body_->draw({frame, request.first, request.context, request.wanted}, slab);
    }

    bool hasRunsAtHand() const override { return body_->hasRunsAtHand(); }

    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        const Frame& whole = request.frame;
        const CoordBox window = windowIn(whole);
        const Coord& first = window.min();
        const Frame frame{whole.corner + first.cast<double>().cwiseProduct(whole.pitch), whole.pitch,
                          window.sizes(), back_ * whole.toSolid};
        RunSlab own;
        if (frame.size.minCoeff() > 0 && request.first >= first.z() && request.first < window.max().z())
            body_->drawRuns({frame, request.first - first.z(), request.context}, own);
        forEach(slab.size(), 1, [&](size_t i) {
            slab[i] = GreyRuns::blank(whole.size.x(), own[i].isBlank() ? 0 : first.y());
            for (int y = 0; y < own[i].height() && !own[i].isBlank(); slab[i].endRow(), ++y)
                slab[i].add(own[i].row(y), first.x());
            slab[i].padTo(whole.size.y());
        });
    }

private:
    /// The voxels that it may have, up to the box's far corner, which is left out. It begins with a slab.
    CoordBox windowIn(const Frame& frame) const {
        const Bounds box = limits().transformed(frame.toSolid.inverse());
        const auto voxelAt = [&](const Vec3& place, double margin) -> Coord {
            const Eigen::Array3d index = (place - frame.corner).array() / frame.pitch.array() + margin;
            return index.max(0.0).min(frame.size.cast<double>().array()).cast<int>();
        };
        CoordBox window(voxelAt(box.min(), -1), voxelAt(box.max(), 2));
        window.min().z() -= window.min().z() % kSlabLayers;
        return window;
    }

    BodyPtr body_;
    Eigen::Isometry3d back_;
};

}  // namespace

BodyPtr placedBody(BodyPtr body, const Eigen::Isometry3d& map, const Context& context) {
    Bounds limits = body->limits().transformed(map);
    Bounds bounds = body->bounds().transformed(map);
    // A box stays tight only under quarter turns.
    if (map.linear().cwiseAbs().sum() > 3 + 1e-9) {
        const Envelope& envelope = body->envelope(context);
        bounds.setEmpty();
        for (const Vec3& vertex : envelope.mesh->vertices) bounds.extend(map * vertex);
        limits.clamp(grown(bounds, envelope.slack));
        bounds.clamp(limits);
    }
    return std::make_shared<PlacedBody>(std::move(body), map, limits, bounds);
}

}  // namespace vdbtools::detail
