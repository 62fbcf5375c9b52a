/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/quantise.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include <float.h>
#include <math.h>
#include <string.h>

/* Infinities count as this, so that a scale can bring even them down. */
static const float largest_llr = 0x1p122F;

static inline float within(float value, float limit)
{
    const float above = value > -limit ? value : -limit;
    return above < limit ? above : limit;
}

ALSO_FOR_AVX2 void quantise_llrs(const float* restrict llrs, size_t count, float scale,
                                 int limit, int8_t* restrict steps)
{
    /* Adding 1.5 * 2^23 leaves the nearest integer in the low bits, in a loop that vectorises.
     */
    const float rounder = 0x1.8p23F, top = (float)limit;
    for (size_t i = 0; i < count; i++) {
        const float value = isnan(llrs[i]) ? 0 : within(llrs[i], largest_llr);
        const float rounded = within(value * scale, top) + rounder;
        uint32_t pattern;
        memcpy(&pattern, &rounded, sizeof pattern);
        steps[i] = (int8_t)(uint8_t)pattern;
    }
}

void add_copies(const float* llrs, size_t count, size_t period, float* sums)
{
    /* An infinity counts as more than any float, so that opposite ones cancel. */
    const double infinite = 0x1p130;
    for (size_t bit = 0; bit < period; bit++) {
        double sum = 0;
        for (size_t i = bit; i < count; i += period)
            sum += isnan(llrs[i]) ? 0 : clamp(llrs[i], -infinite, infinite);
        sums[bit] = fabs(sum) > FLT_MAX ? (sum > 0 ? INFINITY : -INFINITY) : (float)sum;
    }
}

/* Zeros, infinities and NaN say nothing of the scale, and do not count. */
ALSO_FOR_AVX2 static uint32_t count_up_to(const float* llrs, size_t n, float size)
{
    uint32_t count = 0;
    for (size_t i = 0; i < n; i++)
        count += (llrs[i] != 0) & (fabsf(llrs[i]) <= size);
    return count;
}

/* The search runs over sizes a quarter of an octave apart. */
enum { STEPS_PER_OCTAVE = 4, FURTHEST_STEP = 124 * STEPS_PER_OCTAVE };

static float factor_of(int step)
{
    static const float roots[STEPS_PER_OCTAVE] = {1, 1.1892071F, 1.4142135F, 1.6817929F};
    const int from_least = step + FURTHEST_STEP;
    return ldexpf(roots[from_least % STEPS_PER_OCTAVE],
                  from_least / STEPS_PER_OCTAVE - FURTHEST_STEP / STEPS_PER_OCTAVE);
}

/* The least scale from step `low` to step `high` that leaves at most `weak` LLRs below `size`.
 */
static int least_step(const float* llrs, size_t n, float size, size_t weak, int low, int high)
{
    while (low < high) {
        /* True LLRs need step 0 or 1, so those are tried first. */
        const int middle = low == 0 || low == 1 ? low : low + (high - low) / 2;
        if (count_up_to(llrs, n, size / factor_of(middle)) <= weak)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static size_t weak_share(const float* llrs, size_t n, size_t k)
{
    return (size_t)count_up_to(llrs, n, FLT_MAX) * (n - k) / n;
}

/* Where the weak share ends at the waterfall, in white noise. With fading it ends nearer 2.5.
 */
static float usual_size(size_t n, size_t k)
{
    return 1.8F * sqrtf((float)n / (float)(n - k));
}

float first_scale(const float* llrs, size_t n, size_t k)
{
    const size_t weak = weak_share(llrs, n, k);
    const int step = least_step(llrs, n, 2.5F, weak, 0, STEPS_PER_OCTAVE);
    const bool may_be_true = step < STEPS_PER_OCTAVE;
    return factor_of(
        may_be_true ? step : least_step(llrs, n, usual_size(n, k), weak, 2, FURTHEST_STEP));
}

/* Large LLRs may stand beside true ones, so all but a quarter of the weak share must keep a
 * step. */
float second_scale(const float* llrs, size_t n, size_t k)
{
    const size_t weak = weak_share(llrs, n, k);
    const float size = usual_size(n, k);
    const int worthwhile = -STEPS_PER_OCTAVE / 2;
    if (!weak) /* hard decisions, given as infinities */
        return size / largest_llr;
    if (count_up_to(llrs, n, size / factor_of(worthwhile)) > weak)
        return 0;
    const int by_size = least_step(llrs, n, size, weak, -FURTHEST_STEP, worthwhile);
    const int step = least_step(llrs, n, 0.3F, weak / 4, by_size, worthwhile + 1);
    return step <= worthwhile ? factor_of(step) : 0;
}
