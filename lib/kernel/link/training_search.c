/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/training_search.h"

#include "common/memory.h"
#include <math.h>
#include <mimodet/waveform.h>

/* Empty symbols before the training, for the silence and the preamble. */
enum { LEAD = (QUIET_LEAD + QUIET_SYMBOLS * FFT_SIZE) / SYMBOL_SAMPLES + 1 };

struct training_search {
    int symbols;
    mimodet_receiver* finder;
    link_receiver* receiver;
};

static mimodet_receiver* make_finder(const frame_format* format, int symbols)
{
    const int n_tx = format->ofdm.n_tx, slots = format->known->slots;
    sample* known = allocate_zeros((size_t)symbols * FFT_SIZE * n_tx, sizeof *known);
    if (!known)
        return NULL;
    const sample* pilot = format->known->pilots;
    for (int tx = 0; tx < n_tx; tx++)
        for (int symbol = LEAD; symbol < LEAD + slots; symbol++)
            for (int index = 0; index < USED_CARRIERS; index++)
                known[(symbol * FFT_SIZE + FFT_SIZE / 2 + ofdm_carrier(&format->ofdm, index)) *
                          n_tx +
                      tx] = *pilot++;
    mimodet_waveform* waveform = mimodet_waveform_create(&(mimodet_waveform_config){
        sizeof(mimodet_waveform_config), symbols, FFT_SIZE, n_tx, (float*)known, CP_LEN, NULL});
    mimodet_receiver* finder =
        waveform ? mimodet_receiver_create(waveform, format->schemes[1], NULL) : NULL;
    mimodet_waveform_destroy(waveform);
    volk_free(known);
    return finder;
}

training_search* training_search_create(const frame_format* format, const fft_plan* fft)
{
    training_search* search = allocate(sizeof *search);
    if (!search)
        return NULL;
    search->symbols = LEAD + format->known->slots + HEADER_SYMBOLS;
    search->finder = make_finder(format, search->symbols);
    search->receiver = receiver_create(format, fft);
    if (search->finder && search->receiver)
        return search;
    training_search_destroy(search);
    return NULL;
}

void training_search_destroy(training_search* search)
{
    mimodet_receiver_destroy(search->finder);
    if (search->receiver)
        receiver_destroy(search->receiver);
    volk_free(search);
}

size_t search_training(training_search* search, const sample* const* in, size_t count,
                       const link_receiver** found)
{
    const mimodet_frame* frame = NULL;
    count = mimodet_receive(search->finder, (const float* const*)in, count, &frame);
    *found = frame ? search->receiver : NULL;
    if (frame)
        receiver_examine(search->receiver, (const sample* const*)frame->samples,
                         (size_t)search->symbols * SYMBOL_SAMPLES,
                         LEAD * SYMBOL_SAMPLES + CP_LEN / 2,
                         2 * M_PI * frame->frequency_offsets[0]);
    return count;
}
