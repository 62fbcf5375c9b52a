# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS coding/*.cc counter/*.cc detector/*.cc encoder/*.cc estimation/*.cc
    simulation/*.cc support/*.cc waveform/*.cc)
add_library(gnuradio-mimodet SHARED ${sources})
target_include_directories(gnuradio-mimodet PRIVATE .)
target_link_libraries(gnuradio-mimodet PUBLIC mimodet gnuradio::gnuradio-runtime
    PRIVATE kernel_stages)
target_compile_features(gnuradio-mimodet PUBLIC cxx_std_17)
install_library(gnuradio-mimodet gnuradio gnuradio-mimodet-targets.cmake)
install(FILES gnuradio-mimodet-config.cmake DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-mimodet")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/gnuradio" TYPE INCLUDE)

# Only Python's blocks use these, so they go into its module and export nothing.
file(GLOB sources CONFIGURE_DEPENDS link/*.cc wifi/*.cc)
add_library(link_blocks STATIC ${sources})
target_include_directories(link_blocks PUBLIC .)
target_link_libraries(link_blocks PUBLIC gnuradio-mimodet kernel_stages
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-digital)

# GNU Radio's headers take longer to compile than the blocks do, so they are read once.
set_target_properties(gnuradio-mimodet link_blocks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# The kernel has the loops, so more optimisation would only slow the build.
if(NOT MIMODET_SANITIZE)
    target_compile_options(gnuradio-mimodet PRIVATE $<$<CONFIG:Release>:-O1>)
    target_compile_options(link_blocks PRIVATE $<$<CONFIG:Release>:-Og>)
endif()
