// Finds DICOM files, and has them decoded.

#include <fmt/format.h>

#include <fstream>
#include <map>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/dicom/dicom.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/platform/helper_program.h"

namespace vdbtools::detail {
namespace {

constexpr size_t kDicomPreamble = 128;
constexpr std::string_view kDicomMark = "DICM";

/// Old files have no preamble, and begin with one of the first tags of group 8.
bool beginsAsDicom(std::string_view head) {
    constexpr std::string_view kFirstElements("\x00\x01\x05\x08\x10\x12\x16", 7);
    if (head.size() < kDicomPreamble + kDicomMark.size()) return false;
    const bool bare = head.starts_with(std::string_view("\x08\0", 2)) && head[3] == 0 &&
                      kFirstElements.find(head[2]) != std::string::npos;
    return bare || head.substr(kDicomPreamble).starts_with(kDicomMark);
}

/// Nothing if GDCM crashed.
std::optional<std::string> askDecoder(const DicomFiles& files, const std::string& job,
                                      std::span<const std::uint32_t> which, const Context& context) {
    constexpr std::string_view kProgram = "vdbtools-dicom";
    const std::optional<std::filesystem::path> program = findHelperProgram(kProgram);
    if (!program)
        files.fail(
            fmt::format("its format is DICOM, which needs the program {}; install the wheel vdbtools_dicom, "
                        "build with GDCM, or set "
                        "VDBTOOLS_LIBEXEC to that program's folder",
                        kProgram));
    std::vector<std::string> arguments{job};
    for (const std::uint32_t i : which)
        arguments.emplace_back(files.paths.empty() ? "/dev/stdin" : files.paths[i]);
    return runHelperProgram(*program, std::move(arguments), files.bytes, context);
}

std::vector<DicomFrame> framesOfFiles(const DicomFiles& files, std::span<const std::uint32_t> which,
                                      const Context& context) {
    const std::optional<std::string> message = askDecoder(files, "headers", which, context);
    if (!message && which.size() == 1) return {{.file = which[0]}};
    if (!message)
        return concatenate(std::vector{framesOfFiles(files, which.first(which.size() / 2), context),
                                       framesOfFiles(files, which.subspan(which.size() / 2), context)});
    std::vector<DicomFrame> frames(message->size() / sizeof(DicomFrame));
    for (size_t i = 0; i < frames.size(); ++i) {
        frames[i] = loadAs<DicomFrame>(message->data() + i * sizeof(DicomFrame));
        frames[i].file = which[frames[i].file];
    }
    return frames;
}

/// Copies each file's frames to the slices that they belong in.
class FrameCopier {
public:
    FrameCopier(const DicomFiles& files, std::span<const DicomFrame> slices, std::span<float> values)
        : files_(files), slices_(slices), values_(values), pixels_(values.size() / slices.size()) {
        for (size_t i = 0; i < slices.size(); ++i) slicesOfFile_[slices[i].file].push_back(i);
    }

    std::vector<std::uint32_t> files() const {
        std::vector<std::uint32_t> all(slicesOfFile_.size());
        std::ranges::transform(slicesOfFile_, all.begin(), [](const auto& entry) { return entry.first; });
        return all;
    }

    void copy(std::span<const std::uint32_t> which, const Context& context) const {
        const std::string message = askDecoder(files_, "pixels", which, context).value_or("");
        size_t expected = 0;
        for (const std::uint32_t file : which) expected += bytesOfFile(file);
        if (message.size() != expected) {
            if (which.size() > 1) {
                copy(which.first(which.size() / 2), context);
                return copy(which.subspan(which.size() / 2), context);
            }
            // Rows of single bits are padded.
            if (message.size() < expected)
                throw BadInput(
                    fmt::format("{}: GDCM cannot decode its pixels; the file is damaged or cut short, or has "
                                "a rare compression",
                                (files_.paths.empty() ? files_.name : files_.paths[which[0]]).string()));
        }
        const char* first = message.data();
        for (const std::uint32_t file : which) {
            for (const size_t z : slicesOfFile_.at(file)) {
                const DicomFrame& slice = slices_[z];
                const char* stored = first + slice.frame * pixels_ * sizeof(float);
                for (size_t i = 0; i < pixels_; ++i)
                    values_[z * pixels_ + i] = static_cast<float>(
                        slice.slope * loadAs<float>(stored + i * sizeof(float)) + slice.intercept);
            }
            first += bytesOfFile(file);
        }
    }

private:
    size_t bytesOfFile(std::uint32_t file) const {
        return slices_[slicesOfFile_.at(file)[0]].frames * pixels_ * sizeof(float);
    }

