// SPDX-License-Identifier: GPL-3.0-or-later
// One thread's detectors for frames, each made when a frame first needs it.
#pragma once

#include "kernel_detector.h"
#include <map>

namespace gr::mimodet
{

using shared_options = std::shared_ptr<const algorithm_options>;

// A receiver of frames cannot wait for a tree search on many streams, nor for exact sums.
inline kernel_detector make_frame_detector(const mimodet_scheme* scheme, int carriers,
                                           algorithm_options options, bool soft)
{
    const bool is_quick =
        mimodet_scheme_symbols_per_codeword(scheme) <= 2 && options.llr_method != "log-map";
    if (options.algorithm == "auto")
        options.algorithm = is_quick ? "zsd" : "lord";
    return make_kernel_detector(scheme, options, {carriers}, soft);
}

struct frame_detectors {
    kernel_detector chosen, mmse;
    // A user who names an algorithm gets that one alone. On one stream, MMSE is ML.
    bool may_try_mmse_first = false;
};

class detector_bank
{
public:
    const frame_detectors& get(const shared_options& options, const mimodet_scheme* scheme,
                               int carriers)
    {
        if (std::exchange(d_options, options) != options)
            d_by_scheme.clear();
        frame_detectors& own = d_by_scheme[scheme];
        if (!own.chosen) {
            algorithm_options linear = *options;
            linear.algorithm = "mmse";
            own = {make_frame_detector(scheme, carriers, *options, false),
                   make_frame_detector(scheme, carriers, linear, false),
                   options->algorithm == "auto" && mimodet_scheme_n_tx(scheme) > 1};
        }
        return own;
    }

private:
    shared_options d_options;
    std::map<const mimodet_scheme*, frame_detectors> d_by_scheme;
};

} // namespace gr::mimodet
