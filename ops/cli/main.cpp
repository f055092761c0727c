#include <fmt/format.h>

#include <csignal>
#include <iostream>
#include <thread>

#include "ops/cli/allocation.h"
#include "ops/cli/command_line.h"
#include "ops/cli/console.h"
#include "ops/cli/help.h"
#include "ops/cli/shell_support.h"
#include "ops/framework/runner.h"
#include "ops/recipe/sequence.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/simd.h"
#include "vdbtools/platform/memory.h"

namespace vdbtools::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kBadUsage = 2;

std::atomic<bool> interrupted = false;
volatile std::sig_atomic_t interruption = 0;

/// The first signal cancels the work, which then cleans up; a second one kills at once.
void catchSignals() {
    struct sigaction action {};
    action.sa_handler = [](int signal) {
        interruption = signal;
        interrupted = true;
    };
    action.sa_flags = SA_RESETHAND;
    for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
    // Under nohup a hang-up is ignored, and must stay so.
    if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
    // A file that outgrows its limit then fails like a full disk, and so does a pipe that is closed.
    for (const int signal : {SIGXFSZ, SIGPIPE}) static_cast<void>(std::signal(signal, SIG_IGN));
}

/// Each thread reserves addresses for its stack and its heap, and one that cannot start would abort the
/// process. Zero means as many as there are cores.
int affordableThreads(int asked) {
    constexpr double kAddressesForThread = 150 << 20;
    const double most = 1 + (addressLimit() - mappedMemory()) / kAddressesForThread;
    const int wanted = asked > 0 ? asked : static_cast<int>(std::thread::hardware_concurrency());
    return most < wanted ? std::max(1, static_cast<int>(most)) : asked;
}

/// What goes to standard output, and the causes of the frames that failed.
struct Outcome {
    std::string text;
    std::vector<std::string> failures{};
};

ops::Report runOnceOrForFrames(const ops::Operator& op, const CommandLine& command, const Context& context) {
    const ops::Arguments& arguments = command.arguments;
    const bool keepGoing = arguments.flag("keep-going");
    if (op.inputs[0].takes != ops::Takes::Name && arguments.has("frames")) {
        return ops::runSequence(op, command.inputs, command.outputs, command.given, arguments.text("frames"),
                                {.force = arguments.flag("force"), .keepGoing = keepGoing}, context);
    }
    for (const std::filesystem::path& input : command.inputs) {
        if (std::error_code error; ops::namesSequence(input) && !std::filesystem::exists(input, error))
            throw IoError(fmt::format("{}: cannot be read; if it stands for a sequence, give its --frames",
                                      input.string()));
    }
    return ops::runOperator(op, command.inputs, command.outputs, arguments, context, keepGoing,
                            !arguments.flag("quiet") || arguments.flag("json"));
}

Outcome runCommand(const ops::Operator& op, const std::vector<std::string>& words) {
    const CommandLine command = parseCommandLine(op, words);
    const ops::Arguments& arguments = command.arguments;
    // It is never lifted, since that would start the threads that it held back.
    [[maybe_unused]] static const auto* const threads =
        new ThreadLimit(affordableThreads(arguments.integer("threads").value_or(0)));
    setSimdTarget(arguments.text("simd"));
    Console console(arguments.flag("quiet"));
    Context context = console.context();
    context.cancel = &interrupted;
    if (const std::string size = arguments.text("max-memory"); !size.empty())
        context.maxMemory = parseBytes(size);
    limitMemory(context.maxMemory);
    if (context.maxMemory == 0 && std::isinf(addressLimit())) useHugeHeaps();

    ops::Report report{{"operator", op.name}};
    report.update(runOnceOrForFrames(op, command, context));
    console.complete(report);
    std::string text = arguments.flag("quiet") && (op.writes || op.inputs[0].takes == ops::Takes::Name)
                           ? ""
                           : summarise(report);
    if (arguments.flag("json")) {
        report["simd"] = simdTarget();
        text = report.dump(2, ' ', false, ops::Report::error_handler_t::replace) + "\n";
    }
    if (std::ranges::count(command.outputs, "-") > 0) std::cerr << std::exchange(text, "");
    Outcome outcome{text};
    for (const ops::Report& failure : report.value("failed", ops::Report::array()))
        outcome.failures.push_back(failure["error"]);
    return outcome;
}

Outcome dispatch(const std::filesystem::path& program, std::vector<std::string> words) {
    if (std::string alias = program.filename(); alias.starts_with("vdb_")) {
        std::ranges::replace(alias, '_', '-');
        words.insert(words.begin(), alias.substr(4));
    }
    const auto optionsEnd = std::find(words.begin(), words.end(), "--");
    const auto has = [&](std::string_view word) {
        return std::find(words.begin(), optionsEnd, word) != optionsEnd;
    };
    if (has("--version")) return {"vdbtools " VDBTOOLS_VERSION "\n"};
    if (words.empty()) throw InvalidArgument("no operator was given\n\n" + programHelp());
    if (words[0] == "--reference") return {referencePage()};
    if (words[0] == "--bash-completion") return {bashCompletion()};
    if (words[0] == "--man")
        return {words.size() > 1 ? operatorManual(ops::findOperator(words[1])) : programManual()};
    if (words[0] == "help" || words[0] == "--help" || words[0] == "-h")
        return {words.size() > 1 ? operatorHelp(ops::findOperator(words[1]), /*all=*/false) : programHelp()};
    const ops::Operator& op = ops::findOperator(words[0]);
    if (has("--help") || has("-h") || has("--help-all")) return {operatorHelp(op, has("--help-all"))};
    return runCommand(op, {words.begin() + 1, words.end()});
}

int fail(std::string_view message, int status) {
    std::cerr << "vdbtools: error: " << message << '\n';
    return status;
}

}  // namespace
}  // namespace vdbtools::cli

int main(int argc, char** argv) {
    using namespace vdbtools::cli;
    catchSignals();
    try {
        const Outcome outcome = dispatch(argv[0], {argv + 1, argv + argc});
        std::cout << outcome.text << std::flush;
        for (const std::string& failure : outcome.failures) fail(failure, kFailed);
        if (!outcome.failures.empty()) return kFailed;
        return std::cout ? 0 : fail("standard output cannot be written", kFailed);
    } catch (const vdbtools::InvalidArgument& error) {
        return fail(error.what(), kBadUsage);
    } catch (const vdbtools::Cancelled&) {
        fail("interrupted; no unfinished output was written", kFailed);
        // Dying of the signal lets a calling script stop too.
        static_cast<void>(std::raise(interruption));
        return kFailed;
    } catch (const std::bad_alloc&) {
        const auto limit = static_cast<double>(limitMemory(0));
        return fail(fmt::format("the job ran out of memory{}; larger voxels or fewer points need less",
                                limit > 0 ? " at the limit of " + vdbtools::formatBytes(limit) : ""),
                    kFailed);
    } catch (const std::exception& error) {
        return fail(error.what(), kFailed);
    }
}
