/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A check for each option in options.def, such as check_llr_clip(value). */
#pragma once

#include "common/error.h"
#include <math.h>
#include <mimodet/detector.h>

#define NUMBER(name, minimum, maximum, unit, ...)                                              \
    static inline bool check_##name(double value)                                              \
    {                                                                                          \
        return check_range(*(unit) ? #name " " unit : #name, value, minimum, maximum);         \
    }
#define CHOICE(name, choices, ...)                                                             \
    static inline bool check_##name(const char* value)                                         \
    {                                                                                          \
        return check_choice(#name, value, choices);                                            \
    }
#define OTHER(...)
#include "plan/options.def"

static inline bool check_listed_options(const mimodet_options* options)
{
    bool is_valid = true;
#define NUMBER(name, ...) is_valid = is_valid && check_##name((double)options->name);
#define CHOICE(name, ...) is_valid = is_valid && check_##name(options->name);
#define OTHER(...)
#include "plan/options.def"
    return is_valid;
}
