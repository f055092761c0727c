#include "vdbtools/core/context.h"

#include <fmt/format.h>

#include <cmath>

#include "vdbtools/core/error.h"
#include "vdbtools/platform/memory.h"

namespace vdbtools {

Context Context::silenced() const {
    Context silent;
    silent.cancel = cancel;
    silent.maxMemory = maxMemory;
    return silent;
}

void Context::note(const std::string& message) const {
    if (onNote) onNote(message);
}

void Context::warn(const std::string& message) const {
    if (onWarning) onWarning(message);
}

void Context::checkCancelled() const {
    if (cancel != nullptr && cancel->load(std::memory_order_relaxed)) throw Cancelled();
    if (maxMemory == 0) return;
    // Estimates miss some of what a job holds, so every few milliseconds it is counted too.
    constexpr double kGrace = 1.05;
    thread_local std::chrono::steady_clock::time_point counted;
    const auto now = std::chrono::steady_clock::now();
    if (now - counted < std::chrono::milliseconds(3)) return;
    counted = now;
    if (residentMemory() > kGrace * static_cast<double>(maxMemory))
        requireMemory(0, "going on with the job", "choose larger voxels");
}

void Context::requireMemory(double bytes, std::string_view job, std::string_view advice) const {
    const auto require = [&](double needed, double limit) {
        if (needed <= limit) return;
        throw TooLarge(fmt::format("{} would need about {} of memory and the limit is {}{}{}", job,
                                   formatBytes(needed), formatBytes(limit), advice.empty() ? "" : "; ",
                                   advice));
    };
    const double budget = maxMemory > 0 ? static_cast<double>(maxMemory) : systemMemoryLimit();
    if (bytes + residentMemory() > budget) {
        releaseFreeMemory();
        require(bytes + residentMemory(), budget);
    }
    if (const double addresses = addressLimit(); std::isfinite(addresses))
        require(bytes + mappedMemory(), addresses);
}

Stage::Stage(const Context& context, std::string name) : context_(context), name_(std::move(name)) {
    advance(0);
}

Stage::~Stage() {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
    if (context_.onStageEnd) context_.onStageEnd(name_, elapsed.count());
}

void Stage::advance(double fraction) {
    context_.checkCancelled();
    if (!context_.onProgress) return;
    const std::lock_guard lock(mutex_);
    done_ = std::min(1.0, done_ + fraction);
    context_.onProgress(name_, done_);
}

void Stage::forChunks(size_t count, size_t grain, double share, const std::function<void(Range)>& body) {
    vdbtools::forChunks(count, grain, [&](Range chunk) {
        body(chunk);
        advance(share * static_cast<double>(chunk.size()) / static_cast<double>(count));
    });
}

}  // namespace vdbtools
