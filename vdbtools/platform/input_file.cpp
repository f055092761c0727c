#include "vdbtools/platform/input_file.h"

#include <fmt/format.h>
#include <iconv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <system_error>

#include "vdbtools/core/error.h"

namespace vdbtools {
namespace {

constexpr size_t kSniffed = 4096;

/// The text begins with a byte-order mark. What is no character is left out.
std::string utf8OfUtf16(std::string_view bytes) {
    const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8//IGNORE", "UTF-16"),
                                                            &iconv_close);
    std::string text(bytes.size() * 3 / 2, '\0');
    char* from = const_cast<char*>(bytes.data());
    char* to = text.data();
    size_t left = bytes.size();
    size_t room = text.size();
    iconv(converter.get(), &from, &left, &to, &room);
    text.resize(text.size() - room);
    return text;
}

}  // namespace

InputFile::InputFile(std::filesystem::path path, const Context& context)
    : path_(std::move(path)), context_(context) {
    load();
    if (bytes_.empty()) fail("the file is empty");
    decode();
}

InputFile::InputFile(std::filesystem::path name, std::string bytes, const Context& context)
    : path_(std::move(name)), context_(context) {
    const auto owned = std::make_shared<std::string>(std::move(bytes));
    owner_ = owned;
    bytes_ = *owned;
    if (bytes_.empty()) fail("it is empty");
    decode();
}

void InputFile::load() {
    const auto refuse = [&] {
        throw IoError(
            fmt::format("{}: cannot be read: {}", path_.string(), std::generic_category().message(errno)));
    };
    const bool standard = path_ == "-";
    if (standard) path_ = "standard input";
    if (standard && isatty(STDIN_FILENO) != 0) fail("it is a terminal, not a pipe");
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
        standard ? fdopen(dup(STDIN_FILENO), "rb") : std::fopen(path_.c_str(), "rbe"), &std::fclose);
    struct stat status {};
    if (!file || fstat(fileno(file.get()), &status) != 0) refuse();
    const auto size = static_cast<size_t>(status.st_size);
    if (S_ISREG(status.st_mode) && size > 0) {
        void* mapped = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0);
        if (mapped == MAP_FAILED) refuse();
        owner_ = std::shared_ptr<void>(mapped, [size](void* start) { munmap(start, size); });
        bytes_ = {static_cast<const char*>(mapped), size};
        return;
    }
    // A pipe cannot be mapped.
    const auto piped = std::make_shared<std::string>();
    std::array<char, 1 << 16> piece{};
    while (const size_t length = std::fread(piece.data(), 1, piece.size(), file.get())) {
        context_.checkCancelled();
        if (piped->size() + length > piped->capacity()) {
            context_.requireMemory(2 * static_cast<double>(piped->capacity()), path_.string());
        }
        piped->append(piece.data(), length);
    }
    context_.checkCancelled();
    if (std::ferror(file.get()) != 0) refuse();
    owner_ = piped;
    bytes_ = *piped;
}

void InputFile::decode() {
    text_ = bytes_;
    if (text_.starts_with("\xFF\xFE") || text_.starts_with("\xFE\xFF"))
        text_ = decoded_ = utf8OfUtf16(bytes_);
    while (text_.starts_with("\xEF\xBB\xBF")) text_.remove_prefix(3);

    const std::string_view head = text_.substr(0, kSniffed);
    if (head.find('\r') != std::string::npos && head.find_first_of({"\n\0", 2}) == std::string::npos) {
        decoded_ = std::string(text_);
        std::replace(decoded_.begin(), decoded_.end(), '\r', '\n');
        text_ = decoded_;
    }
}

void InputFile::fail(std::string_view cause) const {
    throw BadInput(fmt::format("{}: {}", path_.string(), cause));
}

void InputFile::failAt(std::string_view place, std::string_view cause) const {
    const char* end = place.data() != nullptr ? place.data() : text_.data() + text_.size();
    fail(fmt::format("line {}: {}", std::count(text_.data(), end, '\n') + 1, cause));
}

void InputFile::failShort(std::string_view item, size_t present, size_t announced) const {
    fail(fmt::format("the file is cut short at {} {} of the {} that its header announces", item, present,
                     announced));
}

void InputFile::warn(std::string_view message) const {
    context_.warn(fmt::format("{}: {}", path_.string(), message));
}

void InputFile::requireRoom(double count, size_t bytesEach) const {
    if (count > std::numeric_limits<std::int32_t>::max()) {
        throw TooLarge(
            fmt::format("{}: its {:.0f} elements are more than can be indexed", path_.string(), count));
    }
    context_.requireMemory(count * static_cast<double>(bytesEach), fmt::format("reading {}", path_.string()));
}

std::error_code detail::accessFault(const std::filesystem::path& path, bool writing) {
    return {access(path.c_str(), writing ? W_OK : R_OK) == 0 ? 0 : errno, std::generic_category()};
}

}  // namespace vdbtools
