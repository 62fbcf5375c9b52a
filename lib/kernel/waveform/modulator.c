/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/modulator.h"

#include "common/error.h"
#include <math.h>

void modulate_antenna(const mimodet_waveform* layout, const fft_plan* inverse, int tx,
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

int mimodet_modulate(const mimodet_waveform* waveform, const mimodet_scheme* scheme,
                     const float* x, size_t frames, float* samples)
{
    const size_t codewords = mimodet_waveform_codewords(waveform, scheme);
    if (!codewords)
        return -1;
    if (frames && (!x || !samples))
        return fail("%s is NULL", x ? "samples" : "x") - 1;
    fft_plan* inverse = fft_create(waveform->subcarriers, true);
    if (!inverse)
        return fail("out of memory") - 1;
    const size_t cells = codewords * mimodet_scheme_slots(scheme);
    for (int tx = 0; tx < waveform->n_tx; tx++)
        for (size_t frame = 0; frame < frames; frame++)
            modulate_antenna(waveform, inverse, tx,
                             (const sample*)x + frame * cells * waveform->n_tx, (int)cells,
                             (sample*)samples + (tx * frames + frame) * waveform->samples);
    fft_destroy(inverse);
    return 0;
}
