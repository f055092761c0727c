// libzip reads. The writer is ours, because its members are compressed in parallel; its records are those of
// PKWARE's APPNOTE.TXT, section 4.3.

#include "vdbtools/io/zip.h"

#include <fmt/format.h>
#include <zip.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"

namespace vdbtools {
namespace {

constexpr std::string_view kZipLocalHeader = "PK\3\4";
constexpr std::string_view kZipEntry = "PK\1\2";
constexpr std::string_view kZipEnd = "PK\5\6";
constexpr std::string_view kZip64Locator = "PK\6\7";
constexpr std::string_view kZip64End = "PK\6\6";
constexpr size_t kZipVersion = 20;
constexpr size_t kZip64Version = 45;
constexpr std::uint16_t kZipStored = 0;
constexpr std::uint16_t kZipDeflated = 8;

/// In a field of 32 bits: the number is in a zip64 record.
constexpr std::uint32_t kSeeZip64 = 0xFFFFFFFF;

/// A number that is too large becomes all ones, as does that of zipLong().
std::string zipShort(size_t number) {
    return bytesOf(static_cast<std::uint16_t>(std::min<size_t>(number, 0xFFFF)));
}

std::string zipLong(size_t number) {
    return bytesOf(static_cast<std::uint32_t>(std::min<size_t>(number, kSeeZip64)));
}

std::string zipWide(std::uint64_t number) {
    return bytesOf(number);
}

}  // namespace

ZipReader::ZipReader(const InputFile& file) : file_(file) {
    zip_error_t error{};
    zip_source_t* source = zip_source_buffer_create(file.bytes().data(), file.bytes().size(), 0, &error);
    zip_t* archive = zip_open_from_source(source, ZIP_RDONLY, &error);
    if (archive == nullptr) {
        const std::string cause = lowerCase(zip_error_strerror(&error));
        const bool cutShort = zip_error_code_zip(&error) == ZIP_ER_NOZIP;
        zip_error_fini(&error);
        zip_source_free(source);
        file.fail(cutShort ? "the file is cut short: its zip directory is missing"
                           : "the zip archive is damaged: " + cause);
    }
    archive_ = std::shared_ptr<zip_t>(archive, &zip_discard);
    for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0); ++i) {
        const char* stored = zip_get_name(archive, i, ZIP_FL_ENC_RAW);
        std::string name = lowerCase(stored != nullptr ? stored : "");
        std::ranges::replace(name, '\\', '/');
        members_.emplace(name.substr(name.starts_with('/') ? 1 : 0), i);
    }
}

bool ZipReader::has(std::string_view name) const {
    return members_.contains(lowerCase(name));
}

Buffer<char> ZipReader::unpack(std::string_view name) const {
    const auto fail = [&](std::string_view cause) {
        file_.fail(fmt::format("its part '{}' {}", excerpt(name), cause));
    };
    if (!has(name)) fail("is missing");
    auto* archive = static_cast<zip_t*>(archive_.get());
    zip_stat_t member{};
    zip_stat_index(archive, members_.at(lowerCase(name)), 0, &member);
    if (member.encryption_method != ZIP_EM_NONE) fail("is encrypted");
    if (member.comp_method != kZipStored && member.comp_method != kZipDeflated)
        fail(fmt::format("is packed by zip method {}; only Deflate is read", member.comp_method));
    if (member.comp_size > file_.bytes().size() || member.size / kMostDeflation > member.comp_size)
        fail("is damaged");
    file_.requireRoom(1, member.size + member.comp_size);
    // libdeflate unpacks it faster than libzip's zlib would.
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> stream(
        zip_fopen_index(archive, member.index, ZIP_FL_COMPRESSED), &zip_fclose);
    Buffer<char> packed(member.comp_size);
    if (!stream || zip_fread(stream.get(), packed.data(), packed.size()) != std::ssize(packed))
        fail("is damaged");
    Buffer<char> plain(member.size);
    const bool whole = member.comp_method == kZipStored ? (plain = std::move(packed)).size() == member.size
                                                        : inflateInto({packed.data(), packed.size()}, plain);
    if (!whole || crcOf({plain.data(), plain.size()}) != member.crc) fail("is damaged");
    return plain;
}

void ZipWriter::beginMember(std::string_view name, std::uint16_t method, std::uint32_t crc, size_t packedSize,
                            size_t plainSize) {
    constexpr size_t kFirstDayOf1980 = 0x21;
    if (std::max(packedSize, plainSize) >= kSeeZip64) {
        throw TooLarge(fmt::format("{}: a part of its archive would exceed 4 GiB; choose another format",
                                   file_.path().string()));
    }
    const bool far = position_ >= kSeeZip64;
    const std::string version = zipShort(far ? kZip64Version : kZipVersion);
    const std::string shared = version + zipShort(0) + zipShort(method) + zipShort(0) +
                               zipShort(kFirstDayOf1980) + zipLong(crc) + zipLong(packedSize) +
                               zipLong(plainSize) + zipShort(name.size());
    const std::string header = fmt::format("{}{}{}{}", kZipLocalHeader, shared, zipShort(0), name);
    const std::string extra = far ? zipShort(1) + zipShort(8) + zipWide(position_) : "";
    // No comment, disk or attributes.
    directory_ += fmt::format("{}{}{}{}{}{}{}{}", kZipEntry, version, shared, zipShort(extra.size()),
                              std::string(10, '\0'), zipLong(position_), name, extra);
    position_ += header.size() + packedSize;
    ++count_;
    file_.write(header);
}

void ZipWriter::add(std::string_view name, const DeflateStream& content) {
    beginMember(name, kZipDeflated, content.crc(), content.packedSize(), content.plainSize());
    content.writeBare(file_);
}

void ZipWriter::store(std::string_view name, std::string_view content) {
    beginMember(name, kZipStored, crcOf(content), content.size(), content.size());
    file_.write(content);
}

void ZipWriter::add(std::string_view name, std::string_view content) {
    addPacked(name, pack(content, true));
}

std::string ZipWriter::pack(std::string_view content, bool deflated) {
    std::string packed =
        zipWide(content.size()) + zipLong(crcOf(content)) + zipShort(deflated ? kZipDeflated : kZipStored);
    return deflated ? packed.append(deflateWhole(content)) : packed.append(content);
}

void ZipWriter::addPacked(std::string_view name, std::string_view packed) {
    const std::string_view data = packed.substr(14);
    beginMember(name, loadAs<std::uint16_t>(&packed[12]), loadAs<std::uint32_t>(&packed[8]), data.size(),
                loadAs<std::uint64_t>(packed.data()));
    file_.write(data);
}

void ZipWriter::finish() {
    file_.write(directory_);
    if (count_ >= 0xFFFF || position_ >= kSeeZip64) {
        constexpr size_t kRestOfRecord = 44;
        file_.write(std::string(kZip64End) + zipWide(kRestOfRecord) + zipShort(kZip64Version) +
                    zipShort(kZip64Version) + zipWide(0) + zipWide(count_) + zipWide(count_) +
                    zipWide(directory_.size()) + zipWide(position_));
        file_.write(std::string(kZip64Locator) + zipLong(0) + zipWide(position_ + directory_.size()) +
                    zipLong(1));
    }
    file_.write(std::string(kZipEnd) + zipLong(0) + zipShort(count_) + zipShort(count_) +
                zipLong(directory_.size()) + zipLong(position_) + zipShort(0));
}

}  // namespace vdbtools
