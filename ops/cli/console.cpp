#include "ops/cli/console.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

namespace vdbtools::cli {
namespace {

/// Failing to show a message is no reason to fail the job.
void show(const std::string& text) {
    static_cast<void>(std::fputs(text.c_str(), stderr));
}

std::string plain(const ops::Report& value, int digits) {
    if (value.is_string()) return value;
    if (value.is_boolean()) return value ? "yes" : "no";
    if (value.is_null()) return "none";
    if (value.is_number_float()) return fmt::format("{:.{}g}", value.get<double>(), digits);
    if (!value.is_structured()) return value.dump();
    if (value.empty()) return "none";
    // Lists are coordinates, which may be large.
    std::vector<std::string> parts;
    for (const auto& [key, item] : value.items())
        parts.push_back(value.is_array() ? plain(item, 9) : key + " " + plain(item, digits));
    return fmt::format("{}", fmt::join(parts, value.is_array() ? " " : ", "));
}

/// Its statistics go on lines of their own.
std::string plainGrid(const ops::Report& grid) {
    std::string text;
    for (const auto& [key, value] : grid.items()) {
        const bool breaks = key == "bounds" || key == "integral" || key == "percentiles" || key == "memory";
        text += text.empty() ? "" : breaks ? fmt::format("\n{:22}", "") : ", ";
        text += key + " " + plain(value, 6);
    }
    return text;
}

}  // namespace

Console::Console(bool quiet) : quiet_(quiet) {}

Console::~Console() {
    clearBar();
}

Context Console::context() {
    Context context;
    if (!quiet_ && isatty(STDERR_FILENO) != 0) {
        context.onProgress = [this](std::string_view stage, double fraction) { drawBar(stage, fraction); };
    }
    context.onStageEnd = [this](std::string_view stage, double seconds) {
        const std::lock_guard lock(mutex_);
        const std::string key(stage);
        seconds_[key] = seconds_.value(key, 0.0) + seconds;
    };
    context.onNote = [this](const std::string& message) {
        const std::lock_guard lock(mutex_);
        print("note", message);
    };
    context.onWarning = [this](const std::string& message) {
        const std::lock_guard lock(mutex_);
        warnings_.push_back(message);
        print("warning", message);
    };
    return context;
}

void Console::complete(ops::Report& report) {
    clearBar();
    seconds_["total"] = std::chrono::duration<double>(Clock::now() - start_).count();
    report["warnings"] = warnings_;
    report["seconds"] = seconds_;
}

void Console::drawBar(std::string_view stage, double fraction) {
    constexpr int kWidth = 30;
    const std::lock_guard lock(mutex_);
    if (Clock::now() - drawn_ < std::chrono::milliseconds(60)) return;
    drawn_ = Clock::now();
    barShown_ = true;
    const std::string filled(static_cast<size_t>(kWidth * fraction), '#');
    show(fmt::format("\r{:12} [{:{}}] {:3.0f} %", stage, filled, kWidth, 100 * fraction));
}

void Console::clearBar() {
    if (std::exchange(barShown_, false)) show("\r\033[K");
}

void Console::print(std::string_view kind, const std::string& message) {
    if (quiet_) return;
    clearBar();
    show(fmt::format("vdbtools: {}: {}\n", kind, message));
}

std::string summarise(const ops::Report& report) {
    std::string text;
    for (const auto& [key, value] : report.items()) {
        if (key == "operator" || key == "steps" || key == "warnings" || key == "failed" || key == "settled" ||
            value == ops::Report::array())
            continue;
        for (const ops::Report& file : key == "files" ? value : ops::Report::array())
            text += summarise(file) + "\n";
        if (key == "files") continue;
        std::string label = key;
        std::ranges::replace(label, '_', ' ');
        // A list of records has a line for each. A print's faults may be thousands.
        const ops::Report items =
            value.is_array() && value[0].is_structured() ? value : ops::Report::array({value});
        const size_t shown =
            key == "islands" || key == "cavities" ? std::min<size_t>(items.size(), 5) : items.size();
        for (size_t i = 0; i < shown; ++i) {
            text += fmt::format("{:20}{}\n", std::exchange(label, ""),
                                key == "seconds" ? plain(items[i]["total"], 2)
                                : key == "grids" ? plainGrid(items[i])
                                                 : plain(items[i], 6));
        }
        if (shown < items.size())
            text += fmt::format("{:20}and {} more, which --json lists\n", "", items.size() - shown);
    }
    return text;
}

}  // namespace vdbtools::cli
