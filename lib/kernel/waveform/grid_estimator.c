/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/grid_estimator.h"

#include "common/arithmetic.h"
#include "common/error.h"
#include "waveform/vectors.h"

/* A search this long is on a codeword that is probably wrong anyway. */
enum { MAX_NODES = 500 };

bool grid_estimator_init(grid_estimator* estimator, const mimodet_waveform* layout,
                         const mimodet_scheme* scheme, arena* memory)
{
    const int n_rx = mimodet_scheme_n_rx(scheme), paths = n_rx * layout->n_tx;
    frame_grid* grid = &estimator->grid;
    estimator->scheme = scheme;
    estimator->slots = mimodet_scheme_slots(scheme);
    estimator->codewords = layout->data_count / estimator->slots;
    grid_allocate(grid, layout, n_rx, memory);
    pair_pilots(&estimator->pairs, layout, memory);
    channel_fit_allocate(&estimator->fit, grid, memory);
    offset_tracker_allocate(&estimator->offsets, grid, memory);
    phase_tracker_allocate(&estimator->tracker, grid, memory);
    grid_noise_allocate(&estimator->noise, grid, memory);
    residual_set_allocate(&estimator->of_pilots, grid, memory);
    residual_set_allocate(&estimator->of_data, grid, memory);
    const size_t cells = layout->data_count;
    ARENA_FILL(memory, estimator->sounded, layout->subcarriers * paths);
    ARENA_FILL(memory, estimator->y, cells * n_rx);
    ARENA_FILL(memory, estimator->h, cells * paths);
    ARENA_FILL(memory, estimator->decided, cells * layout->n_tx);
    ARENA_FILL(memory, estimator->labels,
               (size_t)estimator->codewords * mimodet_scheme_symbols_per_codeword(scheme));
    if (memory->failed)
        return fail("out of memory");
    mimodet_options options = MIMODET_OPTIONS_INIT;
    options.algorithm = "ml";
    options.max_nodes = MAX_NODES;
    options.channel_per_slot = estimator->slots > 1;
    estimator->detector = mimodet_detector_create(scheme, &options);
    return estimator->detector != NULL;
}

void grid_estimator_release(grid_estimator* estimator)
{
    mimodet_detector_destroy(estimator->detector);
    fft_destroy(estimator->fit.basis.fft);
    volk_free(estimator->noise.correlated);
}

void find_grid_offsets(grid_estimator* estimator, const sample* y)
{
    grid_load(&estimator->grid, y);
    find_coarse_offsets(&estimator->pairs, &estimator->grid);
    refresh_turns(&estimator->grid);
    /* Offsets that turn the sounding mix its streams, so then it is fitted again. */
    for (int round = 0; round < 3; round++) {
        fit_sounding(&estimator->fit, estimator->sounded);
        if (track_offsets(&estimator->offsets, estimator->sounded) < 0.3)
            break;
    }
}

double grid_tx_evm(const grid_estimator* estimator)
{
    return noise_model_evm(&estimator->noise.model,
                           mimodet_scheme_symbol_energy(estimator->scheme));
}

/* `count` indices below `total`, spread by the golden ratio, so that they follow no pattern of
 * the layout's. */
static int spread_index(int index, int count, int total)
{
    const uint64_t place = ((uint64_t)index << 16) + ((uint32_t)index * 2654435769U >> 16);
    return count == total ? index : (int)((double)place * total / (65536.0 * count));
}

static const int32_t* cells_of(const grid_estimator* estimator, int index, int count)
{
    const int codeword = spread_index(index, count, estimator->codewords);
    return estimator->grid.layout->data + codeword * estimator->slots;
}

static void copy_cells(grid_estimator* estimator, int from, size_t to, size_t count)
{
    const frame_grid* grid = &estimator->grid;
    const size_t n_rx = grid->n_rx, paths = n_rx * grid->layout->n_tx;
    memcpy(estimator->y + to * n_rx, grid->y + from * n_rx, count * n_rx * sizeof(sample));
    memcpy(estimator->h + to * paths, grid->h + from * paths, count * paths * sizeof(sample));
}

/* All the codewords, or a sample of them. Adjacent cells are copied together. */
static void gather_codewords(grid_estimator* estimator, int count)
{
    size_t done = 0, run = 0;
    int first = 0;
    for (int i = 0; i < count; i++) {
        const int32_t* cells = cells_of(estimator, i, count);
        for (int slot = 0; slot < estimator->slots; slot++, run++) {
            if (run && cells[slot] == first + (int)run)
                continue;
            copy_cells(estimator, first, done, run);
            done += run;
            first = cells[slot];
            run = 0;
        }
    }
    copy_cells(estimator, first, done, run);
}

