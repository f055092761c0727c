#include "python/native/binding.h"
#include "vdbtools/platform/memory.h"

namespace vdbtools::python {

Context Watch::context() {
    const WatchPtr self = shared_from_this();
    const auto progress = [self](std::string_view stage, double fraction) {
        const std::scoped_lock lock(self->mutex_);
        if (stage == self->stage_ && std::abs(fraction - self->fraction_) < 0.01) return;
        self->stage_ = stage;
        self->fraction_ = fraction;
        self->events_.push_back({"progress", stage, fraction});
    };
    return {.onProgress = progress,
            .onStageEnd = [self](std::string_view stage,
                                 double seconds) { self->add("seconds", stage, seconds); },
            .onNote = [self](const std::string& message) { self->add("note", message); },
            .onWarning = [self](const std::string& message) { self->add("warning", message); },
            .cancel = &cancelled_,
            .maxMemory = maxMemory_};
}

void Watch::add(std::string_view kind, std::string_view text, double number) {
    const std::scoped_lock lock(mutex_);
    events_.push_back({kind, text, number});
}

std::string Watch::takeEvents() {
    const std::scoped_lock lock(mutex_);
    return textOf(std::exchange(events_, ops::Report::array()));
}

void bindWatch(nb::module_& module) {
    using namespace nb::literals;
    nb::class_<Watch>(module, "Watch")
        .def(nb::new_([](const std::string& limit) {
                 return std::make_shared<Watch>(limit.empty() ? 0 : parseBytes(limit));
             }),
             "max_memory"_a)
        .def("set_cancelled", &Watch::setCancelled, "cancelled"_a)
        .def("take_events", &Watch::takeEvents);
    nb::class_<ThreadLimit>(module, "ThreadLimit").def(nb::init<int>(), "threads"_a);
}

}  // namespace vdbtools::python
