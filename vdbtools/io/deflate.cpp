// libdeflate is the faster on whole buffers. zlib does what it cannot: stop early, and leave a stream open.

#include "vdbtools/io/deflate.h"

#include <libdeflate.h>
#include <zlib.h>

#include "vdbtools/io/binary.h"

namespace vdbtools {
namespace {

/// An empty block that is marked as the last.
constexpr std::string_view kLastDeflateBlock{"\3\0", 2};

constexpr size_t kMostForZlib = size_t{1} << 30;

auto makeDecompressor() {
    std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> decompressor(
        libdeflate_alloc_decompressor(), &libdeflate_free_decompressor);
    if (!decompressor) throw std::bad_alloc();
    return decompressor;
}

Bytef* forZlib(const char* bytes) {
    return reinterpret_cast<Bytef*>(const_cast<char*>(bytes));
}

std::string packedBy(decltype(&libdeflate_zlib_compress) compress, int level, std::string_view bytes) {
    const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
        libdeflate_alloc_compressor(level), &libdeflate_free_compressor);
    if (!compressor) throw std::bad_alloc();
    Buffer<char> packed(libdeflate_zlib_compress_bound(compressor.get(), bytes.size()));
    return {packed.data(),
            compress(compressor.get(), bytes.data(), bytes.size(), packed.data(), packed.size())};
}

}  // namespace

Buffer<char> peekGzip(std::string_view packed, size_t count) {
    constexpr int kGzipWindow = 16 + MAX_WBITS;
    Buffer<char> plain(count);
    z_stream stream{};
    if (inflateInit2(&stream, kGzipWindow) != Z_OK) throw std::bad_alloc();
    size_t done = 0;
    for (int status = Z_OK; status == Z_OK && done < count;) {
        stream.next_in = forZlib(packed.data());
        stream.avail_in = std::min(packed.size(), kMostForZlib);
        stream.next_out = forZlib(plain.data() + done);
        stream.avail_out = std::min(count - done, kMostForZlib);
        status = inflate(&stream, Z_NO_FLUSH);
        packed.remove_prefix(stream.next_in - forZlib(packed.data()));
        done = stream.next_out - forZlib(plain.data());
        if (status == Z_STREAM_END) status = inflateReset(&stream);
    }
    inflateEnd(&stream);
    plain.resize(done);
    return plain;
}

Buffer<char> gunzip(const InputFile& file, std::string_view packed, size_t count) {
    if (!isGzip(packed)) file.fail("its data should be compressed with gzip, but is not");
    if (count / kMostDeflation > packed.size())
        file.fail("the file is cut short: its compressed data is far too small for its header's sizes");
    file.context().requireMemory(static_cast<double>(count), "unpacking " + file.path().string());
    Buffer<char> plain(count);
    const auto decompressor = makeDecompressor();
    size_t done = 0;
    // A stream may have many members.
    for (std::string_view rest = packed; done < count && isGzip(rest);) {
        size_t taken = 0;
        size_t made = 0;
        const libdeflate_result result = libdeflate_gzip_decompress_ex(
            decompressor.get(), rest.data(), rest.size(), plain.data() + done, count - done, &taken, &made);
        if (result == LIBDEFLATE_INSUFFICIENT_SPACE) {
            // Either more follows than is wanted, or damage made it seem so. Only the checksum can tell.
            const size_t stated = loadAs<std::uint32_t>(packed.data() + packed.size() - 4);
            if (stated > count) {
                plain = Buffer<char>();
                plain = gunzip(file, packed, stated);
                plain.resize(std::min(count, plain.size()));
                return plain;
            }
        }
        if (result != LIBDEFLATE_SUCCESS) file.fail("its compressed data is damaged or cut short");
        rest.remove_prefix(taken);
        done += made;
    }
    plain.resize(done);
    return plain;
}

bool inflateInto(std::string_view packed, Buffer<char>& to) {
    return libdeflate_deflate_decompress(makeDecompressor().get(), packed.data(), packed.size(), to.data(),
                                         to.size(), nullptr) == LIBDEFLATE_SUCCESS;
}

std::string zlibCompress(std::string_view bytes) {
    return packedBy(libdeflate_zlib_compress, 2, bytes);
}

std::string deflateWhole(std::string_view bytes) {
    return packedBy(libdeflate_deflate_compress, 1, bytes);
}

std::uint32_t crcOf(std::string_view bytes) {
    return libdeflate_crc32(0, bytes.data(), bytes.size());
}

DeflateStream::Piece DeflateStream::pack(std::string_view bytes) {
    constexpr size_t kFlushBytes = 16;
    z_stream stream{};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY) != Z_OK)
        throw std::bad_alloc();
    Buffer<char> packed(deflateBound(&stream, bytes.size()) + kFlushBytes);
    stream.next_in = forZlib(bytes.data());
    stream.avail_in = bytes.size();
    stream.next_out = forZlib(packed.data());
    stream.avail_out = packed.size();
    // This flush ends on a whole byte, so the next piece can follow at once.
    deflate(&stream, Z_SYNC_FLUSH);
    packed.resize(stream.total_out);
    deflateEnd(&stream);
    return {{packed.data(), packed.size()}, bytes.size(), crcOf(bytes)};
}

void DeflateStream::append(std::string_view bytes) {
    if (!bytes.empty()) pieces_.push_back(pack(bytes));
}

void DeflateStream::appendChunks(size_t count, size_t grain, const Context& context,
                                 const std::function<void(Range, std::string&)>& encode) {
    std::vector<Piece> pieces = mapChunks<Piece>(count, grain, [&](Range chunk) {
        context.checkCancelled();
        std::string bytes;
        encode(chunk, bytes);
        return pack(bytes);
    });
    std::move(pieces.begin(), pieces.end(), std::back_inserter(pieces_));
}

std::uint32_t DeflateStream::crc() const {
    uLong whole = 0;
    for (const Piece& piece : pieces_)
        whole = crc32_combine(whole, piece.crc, static_cast<z_off_t>(piece.plainSize));
    return whole;
}

size_t DeflateStream::plainSize() const {
    return sumOver(pieces_.size(), size_t{0}, [&](size_t i) { return pieces_[i].plainSize; });
}

size_t DeflateStream::packedSize() const {
    return sumOver(pieces_.size(), size_t{0}, [&](size_t i) { return pieces_[i].packed.size(); }) +
           kLastDeflateBlock.size();
}

void DeflateStream::writeBare(OutputFile& file) const {
    for (const Piece& piece : pieces_) file.write(piece.packed);
    file.write(kLastDeflateBlock);
}

void DeflateStream::writeAsGzip(OutputFile& file) const {
    // No name and no time, so that equal content gives equal bytes.
    file.write({"\x1F\x8B\x08\0\0\0\0\0\0\xFF", 10});
    writeBare(file);
    file.write(bytesOf(crc()) + bytesOf(static_cast<std::uint32_t>(plainSize())));
}

}  // namespace vdbtools
