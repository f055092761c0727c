#pragma once

// What processes of one build and one kind of machine tell each other: plain structs, and vectors of them, as
// they lie in memory.

#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "vdbtools/core/error.h"

namespace vdbtools {

class MessageWriter {
public:
    template <class... Values>
    MessageWriter& operator()(const Values&... values) {
        (put(values), ...);
        return *this;
    }

    std::string take() { return std::move(bytes_); }

private:
    template <class Value>
    void put(const Value& value) {
        bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    }

    template <class Value>
    void put(const std::vector<Value>& values) {
        put(values.size());
        for (const Value& value : values) put(value);
    }

    std::string bytes_;
};

class MessageReader {
public:
    explicit MessageReader(std::string_view bytes) : bytes_(bytes) {}

    /// @throws BadInput if the message ends too soon.
    template <class... Values>
    void operator()(Values&... values) {
        (get(values), ...);
    }

private:
    void require(std::size_t size) const {
        if (size > bytes_.size()) throw BadInput("a message between workers is cut short");
    }

    template <class Value>
    void get(Value& value) {
        require(sizeof value);
        std::memcpy(static_cast<void*>(&value), bytes_.data(), sizeof value);
        bytes_.remove_prefix(sizeof value);
    }

    template <class Value>
    void get(std::vector<Value>& values) {
        std::size_t count = 0;
        get(count);
        require(count);
        values.resize(count);
        for (Value& value : values) get(value);
    }

    std::string_view bytes_;
};

}  // namespace vdbtools
