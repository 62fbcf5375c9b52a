/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Records the message for mimodet_last_error(). Returns false, to be passed on. */
bool fail(const char* format, ...) __attribute__((format(printf, 1, 2)));

/* Lays a caller's struct, which may be older and shorter, over one that holds the defaults. */
bool adopt_struct(void* defaults, size_t size, const void* given, const char* name);

bool check_range(const char* name, double value, double minimum, double maximum);
/* `choices` is like "max-log, log-map". NULL stands for the default, and passes. */
bool check_choice(const char* name, const char* value, const char* choices);

/* Joins name_at(0), name_at(1), ... with commas, for a message that lists what is allowed. */
void list_names(const char* (*name_at)(size_t), char* text, size_t size);
