if(CMAKE_VERSION VERSION_GREATER_EQUAL 3.26)
    set(stable_abi OPTIONAL_COMPONENTS Development.SABIModule)
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${stable_abi})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
    OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

# From Python 3.12 on, one module serves every version. The domain keeps its types apart from those of other nanobind
# modules, such as OpenVDB's own.
nanobind_add_module(_core NB_SUPPRESS_WARNINGS STABLE_ABI NB_DOMAIN vdbtools
    native/module.cpp native/sources.cpp native/steps.cpp native/watch.cpp)
target_link_libraries(_core PRIVATE vdbtools_ops)
# The library's symbols stay within the module.
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
vdbtools_join(_core)
# nanobind's own code is not ours to lint.
foreach(runtime nanobind-static nanobind-static-abi3)
    if(TARGET ${runtime})
        set_target_properties(${runtime} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
        target_compile_options(${runtime} PRIVATE -w)
    endif()
endforeach()

# With this folder on PYTHONPATH, the package works from the build.
set(package ${CMAKE_CURRENT_BINARY_DIR}/vdbtools)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/vdbtools vdbtools/*.py* vdbtools/py.typed vdbtools/distributed)
file(MAKE_DIRECTORY ${package})
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/vdbtools/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
foreach(helper IN LISTS helpers)
    add_dependencies(_core vdbtools_${helper})
    file(CREATE_LINK ${PROJECT_BINARY_DIR}/libexec/vdbtools/vdbtools-${helper} ${package}/vdbtools-${helper} SYMBOLIC)
endforeach()

if(SKBUILD)
    foreach(helper IN LISTS helpers)
        # The module and the commands each look beside themselves.
        install(TARGETS vdbtools_${helper} DESTINATION vdbtools COMPONENT wheel)
        install(TARGETS vdbtools_${helper} DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
    endforeach()
    install(TARGETS _core DESTINATION vdbtools COMPONENT wheel)
    install(TARGETS vdbtools_cli DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
    # A wheel holds no links.
    get_directory_property(operators DIRECTORY ../ops DEFINITION operators)
    foreach(operator IN LISTS operators)
        string(REPLACE "-" "_" alias vdb_${operator})
        configure_file(alias.sh.in scripts/${alias} @ONLY)
        install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/scripts/${alias} DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT wheel)
    endforeach()
endif()
