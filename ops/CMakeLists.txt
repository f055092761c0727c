# The registry. An operator foo-bar is the file foo_bar.cpp, which defines declareFooBar().
set(operators
    reconstruct csg convert repair mesh info compare offset shell fillet boolean smooth morph transform
    resample clip segment derive advect scatter particles lattice slice branch midsurface metacubes run)

foreach(operator IN LISTS operators)
    string(REPLACE "-" "_" stem ${operator})
    list(APPEND stems ${stem})
    list(APPEND operator_sources ${stem}.cpp)
    set(function declare)
    string(REPLACE "-" ";" words ${operator})
    foreach(word IN LISTS words)
        string(SUBSTRING ${word} 0 1 initial)
        string(SUBSTRING ${word} 1 -1 rest)
        string(TOUPPER ${initial} initial)
        string(APPEND function ${initial}${rest})
    endforeach()
    string(APPEND OPERATOR_DECLARATIONS "Operator ${function}();\n")
    string(APPEND OPERATOR_CALLS "${function}(), ")
endforeach()
configure_file(registry.cpp.in registry.cpp @ONLY)

add_library(vdbtools_ops STATIC
    ${operator_sources} ${CMAKE_CURRENT_BINARY_DIR}/registry.cpp
    inputs.cpp meshing.cpp operator.cpp outputs.cpp parameter.cpp prints.cpp product.cpp reports.cpp
    shared_work.cpp step.cpp recipe/document.cpp recipe/ledger.cpp recipe/plan.cpp recipe/runner.cpp recipe/variables.cpp)
target_link_libraries(vdbtools_ops PUBLIC vdbtools fmt::fmt nlohmann_json::nlohmann_json
    PRIVATE yaml-cpp PkgConfig::vdbtools_xxhash)
target_compile_definitions(vdbtools_ops PUBLIC VDBTOOLS_VERSION="${PROJECT_VERSION}")
vdbtools_precompile(vdbtools_ops <nlohmann/json.hpp>)
vdbtools_join_by_folder(vdbtools_ops)

add_executable(vdbtools_cli
    cli/allocation.cpp cli/command_line.cpp cli/console.cpp cli/help.cpp cli/main.cpp cli/option_rows.cpp
    cli/shell_support.cpp)
if(NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
    # GCC takes its operator delete for a mismatched free() wherever it can inline that.
    set_source_files_properties(cli/allocation.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
if(VDBTOOLS_SANITIZE)
    target_compile_definitions(vdbtools_cli PRIVATE VDBTOOLS_SANITIZE)
endif()
set_target_properties(vdbtools_cli PROPERTIES OUTPUT_NAME vdbtools)
target_link_libraries(vdbtools_cli PRIVATE vdbtools_ops CLI11::CLI11)

foreach(stem IN LISTS stems)
    set(alias $<TARGET_FILE_DIR:vdbtools_cli>/vdb_${stem})
    add_custom_command(TARGET vdbtools_cli POST_BUILD COMMAND ${CMAKE_COMMAND} -E create_symlink vdbtools ${alias})
endforeach()
