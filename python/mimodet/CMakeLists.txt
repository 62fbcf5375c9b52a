# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_link_libraries(_native PRIVATE link_blocks)
target_compile_definitions(_native PRIVATE ${pybind11_abi})
# Glue gains nothing from optimisation, and pybind11 compiles slowly with it.
target_compile_options(_native PRIVATE -Og)
set_target_properties(_native PROPERTIES
    UNITY_BUILD ON LIBRARY_OUTPUT_DIRECTORY "${staged_package}")

# The build tree holds the package as links, so an edit needs no build.
file(GLOB modules CONFIGURE_DEPENDS LIST_DIRECTORIES true RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" _*)
list(REMOVE_ITEM modules __pycache__)
file(MAKE_DIRECTORY "${staged_package}")
# A link to a module that has gone would stay in an earlier build.
file(GLOB links LIST_DIRECTORIES true "${staged_package}/_*")
foreach(link IN LISTS links)
    if(IS_SYMLINK "${link}" AND NOT EXISTS "${link}")
        file(REMOVE "${link}")
    endif()
endforeach()
foreach(module IN LISTS modules)
    file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${module}" "${staged_package}/${module}" SYMBOLIC)
endforeach()

find_libraries_from(_native "${installed_package}")
install(TARGETS _native DESTINATION "${installed_package}")
install(DIRECTORY ./ DESTINATION "${installed_package}" FILES_MATCHING PATTERN *.py PATTERN *.csv
    PATTERN qa EXCLUDE PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)

if(MIMODET_TESTS)
    add_subdirectory(qa)
endif()
