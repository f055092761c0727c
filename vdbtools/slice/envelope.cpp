// The surface of a body that has no mesh of its own, from a coarse drawing.

#include "vdbtools/core/error.h"
#include "vdbtools/slice/body.h"
#include "vdbtools/solid/image_solid.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

ImageVolume greysOf(Body& body, const Context& context) {
    constexpr double kVoxelsAcross = 160;
    const double voxel = body.limits().sizes().maxCoeff() / kVoxelsAcross;
    const Frame frame = Frame::over(grown(body.limits(), 2 * voxel), Vec3::Constant(voxel));
    ImageVolume image{
        .size = frame.size,
        .indexToWorld = Eigen::Translation3d(frame.centre(Coord::Zero())) * Eigen::Scaling(voxel),
        .values = {}};
    image.values.resize(image.count());
    Stage stage(context, "envelope");
    forSlabs(body, frame, stage, 1, [&](int first, const Slab& slab) {
        for (int z = first; z < std::min(first + kSlabLayers, frame.size.z()); ++z) {
            for (int y = 0; y < frame.size.y(); ++y)
                std::copy_n(slab[z - first].row(y), frame.size.x(), &image.values[image.offsetOf({0, y, z})]);
        }
    });
    return image;
}

/// The voxels that show material too thin for the mesh to have it.
std::vector<Vec3> faintVoxels(const ImageVolume& image) {
    std::vector<Vec3> places;
    for (int z = 1; z + 1 < image.size.z(); ++z) {
        for (int y = 1; y + 1 < image.size.y(); ++y) {
            for (int x = 1; x + 1 < image.size.x(); ++x) {
                const Coord voxel(x, y, z);
                bool faint = image.at(voxel) > 0;
                for (int i = 0; faint && i < 27; ++i)
                    faint = image.at(voxel + Coord(i % 3, i / 3 % 3, i / 9) - Coord::Ones()) < kLit;
                if (faint) places.push_back(image.indexToWorld * voxel.cast<double>());
            }
        }
    }
    return places;
}

Envelope drawnEnvelope(Body& body, const Context& context) {
    const ImageVolume image = greysOf(body, context);
    Mesh mesh;
    if (std::ranges::max(image.values) >= kLit)
        mesh = surfaceOf(solidOf(image, {.isovalue = kLit - 0.5}, context), context);
    mesh = withPoints(std::move(mesh), faintVoxels(image));
    if (mesh.vertices.empty()) mesh = withPoints({}, std::array{body.bounds().min(), body.bounds().max()});
    return {std::make_shared<Mesh>(std::move(mesh)), HUGE_VAL};
}

}  // namespace

const Envelope& Body::envelope(const Context& context) {
    if (!envelope_.mesh)
        envelope_ = makeEnvelope_ ? makeEnvelope_(context) : drawnEnvelope(*this, context.silenced());
    return envelope_;
}

void Body::setEnvelope(std::function<Envelope(const Context&)> make) {
    makeEnvelope_ = std::move(make);
    envelope_ = {};
}

void Body::shareEnvelopeOf(std::shared_ptr<Body> other) {
    setEnvelope([other = std::move(other)](const Context& context) { return other->envelope(context); });
}

}  // namespace vdbtools
