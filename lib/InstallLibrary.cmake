# SPDX-License-Identifier: GPL-3.0-or-later
include(CheckLinkerFlag)
include(CMakePackageConfigHelpers)

# Apple's linker has no version scripts. Hidden visibility then does most of that work.
file(WRITE "${PROJECT_BINARY_DIR}/trial.map" "{ global: *; };\n")
check_linker_flag(C "LINKER:--version-script=${PROJECT_BINARY_DIR}/trial.map" HAS_VERSION_SCRIPT)

# Lets a file that is installed in `folder` find our libraries with no ldconfig step.
function(find_libraries_from target folder)
    get_filename_component(folder "${folder}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH libraries "${folder}" "${CMAKE_INSTALL_FULL_LIBDIR}")
    set_target_properties(${target} PROPERTIES
        INSTALL_RPATH "$ORIGIN/${libraries}" INSTALL_RPATH_USE_LINK_PATH ON)
endfunction()

# The library with only what exports.map lists, and its files for find_package.
function(install_library target namespace targets_file)
    set(package "${CMAKE_INSTALL_LIBDIR}/cmake/${target}")
    set_target_properties(${target} PROPERTIES
        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
    if(HAS_VERSION_SCRIPT)
        target_link_options(${target} PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
    endif()
    find_libraries_from(${target} "${CMAKE_INSTALL_LIBDIR}")
    install(TARGETS ${target} EXPORT ${target})
    install(EXPORT ${target} NAMESPACE ${namespace}:: FILE ${targets_file} DESTINATION "${package}")
    write_basic_package_version_file(${target}-config-version.cmake COMPATIBILITY AnyNewerVersion)
    install(FILES "${CMAKE_CURRENT_BINARY_DIR}/${target}-config-version.cmake" DESTINATION "${package}")
endfunction()
