// SPDX-License-Identifier: GPL-3.0-or-later
// One thread's detectors for frames, each made when a frame first needs it.
#pragma once

#include "ofdm/attempts.h"
#include "support/kernel_cache.h"

namespace gr::mimodet
{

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

// An iterative receiver needs a detector that takes priors.
inline algorithm_options fit_for_passes(algorithm_options options, int passes)
{
    if (passes > 1 && options.algorithm == "auto")
        options.algorithm = "lord";
    if (passes > 1)
        check_takes_priors(options.algorithm);
    return options;
}

class detector_bank
{
public:
    frame_detectors get(const shared_options& options, const mimodet_scheme* scheme,
                        int carriers)
    {
        const auto make_chosen = [&] {
            return make_frame_detector(scheme, carriers, *options, false);
        };
        const auto make_mmse = [&] {
            algorithm_options linear = *options;
            linear.algorithm = "mmse";
            return make_frame_detector(scheme, carriers, linear, false);
        };
        // A user who names an algorithm gets that one alone. On one stream, MMSE is ML.
        return {d_chosen.get(scheme, options, make_chosen).get(),
                d_mmse.get(scheme, options, make_mmse).get(),
                options->algorithm == "auto" && mimodet_scheme_n_tx(scheme) > 1};
    }

private:
    kernel_cache<const mimodet_scheme*> d_chosen, d_mmse;
};

} // namespace gr::mimodet
