// The offsets within records are those of PKWARE's APPNOTE.TXT, section 4.3.

#include "vdbtools/io/zip.h"

#include <fmt/format.h>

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

std::string_view ZipReader::bytesAt(std::uint64_t offset, std::uint64_t count) const {
    const std::string_view bytes = file_.bytes();
    if (offset > bytes.size() || count > bytes.size() - offset)
        file_.fail("the zip archive is damaged: its directory points beyond its end");
    return bytes.substr(offset, count);
}

template <class Number>
Number ZipReader::numberAt(std::uint64_t offset) const {
    return loadAs<Number>(bytesAt(offset, sizeof(Number)).data());
}

ZipReader::ZipReader(const InputFile& file) : file_(file) {
    constexpr size_t kEndBytes = 22;
    constexpr size_t kLocatorBytes = 20;
    const std::string_view bytes = file.bytes();
    const size_t end =
        bytes.size() < kEndBytes ? std::string::npos : bytes.rfind(kZipEnd, bytes.size() - kEndBytes);
    if (end == std::string::npos) file.fail("the file is cut short: its zip directory is missing");
    std::uint64_t count = numberAt<std::uint16_t>(end + 10);
    std::uint64_t at = numberAt<std::uint32_t>(end + 16);
    if (end >= kLocatorBytes && bytesAt(end - kLocatorBytes, 4) == kZip64Locator) {
        const auto record = numberAt<std::uint64_t>(end - kLocatorBytes + 8);
        count = numberAt<std::uint64_t>(record + 32);
        at = numberAt<std::uint64_t>(record + 48);
    }
    for (; count > 0; --count) at = readEntry(at);
}

std::uint64_t ZipReader::readEntry(std::uint64_t at) {
    if (bytesAt(at, 4) != kZipEntry) file_.fail("the zip archive is damaged: its directory is out of place");
    Member member{.flags = numberAt<std::uint16_t>(at + 8),
                  .method = numberAt<std::uint16_t>(at + 10),
                  .crc = numberAt<std::uint32_t>(at + 16),
                  .plainSize = numberAt<std::uint32_t>(at + 24),
                  .packedSize = numberAt<std::uint32_t>(at + 20),
                  .offset = numberAt<std::uint32_t>(at + 42)};
    std::string name = lowerCase(bytesAt(at + 46, numberAt<std::uint16_t>(at + 28)));
    const std::uint64_t extrasEnd = at + 46 + name.size() + numberAt<std::uint16_t>(at + 30);
    for (std::uint64_t extra = at + 46 + name.size(); extra + 4 <= extrasEnd;
         extra += 4 + numberAt<std::uint16_t>(extra + 2)) {
        if (numberAt<std::uint16_t>(extra) != 1) continue;
        std::uint64_t wide = extra + 4;
        for (std::uint64_t* number : {&member.plainSize, &member.packedSize, &member.offset}) {
            if (*number == kSeeZip64) *number = numberAt<std::uint64_t>(std::exchange(wide, wide + 8));
        }
    }
    std::replace(name.begin(), name.end(), '\\', '/');
    members_.emplace(name.substr(name.starts_with('/') ? 1 : 0), member);
    return extrasEnd + numberAt<std::uint16_t>(at + 32);
}

bool ZipReader::has(std::string_view name) const {
    return members_.contains(lowerCase(name));
}

Buffer<char> ZipReader::unpack(std::string_view name) const {
    const auto fail = [&](std::string_view cause) {
        file_.fail(fmt::format("its part '{}' {}", excerpt(name), cause));
    };
    if (!has(name)) fail("is missing");
    const Member& member = members_.at(lowerCase(name));
    if ((member.flags & 1) != 0) fail("is encrypted");
    if (member.method != kZipStored && member.method != kZipDeflated)
        fail(fmt::format("is packed by zip method {}; only Deflate is read", member.method));
    if (bytesAt(member.offset, 4) != kZipLocalHeader || member.plainSize / kMostDeflation > member.packedSize)
        fail("is damaged");
    // The sizes come from the directory, since a streaming writer leaves those of the local header empty.
    const std::string_view packed = bytesAt(member.offset + 30 + numberAt<std::uint16_t>(member.offset + 26) +
                                                numberAt<std::uint16_t>(member.offset + 28),
                                            member.packedSize);
    file_.requireRoom(1, member.plainSize);
    Buffer<char> plain(member.plainSize);
    const bool whole = member.method == kZipStored ? packed.copy(plain.data(), plain.size()) == plain.size()
                                                   : inflateInto(packed, plain);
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
