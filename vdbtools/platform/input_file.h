#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "vdbtools/core/context.h"

namespace vdbtools {

/// A whole file in memory, and the errors that name a place in it.
class InputFile {
public:
    /// "-" is standard input.
    /// @throws IoError if it cannot be read; BadInput if it is empty.
    InputFile(std::filesystem::path path, const Context& context);

    /// Bytes that stand for a file of that name.
    InputFile(std::filesystem::path name, std::string bytes, const Context& context);

    InputFile(const InputFile&) = delete;
    InputFile& operator=(const InputFile&) = delete;

    const std::filesystem::path& path() const { return path_; }
    const Context& context() const { return context_; }
    std::string_view bytes() const { return bytes_; }

    /// The bytes with no byte-order mark, UTF-16 as UTF-8, and old Macintosh line ends replaced.
    std::string_view text() const { return text_; }

    /// @throws BadInput "FILE: cause"
    [[noreturn]] void fail(std::string_view cause) const;

    /// @throws BadInput "FILE: line N: cause". `place` lies in text(), or is null for its end.
    [[noreturn]] void failAt(std::string_view place, std::string_view cause) const;

    /// @throws BadInput "FILE: the file is cut short at ITEM PRESENT of the ANNOUNCED that its header
    /// announces"
    [[noreturn]] void failShort(std::string_view item, size_t present, size_t announced) const;

    void warn(std::string_view message) const;

    /// Refuses a count that indices or memory cannot hold.
    void requireRoom(double count, size_t bytesEach) const;

private:
    void load();
    void decode();

    std::filesystem::path path_;
    const Context& context_;
    std::shared_ptr<const void> owner_;
    std::string_view bytes_;
    std::string decoded_;
    std::string_view text_;
};

namespace detail {

/// Why this process may not read the file, or write into the folder. It is no error if it may.
std::error_code accessFault(const std::filesystem::path& path, bool writing);

}  // namespace detail

}  // namespace vdbtools
