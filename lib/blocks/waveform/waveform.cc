// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/checks.h"
#include <gnuradio/mimodet/waveform.h>

namespace gr::mimodet
{

waveform::waveform(const mimodet_waveform_config& config)
    : d_handle(mimodet_waveform_create(&config), mimodet_waveform_destroy),
      d_symbols(config.symbols), d_subcarriers(config.subcarriers)
{
    check_kernel(d_handle != nullptr);
}

size_t waveform::codewords(const scheme& scheme) const
{
    const size_t count = mimodet_waveform_codewords(get(), scheme.get());
    check_kernel(count > 0);
    return count;
}

} // namespace gr::mimodet
