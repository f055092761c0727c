#include "vdbtools/io/image_formats.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/image_codecs.h"
#include "vdbtools/io/slices.h"

namespace vdbtools {
namespace {

/// One of imageExtensions(), or nothing.
std::string imageExtensionOf(const std::filesystem::path& path) {
    const std::string name = lowerCase(path.filename().string());
    for (const std::string& extension : imageExtensions()) {
        if (name.ends_with(extension)) return extension;
    }
    return {};
}

}  // namespace

std::optional<ImageVolume> readImageVolume(const InputFile& file, const std::optional<Vec3>& spacing) {
    requireSpacing(spacing);
    std::optional<ImageVolume> image;
    if (isNrrd(file)) {
        image = readNrrd(file, spacing);
    } else if (isTiff(file.bytes())) {
        image = placeSlices(readTiffSlices(file), spacing, file.path(), file.context());
    } else if (isNifti(file)) {
        image = readNifti(file, spacing);
    }
    if (image && !spacing) noteUnit(*image, file.path(), file.context());
    return image;
}

std::vector<std::string> imageExtensions() {
    return {".nrrd", ".nii", ".nii.gz", ".tif", ".tiff"};
}

bool namesImageVolume(const std::filesystem::path& path) {
    return !imageExtensionOf(path).empty();
}

void writeImageVolume(OutputFile& file, const ImageVolume& image, const Context& context) {
    const Stage stage(context, "write");
    requireValid(image);
    const std::string extension = imageExtensionOf(file.path());
    if (extension == ".nrrd") return writeNrrd(file, image, context);
    if (extension.starts_with(".nii")) return writeNifti(file, image, extension.ends_with(".gz"), context);
    if (extension.starts_with(".tif")) return writeTiff(file, image, context);
    throw InvalidArgument(fmt::format("{}: an image volume's name must end in one of {}",
                                      file.path().string(), fmt::join(imageExtensions(), " ")));
}

}  // namespace vdbtools
