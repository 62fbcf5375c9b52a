/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "simulation/jakes.h"

#include "common/clones.h"
#include "common/memory.h"
#include <math.h>

/* Enough for fades as deep as Rayleigh's, and for J0 out to four cycles. */
enum { SINUSOIDS = 32 };

typedef struct {
    double re[SINUSOIDS], im[SINUSOIDS];
    double turn_re[SINUSOIDS], turn_im[SINUSOIDS];
} jakes_path;

struct jakes {
    size_t count;
    jakes_path paths[];
};

jakes* jakes_create(size_t paths)
{
    return allocate(sizeof(jakes) + paths * sizeof(jakes_path));
}

/* The waves arrive from angles spread over half a circle, so that no two have the same shift.
 */
void jakes_draw(jakes* state, size_t paths, double doppler, random_source* random)
{
    state->count = paths;
    for (jakes_path* path = state->paths; path < state->paths + paths; path++) {
        const double first_angle = random_uniform(random);
        for (int i = 0; i < SINUSOIDS; i++) {
            const double phase = 2 * M_PI * random_uniform(random);
            const double step = 2 * M_PI * doppler * cos(M_PI * (i + first_angle) / SINUSOIDS);
            path->re[i] = cos(phase) / sqrt(SINUSOIDS);
            path->im[i] = sin(phase) / sqrt(SINUSOIDS);
            path->turn_re[i] = cos(step);
            path->turn_im[i] = sin(step);
        }
    }
}

ALSO_FOR_AVX2 static sample step_path(jakes_path* path)
{
    double sums[2][4] = {{0}};
    for (int i = 0; i < SINUSOIDS; i += 4) {
        for (int j = 0; j < 4; j++) {
            sums[0][j] += path->re[i + j];
            sums[1][j] += path->im[i + j];
        }
    }
    for (int i = 0; i < SINUSOIDS; i++) {
        const double re = path->re[i];
        path->re[i] = re * path->turn_re[i] - path->im[i] * path->turn_im[i];
        path->im[i] = re * path->turn_im[i] + path->im[i] * path->turn_re[i];
    }
    return (float)(sums[0][0] + sums[0][1] + sums[0][2] + sums[0][3]) +
           (float)(sums[1][0] + sums[1][1] + sums[1][2] + sums[1][3]) * I;
}

void jakes_step(jakes* state, sample* gains)
{
    for (size_t path = 0; path < state->count; path++)
        gains[path] = step_path(&state->paths[path]);
}
