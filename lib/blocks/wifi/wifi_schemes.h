// SPDX-License-Identifier: GPL-3.0-or-later
// Every scheme that a Wi-Fi frame can have on so many antennas.
#pragma once

#include "frames/detector_bank.h"
#include "wifi/schemes.h"
#include <map>

namespace gr::mimodet
{

class wifi_schemes
{
public:
    explicit wifi_schemes(int n_rx)
    {
        for (int layout = 0; layout < WIFI_LAYOUTS; layout++)
            if (layout <= n_rx || layout == WIFI_STBC_LAYOUT)
                for (int modulation = 0; modulation < WIFI_MODULATIONS; modulation++)
                    d_schemes[{layout, modulation}] = {
                        allocated(wifi_scheme_create(layout, modulation, n_rx)),
                        mimodet_scheme_destroy};
    }

    const mimodet_scheme* of(const wifi_mode& mode) const
    {
        return d_schemes.at({wifi_layout(&mode), wifi_coding_of(&mode).modulation}).get();
    }

    // Throws now what a frame would meet later.
    void check(const algorithm_options& options) const
    {
        for (const auto& [key, scheme] : d_schemes)
            make_frame_detector(scheme.get(), wifi_data_carriers_of_layout(key.first), options,
                                true);
    }

private:
    std::map<std::pair<int, int>, std::shared_ptr<mimodet_scheme>> d_schemes;
};

} // namespace gr::mimodet
