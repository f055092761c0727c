// All rays march together, front to back, through one layer of leaves at a time. The light comes from the
// camera's side too, along a diagonal of the voxels, so its shadows are found in the same sweep, as in the
// half-angle slicing of Kniss and others (2003). Only that layer is ever dense.

#include <numbers>

#include "vdbtools/render/legend.h"
#include "vdbtools/volume/preview_parts.h"
#include "vdbtools/volume/resample.h"

namespace vdbtools::detail {
namespace {

/// In a voxel: the light that it sends, and its extinction. In a ray: the light so far, and what still gets
/// through.
using Light = Eigen::Array4f;

[[gnu::always_inline]] inline Light bilinearLight(const Light* corner, size_t row, float s, float t) {
    const Light low = corner[0] + s * (corner[1] - corner[0]);
    return low + t * (corner[row] + s * (corner[row + 1] - corner[row]) - low);
}

/// By Planck's law at a wavelength for each of red, green and blue, against white at 6500 K. Red is 1.
Light blackBody(double kelvin) {
    const auto against = [&](double micrometres) {
        constexpr double kSecondConstant = 14388;  // Micrometre kelvins.
        return std::expm1(kSecondConstant / micrometres / 6500) /
               std::expm1(kSecondConstant / micrometres / kelvin);
    };
    return Eigen::Array4d(1, against(0.55) / against(0.61), against(0.465) / against(0.61), 0).cast<float>();
}

/// Upright cubes, of which the picture can show each.
VoxelSpace spaceToDraw(const Voxels& main, const PreviewOptions& options) {
    const Vec3 sides = usualVoxelOf(main);
    const double least =
        options.box.value().sizes().maxCoeff() / std::clamp(options.picture.size / 2, 64, 1024);
    const bool suits =
        main.space().isUpright() && sides.maxCoeff() < 1.001 * sides.minCoeff() && sides.minCoeff() >= least;
    return suits ? main.space() : cubesFor(main, std::max(least, sides.minCoeff()));
}

class RayMarch {
public:
    RayMarch(PreviewGrids grids, const VoxelSpace& space, const PreviewCamera& camera,
             const PreviewOptions& options, const Context& context)
        : grids_(std::move(grids)), space_(space), camera_(camera), options_(options), context_(context) {
        for (std::optional<Voxels>* grid : {&grids_.shown, &grids_.flame, &grids_.heat, &grids_.colours}) {
            if (!*grid) continue;
            *grid = resampled(**grid, (*grid)->layout().scratch().on(space), context);
            if (grid != &grids_.colours) voxels_.extend((*grid)->extent());
        }
        voxels_.clamp(voxelsRound(space.toIndex(options.box.value())));
        camera.axes.row(2).cwiseAbs().maxCoeff(&depth_);
        across_ = {depth_ == 2 ? 1 : 2, depth_ == 0 ? 1 : 0};
        forward_ = camera.axes(2, depth_) > 0 ? -1 : 1;
        // It shines from above and from the left.
        const Vec3 shining = 0.7 * camera.axes.row(0) + camera.axes.row(1) - 0.3 * camera.axes.row(2);
        for (int k = 0; k < 2; ++k) lightStep_[k] = shining[across_[k]] > 0 ? 1 : -1;
        const Interval range = options.range.value();
        const bool inKelvin = range.high > 600;
        for (size_t i = 0; i < glows_.size(); ++i) {
            const double share = static_cast<double>(i) / static_cast<double>(glows_.size() - 1);
            const double kelvin = inKelvin ? std::max(800.0, std::lerp(range.low, range.high, share))
                                           : std::lerp(1000, 2200, share);
            glows_[i] = blackBody(kelvin) * static_cast<float>(options.emissionScale.value() * voxelSize() *
                                                               (grids_.flame ? 1 : std::pow(share, 4)));
        }
    }

