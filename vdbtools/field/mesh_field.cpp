#include "vdbtools/field/mesh_field.h"

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/field/leaf_regions.h"
#include "vdbtools/field/side_finder.h"

namespace vdbtools {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// Where the winding number places the surface, it must be more precise than for a sign.
constexpr float kFilmRadii = 3.5F;

/// A leaf's voxels along the Morton curve, on which each eight are a cube, and each 64 too.
constexpr std::array<std::uint16_t, kLeafVoxels> kCubeOrder = [] {
    std::array<std::uint16_t, kLeafVoxels> order{};
    for (unsigned i = 0; i < kLeafVoxels; ++i) {
        for (unsigned bit = 0; bit < 9; ++bit) order[i] |= (i >> bit & 1) << (3 * (bit % 3) + bit / 3);
    }
    return order;
}();

class MeshField final : public Field {
public:
    MeshField(TreePtr tree, std::shared_ptr<const SideFinder> sides, MeshFieldOptions options, double band)
        : tree_(std::move(tree)),
          sides_(std::move(sides)),
          options_(std::move(options)),
          band_(band),
          rounding_(static_cast<float>(
              std::min(1e-3 * options_.voxelSize, tree_->precision() + floatSpacing(tree_->bounds())))) {}

    Bounds bounds() const override { return grown(tree_->bounds(), std::max(options_.offset, 0.0)); }

    bool isDistance() const override { return !options_.border; }

    FieldPtr narrow(const Bounds& /*box*/, double band) const override {
        return band < band_ ? std::make_shared<MeshField>(tree_, sides_, options_, band) : nullptr;
    }

    Interval range(const Bounds& box) const override {
        const double radius = box.diagonal().norm() / 2 + tree_->precision();
        const double limit = 1.01 * (reach() + radius);
        const double distance = tree_->distance(box.center(), limit);
        const double least = distance - radius;
        const double most = distance < limit ? distance + radius : kUnlimited;
        // A box that reaches into the band will be evaluated whichever side it is on.
        const bool inBand = !options_.border && options_.offset == 0 && least <= band_ && band_ < kUnlimited;
        const int side = options_.hollow ? 1 : least > 0 && !inBand ? sideOf(box, distance) : 0;
        return {(side > 0 ? least : -most) - options_.offset, (side < 0 ? -least : most) - options_.offset};
    }

    void evaluate(const Batch& points, float* values) const override {
        if (points.leafStep > 0 || points.turnedLeafStep > 0) return evaluateLeaf(points, values);
        for (size_t first = 0; first < points.size; first += Probes::kMost) {
            const Range range{first, std::min(points.size, first + Probes::kMost)};
            const Probes probes = probesOf(points, range.size(), [&](size_t i) { return first + i; });
            LeafValues distances;
            findDistances(probes, 0, distances);
            LeafValues windings{};
            if (!options_.hollow) wind(probes, kFilmRadii, windings);
            for (const size_t i : range) values[i] = valueOf(distances[i - first], windings[i - first]);
        }
    }

private:
    /// Beyond this distance from the triangles, values need not be exact.
    double reach() const { return 1.001 * (std::abs(options_.offset) + band_); }

    /// A surface with no border needs only each probe's side.
    void wind(const Probes& probes, float radiiWithBorder, LeafValues& windings) const {
        options_.border ? sumWinding(tree_->data(), probes, radiiWithBorder, windings.data())
                        : detail::sumSureWinding(tree_->data(), probes, windings.data());
    }

    /// For a box that no triangle touches: 1 outside, -1 inside, 0 if a film may pass through it.
    int sideOf(const Bounds& box, double clearance) const {
        if (!options_.border) return sides_->isInside(box.center(), clearance) ? -1 : 1;
        Probes corners;
        for (int i = 0; i < 8; ++i) corners.add(tree_->toLocal(box.corner(Bounds::CornerType(i))));
        Eigen::Array<float, 8, 1> windings;
        sumWinding(tree_->data(), corners, kFilmRadii, windings.data());
        const float margin = (windings.maxCoeff() - windings.minCoeff()) / 3;
        return windings.minCoeff() > 0.5F + margin ? -1 : windings.maxCoeff() < 0.5F - margin ? 1 : 0;
    }

    template <class IndexOf>
    Probes probesOf(const Batch& points, size_t count, const IndexOf& indexOf) const {
        const Vec3f origin = tree_->toLocal(points.origin);
        const auto scale = static_cast<float>(tree_->scale());
        Probes probes;
        const std::array from{points.x, points.y, points.z};
        for (int axis = 0; axis < 3; ++axis) {
            for (size_t i = 0; i < count; ++i)
                probes.at[axis][i] = origin[axis] + scale * from[axis][indexOf(i)];
        }
        probes.size = count;
        probes.pad();
        return probes;
    }

    /// In world units, up to reach(). Those below `floor` may come out as zero.
    void findDistances(const Probes& probes, double floor, LeafValues& distances, bool seeded = false) const {
        const double scale = tree_->scale();
        distances.fill(static_cast<float>(std::pow(reach() * scale, 2)));
        if (seeded) seed(probes, distances);
        const auto least = static_cast<float>(std::pow(floor * scale, 2));
        for (float& square : distances) square = square < least ? 0 : square;
        lowerToTree(tree_->data(), probes, distances.data(), nullptr);
        for (float& square : distances) square = std::sqrt(square) * static_cast<float>(1 / scale);
    }

