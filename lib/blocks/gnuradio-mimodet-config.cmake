# SPDX-License-Identifier: GPL-3.0-or-later
include(CMakeFindDependencyMacro)
find_dependency(mimodet HINTS "${CMAKE_CURRENT_LIST_DIR}/../mimodet")
if(NOT TARGET gnuradio::gnuradio-runtime)
    find_dependency(Gnuradio 3.10.3)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-mimodet-targets.cmake")
