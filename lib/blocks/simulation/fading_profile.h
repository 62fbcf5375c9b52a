// SPDX-License-Identifier: GPL-3.0-or-later
// The power-delay profile that a fading channel's options ask for.
#pragma once

#include "simulation/delay_profile.h"
#include "support/checks.h"
#include <cmath>
#include <gnuradio/mimodet/fading_channel.h>

namespace gr::mimodet
{

// The longest delay, in seconds. Anything longer was surely meant in another unit.
constexpr double max_delay = 1;

inline delay_profile own_profile(const fading_channel_options& options)
{
    delay_profile profile{};
    profile.count = in_range("the number of delays", options.delays.size(), 1, MAX_TAPS);
    if (!options.powers_db.empty() && options.powers_db.size() != profile.count)
        throw std::invalid_argument("delays has " + std::to_string(profile.count) +
                                    " values, but powers_db has " +
                                    std::to_string(options.powers_db.size()));
    for (size_t tap = 0; tap < profile.count; tap++) {
        profile.delays[tap] =
            in_range("a delay, in seconds,", options.delays[tap], 0, max_delay);
        const double power_db = options.powers_db.empty() ? 0 : options.powers_db[tap];
        profile.powers[tap] = std::pow(10, in_range("a power in dB", power_db, -200, 200) / 10);
    }
    return profile;
}

inline delay_profile named_profile(const fading_channel_options& options)
{
    delay_profile profile{};
    if (!find_delay_profile(options.profile.c_str(), options.delay_spread,
                            options.vlen * options.spacing, &profile)) {
        std::string names;
        for (size_t i = 0; delay_profile_name(i); i++)
            names += (i ? ", " : "") + std::string(delay_profile_name(i));
        throw std::invalid_argument("profile is \"" + options.profile + "\"; use one of " +
                                    names);
    }
    if (profile.direct_power > 0 && options.rician_k != 0)
        throw std::invalid_argument(options.profile +
                                    " has its own line of sight, so rician_k must be 0");
    return profile;
}

// The profile that the options name. It has no taps if they ask for none.
inline delay_profile checked_profile(const fading_channel_options& options)
{
    const bool has_own = !options.delays.empty() || !options.powers_db.empty();
    if (has_own + !options.profile.empty() + !options.matrices.empty() > 1)
        throw std::invalid_argument("give only one of profile, delays and matrices");
    if (!has_own && options.profile.empty())
        return {};
    const delay_profile profile = has_own ? own_profile(options) : named_profile(options);
    in_range("vlen * taps", static_cast<double>(options.vlen) * profile.count, 1, 1 << 24);
    return profile;
}

} // namespace gr::mimodet
