// SPDX-License-Identifier: GPL-3.0-or-later
// Checks of options, which throw with the option's name, its value and what is allowed.
#pragma once

#include <initializer_list>
#include <mimodet/common.h>
#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::mimodet
{

constexpr int max_hold = 1 << 30;
// The most values in an item of the channel stream. The scheduler keeps up to 512 items of an
// odd size.
constexpr size_t max_channel_values = 1 << 20;

template <typename Number>
Number in_range(const char* name, Number value, double minimum, double maximum)
{
    if (static_cast<double>(value) >= minimum && static_cast<double>(value) <= maximum)
        return value;
    std::ostringstream text;
    text.precision(10);
    text << name << " is " << value << "; it must be from " << minimum << " to " << maximum;
    throw std::invalid_argument(text.str());
}

// The check of a NUMBER in a list such as simulation/options.def, on a struct named `options`.
#define CHECK_LISTED_NUMBER(name, minimum, maximum, unit, ...)                                 \
    in_range(*(unit) ? #name " " unit : #name, options.name, minimum, maximum);

inline const std::string& one_of(const char* name, const std::string& value,
                                 std::initializer_list<const char*> choices)
{
    std::string allowed;
    for (const char* choice : choices) {
        if (value == choice)
            return value;
        allowed += (allowed.empty() ? "" : ", ") + std::string(choice);
    }
    throw std::invalid_argument(std::string(name) + " is \"" + value + "\"; use one of " +
                                allowed);
}

inline int checked_vlen(int vlen)
{
    return in_range("vlen", vlen, 1, MIMODET_MAX_SUBCARRIERS);
}

inline void check_kernel(bool succeeded)
{
    if (!succeeded)
        throw std::invalid_argument(mimodet_last_error());
}

template <typename Stage>
Stage* allocated(Stage* stage)
{
    if (!stage)
        throw std::bad_alloc();
    return stage;
}

} // namespace gr::mimodet