    const DicomFiles& files_;
    std::span<const DicomFrame> slices_;
    std::span<float> values_;
    size_t pixels_;
    std::map<std::uint32_t, std::vector<size_t>> slicesOfFile_;
};

}  // namespace

void DicomFiles::fail(std::string_view cause) const {
    throw BadInput(fmt::format("{}: {}", name.string(), cause));
}

void DicomFiles::warn(std::string_view message, const Context& context) const {
    context.warn(fmt::format("{}: {}", name.string(), message));
}

std::vector<DicomFrame> DicomFiles::frames(const Context& context) const {
    constexpr size_t kHeadersAtOnce = 256;
    const Indices all = indicesWhere(std::max<size_t>(paths.size(), 1), [](size_t) { return true; });
    std::vector<DicomFrame> found =
        concatenate(mapChunks<std::vector<DicomFrame>>(all.size(), kHeadersAtOnce, [&](Range some) {
            return framesOfFiles(*this, std::span(all).subspan(some.first, some.size()), context);
        }));
    const auto damaged = std::ranges::find(found, DicomContent::Damaged, &DicomFrame::content);
    if (damaged != found.end() && paths.empty()) fail("its DICOM header is damaged or cut short");
    if (damaged != found.end())
        warn(fmt::format(
                 "left out {} with a damaged header, the first of which is {}",
                 counted(std::ranges::count(found, DicomContent::Damaged, &DicomFrame::content), "file"),
                 paths[damaged->file].filename().string()),
             context);
    std::erase_if(found, [](const DicomFrame& frame) { return frame.content != DicomContent::Image; });
    if (found.empty()) fail("it is DICOM, but holds no image");
    return found;
}

void DicomFiles::decode(std::span<const DicomFrame> slices, std::span<float> values,
                        const Context& context) const {
    constexpr size_t kPixelsAtOnce = 1 << 23;  // Enough to hide the decoder's start.
    constexpr size_t kMostFilesAtOnce = 256;
    const FrameCopier copier(*this, slices, values);
    const std::vector<std::uint32_t> all = copier.files();
    const size_t grain = std::clamp<size_t>(kPixelsAtOnce * all.size() / values.size(), 1, kMostFilesAtOnce);
    forChunks(all.size(), grain,
              [&](Range some) { copier.copy(std::span(all).subspan(some.first, some.size()), context); });
}

std::vector<std::filesystem::path> dicomFilesIn(const std::filesystem::path& folder, const Context& context) {
    constexpr int kDeepestFolder = 5;  // Discs have patients, studies and series below a folder or two.
    const auto isPicture = [](const std::filesystem::path& path) {
        return matchesPattern(".png,.tif,.tiff", extensionOf(path));
    };
    std::error_code error;
    const auto pictures =
        std::ranges::count_if(std::filesystem::directory_iterator(folder, error), isPicture);
    std::vector<std::filesystem::path> found;
    for (std::filesystem::recursive_directory_iterator
             entry(folder, std::filesystem::directory_options::skip_permission_denied, error),
         end;
         entry != end; entry.increment(error)) {
        context.checkCancelled();
        const bool hidden = entry->path().filename().string().starts_with('.');
        if (hidden || pictures > 1 || entry.depth() == kDeepestFolder) entry.disable_recursion_pending();
        if (hidden || isPicture(entry->path()) || !entry->is_regular_file(error)) continue;
        std::array<char, kDicomPreamble + kDicomMark.size()> head{};
        std::ifstream stream(entry->path(), std::ios::binary);
        stream.read(head.data(), head.size());
        if (beginsAsDicom({head.data(), static_cast<size_t>(stream.gcount())}) ||
            extensionOf(entry->path()) == ".dcm")
            found.push_back(entry->path());
    }
    if (std::ssize(found) <= 2 * pictures) found.clear();
    std::ranges::sort(found);
    return found;
}

Format dicomFormat() {
    return {.name = "DICOM",
            .holds = "image volumes, as a file or as a folder",
            .test =
                [](const Probe& probe) {
                    return matchIf(matchesPattern(".dcm,.dicom,.ima", probe.extension) ||
                                   (probe.extension != ".stl" && beginsAsDicom(probe.file.bytes())));
                },
            .read =
                [](const InputFile& file, const ReadOptions& options) {
                    return Model::of(readDicom({file.path(), {}, file.bytes()}, options, file.context()));
                }};
}

}  // namespace vdbtools::detail
