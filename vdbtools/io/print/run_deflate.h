#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "vdbtools/core/buffer.h"

namespace vdbtools {

/// Makes a zlib stream of bytes that are mostly long runs of 0 and 255, as a printer's pictures are. It never
/// searches, and takes a run without the bytes being there, so its time follows the number of edges.
class RunDeflater {
public:
    RunDeflater();

    void addRun(std::uint8_t value, std::size_t count);
    void addBytes(std::span<const std::uint8_t> bytes);

    /// `count` times the four bytes of `value`, the lowest first.
    void addWords(std::uint32_t value, std::size_t count);

    std::string finish();

private:
    class Bits;

    void flushRun();
    void reserve(std::size_t bytes);

    Buffer<char> packed_;
    std::size_t size_ = 0;
    std::uint64_t waiting_ = 0;  ///< Bits that fill no byte yet.
    int waitingCount_ = 0;
    std::uint64_t sum_ = 1;  ///< The two halves of the Adler checksum.
    std::uint64_t sumOfSums_ = 0;
    std::uint8_t runValue_ = 0;  ///< Of a run that may go on.
    std::size_t runLength_ = 0;
};

}  // namespace vdbtools
