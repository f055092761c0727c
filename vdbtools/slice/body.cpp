#include "vdbtools/slice/body.h"

#include <fmt/format.h>

#include "vdbtools/csg/extent.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/moved_field.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/field/struts.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

template <class Mix>
void mixLayers(Slab& slab, const Slab& other, const Mix& mix) {
    forEach(slab.size(), 1, [&](size_t i) {
        const std::span<std::uint8_t> own = slab[i].pixels();
        std::transform(own.begin(), own.end(), other[i].pixels().begin(), own.begin(), mix);
    });
}

/// The way in which the greys of a slab rise at a voxel.
Vec3f slopeAt(const Slab& slab, int x, int y, int z) {
    const int below = std::max(z - 1, 0);
    const int above = std::min(z + 1, kSlabLayers - 1);
    return Coord(slab[z].at(x + 1, y) - slab[z].at(x - 1, y), slab[z].at(x, y + 1) - slab[z].at(x, y - 1),
                 slab[above].at(x, y) - slab[below].at(x, y))
        .cast<float>()
        .normalized();
}

class CombinedBody final : public Body {
public:
    CombinedBody(BooleanOp op, std::vector<BodyPtr> children, const Bounds& limits)
        : Body(limits), op_(op), children_(std::move(children)) {}

    void draw(const SlabRequest& request, Slab& slab) override {
        using Grey = std::uint8_t;
        children_[0]->draw(request, slab);
        fitSlab(other_, request.frame);
        SlabRequest rest = request;
        if (op_ != BooleanOp::Union) rest.wanted = &slab;
        for (const BodyPtr& child : std::span(children_).subspan(1)) {
            child->draw(rest, other_);
            if (op_ == BooleanOp::Union) {
                detail::unite(slab, other_);
            } else if (op_ == BooleanOp::Difference) {
                mixLayers(slab, other_, [](Grey a, Grey b) -> Grey { return a - std::min(a, b); });
            } else {
                mixLayers(slab, other_, [](Grey a, Grey b) { return std::min(a, b); });
            }
        }
    }

    bool hasRunsAtHand() const override {
        return op_ != BooleanOp::Union && std::ranges::all_of(children_, &Body::hasRunsAtHand);
    }

    /// Greys add up in a union, so faces that coincide and look the same way grow by up to half a pixel.
    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        children_[0]->drawRuns(request, slab);
        RunSlab other;
        for (const BodyPtr& child : std::span(children_).subspan(1)) {
            child->drawRuns(request, other);
            forEach(slab.size(), 1, [&](size_t i) {
                if (other[i].isBlank() && op_ != BooleanOp::Intersection) return;
                slab[i] = detail::mixed(slab[i], other[i], [op = op_](int a, int b) {
                    return op == BooleanOp::Union        ? std::min<int>(a + b, kFull)
                           : op == BooleanOp::Difference ? std::max(a - b, 0)
                                                         : std::min(a, b);
                });
            });
        }
    }

private:
    BooleanOp op_;
    std::vector<BodyPtr> children_;
    Slab other_;
};

class LazyBody final : public Body {
public:
    LazyBody(std::function<BodyPtr(const Frame&, const Context&)> make, const Bounds& limits)
        : Body(limits), make_(std::move(make)) {}

    void draw(const SlabRequest& request, Slab& slab) override { madeFor(request).draw(request, slab); }
    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        madeFor(request).drawRuns(request, slab);
    }

private:
    Body& madeFor(const SlabRequest& request) {
        if (frame_ != request.frame) body_ = make_(request.frame, request.context);
        frame_ = request.frame;
        return *body_;
    }

    std::function<BodyPtr(const Frame&, const Context&)> make_;
    std::optional<Frame> frame_;
    BodyPtr body_;
};

class PixelBody final : public Body {
public:
    explicit PixelBody(BodyPtr body) : Body(body->limits(), body->bounds()), body_(std::move(body)) {}

    void draw(const SlabRequest& request, Slab& slab) override { body_->draw(request, slab); }

private:
    BodyPtr body_;
};

