#pragma once

// What volumes made of pictures share. A picture shows its slice from above: columns run along +x, rows along
// -y, and the pictures follow each other along +z.

#include <span>

#include "vdbtools/io/image/image_formats.h"

namespace vdbtools {

/// Pictures as they are stored, with what their file says of their place.
struct Slices {
    ImageVolume image;          ///< With no transform yet.
    Vec3 steps = Vec3::Zero();  ///< Zero where unknown.
    std::string description;    ///< Lines of key=value.
};

Slices readTiffSlices(const InputFile& file);
Slices readPngSlice(const InputFile& file);

/// Gives the pictures their transform: the one that we wrote into them, or else one from their steps.
ImageVolume placeSlices(Slices slices, const std::optional<Vec3>& spacing,
                        const std::filesystem::path& source, const Context& context);

/// The value of a key in lines of key=value; empty if there is none.
std::string_view describedAs(std::string_view description, std::string_view key);

/// Whether a resolution is one that programs write when they know none.
bool isScreenResolution(double pixelsPerMillimetre);

/// Turns pixels of grey, grey and alpha, RGB or RGBA into grey. What is transparent becomes black.
struct PixelFormat {
    size_t channels = 1;
    bool colour = false;
    float opaque = 0;   ///< The greatest alpha, or zero if there is none to apply.
    bool whole = true;  ///< Round the result.

    void toGrey(const float* pixels, std::span<float> grey) const;
};

/// The lines from which placeSlices() restores the place of a stack that begins with `slice`. The image's
/// axes are those of its pictures, and it needs no values.
std::string describePlace(const ImageVolume& image, int slice);

/// An image with its axes swapped and reversed so that they are nearest to those of pictures.
class SliceView {
public:
    explicit SliceView(const ImageVolume& image);

    const Eigen::Vector3i& size() const { return size_; }
    Vec3 steps() const { return indexToWorld_.linear().colwise().norm(); }

    void copyRow(int slice, int row, std::span<float> to) const;

    /// As describePlace() does.
    std::string describe(int slice) const;

private:
    const ImageVolume& image_;
    Eigen::Vector3i size_;
    Eigen::Affine3d indexToWorld_;
    std::array<std::ptrdiff_t, 3> strides_{};
    std::ptrdiff_t first_ = 0;
};

struct PngSlice {
    int width;
    int height;
    int bits;                   ///< 8 or 16 of grey, or 32 of RGBA.
    Eigen::Vector2d pixelSize;  ///< In millimetres.
    std::string description;
};

/// The bytes of a PNG file. `fillRow` gives whole numbers that fit the bits.
std::string encodePngSlice(const PngSlice& slice, const std::function<void(int, std::span<float>)>& fillRow);

/// The same, round a zlib stream of filtered rows.
std::string pngOfRows(const PngSlice& slice, const std::string& packedRows);

}  // namespace vdbtools
