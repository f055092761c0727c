#include "vdbtools/io/stage/gltf_file.h"

#include <fmt/format.h>

#include <boost/beast/core/detail/base64.hpp>
#include <charconv>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/mesh/materials.h"

namespace vdbtools::detail {
namespace {

bool isBinaryGltf(std::string_view bytes) {
    return bytes.starts_with("glTF");
}

struct GlbChunks {
    std::string_view text;
    std::string_view buffer;
};

GlbChunks chunksOfGlb(const InputFile& file) {
    constexpr size_t kHeader = 12;
    constexpr size_t kChunkHeader = 8;
    const std::string_view bytes = file.bytes();
    const auto part = [&](size_t at, size_t size) {
        if (at + size > bytes.size()) file.fail("the file is cut short");
        return bytes.substr(at, size);
    };
    const auto wordAt = [&](size_t at) {
        return loadAs<std::uint32_t>(part(at, sizeof(std::uint32_t)).data());
    };
    if (wordAt(4) != 2) file.fail("it is no glTF of version 2; export it again, with Blender");
    const size_t length = part(0, wordAt(8)).size();
    const std::string_view text = part(kHeader + kChunkHeader, wordAt(kHeader));
    const size_t next = kHeader + kChunkHeader + text.size();
    return {text, next < length ? part(next + kChunkHeader, wordAt(next)) : ""};
}

/// "a%20b" is "a b".
std::string withoutPercentEscapes(std::string text) {
    for (size_t at = 0; (at = text.find('%', at)) != std::string::npos && at + 2 < text.size(); ++at) {
        std::uint8_t code = 0;
        if (std::from_chars(&text[at + 1], &text[at + 3], code, 16).ptr == &text[at + 3])
            text.replace(at, 3, 1, static_cast<char>(code));
    }
    return text;
}

std::optional<NumberType> numberTypeOfComponent(GltfComponent component) {
    static const std::map<GltfComponent, NumberType> types{
        {GltfComponent::Int8, NumberType::Int8},     {GltfComponent::UInt8, NumberType::UInt8},
        {GltfComponent::Int16, NumberType::Int16},   {GltfComponent::UInt16, NumberType::UInt16},
        {GltfComponent::UInt32, NumberType::UInt32}, {GltfComponent::Float, NumberType::Float}};
    return types.contains(component) ? std::optional(types.at(component)) : std::nullopt;
}

Match testGltf(const Probe& probe) {
    const bool text =
        probe.keyword.starts_with('{') &&
        (probe.extension == ".gltf" || (probe.mentions(R"("asset")") && probe.mentions(R"("version")")));
    // The title of a binary STL file may be any text.
    return matchIf(text || (isBinaryGltf(probe.file.bytes()) && !isWholeBinaryStl(probe.file.bytes())));
}

}  // namespace

GltfFile::GltfFile(const InputFile& input) : file(input) {
    const bool binary = isBinaryGltf(file.bytes());
    const GlbChunks chunks = binary ? chunksOfGlb(file) : GlbChunks();
    file.requireRoom(static_cast<double>(binary ? chunks.text.size() : file.bytes().size()), 3);
    model = binary ? parseGltf(InputFile(file.path(), std::string(chunks.text), file.context()))
                   : parseGltf(file);
    buffers_.assign(model.buffers.size(), chunks.buffer);
    for (size_t i = 0; i < buffers_.size(); ++i) {
        if (!model.buffers[i].uri.empty()) buffers_[i] = open(model.buffers[i].uri, "buffer", i).bytes();
    }
}

const InputFile& GltfFile::open(const std::string& uri, std::string_view noun, size_t index) const {
    namespace base64 = boost::beast::detail::base64;
    if (uri.starts_with("data:")) {
        const std::string_view digits = std::string_view(uri).substr(uri.find(',') + 1);
        std::string bytes(base64::decoded_size(digits.size() + 3), '\0');
        bytes.resize(base64::decode(bytes.data(), digits.data(), digits.size()).first);
        return opened_.emplace_back(fmt::format("{}: {} {}", file.path().string(), noun, index),
                                    std::move(bytes), file.context());
    }
    std::optional<std::filesystem::path> path = fileNamedBy(file.path(), withoutPercentEscapes(uri));
    if (!path) path = fileNamedBy(file.path(), uri);
    if (!path) file.fail(fmt::format("its {} '{}' is missing", noun, excerpt(uri)));
    return opened_.emplace_back(*path, file.context());
}

void GltfFile::failMissing(std::string_view noun, int index) const {
    file.fail(fmt::format("it refers to {} {}, which it lacks", noun, index));
}

std::string_view GltfFile::bytesOf(int view) const {
    const GltfView& part = item(model.views, view, "buffer view");
    const std::string_view all = item(buffers_, part.buffer, "buffer");
    if (part.offset > all.size() || part.length > all.size() - part.offset)
        file.fail(fmt::format("buffer view {} goes beyond its buffer", view));
    return all.substr(part.offset, part.length);
}

void GltfFile::copyRows(const GltfTable& table, Attribute& rows) const {
    const std::string_view bytes = bytesOf(table.view);
    const size_t offset = table.offset;
    const size_t stride = std::max(model.views[table.view].stride, rows.rowBytes());
    if (rows.rows() == 0) return;
    if (offset > bytes.size() || (rows.rows() - 1) * stride + rows.rowBytes() > bytes.size() - offset)
        file.fail(fmt::format("an accessor goes beyond buffer view {}", table.view));
    for (size_t i = 0; i < rows.rows(); ++i)
        std::memcpy(rows.row(i), &bytes[offset + i * stride], rows.rowBytes());
}

Attribute GltfFile::rowsOf(int accessor) const {
    // Rows with no view are zeros, of which a small file could claim any number.
    constexpr size_t kMostBareRows = 1 << 24;
    const GltfAccessor& source = item(model.accessors, accessor, "accessor");
    const auto blank = [&](GltfComponent component, int width, size_t count, int view) {
        const std::optional<NumberType> type = numberTypeOfComponent(component);
        if (!type || width < 1) file.fail(fmt::format("accessor {} has no type that glTF knows", accessor));
        if (count > (view < 0 ? kMostBareRows : bytesOf(view).size()))
            file.fail(fmt::format("accessor {} has more rows than its bytes can hold", accessor));
        file.requireRoom(static_cast<double>(count), sizeof(double) * width);
        return Attribute(source.name, *type, width, count);
    };
    const int width = source.width;
    Attribute rows = blank(source.table.component, width, source.count, source.table.view);
    source.table.view < 0 ? void(std::fill_n(rows.row(0), rows.rows() * rows.rowBytes(), 0))
                          : copyRows(source.table, rows);
    if (source.sparseCount > 0) {
        Attribute places =
            blank(source.sparseIndices.component, 1, source.sparseCount, source.sparseIndices.view);
        Attribute values = blank(source.table.component, width, source.sparseCount, source.sparseValues.view);
        copyRows(source.sparseIndices, places);
        copyRows(source.sparseValues, values);
        for (size_t i = 0; i < places.rows(); ++i) {
            if (!isIndex(places.number(i), rows.rows()))
                file.fail(fmt::format("accessor {} changes a row that it lacks", accessor));
            std::memcpy(rows.row(static_cast<size_t>(places.number(i))), values.row(i), rows.rowBytes());
        }
    }
    if (!source.normalized || !rows.isWhole()) return rows;
    const auto greatest = withNumberType(rows.type(), []<class Number>(Number) {
        return static_cast<float>(std::numeric_limits<Number>::max());
    });
    Attribute shares = rows.convertedTo(NumberType::Float);
    for (float& share : std::span(shares.numbers<float>(), shares.rows() * width))
        share = std::max(share / greatest, -1.0F);
    return shares;
}

Attribute GltfFile::floatsOf(int accessor, size_t rows, int width) const {
    const Attribute found = rowsOf(accessor);
    if (found.rows() != rows || found.width() < width)
        file.fail(fmt::format("accessor {} has {} rows of {} numbers, where {} of {} are needed", accessor,
                              found.rows(), found.width(), rows, width));
    return found.convertedTo(NumberType::Float);
}

Texture GltfFile::pictureOf(int texture) const {
    try {
        const int source = item(model.textures, texture, "texture");
        if (source < 0) file.fail(fmt::format("texture {} is no PNG or JPEG picture", texture));
        const GltfSource& image = item(model.images, source, "image");
        if (image.view < 0) return readTexture(open(image.uri, "texture", source));
        return readTexture(InputFile(fmt::format("{}: image {}", file.path().string(), source),
                                     std::string(bytesOf(image.view)), file.context()));
    } catch (const BadInput& error) {
        file.context().warn(fmt::format("{}, so those colours are left out", error.what()));
        return {};
    }
}

Format gltfFormat() {
    return {.name = "glTF",
            .extensions = {".glb", ".gltf"},
            .holds = "points, meshes, parts, textures",
            .attributes = "*",
            .test = testGltf,
            .read = readGltf,
            .writeWhole = writeGltf,
            .isStage = true};
}

}  // namespace vdbtools::detail