/// A grid is slow to sample along other axes than its own, so once it has been placed on a plate, its mesh is
/// cut instead.
class GridBody final : public Body {
public:
    GridBody(const Grid& grid, BodyPtr field) : Body(field->limits()), upright_(std::move(field)) {
        setBounds(surfaceBounds(grid));
        setEnvelope([grid](const Context& context) {
            return Envelope{std::make_shared<Mesh>(surfaceOf(grid, context)), grid.voxelSize()};
        });
    }

    void draw(const SlabRequest& request, Slab& slab) override { formFor(request).draw(request, slab); }
    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        formFor(request).drawRuns(request, slab);
    }

private:
    Body& formFor(const SlabRequest& request) {
        if (request.frame.toSolid.matrix().isIdentity(0)) return *upright_;
        if (!placed_) placed_ = detail::closedMeshBody(envelope(request.context).mesh);
        return *placed_;
    }

    BodyPtr upright_;
    BodyPtr placed_;
};

/// Its field is in the frame's coordinates already.
class RasterisedBody final : public Body {
public:
    RasterisedBody(FieldPtr field, double voxelSize)
        : Body(field->bounds()), field_(std::move(field)), voxel_(voxelSize) {}

    void draw(const SlabRequest& request, Slab& slab) override {
        partFor(request).draw({unmoved(request.frame), request.first, request.context, request.wanted}, slab);
    }

    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        partFor(request).drawRuns({unmoved(request.frame), request.first, request.context}, slab);
    }

private:
    static Frame unmoved(const Frame& frame) { return {frame.corner, frame.pitch, frame.size}; }

    Body& partFor(const SlabRequest& request) {
        constexpr double kVoxelsAtOnce = 64;
        const Frame& frame = request.frame;
        const Coord last(frame.size.x(), frame.size.y(), request.first + kSlabLayers);
        const Bounds needed = grown({frame.centre({0, 0, request.first}), frame.centre(last)}, 2 * voxel_);
        if (!region_.contains(needed)) {
            region_ = needed;
            region_.max().z() += kVoxelsAtOnce * voxel_;
            part_ = nullptr;
            const Grid grid =
                rasterise(*field_, {.voxelSize = voxel_, .region = region_}, request.context.silenced());
            part_ = fieldBody(gridField(grid), grid.background());
        }
        return *part_;
    }

    FieldPtr field_;
    double voxel_;
    Bounds region_;
    BodyPtr part_;
};

void requireRoomForPixels(double bytesEach, const Frame& frame, const Context& context) {
    context.requireMemory(bytesEach * frame.size.x() * frame.size.y(),
                          fmt::format("layers of {} x {} pixels", frame.size.x(), frame.size.y()),
                          "choose larger pixels");
}

Envelope envelopeOfAll(const std::vector<BodyPtr>& bodies, const Context& context) {
    const auto all = std::make_shared<Mesh>();
    double slack = 0;
    for (const BodyPtr& body : bodies) {
        append(*all, *body->envelope(context).mesh);
        slack = std::max(slack, body->envelope(context).slack);
    }
    return {all, slack};
}

}  // namespace

void Body::drawRuns(const SlabRequest& request, RunSlab& slab) {
    if (pixels_[0].width() == 0) requireRoomForSlabs(request.frame, request.context);
    fitSlab(pixels_, request.frame);
    draw(request, pixels_);
    forEach(slab.size(), 1, [&](size_t i) { slab[i] = GreyRuns::of(pixels_[i]); });
}

void RunBody::draw(const SlabRequest& request, Slab& slab) {
    RunSlab runs;
    drawRuns(request, runs);
    forEach(slab.size(), 1, [&](size_t i) { runs[i].expandInto(slab[i]); });
}

BodyPtr detail::drawnAsPixels(BodyPtr body) {
    return std::make_shared<PixelBody>(std::move(body));
}