static void decide(grid_estimator* estimator, int count)
{
    gather_codewords(estimator, count);
    mimodet_input input = MIMODET_INPUT_INIT;
    mimodet_output output = MIMODET_OUTPUT_INIT;
    input.count = count;
    input.y = estimator->y;
    input.h = estimator->h;
    output.labels = estimator->labels;
    mimodet_detector_set_noise_model(estimator->detector, grid_tx_evm(estimator),
                                     (const double*)estimator->noise.covariance);
    mimodet_detect(estimator->detector, &input, &output);
    mimodet_encode(estimator->scheme, estimator->labels, count, MIMODET_FLOAT,
                   estimator->decided);
}

/* A fitted cell's residual lacks the noise that the fit took, and a detector also meets the
 * channel's error. */
static float residual_scale(const grid_estimator* estimator)
{
    const channel_fit* fit = &estimator->fit;
    const double energy =
        mimodet_scheme_slot_energy(estimator->scheme) / fit->grid->layout->n_tx;
    return (float)sqrt((1 + energy * fit->error) / max(1 - fit->overfit, 0.02));
}

/* 0, 4, 8 ... and then 1, 5, 9 ..., so that the first quarter is spread over the frame too. */
static int interleaved(int index, int count)
{
    const int quarter = count / 4;
    return index < 4 * quarter ? index % quarter * 4 + index / quarter : index;
}

/* Wrong decisions hide noise, and pilots miss what happens only between them. So the noise is
 * that of whichever shows more. */
static void estimate_frame_noise(grid_estimator* estimator, bool has_fitted_data)
{
    const frame_grid* grid = &estimator->grid;
    const mimodet_waveform* layout = grid->layout;
    const float scale = residual_scale(estimator);
    residual_set *of_pilots = &estimator->of_pilots, *of_data = &estimator->of_data;
    of_pilots->count = of_data->count = 0;
    const int pilots = (int)min(noise_cells(grid), layout->pilot_count);
    for (int i = 0; i < pilots; i++) {
        const int cell =
            layout->pilots[spread_index(interleaved(i, pilots), pilots, layout->pilot_count)];
        if (grid->is_used[cell])
            add_residual(of_pilots, grid, cell, layout->known + (size_t)cell * layout->n_tx,
                         scale);
    }
    if (!has_fitted_data)
        fit_grid_noise(&estimator->noise, of_pilots, grid);
    const int count = (int)min_size(noise_cells(grid) / estimator->slots, estimator->codewords);
    decide(estimator, count);
    for (int i = 0; i < count; i++) {
        const int index = interleaved(i, count);
        const int32_t* cells = cells_of(estimator, index, count);
        const sample* decided = estimator->decided + index * estimator->slots * layout->n_tx;
        for (int slot = 0; slot < estimator->slots; slot++, decided += layout->n_tx)
            if (cell_is_finite(grid, cells[slot]))
                add_residual(of_data, grid, cells[slot], decided, has_fitted_data ? scale : 1);
    }
    const bool data_shows_more = residual_level(of_data, grid) >
                                 (has_fitted_data ? 1 : 1.15) * residual_level(of_pilots, grid);
    if (data_shows_more || has_fitted_data)
        fit_grid_noise(&estimator->noise, data_shows_more ? of_data : of_pilots, grid);
}

static void take_decisions(grid_estimator* estimator)
{
    frame_grid* grid = &estimator->grid;
    const int n_tx = grid->layout->n_tx;
    decide(estimator, estimator->codewords);
    for (int i = 0; i < estimator->codewords * estimator->slots; i++) {
        const int cell = grid->layout->data[i];
        for (int tx = 0; tx < n_tx; tx++)
            grid->sent[(size_t)cell * n_tx + tx] = estimator->decided[(size_t)i * n_tx + tx];
        grid->is_used[cell] = cell_is_finite(grid, cell);
    }
    list_used_cells(grid);
}

void estimate_grid(grid_estimator* estimator, int passes)
{
    frame_grid* grid = &estimator->grid;
    const double movement = estimator->offsets.movement;
    presume_phase_noise(&estimator->tracker, estimator->sounded, movement);
    for (int pass = 0; pass < (estimator->codewords ? passes : 1); pass++) {
        if (pass) {
            take_decisions(estimator);
            refresh_turns(grid);
        }
        fit_frame(&estimator->fit, movement, pass == 1);
        /* Strong phase noise misleads the first fit, whose pilots may be few. */
        if (remove_phase_noise(&estimator->tracker) * mean_snr(grid) > 0.1 && !pass) {
            refresh_turns(grid);
            fit_frame(&estimator->fit, movement, false);
            remove_phase_noise(&estimator->tracker);
        }
        estimate_frame_noise(estimator, pass > 0);
        for (int tx = 0; tx < grid->layout->n_tx; tx++)
            grid->frequencies[tx] += estimator->fit.frequencies[tx];
        grid->drift += estimator->fit.drift;
    }
    gather_codewords(estimator, estimator->codewords);
}
