# SPDX-License-Identifier: GPL-3.0-or-later
# The encoders and decoders, which both the C library and the receivers' stages link.
add_library(kernel_coding STATIC convolutional.c quantise.c viterbi.c ldpc/code.c ldpc/decoder.c
    ldpc/encoder.c ldpc/nr_codes.c ldpc/wifi_codes.c)
target_link_libraries(kernel_coding PRIVATE kernel_settings)
# With no fused multiply-add, an LLR rounds to the same step on every processor. With no traps, loops
# with comparisons vectorise.
target_compile_options(kernel_coding PRIVATE -ffp-contract=off -fno-trapping-math)

set(rows "")
foreach(isa IN LISTS isas)
    add_library(min_sum_${isa} OBJECT ldpc/min_sum.c)
    target_link_libraries(min_sum_${isa} PRIVATE kernel_settings)
    target_compile_options(min_sum_${isa} PRIVATE ${isa_${isa}})
    target_compile_definitions(min_sum_${isa} PRIVATE ENGINE_NAME=min_sum_${isa} ISA_NAME="${isa}")
    target_sources(kernel_coding PRIVATE $<TARGET_OBJECTS:min_sum_${isa}>)
    string(APPEND rows " f(${isa})")
endforeach()
file(CONFIGURE OUTPUT isas.h CONTENT "#define EACH_ISA(f)${rows}\n")
target_include_directories(kernel_coding PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
