// SPDX-License-Identifier: GPL-3.0-or-later
// The private module under the Python package, which checks arguments before they come here.
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    py::module::import("gnuradio.gr");
    bind_kernel(module);
    bind_array_kernel(module);
    bind_blocks(module);
    bind_coding(module);
    bind_link(module);
    bind_waveform(module);
}
