# SPDX-License-Identifier: GPL-3.0-or-later
# Compiles engine.c for each instruction set and shape, and lists the copies for dispatch.c.

set(general_shapes complex real complex_lists real_lists)
set(shapes tx2_rx2 tx2 tx3 tx4 tx8 golden alamouti ${general_shapes})
foreach(n 2 3 4 8)
    set(shape_tx${n} PARTS=2 FIXED_LAYERS=${n} FIXED_TX=${n} FIXED_SLOTS=1 HAS_CODE=0)
endforeach()
set(shape_tx2_rx2 ${shape_tx2} FIXED_RX=2)
set(shape_golden PARTS=2 FIXED_LAYERS=4 FIXED_TX=2 FIXED_SLOTS=2 HAS_CODE=1)
set(shape_alamouti PARTS=1 FIXED_LAYERS=4 FIXED_TX=2 FIXED_SLOTS=2 HAS_CODE=1)
set(shape_complex PARTS=2)
set(shape_real PARTS=1)
set(shape_complex_lists PARTS=2 HAS_LISTS=1)
set(shape_real_lists PARTS=1 HAS_LISTS=1)
# The second try, in doubles.
set(double_shapes "")
foreach(shape tx2 tx4 ${general_shapes})
    list(APPEND double_shapes ${shape}_double)
    set(shape_${shape}_double ${shape_${shape}} DOUBLE_LANES)
endforeach()
add_library(lanes_double_tables OBJECT tables.c)
target_link_libraries(lanes_double_tables PRIVATE kernel_settings)
target_compile_definitions(lanes_double_tables PRIVATE DOUBLE_LANES)
target_sources(mimodet PRIVATE $<TARGET_OBJECTS:lanes_double_tables>)

# GCC cannot see that the loops which fill and which read an array end at the same size.
set(quiet $<$<C_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
# Whoever limits the instruction sets wants a quick build. These save a fifth of it, and cost a few
# per cent of speed.
if(MIMODET_ISAS AND CMAKE_C_COMPILER_ID STREQUAL "GNU" AND NOT MIMODET_SANITIZE)
    set(passes "$<$<CONFIG:Release>:-O2;-fpeel-loops;-fno-schedule-insns2;-fno-gcse;-fno-tree-pre>")
endif()

set(rows "")
foreach(isa IN LISTS isas)
    # Reading the intrinsics would take a tenth of each copy's time, so it is done once.
    if(passes AND isa MATCHES "^avx")
        set(intrinsics intrinsics_${isa})
        file(CONFIGURE OUTPUT empty.c CONTENT "")
        add_library(${intrinsics} OBJECT "${CMAKE_CURRENT_BINARY_DIR}/empty.c")
        target_link_libraries(${intrinsics} PRIVATE kernel_settings)
        target_compile_options(${intrinsics} PRIVATE ${isa_${isa}})
        target_precompile_headers(${intrinsics} PRIVATE <immintrin.h>)
    endif()
    set(shapes_here ${shapes} ${double_shapes})
    # The baseline is for old processors. Only two streams would take over twice as long there
    # without a copy of their own.
    if(isa STREQUAL "baseline")
        set(shapes_here tx2 ${general_shapes})
        # Beside a better instruction set, it has no second try, and goes to the plain path.
        if(isas STREQUAL "baseline")
            list(APPEND shapes_here ${double_shapes})
        endif()
    endif()
    foreach(shape IN LISTS shapes_here)
        set(build lanes_${isa}_${shape})
        add_library(${build} OBJECT engine.c)
        target_link_libraries(${build} PRIVATE kernel_settings)
        target_compile_options(${build} PRIVATE ${isa_${isa}} -ffp-contract=fast ${quiet})
        # Eight layers need all the unrolling of -O3.
        if(NOT shape STREQUAL "tx8")
            target_compile_options(${build} PRIVATE "${passes}")
        endif()
        if(TARGET intrinsics_${isa})
            target_precompile_headers(${build} REUSE_FROM intrinsics_${isa})
        endif()
        target_compile_definitions(${build} PRIVATE
            ${shape_${shape}} ENGINE_NAME=lane_engine_${isa}_${shape})
        target_sources(mimodet PRIVATE $<TARGET_OBJECTS:${build}>)
        string(APPEND rows " f(${isa}, ${shape})")
    endforeach()
endforeach()

file(CONFIGURE OUTPUT lane_builds.h CONTENT "#define LANE_BUILDS(f)${rows}\n")
target_include_directories(mimodet PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