void detail::unite(Slab& slab, const Slab& other) {
    using Grey = std::uint8_t;
    using Shared = std::vector<std::pair<size_t, Grey>>;
    const auto isPartial = [](Grey grey) { return static_cast<Grey>(grey - 1) < kFull - 1; };
    const auto shared = mapChunks<Shared>(slab.size(), 1, [&](Range layer) {
        const auto z = static_cast<int>(layer.first);
        const std::span<const Grey> a = slab[z].pixels();
        const std::span<const Grey> b = other[z].pixels();
        Shared found;
        for (size_t first = 0; first < a.size(); first += 64) {
            Grey any = 0;
            for (size_t i = first; i < first + 64; ++i) any |= Grey{isPartial(a[i])} & Grey{isPartial(b[i])};
            for (size_t i = first; any != 0 && i < first + 64; ++i) {
                if (!isPartial(a[i]) || !isPartial(b[i])) continue;
                const auto x = static_cast<int>(i % slab[z].stride());
                const auto y = static_cast<int>(i / slab[z].stride());
                // At the rim of a seam, the solids face each other along one axis and the same way along
                // another.
                const Eigen::Array3f products = slopeAt(slab, x, y, z).cwiseProduct(slopeAt(other, x, y, z));
                const float alike = (products < 0).select(3 * products, products).sum();
                const float apart = std::min<int>(a[i] + b[i], kFull);
                const float across = a[i] + b[i] - static_cast<float>(a[i] * b[i]) / kFull;
                const float extreme = alike > 0 ? std::max(a[i], b[i]) : apart;
                found.emplace_back(
                    i, std::lround(std::lerp(across, extreme, std::min(1.0F, 1.25F * std::abs(alike)))));
            }
        }
        return found;
    });
    mixLayers(slab, other, [](Grey a, Grey b) { return std::max(a, b); });
    for (size_t z = 0; z < slab.size(); ++z) {
        for (const auto& [pixel, grey] : shared[z]) slab[z].pixels()[pixel] = grey;
    }
}

// A voxel that is partly full is taken to be full from its inner side.
void Body::findBounds(const Context& context) {
    const Frame frame = Frame::over(limits_, Vec3::Constant(limits_.sizes().maxCoeff() / 200));
    Bounds voxels;
    Stage stage(context, "bounds");
    forSlabs(*this, frame, stage, 1, [&](int first, const Slab& slab) {
        for (int i = 0; i < kSlabLayers * frame.size.y(); ++i) {
            const std::uint8_t* row = slab[i / frame.size.y()].row(i % frame.size.y());
            for (int x = 0; x < frame.size.x(); ++x) {
                if (row[x] == 0) continue;
                const Vec3 corner = Coord(x, i % frame.size.y(), first + i / frame.size.y()).cast<double>();
                const double share = double(row[x]) / kFull;
                voxels.min() = voxels.min().array().min(corner.array() + 1 - share);
                voxels.max() = voxels.max().array().max(corner.array() + share);
            }
        }
    });
    if (voxels.isEmpty()) return;
    bounds_ = limits_.intersection(Bounds(frame.corner + voxels.min().cwiseProduct(frame.pitch),
                                          frame.corner + voxels.max().cwiseProduct(frame.pitch)));
}

BodyPtr beamsBody(const BeamModel& model, const Context& context) {
    BodyPtr struts = fieldBody(strutsField(model.beams, context));
    if (model.mesh.triangles.empty()) return struts;
    return combine(BooleanOp::Union,
                   {struts, meshBody(std::make_shared<MeshSolid>(heal(model.mesh, {}, context)))});
}

BodyPtr offsetBody(const MeshSolidPtr& solid, double distance, double leastVoxel) {
    const auto make = [solid, distance](double voxel) {
        return meshField(solid->triangles, {.voxelSize = voxel, .offset = distance});
    };
    const Bounds limits = grown(solid->bounds(), distance);
    if (!(limits.sizes().minCoeff() > 0))
        throw EmptyResult(fmt::format(
            "nothing is left, because the solid is nowhere thicker than twice {:.6g}", -distance));
    return rasterisedBody(make, limits, leastVoxel);
}

BodyPtr coreBody(const MeshSolidPtr& solid, double wall) {
    return offsetBody(solid, -wall, std::min(wall / 4, solid->bounds().sizes().maxCoeff() / 100));
}

BodyPtr gridBody(const Grid& solid, const Context& context) {
    const Grid upright = conform(solid, latticeFor(solid), context);
    return std::make_shared<GridBody>(upright, fieldBody(gridField(upright), upright.background()));
}

