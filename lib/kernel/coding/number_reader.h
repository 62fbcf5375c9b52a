/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Whole numbers from text, however an editor or a spreadsheet saved it.
 *
 * The text may be UTF-16, UTF-32 or any superset of ASCII. Spaces, commas, semicolons, bars,
 * quotes and brackets separate numbers. A comment starts with #, % or //, and a note with a
 * letter; both end with their line. 3 may stand as 3.0 or 3.00e+00. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const unsigned char *next, *end;
    int width; /* bytes of a character */
    bool is_big_endian;
    int line; /* from 1 */
} number_reader;

number_reader start_reading(const char* content, size_t bytes);

/* Moves on to the next number, or to whatever stands in its place. False at the end. */
bool has_number(number_reader* reader);

/* After has_number(). False if it has a fraction, is huge or is no number. */
bool read_whole_number(number_reader* reader, int* value);

/* The next number, or false with a message that calls it `what`. */
bool expect_number(number_reader* reader, const char* what, int minimum, int maximum,
                   int* value);