    void run(std::vector<Light>& rays) {
        if (voxels_.isEmpty()) return;
        Stage stage(context_, "render");
        first_ = alignDown(voxels_.min(), kLeafSize);
        const Coord leaves = (voxels_.max() - first_).array() / kLeafSize + 1;
        tiles_ = {leaves[across_[0]], leaves[across_[1]]};
        sizes_ = kLeafSize * tiles_ + 2;
        // One more layer lets the last plane fade out.
        const int layers = leaves[depth_] + 1;
        shadowSizes_ = sizes_ + kLeafSize * layers;
        context_.requireMemory(sizeof(Light) * 18.0 * sizes_.prod() + 4.0 * shadowSizes_.prod(),
                               "the picture");
        planes_.assign((kLeafSize + 1) * sizes_.prod(), Light::Zero());
        tints_.resize(grids_.colours ? planes_.size() : 0);
        shadows_.assign(shadowSizes_.prod(), 0);
        occupied_.assign(tiles_.prod(), 0);
        for (int layer = 0; layer < layers; ++layer) {
            const int leaf = first_[depth_] + kLeafSize * (forward_ > 0 ? layer : leaves[depth_] - 1 - layer);
            if (loadLayer(leaf, layer + 1 < layers)) {
                forEach(shadowSizes_.y(), 16,
                        [&](size_t row) { lightRow(static_cast<int>(row), layer, layers); });
                forEach(camera_.height, 4, [&](size_t y) {
                    marchRow(static_cast<int>(y), forward_ > 0 ? leaf - 1 : leaf + kLeafSize,
                             &rays[y * camera_.width]);
                });
            }
            stage.advance(1.0 / layers);
        }
    }

private:
    double voxelSize() const { return space_.indexToWorld()(0, 0); }

    /// Plane 0 is the last of the layer before. A border of one voxel stays empty.
    size_t placeOf(int plane, int u, int v) const {
        return (static_cast<size_t>(plane) * sizes_.y() + v + 1) * sizes_.x() + u + 1;
    }

    /// Returns whether rays have anything to meet in it.
    bool loadLayer(int leaf, bool real) {
        const std::vector<std::uint8_t> before = occupied_;
        forEach(occupied_.size(), 16, [&](size_t tile) {
            const Eigen::Array2i corner = kLeafSize * Eigen::Array2i(static_cast<int>(tile) % tiles_.x(),
                                                                     static_cast<int>(tile) / tiles_.x());
            Coord origin;
            origin[depth_] = leaf;
            for (int k = 0; k < 2; ++k) origin[across_[k]] = first_[across_[k]] + corner[k];
            const auto holds = [&](const std::optional<Voxels>& grid) {
                const VoxelBlock block = grid && real ? grid->block(origin) : VoxelBlock();
                return block.active != kNoVoxels;
            };
            // Bit 0 is for this layer, and bit 1 for the one before.
            occupied_[tile] = (before[tile] & 1) << 1 |
                              int{holds(grids_.shown) || holds(grids_.flame ? grids_.flame : grids_.heat)};
            for (int i = 0; i < (kLeafSize + 1) * kLeafSize && before[tile] != 0; ++i) {
                Light* row = &planes_[placeOf(i / kLeafSize, corner.x(), corner.y() + i % kLeafSize)];
                i < kLeafSize ? std::copy_n(row + kLeafSize * sizes_.prod(), kLeafSize, row)
                              : std::fill_n(row, kLeafSize, Light::Zero());
            }
            if ((occupied_[tile] & 1) != 0) loadTile(origin, corner);
        });
        // A ray moves less than a tile from where it is in the layer's middle.
        near_.assign((tiles_ + 2).prod(), 0);
        for (int tile = 0; tile < tiles_.prod(); ++tile) {
            for (int i = 0; i < 9 && occupied_[tile] != 0; ++i)
                near_[(tile / tiles_.x() + i / 3) * (tiles_.x() + 2) + tile % tiles_.x() + i % 3] = 1;
        }
        return std::ranges::count(near_, 1) > 0;
    }

    void loadTile(const Coord& origin, const Eigen::Array2i& corner) {
        std::array<VoxelLeaf, 4> leaves;
        auto& [shown, flame, heat, colours] = leaves;
        const auto read = [&](const std::optional<Voxels>& grid, VoxelLeaf& leaf) {
            grid ? grid->read(origin, leaf) : void(leaf.active = {});
        };
        read(grids_.shown, shown);
        read(grids_.flame, flame);
        read(grids_.heat, heat);
        read(grids_.colours, colours);
        const int width = grids_.shown ? grids_.shown->layout().width : 1;
        const double extinction = options_.densityScale.value() * voxelSize();
        const Interval range = options_.range.value();
        const auto sane = [](double value) {
            return static_cast<float>(value > 0 ? std::min(value, 1e4) : 0);
        };
        for (int i = 0; i < kLeafVoxels; ++i) {
            const Coord offset = leafOffset(i);
            const size_t place = placeOf(forward_ > 0 ? offset[depth_] + 1 : kLeafSize - offset[depth_],
                                         corner.x() + offset[across_[0]], corner.y() + offset[across_[1]]);
            Light light = Light::Zero();
            if (hasBit(grids_.flame ? flame.active : heat.active, i)) {
                const float share =
                    std::min(sane((heat.values[0][i] - range.low) / (range.high - range.low)), 1.0F);
                light = glows_[static_cast<size_t>(share * (glows_.size() - 1))] *
                        (grids_.flame ? sane(flame.values[0][i]) : 1);
            }
            if (hasBit(shown.active, i))
                light[3] = sane(extinction *
                                (width == 1 ? std::abs(shown.values[0][i]) : shown.at(i, 3).value.norm()));
            planes_[place] = light;
            if (grids_.colours)
                tints_[place] = {sane(colours.values[0][i]), sane(colours.values[1][i]),
                                 sane(colours.values[2][i]), 0};
        }
    }

