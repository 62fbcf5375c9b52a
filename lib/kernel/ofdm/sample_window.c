/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/sample_window.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include <math.h>
#include <volk/volk.h>

/* Keeps a turn's samples in the cache. */
enum { MAX_AT_ONCE = 4096 };
/* Squares of sums of squares stay finite below this. */
static const float largest_part = 1e12F;

sample_window* window_create(int antennas, int history, size_t span)
{
    const size_t capacity = history + span + 4 * MAX_AT_ONCE;
    sample_window* window = allocate(sizeof *window + antennas * capacity * sizeof(sample));
    if (!window)
        return NULL;
    *window = (sample_window){antennas, history, capacity, 0, 0, (sample*)(window + 1)};
    window_restart(window);
    return window;
}

void window_restart(sample_window* window)
{
    window->first = -window->history;
    window->end = 0;
    for (int antenna = 0; antenna < window->antennas; antenna++)
        memset(window_at(window, antenna, window->first), 0, window->history * sizeof(sample));
}

ALSO_FOR_AVX2 static void copy_sane_parts(const float* restrict from, size_t count,
                                          float* restrict to)
{
    for (size_t i = 0; i < count; i++)
        to[i] = fabsf(from[i]) < largest_part ? from[i] : 0;
}

size_t window_append(sample_window* window, int64_t keep_from, const sample* const* in,
                     size_t count)
{
    const size_t kept = window->end - keep_from;
    size_t held = window->end - window->first;
    if (held > 2 * kept || held + MAX_AT_ONCE > window->capacity) {
        for (int antenna = 0; antenna < window->antennas; antenna++)
            memmove(window_at(window, antenna, window->first),
                    window_at(window, antenna, keep_from), kept * sizeof(sample));
        window->first = keep_from;
        held = kept;
    }
    count = min_size(min_size(count, MAX_AT_ONCE), window->capacity - held);
    for (int antenna = 0; antenna < window->antennas; antenna++)
        copy_sane_parts((const float*)in[antenna], 2 * count,
                        (float*)window_at(window, antenna, window->end));
    window->end += (int64_t)count;
    return count;
}

sample_window window_part(const sample_window* window, int64_t first, int64_t end)
{
    return (sample_window){window->antennas,           0, window->capacity, first, end,
                           window_at(window, 0, first)};
}

float window_dbfs(const sample_window* window, int antenna)
{
    double energy = 1e-30;
    for (int64_t position = window->first; position < window->end; position++)
        energy += sample_power(*window_at(window, antenna, position));
    return (float)(10 * log10(energy / (double)(window->end - window->first)));
}

bool window_is_clipped(const sample_window* window, int64_t first, int count)
{
    for (int antenna = 0; antenna < window->antennas; antenna++) {
        const float* parts = (const float*)window_at(window, antenna, first);
        uint32_t index;
        int at_limit = 0;
        volk_32fc_index_max_32u(&index, (sample*)parts, count);
        const float limit = 0.99F * fmaxf(fabsf(parts[2 * index]), fabsf(parts[2 * index + 1]));
        int beyond = 0;
        for (int i = 0; i < 2 * count; i++) {
            at_limit += fabsf(parts[i]) > limit;
            beyond += fabsf(parts[i]) > 1.02F * limit;
        }
        /* Not all of them, which would be a DC offset alone. */
        if (!beyond && at_limit > count / 12 && at_limit < 2 * count - count / 12)
            return true;
    }
    return false;
}
