# Each of these is AUTO, ON or OFF in the cache, and true or false afterwards.

# Looks for a part's needs with the macro `finder`, which sets `found`.
macro(vdbtools_optional name finder description)
    set(${name} AUTO CACHE STRING "${description}: AUTO, ON or OFF")
    if(${name})
        cmake_language(CALL ${finder})
        if(NOT found AND NOT ${name} STREQUAL AUTO)
            message(FATAL_ERROR "${name} is on, but what it needs was not found. It would: ${description}.")
        elseif(NOT found)
            message(WARNING "${name} is off, because what it needs was not found. It would: ${description}.")
        endif()
        set(${name} ${found})
    endif()
endmacro()

# The CMake packages of Open CASCADE and GDCM ask for more than Debian installs with them, so their libraries are
# found singly. "A|B" is either.
macro(vdbtools_find_singly prefix header folders)
    find_path(${prefix}_INCLUDE_DIR ${header} PATH_SUFFIXES ${folders})
    set(${prefix}_LIBRARIES "")
    foreach(names IN ITEMS ${ARGN})
        string(MAKE_C_IDENTIFIER ${prefix}_${names} library)
        string(REPLACE "|" ";" names ${names})
        find_library(${library} NAMES ${names})
        list(APPEND ${prefix}_LIBRARIES ${${library}})
    endforeach()
    set(found ON)
    if("${${prefix}_INCLUDE_DIR};${${prefix}_LIBRARIES}" MATCHES -NOTFOUND)
        set(found OFF)
    endif()
endmacro()

macro(vdbtools_find_cgal)
    set(CGAL_DO_NOT_WARN_ABOUT_CMAKE_BUILD_TYPE ON)
    find_package(CGAL QUIET)
    set(found ${CGAL_FOUND})
endmacro()

macro(vdbtools_find_occt)
    vdbtools_find_singly(OCCT STEPControl_Reader.hxx opencascade
        "TKDESTEP|TKSTEP" "TKDEIGES|TKIGES" TKXSBase TKMesh TKTopAlgo TKBRep TKMath TKernel)
endmacro()

macro(vdbtools_find_gdcm)
    vdbtools_find_singly(GDCM gdcmImageReader.h "gdcm-3.0;gdcm-3.1;gdcm-3.2" gdcmMSFF gdcmDSED gdcmCommon)
endmacro()

macro(vdbtools_find_gtest)
    find_package(GTest QUIET)
    set(found OFF)
    if(TARGET GTest::gmock)
        set(found ON)
    endif()
endmacro()

if(NOT PROJECT_IS_TOP_LEVEL AND NOT DEFINED VDBTOOLS_TESTS)
    set(VDBTOOLS_TESTS OFF)
endif()
vdbtools_optional(VDBTOOLS_TESTS vdbtools_find_gtest "build the tests, with GoogleTest")
vdbtools_optional(VDBTOOLS_CGAL vdbtools_find_cgal "build mid-surfaces and exact booleans with CGAL, and so under the GPL")
vdbtools_optional(VDBTOOLS_CAD vdbtools_find_occt "read STEP and IGES, with Open CASCADE")
vdbtools_optional(VDBTOOLS_DICOM vdbtools_find_gdcm "read DICOM, with GDCM")
