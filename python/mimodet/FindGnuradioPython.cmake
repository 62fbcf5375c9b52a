# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that can import GNU Radio, and a pybind11 that matches its own.

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info
    HINTS "${Gnuradio_DIR}/../../../bin" "${Gnuradio_DIR}/../../../../bin" REQUIRED)
get_filename_component(gnuradio_programs "${GNURADIO_CONFIG_INFO}" DIRECTORY)

if(Python_EXECUTABLE)
    set(candidates "${Python_EXECUTABLE}")
else()
    string(REPLACE ":" ";" candidates "${gnuradio_programs}:$ENV{PATH}:/usr/bin")
    list(TRANSFORM candidates APPEND /python3)
endif()
set(working_python "")
foreach(candidate IN LISTS candidates)
    execute_process(COMMAND "${candidate}" -c "from gnuradio import gr"
        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed EQUAL 0)
        set(working_python "${candidate}")
        break()
    endif()
endforeach()
if(NOT working_python)
    message(FATAL_ERROR "No Python that was tried can import gnuradio. "
        "Name the one that can with -DPython_EXECUTABLE=/path/to/python3.")
endif()
set(Python_EXECUTABLE "${working_python}" CACHE FILEPATH "The Python that has GNU Radio")
find_package(Python 3.9 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED CONFIG)

# With another pybind11 the module builds, then fails to import with "unknown base type".
option(MIMODET_CHECK_PYBIND11 "Refuse a pybind11 other than GNU Radio's" ON)
execute_process(COMMAND "${GNURADIO_CONFIG_INFO}" --pybind
    OUTPUT_VARIABLE gnuradio_pybind11 OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
string(REGEX MATCH "^[0-9]+\\.[0-9]+" theirs "${gnuradio_pybind11}")
string(REGEX MATCH "^[0-9]+\\.[0-9]+" ours "${pybind11_VERSION}")
if(MIMODET_CHECK_PYBIND11 AND theirs AND NOT theirs STREQUAL ours)
    message(FATAL_ERROR "GNU Radio was built with pybind11 ${gnuradio_pybind11}, but this is "
        "pybind11 ${pybind11_VERSION} from ${pybind11_DIR}. Python could not load the blocks. "
        "Remove that one, or name the right one with -Dpybind11_DIR=/path/to/cmake/pybind11.")
endif()

# A folder under the prefix that this Python searches, if it has one.
set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go, under the prefix; empty asks Python")
execute_process(COMMAND "${Python_EXECUTABLE}" -c [[
import os, site, sys
prefix = os.path.normpath(sys.argv[1])
searched = [*site.getsitepackages(), site.getusersitepackages()]
under = [os.path.relpath(path, prefix) for path in searched if os.path.normpath(path + "/../../..") == prefix]
print((under or ["lib/python%d.%d/site-packages" % sys.version_info[:2] ])[0], end="")
]] "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE MIMODET_PYTHON_DIR)
if(GR_PYTHON_DIR)
    set(MIMODET_PYTHON_DIR "${GR_PYTHON_DIR}")
endif()

# Modules share types only if their keys for pybind11's ABI are equal. Conda-forge's GNU Radio
# leaves parts of its key empty, by definitions that an unpatched one must not get.
set(MIMODET_PYBIND11_BLANKS "auto" CACHE STRING
    "The macros of pybind11's ABI key to define as empty; auto takes GNU Radio's")
set(blanks "${MIMODET_PYBIND11_BLANKS}")
if(blanks STREQUAL "auto")
    set(their_rules "")
    if(EXISTS "${Gnuradio_DIR}/GrPybind.cmake")
        file(STRINGS "${Gnuradio_DIR}/GrPybind.cmake" their_rules REGEX "^[^#]*PYBIND11_[A-Z_]+=\"\"")
    endif()
    string(REGEX MATCHALL "PYBIND11_[A-Z_]+" blanks "${their_rules}")
    list(REMOVE_DUPLICATES blanks)
endif()
list(TRANSFORM blanks APPEND "=\"\"" OUTPUT_VARIABLE pybind11_abi)
