# The reader of STEP and IGES is a program of its own, so that only such jobs load Open CASCADE.
add_executable(vdbtools_cad main.cpp tessellate.cpp)
set_target_properties(vdbtools_cad PROPERTIES OUTPUT_NAME vdbtools-cad
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/libexec/vdbtools)
target_include_directories(vdbtools_cad PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(vdbtools_cad SYSTEM PRIVATE ${OCCT_INCLUDE_DIR})
vdbtools_optimise_lightly(vdbtools_cad)
target_link_libraries(vdbtools_cad PRIVATE ${OCCT_LIBRARIES})
