/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/number_reader.h"

#include "common/error.h"
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { END = -1 };

/* Most characters are ASCII, so the zeros among the first bytes show a wide encoding. */
number_reader start_reading(const char* content, size_t bytes)
{
    const size_t sample = bytes < 256 ? bytes : 256;
    size_t zeros[4] = {0};
    for (size_t i = 0; i < sample; i++)
        zeros[i % 4] += content[i] == 0;
    const size_t all = zeros[0] + zeros[1] + zeros[2] + zeros[3];
    const int width = 8 * all > 5 * sample ? 4 : 8 * all > sample ? 2 : 1;
    const unsigned char* start = (const unsigned char*)content;
    return (number_reader){start, start + bytes / width * width, width, zeros[0] > zeros[3], 1};
}

/* The bytes of a typeset minus or en dash before a 1, as a table from a PDF has them; else 0.
 */
static int typeset_minus(const number_reader* reader)
{
    static const char* const forms[][2] = {{"\xe2\x88\x92\x31", "\xe2\x80\x93\x31"},
                                           {"\x12\x22\x31\x00", "\x13\x20\x31\x00"},
                                           {"\x22\x12\x00\x31", "\x20\x13\x00\x31"}};
    const int form = reader->width == 1 ? 0 : 1 + reader->is_big_endian;
    for (int i = 0; i < 2 && reader->width < 4 && reader->end - reader->next >= 4; i++)
        if (memcmp(reader->next, forms[form][i], 4) == 0)
            return 4 - reader->width;
    return 0;
}

/* Anything else beyond ASCII, such as a byte-order mark or a no-break space, reads as a space.
 */
static int peek(const number_reader* reader, int ahead)
{
    if (reader->end - reader->next <= ahead * reader->width)
        return END;
    const unsigned char* bytes = reader->next + ahead * reader->width;
    uint32_t character = 0;
    for (int i = 0; i < reader->width; i++)
        character = character << 8 | bytes[reader->is_big_endian ? i : reader->width - 1 - i];
    return character < 127 ? (int)character : ' ';
}

static void advance(number_reader* reader)
{
    const int character = peek(reader, 0);
    reader->line += character == '\n' || (character == '\r' && peek(reader, 1) != '\n');
    reader->next += reader->width;
}

static bool is_one_of(int character, const char* set)
{
    return character > 0 && strchr(set, character);
}

static bool separates(int character)
{
    return character <= ' ' || is_one_of(character, ",;|\"'[]{}#%/");
}

static bool starts_a_note(const number_reader* reader)
{
    const int character = peek(reader, 0);
    return ((character | 32) >= 'a' && (character | 32) <= 'z') || is_one_of(character, "#%") ||
           (character == '/' && peek(reader, 1) == '/');
}

bool has_number(number_reader* reader)
{
    for (bool in_note = false; peek(reader, 0) != END; advance(reader)) {
        in_note = starts_a_note(reader) || (in_note && !is_one_of(peek(reader, 0), "\r\n"));
        if (!in_note && (!separates(peek(reader, 0)) || typeset_minus(reader)))
            return true;
    }
    return false;
}

static bool accept(number_reader* reader, const char* set)
{
    const bool is_there = is_one_of(peek(reader, 0), set);
    if (is_there)
        advance(reader);
    return is_there;
}

/* Appends them to `value`, and returns their number. strtod() would follow the locale. */
static int read_digits(number_reader* reader, double* value)
{
    int count = 0;
    for (int digit = peek(reader, 0); count < 100 && accept(reader, "0123456789");
         digit = peek(reader, 0), count++)
        *value = 10 * *value + (digit - '0');
    return count;
}

bool read_whole_number(number_reader* reader, int* value)
{
    double digits = 0, exponent = 0;
    const int minus_bytes = typeset_minus(reader);
    reader->next += minus_bytes;
    const int sign = minus_bytes || accept(reader, "-") ? -1 : 1;
    accept(reader, "+");
    if (!read_digits(reader, &digits))
        return false;
    const int decimals = accept(reader, ".") ? read_digits(reader, &digits) : 0;
    if (accept(reader, "eE")) {
        accept(reader, "+");
        if (!read_digits(reader, &exponent))
            return false;
    }
    const double number = digits * pow(10, exponent - decimals);
    if (!separates(peek(reader, 0)) || !(number < 1e9) || fabs(number - round(number)) > 1e-6)
        return false;
    *value = sign * (int)round(number);
    return true;
}

bool expect_number(number_reader* reader, const char* what, int minimum, int maximum,
                   int* value)
{
    if (!has_number(reader))
        return fail("it ends at line %d, before %s", reader->line, what);
    if (!read_whole_number(reader, value))
        return fail("line %d should have %s, but has no whole number there", reader->line,
                    what);
    if (*value < minimum || *value > maximum)
        return fail("line %d has %d as %s, which must be from %d to %d", reader->line, *value,
                    what, minimum, maximum);
    return true;
}
