# SPDX-License-Identifier: GPL-3.0-or-later
set(environment "PYTHONPATH=${PROJECT_BINARY_DIR}/site" "GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc"
    "MIMODET_BUILD=${PROJECT_BINARY_DIR}" PYTHONDONTWRITEBYTECODE=1)
if(MIMODET_SANITIZE MATCHES address)
    # Python itself has no sanitizer, so the runtime must come first; and it never frees all.
    execute_process(COMMAND "${CMAKE_C_COMPILER}" -print-file-name=libasan.so
        OUTPUT_VARIABLE runtime OUTPUT_STRIP_TRAILING_WHITESPACE)
    list(APPEND environment "LD_PRELOAD=${runtime}:libstdc++.so.6" ASAN_OPTIONS=detect_leaks=0)
endif()

file(GLOB tests CONFIGURE_DEPENDS qa_*.py)
foreach(path IN LISTS tests)
    get_filename_component(name "${path}" NAME_WE)
    add_test(NAME ${name} COMMAND "${Python_EXECUTABLE}" "${path}")
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600
        SKIP_RETURN_CODE 77)
endforeach()
set_tests_properties(qa_arrays qa_channel qa_codec qa_counter qa_detector qa_estimation qa_fallbacks
    qa_importance_blocks qa_matrices qa_iterative qa_link qa_link_codecs qa_noise
    qa_packets qa_scheme qa_pilot_search qa_signal_blocks qa_waveform qa_waveform_blocks qa_wifi
    PROPERTIES LABELS sanitized)
