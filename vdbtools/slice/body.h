#pragma once

// Solids that draw themselves slab by slab, at whatever pitch is asked for.

#include "vdbtools/core/beams.h"
#include "vdbtools/csg/scene.h"
#include "vdbtools/field/combine.h"
#include "vdbtools/repair/mesh_solid.h"
#include "vdbtools/slice/grey_runs.h"

namespace vdbtools {

struct SlabRequest {
    const Frame& frame;
    int first;  ///< The lowest layer.
    const Context& context;
    const Slab* wanted = nullptr;  ///< Where this is zero, any grey will do.
};

/// A mesh round a body, to turn it by and to show it. It need not have a lattice's or a cavity's walls.
struct Envelope {
    std::shared_ptr<const Mesh> mesh{};
    double slack = 0;  ///< How far beyond it there may be material.
};

/// Its memory does not depend on the number of layers. It serves one caller at a time.
class Body {
public:
    explicit Body(const Bounds& limits) : limits_(limits), bounds_(limits) {}
    Body(const Bounds& limits, const Bounds& bounds) : limits_(limits), bounds_(bounds) {}
    virtual ~Body() = default;

    /// Nothing is beyond these.
    const Bounds& limits() const { return limits_; }

    /// Just round the material, as far as is known. They place the body on the plate.
    const Bounds& bounds() const { return bounds_; }

    /// From a coarser copy, which may have lost a fine tip.
    void setBounds(const Bounds& bounds) {
        bounds_ = bounds;
        limits_.clamp(grown(bounds, bounds.sizes().maxCoeff() / 16));
    }

    /// Measures the bounds from a coarse drawing, for a body that may be much smaller than its limits.
    void findBounds(const Context& context = {});

    /// A slab starts at a multiple of kSlabLayers. It is quickest to ask for them in order. `slab` has the
    /// frame's size.
    virtual void draw(const SlabRequest& request, Slab& slab) = 0;

    /// The same layers as runs. By default they are packed from draw()'s pixels.
    virtual void drawRuns(const SlabRequest& request, RunSlab& slab);

    /// Whether those come sooner than its pixels, and are the same to the last grey.
    virtual bool hasRunsAtHand() const { return false; }

    /// Unless it has been given one, it is made from a coarse drawing.
    const Envelope& envelope(const Context& context = {});

    /// `make` is called when the envelope is first needed.
    void setEnvelope(std::function<Envelope(const Context&)> make);
    void shareEnvelopeOf(std::shared_ptr<Body> other);

private:
    Bounds limits_;
    Bounds bounds_;
    Slab pixels_;
    std::function<Envelope(const Context&)> makeEnvelope_;
    Envelope envelope_;
};

using BodyPtr = std::shared_ptr<Body>;

/// One that draws runs, from which its pixels follow.
class RunBody : public Body {
public:
    using Body::Body;
    void draw(const SlabRequest& request, Slab& slab) override;
    void drawRuns(const SlabRequest& request, RunSlab& slab) override = 0;
    bool hasRunsAtHand() const override { return true; }
};

/// Grey is the field's value over its slope, which is the distance in voxels. A field of distances that are
/// known only so far from the surface gives that `band`.
BodyPtr fieldBody(FieldPtr field, double band = std::numeric_limits<double>::infinity());

BodyPtr gridBody(const Grid& solid, const Context& context = {});

/// A closed mesh is cut directly, and grey is the share of the voxel that it covers.
BodyPtr meshBody(MeshSolidPtr solid);

BodyPtr beamsBody(const BeamModel& model, const Context& context = {});

/// What is within `distance` of an exact surface's solid; negative shrinks.
BodyPtr offsetBody(const MeshSolidPtr& solid, double distance, double leastVoxel = 0);

/// What is inside a wall of that thickness. It is hidden, so its corners may be rounded a little to save
/// time.
BodyPtr coreBody(const MeshSolidPtr& solid, double wall);

/// Its bounds come from a sharp mesh of a few hundred voxels across, unless they are given.
BodyPtr sceneBody(const Scene& scene, const std::optional<Bounds>& bounds = {}, const Context& context = {});

/// For fields that are fast only on leaves: it rasterises a few slabs at a time. `make` gets the voxel size,
/// which is the pitch, but at least `leastVoxel`.
BodyPtr rasterisedBody(std::function<FieldPtr(double)> make, const Bounds& limits, double leastVoxel = 0);

/// Faces that touch leave no seam in a union, and no film in a difference.
BodyPtr combine(BooleanOp op, std::vector<BodyPtr> children);

/// A body that is made anew for each frame.
BodyPtr lazyBody(std::function<BodyPtr(const Frame&, const Context&)> make, const Bounds& limits);

/// @throws TooLarge
void requireRoomForSlabs(const Frame& frame, const Context& context);

/// Draws every slab of the frame, and calls `visit(first, slab)` for each, as `share` of the stage.
/// @throws TooLarge
void forSlabs(Body& body, const Frame& frame, Stage& stage, double share,
              const std::function<void(int, Slab&)>& visit);

/// The same with runs.
void forRunSlabs(Body& body, const Frame& frame, Stage& stage, double share,
                 const std::function<void(int, RunSlab&)>& visit);

namespace detail {

/// For a mesh that is known to be closed. Its shells may overlap.
BodyPtr closedMeshBody(std::shared_ptr<const Mesh> mesh);

/// Its runs are packed from pixels, so that a pattern is drawn only where the solid that trims it is.
BodyPtr drawnAsPixels(BodyPtr body);

/// Where two surfaces share a voxel, the solids' parts of it add up if they face each other, and overlap if
/// they face the same way.
void unite(Slab& slab, const Slab& other);

}  // namespace detail

}  // namespace vdbtools
