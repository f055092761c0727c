#pragma once

#include <chrono>
#include <mutex>

#include "ops/framework/operator.h"

namespace vdbtools::cli {

/// Shows a job's progress, notes and warnings on standard error, and keeps what its report needs.
class Console {
public:
    explicit Console(bool quiet);
    Console(const Console&) = delete;
    Console& operator=(const Console&) = delete;
    ~Console();

    /// A context whose callbacks lead here.
    Context context();

    /// Adds the warnings, and the seconds of each stage.
    void complete(ops::Report& report);

private:
    using Clock = std::chrono::steady_clock;

    void drawBar(std::string_view stage, double fraction);
    void clearBar();
    void print(std::string_view kind, const std::string& message);

    bool quiet_;
    std::mutex mutex_;
    Clock::time_point start_ = Clock::now();
    Clock::time_point drawn_;
    bool barShown_ = false;
    std::vector<std::string> warnings_;
    ops::Report seconds_ = ops::Report::object();
};

/// A report for people: a line for each key.
std::string summarise(const ops::Report& report);

}  // namespace vdbtools::cli