    /// Each ray of light has one place in `shadows_`, which holds the optical depth that it has come through.
    void lightRow(int row, int layer, int layers) {
        // The smoke of a fire is soot, and would otherwise wash its colours out.
        const float albedo = grids_.heat ? 0.25F : 0.8F;
        const Light sun = albedo * Light(1, 0.96F, 0.9F, 0);
        const Light sky = albedo * Light(0.12F, 0.14F, 0.18F, 0);
        for (int plane = 1; plane <= kLeafSize; ++plane) {
            const int steps = kLeafSize * layer + plane;
            const Eigen::Array2i shift =
                (lightStep_ > 0).select(Eigen::Array2i::Constant(kLeafSize * layers - steps), steps);
            const int v = row - shift.y();
            if (v < 0 || v >= kLeafSize * tiles_.y()) continue;
            for (int u = 0; u < kLeafSize * tiles_.x(); ++u) {
                if ((occupied_[v / kLeafSize * tiles_.x() + u / kLeafSize] & 1) == 0) {
                    u += kLeafSize - 1;
                    continue;
                }
                const size_t place = placeOf(plane, u, v);
                float& behind = shadows_[static_cast<size_t>(row) * shadowSizes_.x() + u + shift.x()];
                const float extinction = planes_[place][3];
                const float depth = behind + std::min(0.5F * extinction, 0.3F);
                behind += std::numbers::sqrt3_v<float> * extinction;
                // Light that has been scattered several times reaches deeper.
                const Light scattered =
                    sun / (1 + depth * (0.8F + 0.3F * depth)) + sky * (0.4F + 0.6F / (1 + 0.1F * depth));
                planes_[place] +=
                    extinction * (tints_.empty() ? scattered : Light(scattered * tints_[place]));
            }
        }
    }

    /// `start` is the depth of plane 0.
    void marchRow(int y, int start, Light* rays) const {
        constexpr float kOpaque = 0.003F;
        const Vec3 direction = -camera_.axes.row(2) / std::abs(camera_.axes(2, depth_));
        // Where a voxel is many pixels wide, its planes would show.
        const int steps =
            static_cast<int>(std::clamp(std::round(voxelSize() / camera_.pixel / 1.5), 1.0, 4.0));
        const auto length = static_cast<float>(direction.norm() / steps);
        const auto inPlane = [&](const Vec3& index) {
            return Eigen::Array2f(index[across_[0]], index[across_[1]]);
        };
        const auto entryOf = [&](int x) {
            const Vec3 index = space_.toIndex(camera_.placeOf(x, y));
            return inPlane(index + forward_ * (start - index[depth_]) * direction - first_.cast<double>());
        };
        const Eigen::Array2f left = entryOf(0);
        const Eigen::Array2f sideways = (entryOf(camera_.width) - left) / static_cast<float>(camera_.width);
        const Eigen::Array2f slope = inPlane(direction);
        const Eigen::Array2f limits = (sizes_ - 1).cast<float>();
        const size_t row = sizes_.x();
        for (int x = 0; x < camera_.width; ++x) {
            const Eigen::Array2f entry = left + static_cast<float>(x) * sideways;
            const Eigen::Array2f tile = (entry + 4 * slope) / kLeafSize + 1;
            if (rays[x][3] < kOpaque || tile.x() < 0 || tile.y() < 0 ||
                tile.x() >= static_cast<float>(tiles_.x() + 2) ||
                tile.y() >= static_cast<float>(tiles_.y() + 2) ||
                near_[static_cast<int>(tile.y()) * (tiles_.x() + 2) + static_cast<int>(tile.x())] == 0)
                continue;
            Light sum = rays[x];
            float through = sum[3];
            for (int step = 0, plane = 0, part = 0; step < kLeafSize * steps;
                 ++step, part = part + 1 < steps ? part + 1 : 0, plane += int{part == 0}) {
                const float between = static_cast<float>(part) / static_cast<float>(steps);
                const float u = entry.x() + 1 + (static_cast<float>(plane) + between) * slope.x();
                const float v = entry.y() + 1 + (static_cast<float>(plane) + between) * slope.y();
                if (!(u >= 0 && v >= 0 && u < limits.x() && v < limits.y())) continue;
                const int column = static_cast<int>(u);
                const int line = static_cast<int>(v);
                const auto across = [&](const Light* corner) {
                    return bilinearLight(corner, row, u - static_cast<float>(column),
                                         v - static_cast<float>(line));
                };
                const Light* corner = &planes_[placeOf(plane, column - 1, line - 1)];
                Light here = across(corner);
                if (part > 0) here += between * (across(corner + sizes_.prod()) - here);
                // By the series of exp(x) = 1 + x * rest. The step then sends its light times rest / exp(x).
                const float depth = length * here[3];
                const float rest = 1 + depth * (0.5F + depth * (1 / 6.0F + depth * (1 / 24.0F)));
                through *= 1 / (1 + depth * rest);
                sum += (through * rest * length) * here;
            }
            sum[3] = through;
            rays[x] = sum;
        }
    }

