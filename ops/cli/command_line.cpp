#include "ops/cli/command_line.h"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "ops/recipe/sequence.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools::cli {

using ops::Kind;

std::vector<ops::Parameter> commonParameters() {
    return {
        ops::flagOption("json", "Print the report as JSON, with the seconds of each stage."),
        ops::flagOption("quiet",
                        "Print no progress, notes, warnings or summary, and spare the time of measuring the "
                        "result. Errors and --json still print."),
        ops::integerOption("threads", 1, 4096,
                           "Use at most this many threads. By default one for each core."),
        ops::textOption("max-memory", "SIZE",
                        "Refuse work that would need more, such as 4G. By default the machine's memory."),
        ops::textOption("simd", "TARGET", "The instruction set, such as avx2 or scalar.").byDefault("auto")};
}

std::vector<ops::Parameter> everyParameterOf(const ops::Operator& op) {
    std::vector<ops::Parameter> parameters = op.allParameters();
    if (op.inputs[0].takes != ops::Takes::Name)
        std::ranges::move(ops::sequenceParameters(), std::back_inserter(parameters));
    std::ranges::move(commonParameters(), std::back_inserter(parameters));
    return parameters;
}

CommandLine parseCommandLine(const ops::Operator& op, std::vector<std::string> words) {
    const std::vector<ops::Parameter> parameters = everyParameterOf(op);

    CLI::App app;
    app.allow_extras();
    std::vector<std::string> inputs;
    std::vector<std::string> outputs;
    ops::OptionTexts given;
    std::vector<std::string> flags{"--output", "--help"};
    app.add_option("inputs", inputs);
    app.add_option("-o,--output", outputs)->allow_extra_args(false);
    for (const ops::Parameter& parameter : parameters) {
        const std::string& flag = flags.emplace_back("--" + parameter.name);
        if (parameter.kind == ops::Kind::Flag) {
            app.add_flag_callback(flag, [&] { given[parameter.name] = "true"; });
        } else {
            app.add_option_function<std::string>(
                   flag, [&](const std::string& text) { given[parameter.name] = text; })
                ->multi_option_policy(parameter.repeats ? CLI::MultiOptionPolicy::Join
                                                        : CLI::MultiOptionPolicy::TakeLast);
        }
    }
    try {
        std::ranges::reverse(words);
        app.parse(words);
    } catch (const CLI::ParseError& error) {
        throw InvalidArgument(error.what());
    }
    for (const std::string& word : app.remaining()) {
        if (word == "--") continue;
        const std::string flag = word.substr(0, word.find('='));
        std::string hint = suggestion(flag, flags);
        if (hint.empty()) hint = fmt::format("; 'vdbtools {} --help' lists its options", op.name);
        throw InvalidArgument(fmt::format("{} has no option '{}'{}", op.name, flag, hint));
    }
    const ops::Arguments arguments(parameters, given);
    for (const ops::Parameter& common : std::span(parameters).subspan(op.allParameters().size()))
        given.erase(common.name);
    return {{inputs.begin(), inputs.end()}, {outputs.begin(), outputs.end()}, arguments, given};
}

}  // namespace vdbtools::cli
