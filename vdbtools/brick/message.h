#pragma once

// What processes of one build and one kind of machine tell each other: plain structs, strings and vectors, as
// they lie in memory.

#include <string>
#include <string_view>
#include <type_traits>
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

    void put(const std::string& text) {
        put(text.size());
        bytes_ += text;
    }

    template <class Value, class Allocator>
    void put(const std::vector<Value, Allocator>& values) {
        put(values.size());
        if constexpr (std::is_trivially_copyable_v<Value>) {
            bytes_.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Value));
        } else {
            for (const Value& value : values) put(value);
        }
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

    void take(void* to, std::size_t size) {
        require(size);
        bytes_.remove_prefix(bytes_.copy(static_cast<char*>(to), size));
    }

    template <class Value>
    void get(Value& value) {
        take(&value, sizeof value);
    }

    std::size_t takeCount() {
        std::size_t count = 0;
        get(count);
        require(count);
        return count;
    }

    void get(std::string& text) {
        const std::size_t count = takeCount();
        text = bytes_.substr(0, count);
        bytes_.remove_prefix(count);
    }

    template <class Value, class Allocator>
    void get(std::vector<Value, Allocator>& values) {
        values.resize(takeCount());
        if constexpr (std::is_trivially_copyable_v<Value>) {
            take(values.data(), values.size() * sizeof(Value));
        } else {
            for (Value& value : values) get(value);
        }
    }

    std::string_view bytes_;
};

}  // namespace vdbtools
