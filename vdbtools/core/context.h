#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "vdbtools/core/parallel.h"

namespace vdbtools {

/// The voxel size of a sequence. The first frame to choose one sets it for the rest.
struct SequenceVoxelSize {
    std::optional<double> kept{};
    std::optional<double> chosen{};  ///< The finest that this frame has chosen, if none was kept.

    /// The one to use, instead of one that was just chosen.
    double settled(double own) {
        if (!kept) chosen = std::min(own, chosen.value_or(own));
        return kept.value_or(own);
    }
};

/// How long work talks to its caller. Every member is optional.
struct Context {
    /// Called from any thread, but from one at a time.
    std::function<void(std::string_view stage, double fraction)> onProgress;
    std::function<void(std::string_view stage, double seconds)> onStageEnd;
    std::function<void(const std::string& message)> onNote;  ///< A choice that was made for the caller.
    std::function<void(const std::string& message)> onWarning;
    const std::atomic<bool>* cancel = nullptr;  ///< Once it is true, the work throws Cancelled.
    size_t maxMemory = 0;                       ///< Bytes for the whole process; zero: all that it may have.
    std::shared_ptr<SequenceVoxelSize> sequence{};  ///< Null outside one.

    /// The same limits, for work whose stages, notes and warnings would only confuse.
    Context silenced() const;

    void note(const std::string& message) const;
    void warn(const std::string& message) const;

    /// @throws Cancelled; TooLarge if the process has outgrown `maxMemory`.
    void checkCancelled() const;

    /// To be called before `job` allocates `bytes` more.
    /// @throws TooLarge, with the estimate and the advice, if that would exceed the budget.
    void requireMemory(double bytes, std::string_view job, std::string_view advice = {}) const;
};

/// One named step of a job: it is timed for as long as it lives, and reports its progress.
class Stage {
public:
    Stage(const Context& context, std::string name);
    Stage(const Stage&) = delete;
    Stage& operator=(const Stage&) = delete;
    ~Stage();

    const Context& context() const { return context_; }

    /// Notes that another `fraction` of the stage is done. Thread-safe.
    /// @throws Cancelled
    void advance(double fraction);

    /// A parallel loop that makes up `share` of the stage.
    void forChunks(size_t count, size_t grain, double share, const std::function<void(Range)>& body);

private:
    const Context& context_;
    std::string name_;
    std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
    std::mutex mutex_;
    double done_ = 0;
};

}  // namespace vdbtools
