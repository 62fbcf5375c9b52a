/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/training.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include "common/sequence.h"
#include <math.h>
#include <mimodet/common.h>

enum { BLOCK = 64 };

training* training_create(int n_tx, int n_rx, int repeats, size_t subcarriers, double energy)
{
    const int slots = repeats * n_tx;
    training* known = allocate(sizeof *known + subcarriers * slots * n_tx * sizeof(sample));
    if (!known)
        return NULL;
    *known = (training){n_tx, n_rx, slots, subcarriers, (float)energy, (sample*)(known + 1)};
    uint32_t state = 1;
    for (int tx = 0; tx < n_tx; tx++) {
        for (int repeat = 0; repeat < repeats; repeat++) {
            sample* pilots = known->pilots + (tx * slots + repeat * n_tx) * subcarriers;
            for (size_t k = 0; k < subcarriers; k++)
                pilots[k] = (float)sqrt(energy) * sequence_qpsk(&state);
            for (int slot = 1; slot < n_tx; slot++) {
                const sample turn = phasor(-2 * M_PI * slot * tx / n_tx);
                for (size_t k = 0; k < subcarriers; k++)
                    pilots[slot * subcarriers + k] = pilots[k] * turn;
            }
        }
    }
    return known;
}

void training_destroy(training* known)
{
    volk_free(known);
}

/* `count` subcarriers of one antenna, side by side so that the loops vectorise. */
ALSO_FOR_AVX2 static void estimate_block(const training* known, const sample* pilots,
                                         const sample* y, size_t count, sample* h,
                                         sample* residuals)
{
    const int slots = known->slots;
    const size_t subcarriers = known->subcarriers;
    const float gain = 1 / ((float)slots * known->energy);
    /* The fit took n_tx of the slots' degrees of freedom. */
    const float unbias = sqrtf((float)slots / (float)(slots - known->n_tx));
    sample paths[MIMODET_MAX_TX][BLOCK];
    for (int tx = 0; tx < known->n_tx; tx++) {
        sample* path = memset(paths[tx], 0, count * sizeof(sample));
        for (int slot = 0; slot < slots; slot++)
            for (size_t k = 0; k < count; k++)
                path[k] += y[slot * subcarriers + k] *
                           conjf(pilots[(tx * slots + slot) * subcarriers + k]);
        for (size_t k = 0; k < count; k++)
            h[k * known->n_rx * known->n_tx + tx] = path[k] *= gain;
    }
    for (int slot = 0; slot < slots; slot++) {
        sample rest[BLOCK];
        memcpy(rest, y + slot * subcarriers, count * sizeof(sample));
        for (int tx = 0; tx < known->n_tx; tx++)
            for (size_t k = 0; k < count; k++)
                rest[k] -= paths[tx][k] * pilots[(tx * slots + slot) * subcarriers + k];
        for (size_t k = 0; k < count; k++)
            residuals[(k * slots + slot) * known->n_rx] = rest[k] * unbias;
    }
}

void training_estimate(const training* known, const sample* y, size_t stride, sample* h,
                       sample* residuals)
{
    for (size_t k = 0; k < known->subcarriers; k += BLOCK)
        for (int rx = 0; rx < known->n_rx; rx++)
            estimate_block(known, known->pilots + k, y + rx * stride + k,
                           min_size(BLOCK, known->subcarriers - k),
                           h + (k * known->n_rx + rx) * known->n_tx,
                           residuals + k * known->slots * known->n_rx + rx);
}
