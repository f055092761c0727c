#pragma once

// A glTF file with its buffers. Indices and ranges are checked as they are followed.

#include <deque>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/stage/gltf_document.h"

namespace vdbtools::detail {

/// From z up to y up.
inline Eigen::Matrix3d gltfUpright() {
    return Eigen::Matrix3d{{1, 0, 0}, {0, 0, 1}, {0, -1, 0}};
}

/// The name of a custom attribute's accessor in our own files, such as "int32 x 1". It says what the floats
/// stand for.
inline std::string gltfLabelOf(NumberType type, int width) {
    return std::string(nameOfType(type)) + " x " + std::to_string(width);
}

/// Every method throws BadInput, with the file's name and the part that is at fault.
class GltfFile {
public:
    explicit GltfFile(const InputFile& input);

    const InputFile& file;
    GltfDocument model;

    /// `noun` is such as "node".
    template <class Item>
    const Item& item(const std::vector<Item>& items, int index, std::string_view noun) const {
        if (index < 0 || index >= std::ssize(items)) failMissing(noun, index);
        return items[index];
    }

    /// An accessor's rows, with sparse ones applied. Normalised whole numbers become floats.
    Attribute rowsOf(int accessor) const;

    /// The same as floats. There must be that many rows, of at least that width.
    Attribute floatsOf(int accessor, size_t rows, int width) const;

    /// Empty, with a warning, if it is missing or is no PNG or JPEG picture.
    Texture pictureOf(int texture) const;

private:
    [[noreturn]] void failMissing(std::string_view noun, int index) const;
    std::string_view bytesOf(int view) const;

    void copyRows(const GltfTable& table, Attribute& rows) const;

    /// Of a data URI, or of the file that it names. `noun` is such as "buffer".
    const InputFile& open(const std::string& uri, std::string_view noun, size_t index) const;

    mutable std::deque<InputFile> opened_;
    std::vector<std::string_view> buffers_;
};

Model readGltf(const InputFile& file, const ReadOptions& options);
void writeGltf(OutputFile& file, const Model& model, const WriteOptions& options, const Context& context);

}  // namespace vdbtools::detail