BodyPtr sceneBody(const Scene& scene, const std::optional<Bounds>& bounds, const Context& context) {
    const auto meshBounds = [&] {
        const Stage stage(context, "bounds");
        const Context silent = context.silenced();
        const Bounds rough = boundsOf(scene, silent);
        try {
            // An expression's grid is made far sooner than its mesh.
            if (extentOf(scene).implicit)
                return surfaceBounds(
                    voxelise(scene, Lattice::around(rough, rough.sizes().maxCoeff() / 160), silent));
            return boundsOf(SceneModel(scene, rough.sizes().maxCoeff() / 256, silent).mesh(silent).vertices);
        } catch (const EmptyResult&) {
            return rough;  // The pixels may be fine enough to find it.
        }
    };
    const Bounds tight = bounds ? *bounds : meshBounds();
    const auto make = [scene](const Frame& frame, const Context& later) {
        return fieldBody(SceneModel(scene, frame.pitch.minCoeff(), later).field());
    };
    const Extent extent = finiteExtentOf(scene);
    BodyPtr body = lazyBody(make, extent.bounds);
    body->setBounds(tight);
    if (extent.implicit) return body;
    body->setEnvelope([scene, voxel = tight.sizes().maxCoeff() / 128](const Context& later) {
        const Context silent = later.silenced();
        try {
            return Envelope{std::make_shared<Mesh>(SceneModel(scene, voxel, silent).mesh(silent)), 8 * voxel};
        } catch (const EmptyResult&) {
            return fieldBody(SceneModel(scene, voxel, silent).field())->envelope(later);
        }
    });
    return body;
}

BodyPtr rasterisedBody(std::function<FieldPtr(double)> make, const Bounds& limits, double leastVoxel) {
    return lazyBody(
        [make = std::move(make), leastVoxel](const Frame& frame, const Context&) {
            const double voxel = std::max(leastVoxel, std::cbrt(frame.pitch.prod()));
            return std::make_shared<RasterisedBody>(detail::seenFrom(frame.toSolid, make(voxel)), voxel);
        },
        limits);
}

BodyPtr combine(BooleanOp op, std::vector<BodyPtr> children) {
    if (children.empty()) throw InvalidArgument("there is nothing to combine");
    Bounds limits = children[0]->limits();
    Bounds bounds = children[0]->bounds();
    for (const BodyPtr& child : children) {
        if (op == BooleanOp::Intersection && bounds.intersects(child->bounds())) {
            limits.clamp(child->limits());
            bounds.clamp(child->bounds());
        }
        if (op != BooleanOp::Union) continue;
        limits.extend(child->limits());
        bounds.extend(child->bounds());
    }
    BodyPtr body = std::make_shared<CombinedBody>(op, children, limits);
    body->setBounds(bounds);
    if (op == BooleanOp::Union)
        body->setEnvelope([children](const Context& context) { return envelopeOfAll(children, context); });
    return body;
}

BodyPtr lazyBody(std::function<BodyPtr(const Frame&, const Context&)> make, const Bounds& limits) {
    return std::make_shared<LazyBody>(std::move(make), limits);
}

void requireRoomForSlabs(const Frame& frame, const Context& context) {
    requireRoomForPixels(5 * kSlabLayers, frame, context);
}

void forSlabs(Body& body, const Frame& frame, Stage& stage, double share,
              const std::function<void(int, Slab&)>& visit) {
    requireRoomForSlabs(frame, stage.context());
    Slab slab;
    fitSlab(slab, frame);
    for (int first = 0; first < frame.size.z(); first += kSlabLayers) {
        body.draw({frame, first, stage.context()}, slab);
        visit(first, slab);
        stage.advance(share * kSlabLayers / frame.size.z());
    }
}

void forRunSlabs(Body& body, const Frame& frame, Stage& stage, double share,
                 const std::function<void(int, RunSlab&)>& visit) {
    // A mesh's sections keep three bits for each pixel, in each layer of a slab.
    requireRoomForPixels(3, frame, stage.context());
    RunSlab slab;
    for (int first = 0; first < frame.size.z(); first += kSlabLayers) {
        body.drawRuns({frame, first, stage.context()}, slab);
        visit(first, slab);
        stage.advance(share * kSlabLayers / frame.size.z());
    }
}

}  // namespace vdbtools
