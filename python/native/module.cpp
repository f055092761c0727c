#include "ops/framework/inputs.h"
#include "ops/framework/outputs.h"
#include "python/native/binding.h"
#include "vdbtools/core/text.h"

namespace vdbtools::python {
namespace {

ops::Report describeParameters(const std::vector<ops::Parameter>& parameters) {
    constexpr std::array kKinds{"flag", "integer", "number", "numbers", "choice", "text"};
    ops::Report list = ops::Report::array();
    for (const ops::Parameter& one : parameters) {
        list.push_back({{"name", one.name},
                        {"kind", one.namesFile() ? "file" : kKinds[static_cast<size_t>(one.kind)]},
                        {"value_name", one.valueName},
                        {"help", one.help},
                        {"fallback", one.fallback},
                        {"choices", one.choices},
                        {"required", one.required},
                        {"repeats", one.repeats}});
    }
    return list;
}

std::string describeRegistry() {
    constexpr std::array kCounts{"one", "optional", "many", "many"};
    constexpr std::array kMakes{"solid", "anything", "points", "mesh", "print", "microstructure", "picture"};
    ops::Report all = ops::Report::array();
    for (const ops::Operator& op : ops::operators()) {
        ops::Report inputs = ops::Report::array();
        for (const ops::Input& input : op.inputs) {
            inputs.push_back({{"name", input.name},
                              {"help", input.help},
                              {"count", kCounts[static_cast<size_t>(input.count)]},
                              {"tubes", input.takes == ops::Takes::Tubes},
                              {"by_name", input.takes == ops::Takes::Name}});
        }
        all.push_back({{"name", op.name},
                       {"summary", op.summary},
                       {"details", op.details},
                       {"writes", op.writes},
                       {"makes", kMakes[static_cast<size_t>(op.makes)]},
                       {"inputs", inputs},
                       {"own", describeParameters(op.parameters)}});
    }
    std::vector<ops::Parameter> writing = ops::outputParameters();
    std::ranges::move(ops::printParameters(), std::back_inserter(writing));
    return textOf({{"operators", all},
                   {"reading", describeParameters(ops::inputParameters())},
                   {"writing", describeParameters(writing)}});
}

void raiseInPython(const char* kind, const Error& error) {
    const nb::object raised =
        nb::module_::import_("vdbtools._errors").attr("error_of")(kind, nb::bytes(error.what()));
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
}

void translateError(const std::exception_ptr& thrown, void* /*payload*/) {
    try {
        std::rethrow_exception(thrown);
    } catch (const InvalidArgument& error) {
        raiseInPython("InvalidArgument", error);
    } catch (const BadInput& error) {
        raiseInPython("BadInput", error);
    } catch (const IoError& error) {
        raiseInPython("IoError", error);
    } catch (const EmptyResult& error) {
        raiseInPython("EmptyResult", error);
    } catch (const TooLarge& error) {
        raiseInPython("TooLarge", error);
    } catch (const Error& error) {
        raiseInPython("Error", error);
    }
}

}  // namespace
}  // namespace vdbtools::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param): the macro's signature.
    using namespace vdbtools::python;
    // Shapes that a script still holds at its end are no leak.
    nb::set_leak_warnings(false);
    nb::register_exception_translator(translateError);
    module.def("version", [] { return VDBTOOLS_VERSION; });
    module.def("registry", describeRegistry);
    module.def("suggestion", [](const std::string& typed, const std::vector<std::string>& known) {
        return vdbtools::suggestion(typed, known);
    });
    bindWatch(module);
    bindSources(module);
    bindSteps(module);
}
