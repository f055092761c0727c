#include "vdbtools/platform/helper_program.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "vdbtools/core/error.h"

#ifdef __GLIBC__
#include <link.h>
#else
extern "C" char** environ;
#endif

namespace vdbtools::detail {
namespace {

/// The executable or the shared object that this code is in.
std::filesystem::path ownBinary() {
    Dl_info info{};
#ifdef __GLIBC__
    // Here dladdr names the executable only as it was typed.
    link_map* map = nullptr;
    dladdr1(reinterpret_cast<void*>(&ownBinary), &info, reinterpret_cast<void**>(&map), RTLD_DL_LINKMAP);
    const char* path = map != nullptr && *map->l_name != 0 ? map->l_name : "/proc/self/exe";
#else
    const char* path = dladdr(reinterpret_cast<void*>(&ownBinary), &info) != 0 ? info.dli_fname : "";
#endif
    std::error_code ignored;
    return std::filesystem::canonical(path, ignored);
}

using NamelessFile = std::unique_ptr<FILE, int (*)(FILE*)>;

[[noreturn]] void failToRun(const std::filesystem::path& program, int error) {
    throw IoError(fmt::format("cannot run {}: {}", program.string(), std::generic_category().message(error)));
}

/// Returns whether it succeeded.
bool waitForChild(pid_t child, const Context& context) {
    int status = 0;
    try {
        while (waitpid(child, &status, WNOHANG) == 0) {
            context.checkCancelled();
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
    } catch (const Error&) {
        kill(child, SIGKILL);
        waitpid(child, nullptr, 0);
        throw;
    }
    // An interrupt from the terminal reaches the child too.
    context.checkCancelled();
    return status == 0;
}

}  // namespace

std::optional<std::filesystem::path> findHelperProgram(std::string_view name) {
    const std::filesystem::path own = ownBinary().parent_path();
    std::vector<std::filesystem::path> folders{own, own.parent_path() / "libexec/vdbtools",
                                               "/usr/local/libexec/vdbtools", "/usr/libexec/vdbtools"};
    if (const char* given = std::getenv("VDBTOOLS_LIBEXEC")) folders = {given};
    for (const std::filesystem::path& folder : folders) {
        if (access((folder / name).c_str(), X_OK) == 0) return folder / name;
    }
    return std::nullopt;
}

std::optional<std::string> runHelperProgram(const std::filesystem::path& program,
                                            std::vector<std::string> arguments, std::string_view input,
                                            const Context& context) {
    const NamelessFile given(std::tmpfile(), std::fclose);
    const NamelessFile result(std::tmpfile(), std::fclose);
    if (!given || !result || std::fwrite(input.data(), 1, input.size(), given.get()) != input.size() ||
        std::fseek(given.get(), 0, SEEK_SET) != 0)
        failToRun(program, errno);

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(given.get()), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, fileno(result.get()), 3);
    for (const int printed : {STDOUT_FILENO, STDERR_FILENO})
        posix_spawn_file_actions_addopen(&actions, printed, "/dev/null", O_WRONLY, 0);
    arguments.insert(arguments.begin(), program);
    std::vector<char*> words(arguments.size() + 1);
    std::ranges::transform(arguments, words.begin(), [](std::string& word) { return word.data(); });
    pid_t child = 0;
    const int error = posix_spawn(&child, program.c_str(), &actions, nullptr, words.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error != 0) failToRun(program, error);
    if (!waitForChild(child, context)) return std::nullopt;

    std::fseek(result.get(), 0, SEEK_END);
    std::string bytes(std::ftell(result.get()), '\0');
    std::rewind(result.get());
    if (std::fread(bytes.data(), 1, bytes.size(), result.get()) != bytes.size()) failToRun(program, errno);
    return bytes;
}

}  // namespace vdbtools::detail
