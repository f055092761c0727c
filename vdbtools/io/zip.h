#pragma once

#include <map>

#include "vdbtools/io/deflate.h"

namespace vdbtools {

/// The members of a zip archive, with or without zip64. Names are matched in any case.
class ZipReader {
public:
    /// The file must outlive this.
    /// @throws BadInput, as does every method.
    explicit ZipReader(const InputFile& file);

    bool has(std::string_view name) const;
    Buffer<char> unpack(std::string_view name) const;

private:
    const InputFile& file_;
    std::shared_ptr<void> archive_;
    std::map<std::string, std::uint64_t> members_;
};

/// Writes an archive with no times in it, so that equal content gives equal bytes.
class ZipWriter {
public:
    explicit ZipWriter(OutputFile& file) : file_(file) {}

    /// @throws TooLarge if one member is beyond 4 GiB.
    void add(std::string_view name, const DeflateStream& content);
    void add(std::string_view name, std::string_view content);

    /// Adds what is compressed already.
    void store(std::string_view name, std::string_view content);

    /// The slow part of adding a member, which any thread or process may do for addPacked().
    static std::string pack(std::string_view content, bool deflated);
    void addPacked(std::string_view name, std::string_view packed);

    void finish();

private:
    void beginMember(std::string_view name, std::uint16_t method, std::uint32_t crc, size_t packedSize,
                     size_t plainSize);

    OutputFile& file_;
    std::string directory_;
    size_t count_ = 0;
    size_t position_ = 0;
};

}  // namespace vdbtools
