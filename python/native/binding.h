#pragma once

// The extension vdbtools._core. It is private: the package's Python modules make the interface of it.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "ops/framework/step.h"

namespace vdbtools::python {

namespace nb = nanobind;

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

/// Gathers what work has to say, for Python to fetch, so that no worker thread needs the GIL.
class Watch : public std::enable_shared_from_this<Watch> {
public:
    explicit Watch(size_t maxMemory) : maxMemory_(maxMemory) {}

    /// It keeps the watch alive.
    Context context();

    void setCancelled(bool cancelled) { cancelled_ = cancelled; }

    /// As JSON: a list of a kind, a text and a number for each event since the last call.
    std::string takeEvents();

private:
    void add(std::string_view kind, std::string_view text, double number = 0);

    size_t maxMemory_;
    std::atomic<bool> cancelled_ = false;
    std::mutex mutex_;
    ops::Report events_ = ops::Report::array();
    std::string stage_;
    double fraction_ = 0;
};

using WatchPtr = std::shared_ptr<Watch>;

using ops::textOf;

/// A NumPy array over a vector's own memory, which `owner` keeps alive. Its items are numbers, or Eigen's
/// vectors.
template <class Number, class Item>
nb::ndarray<nb::numpy> viewOf(std::vector<Item>& items, nb::handle owner) {
    std::array<size_t, 2> shape{items.size(), 1};
    if constexpr (!std::is_same_v<Item, Number>) shape[1] = Item::SizeAtCompileTime;
    return {items.data(), shape[1] > 1 ? 2U : 1U, shape.data(), owner, nullptr, nb::dtype<Number>()};
}

inline std::string nameOf(ModelKind kind) {
    return std::array{
        "points", "mesh", "grids", "image", "scene", "beams", "tubes"}[static_cast<size_t>(kind)];
}

inline Model named(Model model, std::string name) {
    model.name = std::move(name);
    return model;
}

void bindWatch(nb::module_& module);
void bindSources(nb::module_& module);
void bindSteps(nb::module_& module);

}  // namespace vdbtools::python
