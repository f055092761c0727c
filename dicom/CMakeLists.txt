# The decoder of DICOM is a program of its own, so that only such jobs load GDCM, which aborts on some bad files.
add_executable(vdbtools_dicom main.cpp headers.cpp pixels.cpp)
set_target_properties(vdbtools_dicom PROPERTIES OUTPUT_NAME vdbtools-dicom
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/libexec/vdbtools)
target_compile_features(vdbtools_dicom PRIVATE cxx_std_20)
target_include_directories(vdbtools_dicom PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(vdbtools_dicom SYSTEM PRIVATE ${GDCM_INCLUDE_DIR})
vdbtools_join(vdbtools_dicom)
target_link_libraries(vdbtools_dicom PRIVATE ${GDCM_LIBRARIES})
