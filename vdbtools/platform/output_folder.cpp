#include "vdbtools/platform/output_folder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <random>
#include <system_error>

#include "vdbtools/core/error.h"
#include "vdbtools/platform/output_file.h"

namespace vdbtools {

namespace fs = std::filesystem;

namespace {

bool isOurSlice(const fs::directory_entry& entry) {
    std::error_code ignored;
    const std::string name = entry.path().filename();
    const bool picture = name.starts_with(kSlicePrefix) && name.ends_with(".png");
    if (!fs::is_regular_file(entry.symlink_status(ignored)) || !(picture || name == kManifestName))
        return false;
    std::string head(128, '\0');
    std::ifstream(entry.path(), std::ios::binary).read(head.data(), std::ssize(head));
    return head.find(picture ? fmt::format("tEXt{}", kSliceKeyword)
                             : fmt::format(R"("generator": "{}")", kSliceKeyword)) != std::string::npos;
}

/// Moves `fresh` to `target`, and returns where the older folder went, or nothing with errno set.
fs::path swapFolders(const fs::path& fresh, const fs::path& target) {
#ifdef RENAME_EXCHANGE
    if (renameat2(AT_FDCWD, fresh.c_str(), AT_FDCWD, target.c_str(), RENAME_EXCHANGE) == 0) return fresh;
#endif
    // Not every file system can swap in one step.
    fs::path aside = fs::path(fresh).replace_extension(".old");
    if (rename(target.c_str(), aside.c_str()) != 0) return {};
    if (rename(fresh.c_str(), target.c_str()) == 0) return aside;
    const int cause = errno;
    static_cast<void>(rename(aside.c_str(), target.c_str()));
    errno = cause;
    return {};
}

}  // namespace

OutputFolder::OutputFolder(fs::path path) : path_(std::move(path)) {
    std::error_code error;
    target_ = detail::withLinksFollowed(path_, error);
    if (error) fail(error.message());
    if (!target_.has_filename()) target_ = target_.parent_path();
    struct stat older {};
    const bool replaces = stat(target_.c_str(), &older) == 0;
    if (replaces) {
        struct stat parent {};
        if (!S_ISDIR(older.st_mode)) fail("it is not a folder");
        if ((older.st_mode & 0222) == 0) fail("it is read-only");
        if (stat(target_.parent_path().c_str(), &parent) != 0 || access(target_.c_str(), W_OK) != 0) fail();
        if (parent.st_dev != older.st_dev || fs::equivalent(target_, ".", error))
            fail("the working folder or a mount point cannot be replaced; name a new folder within it");
        finish();
    }
    hidden_ =
        target_.parent_path() / fmt::format(".vdbtools-{}-{:08x}.part", getpid(), std::random_device()());
    if (mkdir(hidden_.c_str(), 0777) != 0) fail();
    if (replaces) chmod(hidden_.c_str(), (older.st_mode & 07777) | S_IRWXU);
}

OutputFolder::~OutputFolder() {
    std::error_code ignored;
    if (!hidden_.empty()) fs::remove_all(hidden_, ignored);
}

void OutputFolder::write(std::string_view name, std::string_view bytes) {
    if (hidden_.empty()) fail("it is complete already");
    std::FILE* file = std::fopen((hidden_ / name).c_str(), "wbxe");
    if (file == nullptr) fail();
    const bool written = std::fwrite(bytes.data(), 1, bytes.size(), file) == bytes.size();
    if (std::fclose(file) != 0 || !written) fail();
}

void OutputFolder::finish() {
    static_cast<void>(olderSlices());
}

void OutputFolder::commit() {
    const std::vector<fs::path> older = olderSlices();
    if (older.empty()) {
        if (rename(hidden_.c_str(), target_.c_str()) != 0) fail();
        hidden_.clear();
        return;
    }
    const fs::path aside = swapFolders(hidden_, target_);
    if (aside.empty()) fail();
    hidden_.clear();
    // By name, so that a file that has arrived since the check is not lost.
    for (const fs::path& name : older) unlink((aside / name).c_str());
    rmdir(aside.c_str());
}

std::vector<fs::path> OutputFolder::olderSlices() const {
    std::vector<fs::path> names;
    std::error_code error;
    for (const fs::directory_entry& entry : fs::directory_iterator(target_, error)) {
        names.push_back(entry.path().filename());
        if (!isOurSlice(entry)) {
            fail(fmt::format("it holds '{}', which is no slice from vdbtools; name a new or empty folder",
                             names.back().string()));
        }
    }
    if (error && error != std::errc::no_such_file_or_directory) fail(error.message());
    return names;
}

void OutputFolder::fail(std::string_view cause) const {
    const std::string reason = cause.empty() ? std::generic_category().message(errno) : std::string(cause);
    throw IoError(fmt::format("{}: cannot be written: {}", path_.string(), reason));
}

}  // namespace vdbtools
