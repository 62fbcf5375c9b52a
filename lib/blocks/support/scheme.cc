// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "streams/adaptation.h"
#include <gnuradio/mimodet/scheme.h>

namespace gr::mimodet
{

static mimodet_scheme_config named_config(int n_tx, int n_rx, const std::string& constellation,
                                          const std::string& code)
{
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    config.n_tx = n_tx;
    config.n_rx = n_rx;
    config.constellation = constellation.c_str();
    config.code = code.c_str();
    return config;
}

scheme::scheme(const mimodet_scheme_config& config)
    : d_handle(mimodet_scheme_create(&config), mimodet_scheme_destroy)
{
    check_kernel(d_handle != nullptr);
}

scheme::scheme(int n_tx, int n_rx, const std::string& constellation, const std::string& code)
    : scheme(named_config(n_tx, n_rx, constellation, code))
{
}

scheme scheme::with(const std::vector<mimodet_constellation>& constellations) const
{
    scheme result = *this;
    result.d_handle.reset(
        scheme_with_constellations(get(), constellations.data(), constellations.size()),
        mimodet_scheme_destroy);
    check_kernel(result.d_handle != nullptr);
    return result;
}

} // namespace gr::mimodet
