/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/channel_refit.h"

#include "common/arithmetic.h"
#include "common/memory.h"

enum { PASSES = 3, WIDTH = USED_CARRIERS + 1 /* with DC */ };

static size_t cell_at(int symbol, int index)
{
    return (size_t)symbol * WIDTH + index + (index >= USED_CARRIERS / 2);
}

/* The header's data is of another constellation, so it counts as empty. */
static void describe_symbol(const frame_format* format, int symbol, sample* known)
{
    const int n_tx = format->ofdm.n_tx, slots = format->known->slots;
    sample sent[USED_CARRIERS * MAX_LINK_ANTENNAS];
    for (int index = 0; index < USED_CARRIERS; index++)
        for (int tx = 0; tx < n_tx; tx++)
            sent[index * n_tx + tx] =
                symbol < slots
                    ? format->known->pilots[(tx * slots + symbol) * USED_CARRIERS + index]
                : symbol < slots + HEADER_SYMBOLS ? 0
                                                  : NAN;
    if (symbol >= slots)
        write_pilot_carriers(&format->pilots, n_tx, symbol - slots, sent);
    for (int index = 0; index < USED_CARRIERS; index++)
        memcpy(known + cell_at(symbol, index) * n_tx, sent + index * n_tx, n_tx * sizeof *sent);
}

static mimodet_receiver* make_receiver(const frame_format* format, int modulation, int symbols)
{
    sample* known = allocate_zeros((size_t)symbols * WIDTH * format->ofdm.n_tx, sizeof *known);
    if (!known)
        return NULL;
    for (int symbol = 0; symbol < symbols; symbol++)
        describe_symbol(format, symbol, known);
    mimodet_waveform* waveform = mimodet_waveform_create(
        &(mimodet_waveform_config){sizeof(mimodet_waveform_config), symbols, WIDTH,
                                   format->ofdm.n_tx, (float*)known, 0, NULL});
    const mimodet_receiver_options options = {sizeof options, PASSES, true};
    mimodet_receiver* receiver =
        waveform ? mimodet_receiver_create(waveform, format->schemes[modulation], &options)
                 : NULL;
    mimodet_waveform_destroy(waveform);
    volk_free(known);
    return receiver;
}

static const mimodet_frame* estimate(const channel_refit* refit, int n_rx, const sample* grid,
                                     size_t stride)
{
    sample* y = allocate_zeros((size_t)refit->symbols * WIDTH * n_rx, sizeof *y);
    if (!y)
        return NULL;
    for (int rx = 0; rx < n_rx; rx++)
        for (int i = 0; i < refit->symbols * USED_CARRIERS; i++)
            y[cell_at(i / USED_CARRIERS, i % USED_CARRIERS) * n_rx + rx] =
                grid[rx * stride + i];
    const mimodet_frame* found = mimodet_estimate_channel(refit->receiver, (float*)y);
    volk_free(y);
    return found;
}

const sample* refit_channel(channel_refit* refit, const frame_format* format,
                            const frame_header* header, const sample* grid, size_t stride)
{
    /* Our slots are successive symbols, and a waveform's are neighbouring cells. */
    if (format->space_time_code)
        return NULL;
    const int n_rx = format->ofdm.n_rx;
    const int symbols = format->known->slots + HEADER_SYMBOLS + frame_periods(format, header);
    if (!refit->receiver || refit->modulation != header->modulation ||
        refit->symbols != symbols) {
        mimodet_receiver_destroy(refit->receiver);
        refit->receiver = make_receiver(format, header->modulation, symbols);
        refit->modulation = header->modulation;
        refit->symbols = symbols;
    }
    const mimodet_frame* found = refit->receiver ? estimate(refit, n_rx, grid, stride) : NULL;
    if (!found)
        return NULL;
    refit->noise = (noise_model){format->ofdm.n_tx, n_rx, square(found->tx_evm), {0}};
    for (int rx = 0; rx < n_rx; rx++)
        refit->noise.noise[rx] = found->noise_cov[2 * rx * (n_rx + 1)];
    return (const sample*)found->h;
}
