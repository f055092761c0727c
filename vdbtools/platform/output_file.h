#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "vdbtools/core/context.h"

namespace vdbtools {

/// A file that appears whole or not at all. Bytes go to a nameless or hidden file in the same folder,
/// which commit() renames. Until then an older file of that name is untouched. The name "-" is
/// standard output, to which bytes go at once.
class OutputFile {
public:
    /// @throws IoError, as does every method.
    explicit OutputFile(std::filesystem::path path);
    OutputFile(const OutputFile&) = delete;
    OutputFile& operator=(const OutputFile&) = delete;
    ~OutputFile();

    const std::filesystem::path& path() const { return path_; }

    void write(std::string_view bytes);
    size_t bytesWritten() const { return written_; }

    /// Writes over earlier bytes, for a header that is known only at the end. Not for standard output.
    void rewriteStart(std::string_view bytes) { rewrite(0, bytes); }
    void rewrite(size_t offset, std::string_view bytes);

    /// Encodes chunks of `count` items in parallel, and writes them in order.
    void writeChunks(size_t count, size_t grain, const Context& context,
                     const std::function<void(Range, std::string&)>& encode);

    /// The same for records of at most `mostBytes`. `putRecord(i, end)` stores one, and moves `end` past it.
    template <class PutRecord>
    void writeRecords(size_t count, size_t mostBytes, const Context& context, const PutRecord& putRecord) {
        constexpr size_t kChunkBytes = 256 << 10;
        writeChunks(count, kChunkBytes / mostBytes + 1, context, [&](Range chunk, std::string& bytes) {
            bytes.resize(chunk.size() * mostBytes);
            char* end = bytes.data();
            for (const size_t i : chunk) putRecord(i, end);
            bytes.resize(end - bytes.data());
        });
    }

    /// Does all that a full disk can still refuse. Finish a job's outputs before committing any of them.
    void finish();

    void commit();

private:
    [[noreturn]] void fail() const;

    std::filesystem::path path_;
    std::filesystem::path target_;  ///< With links followed.
    std::filesystem::path hidden_;
    int descriptor_ = -1;
    bool named_ = false;
    size_t written_ = 0;
};

namespace detail {

/// Absolute, and through a link to what does not exist yet too.
std::filesystem::path withLinksFollowed(const std::filesystem::path& path, std::error_code& error);

}  // namespace detail

}  // namespace vdbtools
