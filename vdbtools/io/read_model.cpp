#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/deflate.h"
#include "vdbtools/io/dicom/dicom.h"
#include "vdbtools/io/foreign_formats.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/image/image_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/io/vdb/tiles.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools {
namespace {

const detail::Format& formatOf(const InputFile& file, const ReadOptions& options) {
    const detail::Probe probe(file, options);
    detail::refuseBySignature(probe);
    const detail::Format* likely = nullptr;
    std::vector<std::string_view> readable;
    for (const detail::Format& format : detail::formats()) {
        const detail::Match match = format.test != nullptr ? format.test(probe) : detail::Match::No;
        if (match == detail::Match::Yes) return format;
        if (match == detail::Match::Perhaps && likely == nullptr) likely = &format;
        if (format.read != nullptr) readable.push_back(format.name);
    }
    detail::refuseByExtension(probe);
    if (isGzip(file.bytes())) file.fail("it is a compressed archive; unpack it first");
    if (likely == nullptr)
        file.fail(fmt::format("it is in no format that vdbtools reads ({})", fmt::join(readable, ", ")));
    return *likely;
}

ImageVolume readImageFolder(const std::filesystem::path& folder, const ReadOptions& options,
                            const Context& context) {
    const detail::DicomFiles files{folder, detail::dicomFilesIn(folder, context)};
    return files.paths.empty() ? readImageStack(folder, options.spacing, context)
                               : detail::readDicom(files, options, context);
}

}  // namespace

detail::Probe::Probe(const InputFile& input, const ReadOptions& reading)
    : file(input),
      options(reading),
      extension(extensionOf(file.path())),
      head(file.text().substr(0, 1 << 16)),
      binary(head.find('\0') != std::string::npos) {
    std::string_view line;
    for (std::string_view rest = head; line.empty() && !rest.empty();) line = withoutComment(takeLine(rest));
    keyword = lowerCase(takeWord(line));
}

bool detail::Probe::mentions(std::string_view word) const {
    return lowerCase(head).find(word) != std::string::npos;
}

Model readModel(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    const Stage stage(context, "read");
    std::error_code error;
    const bool folder = path != "-" && std::filesystem::is_directory(path, error);
    Model model = folder && !std::filesystem::exists(path / kTileIndexName, error)
                      ? Model::of(readImageFolder(path, options, context))
                      : readModel(InputFile(folder ? path / kTileIndexName : path, context), options);
    if (folder) model.name = path;
    return model;
}

Model readModel(const InputFile& file, const ReadOptions& options) {
    requireSpacing(options.spacing);
    const detail::Format& format = formatOf(file, options);
    if (format.read == nullptr) {
        file.fail(!format.refusal.empty()
                      ? std::string(format.refusal)
                      : format.extensions[0] + " is written but not read; write a .ply beside it");
    }
    Model model = format.read(file, options);
    if (model.points && model.points->positions.empty())
        throw EmptyInput(file.path().string() + ": it holds no points");
    if (model.image && !options.spacing) noteUnit(*model.image, file.path(), file.context());
    model.name = file.path();
    return model;
}

Model weldedModel(const Mesh& raw, const Attributes& attributes, const std::string& name,
                  const Context& context) {
    const auto refuse = [&](std::string_view cause) { return BadInput(fmt::format("{}: {}", name, cause)); };
    const auto count = [&](const auto& test) {
        return countWhere(raw.triangles.size(), [&](size_t i) { return test(raw.triangles[i]); });
    };
    if (count([&](const Triangle& t) { return t.maxCoeff() >= raw.vertices.size(); }) > 0)
        throw refuse(fmt::format("a face names a vertex beyond its {}", raw.vertices.size()));
    for (const Attribute& one : attributes) {
        if (one.rows() != (one.onCorners ? 3 * raw.triangles.size() : raw.vertices.size()))
            throw refuse(
                fmt::format("the attribute '{}' does not have a row for each vertex or corner", one.name));
    }
    if (const size_t broken = count([&](const Triangle& t) { return !raw.areaNormal(t).allFinite(); });
        broken > 0)
        context.warn(fmt::format("{}: dropped {} with a corner that is not finite", name,
                                 counted(broken, "triangle")));
    Mesh mesh = weld(raw);
    if (mesh.triangles.empty()) throw refuse("none of its triangles has three different, finite corners");
    Attributes welded = detail::weldedAttributes(raw, attributes, mesh);
    Model model = Model::of(std::move(mesh), std::move(welded));
    model.name = name;
    return model;
}

}  // namespace vdbtools