    PreviewGrids grids_;
    VoxelSpace space_;
    const PreviewCamera& camera_;
    const PreviewOptions& options_;
    const Context& context_;
    CoordBox voxels_;
    Coord first_;
    int depth_ = 0;  ///< The axis along which the rays mostly run,
    int forward_;    ///< and which way.
    std::array<int, 2> across_;
    Eigen::Array2i lightStep_;
    std::array<Light, 256> glows_;
    Eigen::Array2i tiles_;
    Eigen::Array2i sizes_;
    Eigen::Array2i shadowSizes_;
    std::vector<Light> planes_;
    std::vector<Light> tints_;
    std::vector<float> shadows_;
    std::vector<std::uint8_t> occupied_;
    std::vector<std::uint8_t> near_;  ///< With a border of one tile.
};

}  // namespace

Image marchRays(const PreviewGrids& grids, const PreviewOptions& options, const Context& context) {
    const PreviewCamera camera(options.box.value(), options.picture, 0.04);
    const std::optional<Voxels>& main = grids.shown ? grids.shown : grids.heat;
    const std::optional<VoxelSpace> space = main ? std::optional(spaceToDraw(*main, options)) : std::nullopt;
    // Where voxels are several pixels wide, those between the rays are interpolated.
    constexpr double kLeastRaysInVoxel = 1.5;
    const double pixelsInVoxel = space ? space->indexToWorld()(0, 0) / camera.pixel : 1;
    const int gap = static_cast<int>(std::clamp(pixelsInVoxel / kLeastRaysInVoxel, 1.0, 3.0));
    PreviewCamera coarse = camera;
    coarse.corner = camera.placeOf(-gap / 2.0, -gap / 2.0);
    coarse.pixel *= gap;
    coarse.width = camera.width / gap + 2;
    coarse.height = camera.height / gap + 2;
    std::vector<Light> rays(static_cast<size_t>(coarse.width) * coarse.height, Light(0, 0, 0, 1));
    if (space) RayMarch(grids, *space, coarse, options, context).run(rays);
    const auto lightAt = [&](int x, int y) {
        const auto share = [&](int pixel) {
            return static_cast<float>(pixel % gap) / static_cast<float>(gap);
        };
        return bilinearLight(&rays[static_cast<size_t>(y / gap) * coarse.width + x / gap], coarse.width,
                             share(x), share(y));
    };

    // Bright light rolls off toward white, as on film.
    constexpr float kBrightest = 8;
    std::array<std::uint8_t, 4096> tones;
    for (size_t i = 0; i < tones.size(); ++i) {
        const float root = static_cast<float>(i) / (tones.size() - 1);
        tones[i] = toSrgb(-std::expm1(-1.3F * kBrightest * root * root));
    }
    const Light backdrop(0.016F, 0.019F, 0.026F, 0);
    Image image = camera.blankImage();
    forEach(camera.height, 16, [&](size_t y) {
        for (int x = 0; x < camera.width; ++x) {
            const Light light = lightAt(x, static_cast<int>(y));
            const Light places =
                ((light + light[3] * backdrop) / kBrightest).max(0).min(1).sqrt() * (tones.size() - 1);
            for (int k = 0; k < 3; ++k)
                image.rgb[3 * (y * camera.width + x) + k] = tones[static_cast<size_t>(places[k])];
        }
    });
    return image;
}

}  // namespace vdbtools::detail
