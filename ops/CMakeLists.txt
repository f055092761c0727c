# The registry. An operator foo-bar is the file nodes/foo_bar.cpp, which defines declareFooBar(). The help lists
# these first, and then any others.
set(operators
    reconstruct csg convert repair mesh info compare offset shell fillet boolean smooth morph transform transfer
    resample clip segment fracture derive advect edit combine calc retime preview scatter pack particles splat lattice
    slice skeleton branch midsurface metacubes run)
file(GLOB nodes CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} nodes/*.cpp)
string(REGEX REPLACE "nodes/|\\.cpp" "" found "${nodes}")
string(REPLACE "_" "-" found "${found}")
list(APPEND operators ${found})
list(REMOVE_DUPLICATES operators)

foreach(operator IN LISTS operators)
    string(REPLACE "-" "_" stem ${operator})
    list(APPEND stems ${stem})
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
configure_file(framework/registry.cpp.in registry.cpp @ONLY)

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} framework/*.cpp recipe/*.cpp)
add_library(vdbtools_ops STATIC ${nodes} ${sources} ${CMAKE_CURRENT_BINARY_DIR}/registry.cpp)
vdbtools_optimise_lightly(vdbtools_ops)
target_link_libraries(vdbtools_ops PUBLIC vdbtools fmt::fmt nlohmann_json::nlohmann_json
    PRIVATE PkgConfig::vdbtools_yaml PkgConfig::vdbtools_xxhash)
target_compile_definitions(vdbtools_ops PUBLIC VDBTOOLS_VERSION="${PROJECT_VERSION}")
if(NOT VDBTOOLS_JOIN STREQUAL parts)
    vdbtools_precompile(vdbtools_ops <nlohmann/json.hpp>)
endif()
vdbtools_join(vdbtools_ops)

add_executable(vdbtools_cli
    cli/allocation.cpp cli/command_line.cpp cli/console.cpp cli/help.cpp cli/main.cpp cli/option_rows.cpp
    cli/shell_support.cpp)
if(NOT VDBTOOLS_JOIN STREQUAL lint)
    # GCC takes its operator delete for a mismatched free() wherever it can inline that.
    set_source_files_properties(cli/allocation.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()
if(VDBTOOLS_SANITIZE)
    target_compile_definitions(vdbtools_cli PRIVATE VDBTOOLS_SANITIZE)
endif()
set_target_properties(vdbtools_cli PROPERTIES OUTPUT_NAME vdbtools)
vdbtools_optimise_lightly(vdbtools_cli)
target_link_libraries(vdbtools_cli PRIVATE vdbtools_ops CLI11::CLI11)

foreach(stem IN LISTS stems)
    set(alias $<TARGET_FILE_DIR:vdbtools_cli>/vdb_${stem})
    add_custom_command(TARGET vdbtools_cli POST_BUILD COMMAND ${CMAKE_COMMAND} -E create_symlink vdbtools ${alias})
endforeach()
