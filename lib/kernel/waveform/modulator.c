/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/modulator.h"

#include "common/error.h"
#include <math.h>

static void modulate_antenna(const mimodet_waveform* layout, const fft_plan* inverse, int tx,
                             const sample* x, int count, sample* out)
{
    const int size = layout->subcarriers;
    const float scale = 1 / sqrtf((float)size);
    for (int symbol = 0, filled = 0; symbol < layout->symbols; symbol++) {
        for (int k = 0; k < size; k++) {
            const bool has_data = role_at(layout, symbol, k) == CELL_DATA && filled < count;
            inverse->in[bin_of(layout, k)] =
                scale * (has_data ? x[(size_t)filled++ * layout->n_tx + tx]
                                  : known_at(layout, symbol, k)[tx]);
        }
        fft_run(inverse);
        const int prefix = layout->cp_lens[symbol];
        sample* body = out + layout->bodies[symbol];
        memcpy(body - prefix, inverse->out + size - prefix, prefix * sizeof *body);
        memcpy(body, inverse->out, size * sizeof *body);
    }
}

bool modulate_frames(const mimodet_waveform* layout, const sample* x, size_t frames, int count,
                     sample* out)
{
    arena memory = {0};
    fft_plan inverse = *layout->inverse;
    ARENA_FILL(&memory, inverse.in, inverse.size);
    ARENA_FILL(&memory, inverse.out, inverse.size);
    for (int tx = 0; !memory.failed && tx < layout->n_tx; tx++)
        for (size_t frame = 0; frame < frames; frame++)
            modulate_antenna(layout, &inverse, tx, x + frame * count * layout->n_tx, count,
                             out + (tx * frames + frame) * layout->samples);
    arena_release(memory);
    return !memory.failed;
}

int mimodet_modulate(const mimodet_waveform* waveform, const mimodet_scheme* scheme,
                     const float* x, size_t frames, float* samples)
{
    const size_t codewords = mimodet_waveform_codewords(waveform, scheme);
    if (!codewords)
        return -1;
    if (frames && (!x || !samples))
        return fail("%s is NULL", x ? "samples" : "x") - 1;
    const int cells = (int)codewords * mimodet_scheme_slots(scheme);
    return modulate_frames(waveform, (const sample*)x, frames, cells, (sample*)samples)
               ? 0
               : fail("out of memory") - 1;
}