    /// Starts each eighth of a leaf from the facet that is nearest to its middle.
    void seed(const Probes& probes, LeafValues& squares) const {
        Probes middles;
        for (size_t first = 0; first < kLeafVoxels; first += 64)
            middles.add((probes[first] + probes[first + 63]) / 2);
        std::array<float, 8> found;
        std::array<std::int32_t, 8> facets{};
        found.fill(squares[0]);
        lowerToTree(tree_->data(), middles, found.data(), facets.data());
        for (size_t i = 0; i < 8; ++i)
            lowerToFacet(tree_->data().facets[facets[i]], probes, {64 * i, 64 * i + 64}, squares.data());
    }

    static double stepOf(const Batch& leaf) { return std::max(leaf.leafStep, leaf.turnedLeafStep); }
    static Vec3 voxelOf(const Batch& leaf, size_t i) {
        return leaf.origin + Vec3(leaf.x[i], leaf.y[i], leaf.z[i]);
    }
    static Vec3 centreOf(const Batch& leaf) {
        return (voxelOf(leaf, 0) + voxelOf(leaf, kLeafVoxels - 1)) / 2;
    }

    void evaluateLeaf(const Batch& leaf, float* values) const {
        const double radius = 6.1 * stepOf(leaf);
        const Vec3 centre = centreOf(leaf);
        const double floor = std::abs(options_.offset) - 1.001 * band_;
        const bool clear = floor > 0 && (options_.hollow || tree_->distance(centre, radius) >= radius);
        LeafValues ordered;
        findDistances(probesOf(leaf, kLeafVoxels, [](size_t i) { return kCubeOrder[i]; }), clear ? floor : 0,
                      ordered, reach() > radius);
        LeafValues distances;
        for (size_t i = 0; i < kLeafVoxels; ++i) distances[kCubeOrder[i]] = ordered[i];

        LeafValues windings{};
        if (clear && !options_.hollow) windings.fill(tree_->winding(std::array{centre})[0]);
        if (!clear && !options_.hollow && !windByRegions(leaf, distances, windings)) {
            sumWinding(tree_->data(), probesOf(leaf, kLeafVoxels, [](size_t i) { return kCubeOrder[i]; }),
                       kFilmRadii, ordered.data());
            for (size_t i = 0; i < kLeafVoxels; ++i) windings[kCubeOrder[i]] = ordered[i];
        }
        for (size_t i = 0; i < kLeafVoxels; ++i) values[i] = valueOf(distances[i], windings[i]);
    }

    /// Returns false near a border, where each voxel needs a winding number of its own.
    bool windByRegions(const Batch& leaf, const LeafValues& distances, LeafValues& windings) const {
        if (options_.border) {
            const double near = 8 * stepOf(leaf);
            if (options_.border->distance(centreOf(leaf), near) < near) return false;
        }
        LeafRegions regions;
        findLeafRegions(distances, static_cast<float>(1.001 * stepOf(leaf) + 2 * tree_->precision()),
                        regions);
        if (regions.count == 1 && !options_.border) {
            const auto deepest = std::ranges::max_element(distances);
            const Vec3 point = voxelOf(leaf, deepest - distances.begin());
            windings.fill(sides_->isInside(point, *deepest) ? 1 : 0);
            return true;
        }
        // A film that passes through the leaf shows at its corners.
        const size_t count = std::min<size_t>(kLeafVoxels, regions.count + (options_.border ? 8 : 0));
        const Probes probes = probesOf(leaf, count, [&](size_t i) {
            return i < regions.count ? regions.firstVoxel[i]
                                     : leafIndex(7 * cubeCorner(int(i - regions.count)));
        });
        LeafValues found;
        wind(probes, kSignRadii, found);
        const auto unsure = [](float winding) { return std::abs(winding - 0.5F) < 0.3F; };
        if (options_.border && std::any_of(found.begin(), found.begin() + count, unsure)) return false;
        for (size_t i = 0; i < kLeafVoxels; ++i) windings[i] = found[regions.regionOf[i]];
        return true;
    }

    /// Round a border the winding number is a half plus the angle from the film, in turns, so the product
    /// below is about the distance to the film. Elsewhere it is the signed distance.
    float valueOf(float distance, float winding) const {
        const float angle = 2 * std::numbers::pi_v<float> * (0.5F - winding);
        const float side = options_.border ? std::clamp(angle, -1.0F, 1.0F) : std::copysign(1.0F, angle);
        const float value = side * distance - static_cast<float>(options_.offset);
        return std::abs(value) <= rounding_ ? 0 : value;
    }

    TreePtr tree_;
    std::shared_ptr<const SideFinder> sides_;  ///< For a surface with no border.
    MeshFieldOptions options_;
    double band_;
    float rounding_;
};

}  // namespace

FieldPtr meshField(TreePtr triangles, const MeshFieldOptions& options) {
    checkVoxelSize(options.voxelSize);
    if (options.border && options.offset != 0)
        throw InvalidArgument("an open surface's field takes no offset");
    auto sides = std::make_shared<SideFinder>(triangles);
    return std::make_shared<MeshField>(std::move(triangles), std::move(sides), options,
                                       options.border ? 3 * options.voxelSize : kUnlimited);
}

}  // namespace vdbtools
