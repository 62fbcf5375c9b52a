/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "common/error.h"

#include <mimodet/common.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char last_error[400];

const char* mimodet_last_error(void)
{
    return last_error;
}

bool fail(const char* format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(last_error, sizeof last_error, format, values);
    va_end(values);
    return false;
}

bool adopt_struct(void* defaults, size_t size, const void* given, const char* name)
{
    if (!given)
        return fail("%s is NULL", name);
    const size_t given_size = *(const size_t*)given;
    if (given_size <= sizeof(size_t) || given_size > size || given_size % sizeof(size_t))
        return fail("%s has struct_size %zu, but this library's is %zu: start from its _INIT "
                    "value, and use a library as new as the headers",
                    name, given_size, size);
    memcpy(defaults, given, given_size);
    return true;
}

bool check_range(const char* name, double value, double minimum, double maximum)
{
    if (value >= minimum && value <= maximum)
        return true;
    return fail("%s is %.10g; it must be from %.10g to %.10g", name, value, minimum, maximum);
}

bool check_choice(const char* name, const char* value, const char* choices)
{
    for (const char* choice = choices; value && *choice; choice += strspn(choice, ", ")) {
        const size_t length = strcspn(choice, ",");
        if (strlen(value) == length && strncmp(value, choice, length) == 0)
            return true;
        choice += length;
    }
    return !value || fail("%s is \"%.40s\"; use one of %s", name, value, choices);
}

void list_names(const char* (*name_at)(size_t), char* text, size_t size)
{
    size_t used = 0;
    for (size_t i = 0; name_at(i) && used < size; i++)
        used += (size_t)snprintf(text + used, size - used, "%s%s", i ? ", " : "", name_at(i));
}
