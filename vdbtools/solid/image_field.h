#pragma once

#include "vdbtools/field/field.h"
#include "vdbtools/grid/lattice.h"
#include "vdbtools/solid/image_level.h"

namespace vdbtools {

/// Where an image has material and where it has none, in bricks of 4³ samples, 8³ and so on.
class MaterialPyramid {
public:
    static constexpr std::uint8_t kMaterial = 1;
    static constexpr std::uint8_t kEmpty = 2;

    MaterialPyramid(const ImageVolume& image, const ImageLevel& level);

    /// The two flags, for a box of samples within the image or somewhat more than that.
    std::uint8_t contentOf(const CoordBox& samples) const;

    /// The samples that are material.
    const CoordBox& extent() const { return extent_; }
    size_t count() const { return count_; }

private:
    struct Layer {
        int shift;  ///< From a sample's index to its brick's.
        Coord size;
        std::vector<std::uint8_t> flags;

        Layer(const Coord& samples, int bits);
        size_t slot(int x, int y, int z) const {
            return (static_cast<size_t>(z) * size.y() + y) * size.x() + x;
        }
    };

    void addFinestLayer(const ImageVolume& image, const ImageLevel& level);

    std::vector<Layer> layers_;
    CoordBox extent_;
    size_t count_ = 0;
};

/// An image, interpolated linearly, and measured from its isovalue. Its arguments must outlive it.
class ImageField final : public Field {
public:
    /// Where a voxel spans several samples, the field is their mean. The image is moved by `shift`.
    ImageField(const ImageVolume& image, const ImageLevel& level, const MaterialPyramid& pyramid,
               double voxelSize, const Vec3& shift);

    Bounds bounds() const override;
    bool isDistance() const override { return false; }
    Interval range(const Bounds& box) const override;
    void evaluate(const Batch& points, float* values) const override;

private:
    /// From -1 to 1, and never 0.
    float signedValue(float value) const;
    float sampleAt(const Coord& index) const;
    float interpolate(const Vec3& index) const;

    const ImageVolume& image_;
    const ImageLevel& level_;
    const MaterialPyramid& pyramid_;
    Eigen::Affine3d worldToIndex_;
    double scale_;
    std::vector<Vec3> taps_;  ///< Offsets of the indices that a value is the mean of.
    Vec3 reach_;              ///< The farthest of those on each axis.
};

}  // namespace vdbtools
