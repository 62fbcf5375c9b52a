/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "simulation/delay_line.h"

#include "common/clones.h"
#include "common/memory.h"
#include <math.h>

struct delay_line {
    size_t taps, subcarriers, paths;
    sample* gains;
    sample weights[]; /* (subcarriers, taps) */
};

delay_line* delay_line_create(const delay_profile* profile, size_t subcarriers, double spacing,
                              size_t paths)
{
    const size_t taps = profile->count;
    delay_line* line = allocate(sizeof *line + taps * (subcarriers + paths) * sizeof(sample));
    if (!line)
        return NULL;
    *line = (delay_line){taps, subcarriers, paths, line->weights + taps * subcarriers};
    const double total = scattered_power(profile);
    const size_t middle = subcarriers / 2;
    for (size_t k = 0; k < subcarriers; k++)
        for (size_t tap = 0; tap < taps; tap++)
            line->weights[k * taps + tap] = (float)sqrt(profile->powers[tap] / total) *
                                            phasor(-2 * M_PI * ((double)k - (double)middle) *
                                                   spacing * profile->delays[tap]);
    return line;
}

sample* delay_line_gains(delay_line* line)
{
    return line->gains;
}

/* A loop of our own, since VOLK's sums round differently on each processor, and a seed must
 * not. */
ALSO_FOR_AVX2 static void add_tap(sample weight, const sample* restrict gains, size_t paths,
                                  sample* restrict sums)
{
    for (size_t path = 0; path < paths; path++)
        sums[path] += weight * gains[path];
}

void delay_line_respond(const delay_line* line, sample* response)
{
    memset(response, 0, line->subcarriers * line->paths * sizeof *response);
    for (size_t k = 0; k < line->subcarriers; k++)
        for (size_t tap = 0; tap < line->taps; tap++)
            add_tap(line->weights[k * line->taps + tap], line->gains + tap * line->paths,
                    line->paths, response + k * line->paths);
}
