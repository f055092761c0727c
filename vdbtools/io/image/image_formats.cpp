#include "vdbtools/io/image/image_formats.h"

#include "vdbtools/io/formats.h"
#include "vdbtools/io/image/image_codecs.h"

namespace vdbtools {

std::optional<ImageVolume> readImageVolume(const InputFile& file, const std::optional<Vec3>& spacing) {
    requireSpacing(spacing);
    const ReadOptions options{.spacing = spacing};
    const detail::Probe probe(file, options);
    for (const detail::Format& format : detail::formats()) {
        if (format.writeImage != nullptr && format.test(probe) == detail::Match::Yes)
            return readModel(file, options).image.take();
    }
    return std::nullopt;
}

std::vector<std::string> imageExtensions() {
    return detail::extensionsWhere(&detail::Format::writeImage);
}

bool namesImageVolume(const std::filesystem::path& path) {
    const detail::Format* format = detail::formatNamedBy(path);
    return format != nullptr && format->writeImage != nullptr;
}

void writeImageVolume(OutputFile& file, const ImageVolume& image, const Context& context) {
    const Stage stage(context, "write");
    requireValid(image);
    detail::requireFormat(file.path(), &detail::Format::writeImage, "an image volume")
        .writeImage(file, image, context);
}

}  // namespace vdbtools
