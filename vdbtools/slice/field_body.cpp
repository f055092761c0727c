#include <bit>

#include "vdbtools/field/descent.h"
#include "vdbtools/slice/body.h"
#include "vdbtools/slice/shading.h"

namespace vdbtools {
namespace {

/// What to do with each box of a quadtree over one slab.
class SlabDescent {
public:
    SlabDescent(const SlabRequest& request, bool distances, Slab& slab)
        : request_(request), frame_(request.frame), distances_(distances), slab_(slab) {
        const Vec3f pitch = frame_.pitch.cast<float>();
        shading_ = distances ? Shading{pitch.minCoeff(), pitch.maxCoeff()}
                             : Shading{std::numeric_limits<float>::min(), std::numeric_limits<float>::max()};
        for (int i = 0; i < kLeafVoxels; ++i) {
            for (int axis = 0; axis < 3; ++axis)
                offsets_[axis][i] = static_cast<float>(leafOffset(i)[2 - axis]) * pitch[axis];
        }
    }

    std::optional<FieldPtr> operator()(const FieldPtr& parent, const Coord& first, int side) const {
        if (first.x() >= frame_.size.x() || first.y() >= frame_.size.y()) return std::nullopt;
        if (request_.wanted != nullptr && side <= 4 * kLeafSize && !isWanted(first.x(), first.y(), side))
            return std::nullopt;
        const Coord last = first + Coord(side, side, kSlabLayers) - Coord::Ones();
        Bounds box(frame_.centre(first), frame_.centre(last));
        // Greys reach half a voxel from the surface, and their slopes a voxel more.
        const double reach = frame_.pitch.maxCoeff() / 2;
        if (!distances_) box = grown(box, reach);
        FieldPtr field = detail::narrowedOrSame(
            *parent, box, distances_ ? 3 * reach : std::numeric_limits<double>::infinity());
        const Interval range = field->range(box);
        const double clearance = distances_ ? reach : 0;
        if (range.high < -clearance) fill(first.x(), first.y(), side);
        if (range.low > clearance || range.high < -clearance) return std::nullopt;
        if (side > kLeafSize) return field;
        shade(*field, first);
        return std::nullopt;
    }

private:
    bool isWanted(int x, int y, int side) const {
        for (const Layer& layer : *request_.wanted) {
            std::uint64_t any = 0;
            for (int j = y; j < std::min(y + side, layer.height()); ++j) {
                for (int i = x; i < x + side; i += 8) any |= eightPixels(layer.row(j) + i);
                if (any != 0) return true;
            }
        }
        return false;
    }

    void fill(int x, int y, int side) const {
        for (Layer& layer : slab_) {
            for (int j = y; j < std::min(y + side, layer.height()); ++j) {
                for (int i = x; i < std::min(x + side, layer.width()); i += 8)
                    std::fill_n(layer.row(j) + i, 8, kFull);
            }
        }
    }

    void shade(const Field& field, const Coord& first) const {
        alignas(32) std::array<float, kLeafVoxels + 16> padded;
        float* values = &padded[8];
        values[-1] = values[kLeafVoxels] = 0;
        field.evaluate({frame_.centre(first), offsets_[0].data(), offsets_[1].data(), offsets_[2].data(),
                        kLeafVoxels, 0, true},
                       values);
        shadeBlock(values, shading_, first.x(), first.y(), slab_);
    }

    const SlabRequest& request_;
    const Frame& frame_;
    bool distances_;
    Slab& slab_;
    Shading shading_;
    alignas(32) std::array<LeafValues, 3> offsets_;
};

/// Blocks at the frame's edges reach into it.
void clearPadding(Layer& layer) {
    for (int y = 0; y < layer.height(); ++y) std::fill(layer.row(y) + layer.width(), layer.row(y + 1), 0);
    std::ranges::fill(layer.pixels().subspan(layer.height() * layer.stride()), 0);
}

class FieldBody final : public Body {
public:
    FieldBody(FieldPtr field, double band) : Body(field->bounds()), field_(std::move(field)), band_(band) {}

    void draw(const SlabRequest& request, Slab& slab) override {
        const Frame& frame = request.frame;
        const bool distances = field_->isDistance() && band_ >= 1.5 * frame.pitch.maxCoeff();
        const auto side = static_cast<int>(std::bit_ceil(unsigned(frame.size.head<2>().maxCoeff())));
        forEach(slab.size(), 1, [&](size_t i) { slab[i].clear(); });
        detail::descend(field_, {0, 0, request.first}, std::max(side, kLeafSize),
                        {.children = 4, .leastParallelSize = 128}, SlabDescent(request, distances, slab));
        std::ranges::for_each(slab, clearPadding);
    }

private:
    FieldPtr field_;
    double band_;
};

}  // namespace

BodyPtr fieldBody(FieldPtr field, double band) {
    return std::make_shared<FieldBody>(std::move(field), band);
}

}  // namespace vdbtools
