# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Volk REQUIRED)
# Eigen 5 would refuse a request for 3.4.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "gr-mimodet needs Eigen 3.4 or later, and this is ${Eigen3_VERSION}.")
endif()
find_package(Threads REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

add_library(kernel_settings INTERFACE)
target_include_directories(kernel_settings INTERFACE . "${PROJECT_SOURCE_DIR}/include")
target_link_libraries(kernel_settings INTERFACE Volk::volk m)
if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    # Plain complex products, with no library call to rescue infinities.
    target_compile_options(kernel_settings INTERFACE $<$<COMPILE_LANGUAGE:C>:-fcx-limited-range>)
    # GCC 12 can rewrite a loop's addresses with a base of zero, take that for a null pointer, and
    # then drop every call of the function as one with no effect.
    target_compile_options(kernel_settings INTERFACE -fno-delete-null-pointer-checks)
endif()
target_compile_options(kernel_settings INTERFACE -fno-math-errno)

add_library(eigen_shim STATIC common/eigen_shim.cc)
target_link_libraries(eigen_shim PRIVATE kernel_settings Eigen3::Eigen)
# Sanitized builds are otherwise not optimised, and Eigen would crawl. -O3 would only slow the build.
if(MIMODET_SANITIZE)
    target_compile_options(eigen_shim PRIVATE -O1)
else()
    target_compile_options(eigen_shim PRIVATE $<$<CONFIG:Release>:-O2>)
endif()

# The vector code is compiled for each of these instruction sets, with its flags.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set(isas avx512 avx2 baseline)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    set(isas neon baseline)
else()
    set(isas baseline)
endif()
set(MIMODET_ISAS "" CACHE STRING "Instruction sets to compile, best first; empty is all")
if(MIMODET_ISAS)
    set(isas ${MIMODET_ISAS})
endif()

set(isa_avx512 -DLANES=16 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma)
set(isa_avx2 -DLANES=8 -mavx2 -mfma)
# Otherwise GCC copies a struct of vectors in smaller pieces, and the next load waits for them all.
if(CMAKE_C_COMPILER_ID STREQUAL "GNU" AND CMAKE_C_COMPILER_VERSION VERSION_GREATER_EQUAL 12)
    list(APPEND isa_avx512 -mmove-max=512)
    list(APPEND isa_avx2 -mmove-max=256)
    # GCC 16 has one option for both.
    if(CMAKE_C_COMPILER_VERSION VERSION_LESS 16)
        list(APPEND isa_avx512 -mstore-max=512)
        list(APPEND isa_avx2 -mstore-max=256)
    endif()
endif()
set(isa_neon -DLANES=4)
set(isa_baseline -DLANES=4 -DPORTABLE_LANES)

add_subdirectory(coding)

# The stages that both the C library and the blocks link.
set(shared_stages estimation/noise_fit.c estimation/noise_model.c estimation/noise_step.c
    estimation/training.c ofdm/fft.c ofdm/sample_window.c)
add_library(kernel_shared STATIC ${shared_stages})
target_include_directories(kernel_shared SYSTEM PRIVATE "${FFTW_INCLUDE_DIR}")
target_link_libraries(kernel_shared
    PRIVATE kernel_settings eigen_shim "${FFTW_THREADS_LIBRARY}" "${FFTW_LIBRARY}" Threads::Threads)

# Detection, codecs and waveforms: the public C library.
file(GLOB sources CONFIGURE_DEPENDS algorithms/*.c detector/*.c plan/*.c precise/*.c scheme/*.c
    waveform/*.c)
list(APPEND sources common/error.c common/version.c coding/codec.c coding/decoding.c
    coding/number_reader.c coding/ldpc/alist.c coding/ldpc/matrix_file.c coding/ldpc/qc.c
    coding/ldpc/systematic.c)
add_library(mimodet SHARED ${sources} lanes/dispatch.c lanes/retry.c lanes/tables.c)
target_include_directories(mimodet PUBLIC
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_libraries(mimodet PRIVATE kernel_settings kernel_coding kernel_shared eigen_shim Threads::Threads)
file(GLOB sources waveform/*.c)
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
set_source_files_properties(common/version.c PROPERTIES
    COMPILE_DEFINITIONS MIMODET_VERSION="${PROJECT_VERSION}")
add_subdirectory(lanes)

install_library(mimodet mimodet mimodet-config.cmake)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/mimodet" TYPE INCLUDE)
file(RELATIVE_PATH prefix_from_pkgconfig "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
configure_file(mimodet.pc.in mimodet.pc @ONLY)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/mimodet.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

# The stages around detection, which only the blocks use.
file(GLOB sources RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
    estimation/*.c importance/*.c link/*.c ofdm/*.c simulation/*.c streams/*.c wifi/*.c)
list(REMOVE_ITEM sources ${shared_stages})
add_library(kernel_stages STATIC ${sources} coding/decisions.c coding/interleaver.c coding/iterative.c
    common/random.c)
target_link_libraries(kernel_stages PUBLIC kernel_coding kernel_shared mimodet kernel_settings
    PRIVATE eigen_shim Threads::Threads)
# With no fused multiply-add, a seed gives the same simulation on every processor. With no
# traps, loops with comparisons vectorise.
foreach(stages kernel_stages kernel_shared)
    target_compile_options(${stages} PRIVATE -ffp-contract=off -fno-trapping-math)
endforeach()
