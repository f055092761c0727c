# cmake --install, and the Debian package that CPack makes of it.
include(CMakePackageConfigHelpers)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/vdbtools)
install(TARGETS vdbtools EXPORT vdbtoolsTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT vdbtoolsTargets NAMESPACE vdbtools:: DESTINATION ${config_folder})
install(DIRECTORY vdbtools TYPE INCLUDE FILES_MATCHING PATTERN "*.h")
install(DIRECTORY ${PROJECT_BINARY_DIR}/forwarding/vdbtools TYPE INCLUDE)
configure_file(cmake/vdbtoolsConfig.cmake.in package/vdbtoolsConfig.cmake @ONLY)
# A later release keeps every program working.
write_basic_package_version_file(package/vdbtoolsConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/Dependencies.cmake ${PROJECT_BINARY_DIR}/package/vdbtoolsConfig.cmake
    ${PROJECT_BINARY_DIR}/package/vdbtoolsConfigVersion.cmake DESTINATION ${config_folder})

install(TARGETS vdbtools_cli)
foreach(helper IN LISTS helpers)
    install(TARGETS vdbtools_${helper} DESTINATION libexec/vdbtools)
endforeach()
install(FILES LICENSE README.md CONTRIBUTING.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN __pycache__ EXCLUDE)

# The program writes its own manual and completion.
get_directory_property(operators DIRECTORY ops DEFINITION operators)
set(made ${PROJECT_BINARY_DIR}/package)
set(completions ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
set(commands COMMAND vdbtools_cli --man > ${made}/vdbtools.1)
install(FILES ${made}/vdbtools.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${made}/vdbtools DESTINATION ${completions})
foreach(operator IN LISTS operators)
    string(REPLACE "-" "_" alias vdb_${operator})
    list(APPEND commands COMMAND vdbtools_cli --man ${operator} > ${made}/${alias}.1)
    install(FILES ${made}/${alias}.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    # The link leads to whatever is named vdbtools beside it.
    install(FILES $<TARGET_FILE_DIR:vdbtools_cli>/${alias} TYPE BIN)
    install(FILES $<TARGET_FILE_DIR:vdbtools_cli>/${alias} DESTINATION ${completions})
endforeach()
add_custom_command(OUTPUT ${made}/vdbtools ${commands} COMMAND vdbtools_cli --bash-completion > ${made}/vdbtools
    DEPENDS vdbtools_cli COMMENT "Writing the manual")
add_custom_target(vdbtools_manual ALL DEPENDS ${made}/vdbtools)

# The commands need the libraries that they link, and a project that uses the library needs the build's packages.
file(STRINGS packages.txt build_packages REGEX "^build:")
string(REGEX MATCHALL "[a-z0-9+-]+-dev|pkg-config" build_packages "${build_packages}")
list(JOIN build_packages ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The vdbtools project" CACHE STRING "The .deb's maintainer")
set(CPACK_PACKAGE_DESCRIPTION "Converts between sparse grids, points and meshes: commands, library and headers.")
if(VDBTOOLS_CGAL)
    string(APPEND CPACK_PACKAGE_DESCRIPTION "\nThis build uses CGAL, and so falls under the GPL, version 3 or later.")
endif()
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION graphics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
