// SPDX-License-Identifier: GPL-3.0-or-later
// A detector for each scheme that a Wi-Fi frame can have.
#pragma once

#include "kernel_detector.h"
#include "wifi/receiver.h"

namespace gr::mimodet
{

class wifi_bank
{
public:
    wifi_bank(int n_rx, algorithm_options given, int passes)
    {
        if (passes > 1 && given.algorithm == "auto")
            given.algorithm = "lord";
        if (passes > 1)
            check_takes_priors(given.algorithm);
        algorithm_options equaliser;
        equaliser.algorithm = "mmse";
        for (int layout = 0; layout < WIFI_LAYOUTS; layout++) {
            const int streams = layout == WIFI_STBC_LAYOUT ? 1 : layout;
            if (streams > n_rx)
                continue;
            for (int modulation = 0; modulation < WIFI_MODULATIONS; modulation++)
                d_detectors.soft[layout][modulation] = add(layout, modulation, n_rx, given);
            // All constellations have unit energy, so QPSK's serves them.
            d_detectors.equalisers[layout] = add(layout, 1, n_rx, equaliser);
        }
        d_detectors.llr_clip = given.llr_clip;
        d_detectors.passes = passes;
    }

    const wifi_detectors* get() const { return &d_detectors; }

private:
    mimodet_detector* add(int layout, int modulation, int n_rx,
                          const algorithm_options& options)
    {
        d_schemes.emplace_back(allocated(wifi_scheme_create(layout, modulation, n_rx)),
                               mimodet_scheme_destroy);
        const mimodet_scheme* scheme = d_schemes.back().get();
        d_owned.push_back(make_kernel_detector(scheme, with_auto_resolved(options, scheme),
                                               {wifi_data_carriers_of_layout(layout)}, true));
        return d_owned.back().get();
    }

    std::vector<std::shared_ptr<mimodet_scheme>> d_schemes;
    std::vector<kernel_detector> d_owned;
    wifi_detectors d_detectors{};
};

} // namespace gr::mimodet
