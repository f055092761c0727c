#include <bit>

#include "vdbtools/field/descent.h"
#include "vdbtools/field/moved_field.h"
#include "vdbtools/slice/body.h"
#include "vdbtools/slice/shading.h"

namespace vdbtools {
namespace {

/// What a field is in a box of a slab.
struct SlabBox {
    FieldPtr field;  ///< Null if no surface passes through it.
    bool full;
};

SlabBox slabBoxOf(const Field& parent, bool distances, const Frame& frame, const Coord& first, int side) {
    const Coord last = first + Coord(side, side, kSlabLayers) - Coord::Ones();
    Bounds box(frame.centre(first), frame.centre(last));
    // Greys reach half a voxel from the surface, and their slopes a voxel more.
    const double reach = frame.pitch.maxCoeff() / 2;
    if (!distances) box = grown(box, reach);
    FieldPtr field = detail::narrowedOrSame(parent, box, distances ? 3 * reach : HUGE_VAL);
    const Interval range = field->range(box);
    const double clearance = distances ? reach : 0;
    const bool full = range.high < -clearance;
    return {full || range.low > clearance ? nullptr : std::move(field), full};
}

/// What to do with each box of a quadtree over one slab.
class SlabDescent {
public:
    /// `slab` begins at the frame's pixel `origin`.
    SlabDescent(const SlabRequest& request, bool distances, Slab& slab, const Coord& origin = Coord::Zero())
        : request_(request), frame_(request.frame), distances_(distances), slab_(slab), origin_(origin) {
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
        SlabBox box = slabBoxOf(*parent, distances_, frame_, first, side);
        if (box.full) fill(first.x() - origin_.x(), first.y() - origin_.y(), side);
        if (!box.field) return std::nullopt;
        if (side > kLeafSize) return std::move(box.field);
        shade(*box.field, first);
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
        shadeBlock(values, shading_, first.x() - origin_.x(), first.y() - origin_.y(), slab_);
    }

    const SlabRequest& request_;
    const Frame& frame_;
    bool distances_;
    Slab& slab_;
    Coord origin_;
    Shading shading_;
    alignas(32) std::array<LeafValues, 3> offsets_;
};

/// Blocks at the frame's edges reach into it.
void clearPadding(Layer& layer) {
    for (int y = 0; y < layer.height(); ++y) std::fill(layer.row(y) + layer.width(), layer.row(y + 1), 0);
    std::ranges::fill(layer.pixels().subspan(layer.height() * layer.stride()), 0);
}

/// A slab's runs, from square tiles of which only those on the surface ever have pixels.
class RunTiles {
public:
    static constexpr int kSide = 128;

    RunTiles(const SlabRequest& request, bool distances)
        : request_(request),
          distances_(distances),
          counts_((request.frame.size.head<2>().array() + kSide - 1) / kSide),
          tiles_(counts_.prod()) {}

    std::optional<FieldPtr> enter(const FieldPtr& parent, const Coord& first, int side) {
        const Eigen::Array2i corner = first.head<2>() / kSide;
        if ((corner >= counts_).any()) return std::nullopt;
        SlabBox box = slabBoxOf(*parent, distances_, request_.frame, first, side);
        if (box.field && side > kSide) return std::move(box.field);
        if (box.field) tileAt(corner.x(), corner.y()).runs = drawn(box.field, first);
        const Eigen::Array2i end = (corner + side / kSide).min(counts_);
        for (int y = corner.y(); box.full && y < end.y(); ++y) {
            for (int x = corner.x(); x < end.x(); ++x) tileAt(x, y).full = true;
        }
        return std::nullopt;
    }

    GreyRuns joined(size_t layer) {
        const Coord& size = request_.frame.size;
        constexpr std::array<GreyStep, 2> kFullRow{{{0, kFull}, {kSide, 0}}};
        GreyRuns all(size.x());
        for (int band = 0; band < counts_.y(); ++band) {
            const Tile* tiles = &tileAt(0, band);
            std::vector<int> used;
            for (int x = 0; x < counts_.x(); ++x) {
                if (tiles[x].full || (tiles[x].runs && !(*tiles[x].runs)[layer].isBlank())) used.push_back(x);
            }
            for (int y = 0; y < std::min(kSide, size.y() - band * kSide); ++y) {
                for (const int x : used)
                    all.add(tiles[x].full ? GreyRow(kFullRow) : (*tiles[x].runs)[layer].row(y), x * kSide);
                all.endRow();
            }
        }
        return all;
    }

private:
    struct Tile {
        bool full = false;
        std::unique_ptr<RunSlab> runs;
    };

    Tile& tileAt(int x, int y) { return tiles_[static_cast<size_t>(y) * counts_.x() + x]; }

    std::unique_ptr<RunSlab> drawn(const FieldPtr& field, const Coord& first) const {
        Slab pixels;
        for (Layer& layer : pixels) layer = Layer(kSide, kSide);
        detail::descend(
            field, first, kSide, {.children = 4, .leastParallelSize = 2 * kSide},
            SlabDescent({request_.frame, request_.first, request_.context}, distances_, pixels, first));
        auto runs = std::make_unique<RunSlab>();
        std::ranges::transform(pixels, runs->begin(), GreyRuns::of);
        return runs;
    }

    const SlabRequest& request_;
    bool distances_;
    Eigen::Array2i counts_;
    std::vector<Tile> tiles_;
};

class FieldBody final : public Body {
public:
    FieldBody(FieldPtr field, double band) : Body(field->bounds()), field_(std::move(field)), band_(band) {}

    void draw(const SlabRequest& request, Slab& slab) override {
        forEach(slab.size(), 1, [&](size_t i) { slab[i].clear(); });
        descendSlab(request, kLeafSize, SlabDescent(request, hasDistances(request.frame), slab));
        std::ranges::for_each(slab, clearPadding);
    }

    void drawRuns(const SlabRequest& request, RunSlab& slab) override {
        RunTiles tiles(request, hasDistances(request.frame));
        descendSlab(request, RunTiles::kSide, std::bind_front(&RunTiles::enter, &tiles));
        forEach(slab.size(), 1, [&](size_t i) { slab[i] = tiles.joined(i); });
    }

private:
    bool hasDistances(const Frame& frame) const {
        return field_->isDistance() && band_ >= 1.5 * frame.pitch.maxCoeff();
    }

    template <class Enter>
    void descendSlab(const SlabRequest& request, int leastSide, const Enter& enter) const {
        const Frame& frame = request.frame;
        const auto side = static_cast<int>(std::bit_ceil(unsigned(frame.size.head<2>().maxCoeff())));
        detail::descend(detail::seenFrom(frame.toSolid, field_), {0, 0, request.first},
                        std::max(side, leastSide), {.children = 4, .leastParallelSize = 128}, enter);
    }

    FieldPtr field_;
    double band_;
};

}  // namespace

BodyPtr fieldBody(FieldPtr field, double band) {
    return std::make_shared<FieldBody>(std::move(field), band);
}

}  // namespace vdbtools
