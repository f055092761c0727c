#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

namespace vdbtools {

/// A value that is made when it is first read, or nothing. Copies share it. Any thread may read it,
/// but not for the first time within a parallel loop, whose own tasks could then wait for each other.
template <class Value>
class Lazy {
public:
    Lazy() = default;

    Lazy(Value value) : state_(std::make_shared<State>()) { state_->value.emplace(std::move(value)); }

    /// If `make` throws, the next reading calls it again.
    static Lazy from(std::function<Value()> make) {
        Lazy lazy;
        lazy.state_ = std::make_shared<State>();
        lazy.state_->make = std::move(make);
        return lazy;
    }

    explicit operator bool() const { return state_ != nullptr; }

    bool isMade() const {
        const std::scoped_lock lock(state_->mutex);
        return state_->value.has_value();
    }

    const Value& operator*() const { return made(); }
    const Value* operator->() const { return &made(); }

    /// Gives up this share of the value, which is copied only if there are others.
    Value take() && {
        const Lazy last = std::move(*this);
        return last.state_.use_count() == 1 ? std::move(last.made()) : Value(*last);
    }

private:
    struct State {
        std::mutex mutex;
        std::function<Value()> make;
        std::optional<Value> value;
    };

    Value& made() const {
        const std::scoped_lock lock(state_->mutex);
        if (!state_->value) state_->value.emplace(state_->make());
        state_->make = nullptr;
        return *state_->value;
    }

    std::shared_ptr<State> state_;
};

}  // namespace vdbtools
