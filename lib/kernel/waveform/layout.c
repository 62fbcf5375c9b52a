/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/layout.h"

#include "common/error.h"
#include "waveform/sounding.h"
#include <math.h>

static bool check_config(const mimodet_waveform_config* config)
{
    if (!config->known)
        return fail("known is NULL");
    if (!check_range("subcarriers", config->subcarriers, 1, MIMODET_MAX_FFT) ||
        !check_range("n_tx of known", config->n_tx, 1, MAX_STREAMS) ||
        !check_range("symbols * subcarriers", (double)config->symbols * config->subcarriers, 1,
                     MIMODET_MAX_FRAME_CELLS))
        return false;
    for (int symbol = 0; symbol < config->symbols; symbol++)
        if (!check_range("cp_len", config->cp_lens ? config->cp_lens[symbol] : config->cp_len,
                         0, config->subcarriers))
            return false;
    return true;
}

static bool read_cell(mimodet_waveform* layout, const float* parts, int cell)
{
    const int symbol = cell / layout->subcarriers, carrier = cell % layout->subcarriers;
    int unknown = 0;
    bool is_sent = false;
    for (int tx = 0; tx < layout->n_tx; tx++) {
        const float real = parts[2 * tx], imaginary = parts[2 * tx + 1];
        if (isnan(real) || isnan(imaginary)) {
            unknown++;
            continue;
        }
        if (fabsf(real) > 1e9F || fabsf(imaginary) > 1e9F)
            return fail("known[%d, %d, %d] is infinite or above 1e9", symbol, carrier, tx);
        layout->known[(size_t)cell * layout->n_tx + tx] = real + imaginary * I;
        is_sent |= real * real + imaginary * imaginary > 1e-18F;
    }
    if (unknown && unknown < layout->n_tx)
        return fail("known[%d, %d] is NaN for only %d of %d antennas; a cell has data on all "
                    "of them or on none",
                    symbol, carrier, unknown, layout->n_tx);
    if (!unknown && !is_sent)
        return true;
    layout->roles[cell] = unknown ? CELL_DATA : CELL_PILOT;
    *(unknown ? &layout->data[layout->data_count++] : &layout->pilots[layout->pilot_count++]) =
        cell;
    layout->band.first = carrier < layout->band.first ? carrier : layout->band.first;
    layout->band.end = carrier < layout->band.end ? layout->band.end : carrier + 1;
    return true;
}

static void set_timing(mimodet_waveform* layout, const mimodet_waveform_config* config)
{
    int with_length[MIMODET_MAX_FFT + 1] = {0};
    for (int symbol = 0; symbol < layout->symbols; symbol++) {
        const int prefix = config->cp_lens ? config->cp_lens[symbol] : config->cp_len;
        with_length[layout->cp_lens[symbol] = prefix]++;
        layout->bodies[symbol] = layout->samples + prefix;
        layout->samples += prefix + layout->subcarriers;
    }
    for (int shorter = 0; 2 * (shorter += with_length[layout->usual_cp]) <= layout->symbols;)
        layout->usual_cp++;
    const double middle = (double)(layout->bodies[layout->sounding.first] +
                                   layout->bodies[layout->sounding.end - 1]) /
                          2;
    for (int symbol = 0; symbol < layout->symbols; symbol++)
        layout->times[symbol] = ((double)layout->bodies[symbol] - middle) * layout->symbols /
                                (double)layout->samples;
}

static bool fill_layout(mimodet_waveform* layout, const mimodet_waveform_config* config)
{
    const size_t cells = cell_count(layout);
    arena* memory = &layout->memory;
    ARENA_FILL(memory, layout->known, cells * layout->n_tx);
    ARENA_FILL(memory, layout->roles, cells);
    ARENA_FILL(memory, layout->data, cells);
    ARENA_FILL(memory, layout->pilots, cells);
    ARENA_FILL(memory, layout->cp_lens, layout->symbols);
    ARENA_FILL(memory, layout->bodies, layout->symbols);
    ARENA_FILL(memory, layout->times, layout->symbols);
    layout->inverse = fft_create(layout->subcarriers, true);
    if (memory->failed || !layout->inverse)
        return fail("out of memory");
    for (size_t cell = 0; cell < cells; cell++)
        if (!read_cell(layout, config->known + 2 * cell * layout->n_tx, (int)cell))
            return false;
    if (!plan_sounding(layout))
        return false;
    set_timing(layout, config);
    return true;
}

mimodet_waveform* mimodet_waveform_create(const mimodet_waveform_config* given)
{
    mimodet_waveform_config config = MIMODET_WAVEFORM_CONFIG_INIT;
    if (!adopt_struct(&config, sizeof config, given, "config") || !check_config(&config))
        return NULL;
    arena memory = {0};
    mimodet_waveform* layout = arena_take(&memory, 1, sizeof *layout);
    if (!layout) {
        fail("out of memory");
        return NULL;
    }
    *layout = (mimodet_waveform){.memory = memory,
                                 .owners = 1,
                                 .symbols = config.symbols,
                                 .subcarriers = config.subcarriers,
                                 .n_tx = config.n_tx,
                                 .band = {config.subcarriers, 0}};
    if (fill_layout(layout, &config))
        return layout;
    mimodet_waveform_destroy(layout);
    return NULL;
}

mimodet_waveform* waveform_retain(const mimodet_waveform* layout)
{
    mimodet_waveform* shared = (mimodet_waveform*)layout;
    atomic_fetch_add(&shared->owners, 1);
    return shared;
}

void mimodet_waveform_destroy(mimodet_waveform* waveform)
{
    if (!waveform || atomic_fetch_sub(&waveform->owners, 1) > 1)
        return;
    fft_destroy(waveform->inverse);
    arena_release(waveform->memory);
}

size_t mimodet_waveform_samples(const mimodet_waveform* waveform)
{
    return (size_t)waveform->samples;
}

bool check_scheme(const mimodet_waveform* layout, const mimodet_scheme* scheme)
{
    if (!layout || !scheme)
        return fail("%s is NULL", layout ? "scheme" : "waveform");
    return mimodet_scheme_n_tx(scheme) == layout->n_tx ||
           fail("the scheme has n_tx = %d, but known has %d", mimodet_scheme_n_tx(scheme),
                layout->n_tx);
}

size_t mimodet_waveform_codewords(const mimodet_waveform* waveform,
                                  const mimodet_scheme* scheme)
{
    if (!check_scheme(waveform, scheme))
        return 0;
    const int slots = mimodet_scheme_slots(scheme);
    if (waveform->data_count < slots)
        fail("known has %d cells of data, marked by NaN, and a codeword needs %d",
             waveform->data_count, slots);
    return waveform->data_count / slots;
}
