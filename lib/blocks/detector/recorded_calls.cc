// SPDX-License-Identifier: GPL-3.0-or-later
#include "recorded_calls.h"

#include "support/streams.h"

namespace gr::mimodet
{

recorded_call::recorded_call(const gr::mimodet::scheme& scheme, const kernel_layout& layout,
                             call_settings settings, const mimodet_input& input)
    : scheme(scheme), settings(std::move(settings)), d_count(input.count),
      d_hold(input.hold ? input.hold : input.count),
      d_channel_values(channel_values(scheme, 1, layout.channel_per_slot))
{
    if (!input.antennas)
        return;
    const size_t periods = input.count / occupied_count(layout.vlen, layout.carriers);
    const size_t samples = periods * scheme.slots() * layout.vlen;
    d_y.reserve(scheme.n_rx() * samples);
    for (int rx = 0; rx < scheme.n_rx(); rx++) {
        const auto* antenna = static_cast<const gr_complex*>(input.antennas[rx]);
        d_y.insert(d_y.end(), antenna, antenna + samples);
    }
    const auto* h = static_cast<const gr_complex*>(input.h);
    d_h.assign(h, h + (periods + d_hold - 1) / d_hold * layout.vlen * d_channel_values);
    const double* variances = input.noise_vars ? input.noise_vars : &input.noise_var;
    d_noise_vars.assign(variances, variances + (input.noise_vars ? layout.vlen : 1));
    if (const auto* covs = reinterpret_cast<const gr_complexd*>(input.noise_covs))
        d_noise_covs.assign(covs, covs + layout.vlen * scheme.n_rx() * scheme.n_rx());
}

size_t recorded_call::bits_per_codeword() const
{
    size_t bits = 0;
    for (int symbol = 0; symbol < scheme.symbols_per_codeword(); symbol++)
        bits += scheme.bits_of_symbol(symbol);
    return bits;
}

mimodet_input recorded_call::unpack(const kernel_layout& layout, size_t first, size_t count,
                                    codewords& room) const
{
    const size_t n_rx = scheme.n_rx(), slots = scheme.slots(), vlen = layout.vlen;
    const size_t occupied = occupied_count(layout.vlen, layout.carriers);
    const size_t cov_values = d_noise_covs.size() / vlen, antenna_samples = d_y.size() / n_rx;
    room.y.resize(count * slots * n_rx);
    room.h.resize(count * d_channel_values);
    room.noise_vars.resize(count);
    room.noise_covs.resize(count * cov_values);
    for (size_t i = 0; i < count; i++) {
        const size_t period = (first + i) / occupied, place = (first + i) % occupied;
        const size_t carrier = layout.carriers.empty() ? place : layout.carriers[place];
        for (size_t slot = 0; slot < slots; slot++)
            for (size_t rx = 0; rx < n_rx; rx++)
                room.y[(i * slots + slot) * n_rx + rx] =
                    d_y[rx * antenna_samples + (period * slots + slot) * vlen + carrier];
        std::copy_n(&d_h[(period / d_hold * vlen + carrier) * d_channel_values],
                    d_channel_values, &room.h[i * d_channel_values]);
        room.noise_vars[i] = d_noise_vars[d_noise_vars.size() > 1 ? carrier : 0];
        std::copy_n(d_noise_covs.data() + carrier * cov_values, cov_values,
                    room.noise_covs.data() + i * cov_values);
    }
    mimodet_input input = MIMODET_INPUT_INIT;
    input.count = count;
    input.y = room.y.data();
    input.h = room.h.data();
    input.noise_vars = room.noise_vars.data();
    input.noise_covs = covariance_or_null(room.noise_covs);
    return input;
}

void recorded_calls::restart()
{
    const std::lock_guard lock(d_mutex);
    d_calls.clear();
    d_llrs = 0;
}

void recorded_calls::add(std::shared_ptr<recorded_call> next)
{
    const std::lock_guard lock(d_mutex);
    next->first_llr = d_llrs;
    d_llrs = next->end_llr();
    d_calls.push_back(std::move(next));
}

std::vector<recorded_calls::call> recorded_calls::covering(uint64_t first, uint64_t end)
{
    const std::lock_guard lock(d_mutex);
    const auto from =
        std::partition_point(d_calls.begin(), d_calls.end(),
                             [&](const call& made) { return made->end_llr() <= first; });
    return {from, std::partition_point(from, d_calls.end(), [&](const call& made) {
                return made->first_llr < end;
            })};
}

void recorded_calls::drop_before(uint64_t llr)
{
    const std::lock_guard lock(d_mutex);
    while (!d_calls.empty() && d_calls.front()->end_llr() <= llr)
        d_calls.pop_front();
}

} // namespace gr::mimodet
