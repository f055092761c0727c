#include "vdbtools/platform/output_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>
#include <unistd.h>

#include <random>
#include <system_error>

#include "vdbtools/core/error.h"

namespace vdbtools {

namespace fs = std::filesystem;

OutputFile::OutputFile(fs::path path) : path_(std::move(path)) {
    if (path_ == "-") {
        if (isatty(STDOUT_FILENO) != 0)
            throw IoError("standard output is a terminal; pipe it to a command, or name a file");
        descriptor_ = dup(STDOUT_FILENO);
        if (descriptor_ < 0) fail();
        return;
    }
    std::error_code error;
    target_ = detail::withLinksFollowed(path_, error);
    if (error) {
        errno = error.value();
        fail();
    }
    struct stat older {};
    const bool replaces = stat(target_.c_str(), &older) == 0;
    if (replaces && !S_ISREG(older.st_mode)) {
        throw IoError(fmt::format("{}: cannot be written: it is not a regular file", path_.string()));
    }
    // Renaming would replace it all the same, and the superuser has access to everything.
    if (replaces && ((older.st_mode & 0222) == 0 || access(target_.c_str(), W_OK) != 0))
        throw IoError(fmt::format("{}: cannot be written: it is read-only", path_.string()));
    hidden_ =
        target_.parent_path() / fmt::format(".vdbtools-{}-{:08x}.part", getpid(), std::random_device()());

#ifdef O_TMPFILE
    // A nameless file leaves nothing behind even if the process is killed. Not every file system has them.
    if (fs::exists("/proc/self/fd", error)) {
        descriptor_ = open(target_.parent_path().c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    }
#endif
    if (descriptor_ < 0) {
        descriptor_ = open(hidden_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
        if (descriptor_ < 0) fail();
        named_ = true;
    }
    if (replaces) fchmod(descriptor_, older.st_mode & 0777);
}

OutputFile::~OutputFile() {
    if (descriptor_ >= 0) close(descriptor_);
    if (named_) unlink(hidden_.c_str());
}

void OutputFile::write(std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) fail();
        if (written <= 0) continue;
        bytes.remove_prefix(written);
        written_ += written;
    }
}

void OutputFile::rewrite(size_t offset, std::string_view bytes) {
    if (lseek(descriptor_, static_cast<off_t>(offset), SEEK_SET) < 0) fail();
    write(bytes);
    written_ -= bytes.size();
    if (lseek(descriptor_, 0, SEEK_END) < 0) fail();
}

void OutputFile::writeChunks(size_t count, size_t grain, const Context& context,
                             const std::function<void(Range, std::string&)>& encode) {
    size_t next = 0;
    // An exception that leaves a filter would leak the chunks that are on their way, so they run out instead.
    std::exception_ptr failure;
    std::atomic<bool> failed = false;
    const auto guarded = [&](const auto& work) {
        try {
            if (!failed) work();
        } catch (...) {
            if (!failed.exchange(true)) failure = std::current_exception();
        }
    };
    const auto deal = [&](tbb::flow_control& flow) {
        if (next == count || failed) flow.stop();
        const size_t first = std::exchange(next, std::min(count, next + grain));
        return Range{first, next};
    };
    const auto encodeChunk = [&](Range chunk) {
        std::string bytes;
        guarded([&] { encode(chunk, bytes); });
        return bytes;
    };
    const auto append = [&](const std::string& bytes) {
        guarded([&] {
            context.checkCancelled();
            write(bytes);
        });
    };
    tbb::parallel_pipeline(
        size_t{2} * tbb::this_task_arena::max_concurrency(),
        tbb::make_filter<void, Range>(tbb::filter_mode::serial_in_order, deal) &
            tbb::make_filter<Range, std::string>(tbb::filter_mode::parallel, encodeChunk) &
            tbb::make_filter<std::string, void>(tbb::filter_mode::serial_in_order, append));
    if (failure) std::rethrow_exception(failure);
}

void OutputFile::finish() {
    if (descriptor_ < 0) return;
    if (!named_ && !target_.empty()) {
        const std::string self = fmt::format("/proc/self/fd/{}", descriptor_);
        if (linkat(AT_FDCWD, self.c_str(), AT_FDCWD, hidden_.c_str(), AT_SYMLINK_FOLLOW) != 0) fail();
        named_ = true;
    }
    if (close(std::exchange(descriptor_, -1)) != 0) fail();
}

void OutputFile::commit() {
    finish();
    if (named_ && rename(hidden_.c_str(), target_.c_str()) != 0) fail();
    named_ = false;
}

void OutputFile::fail() const {
    const std::string cause = std::generic_category().message(errno);
    throw IoError(
        fmt::format("{}: cannot be written: {}", path_ == "-" ? "standard output" : path_.string(), cause));
}

fs::path detail::withLinksFollowed(const fs::path& path, std::error_code& error) {
    constexpr int kMostLinks = 40;
    fs::path target = fs::absolute(path.has_filename() ? path : path.parent_path());
    for (int links = 0; links < kMostLinks && fs::is_symlink(target, error) && !fs::exists(target, error);
         ++links)
        target = target.parent_path() / fs::read_symlink(target, error);
    return fs::weakly_canonical(target, error);
}

}  // namespace vdbtools
