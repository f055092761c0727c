# What the library links. It is static, so projects that use it run this file too.
set(THREADS_PREFER_PTHREAD_FLAG ON) # Otherwise the flags change at the second configuration, and all is compiled again.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED CONFIG)
find_package(hwy REQUIRED)
find_package(fmt REQUIRED)
find_package(Boost REQUIRED CONFIG)
find_package(Iconv REQUIRED)
find_package(PNG REQUIRED)
find_package(TIFF REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(vdbtools_xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(vdbtools_blosc REQUIRED IMPORTED_TARGET blosc)
pkg_check_modules(vdbtools_images REQUIRED IMPORTED_TARGET libturbojpeg libdeflate libzip pugixml)
set_property(TARGET PkgConfig::vdbtools_images APPEND PROPERTY INTERFACE_LINK_LIBRARIES PNG::PNG TIFF::TIFF ZLIB::ZLIB)
if(VDBTOOLS_CGAL)
    set(CGAL_DO_NOT_WARN_ABOUT_CMAKE_BUILD_TYPE ON)
    find_package(CGAL REQUIRED)
endif()

# Debian keeps OpenVDB's find module off the default module path.
find_path(OPENVDB_MODULE_DIR FindOpenVDB.cmake REQUIRED
    PATH_SUFFIXES lib/${CMAKE_LIBRARY_ARCHITECTURE}/cmake/OpenVDB lib/cmake/OpenVDB lib64/cmake/OpenVDB
    PATHS ${CMAKE_SYSTEM_PREFIX_PATH})
list(APPEND CMAKE_MODULE_PATH ${OPENVDB_MODULE_DIR})
set(CMAKE_POLICY_DEFAULT_CMP0167 NEW) # That module then finds Boost as we do.
find_package(OpenVDB 10 REQUIRED)
