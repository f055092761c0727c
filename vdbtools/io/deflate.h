#pragma once

// The compression that gzip, zip, PNG and TIFF share.

#include "vdbtools/platform/input_file.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

/// Deflate cannot shrink anything by more than this factor.
inline constexpr size_t kMostDeflation = 1032;

inline bool isGzip(std::string_view bytes) {
    return bytes.starts_with("\x1F\x8B");
}

/// Up to `count` bytes from the start of a gzip stream: fewer if it is shorter, or damaged.
Buffer<char> peekGzip(std::string_view packed, size_t count);

/// The first `count` bytes of a gzip stream in `file`: fewer if it is shorter.
/// @throws BadInput if it is damaged; TooLarge
Buffer<char> gunzip(const InputFile& file, std::string_view packed, size_t count);

/// Unpacks bare deflate data. Returns false unless it fills `to` exactly.
bool inflateInto(std::string_view packed, Buffer<char>& to);

/// With zlib's header and checksum.
std::string zlibCompress(std::string_view bytes);

/// Bare deflate data, packed for speed.
std::string deflateWhole(std::string_view bytes);

std::uint32_t crcOf(std::string_view bytes);

/// One deflate stream, made of pieces that are compressed apart, and so in parallel.
class DeflateStream {
public:
    void append(std::string_view bytes);

    /// Encodes and compresses chunks of `count` items.
    void appendChunks(size_t count, size_t grain, const Context& context,
                      const std::function<void(Range, std::string&)>& encode);

    std::uint32_t crc() const;
    size_t plainSize() const;
    size_t packedSize() const;

    void writeBare(OutputFile& file) const;
    void writeAsGzip(OutputFile& file) const;

private:
    struct Piece {
        std::string packed;
        size_t plainSize = 0;
        std::uint32_t crc = 0;
    };

    static Piece pack(std::string_view bytes);

    std::vector<Piece> pieces_;
};

}  // namespace vdbtools
