/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The public receiver: the finder, the demodulator and the estimator in a row. */
#include "common/arithmetic.h"
#include "common/denormals.h"
#include "common/error.h"
#include "scheme/scheme.h"
#include "waveform/frame_demodulator.h"
#include "waveform/frame_finder.h"
#include "waveform/grid_estimator.h"

/* The finder leaves the window this much slack. */
static const double max_stretch = 1e-4;

struct mimodet_receiver {
    arena memory;
    mimodet_waveform* layout;
    mimodet_scheme* scheme;
    mimodet_receiver_options options;
    grid_estimator estimator;
    mimodet_frame frame;
    double frequency_offsets[MAX_STREAMS];

    /* These stay zeros with `after_fft`. */
    frame_finder finder;
    frame_demodulator demodulator;
    frame_offsets offsets;
    const float* samples[MIMODET_MAX_RX];
    sample_window* window;
    int64_t stream_end; /* once it has ended; else -1 */
};

static bool demodulate_sighting(void* context, const sighting* seen);

static bool init_stages(mimodet_receiver* receiver)
{
    const mimodet_waveform* layout = receiver->layout;
    if (!grid_estimator_init(&receiver->estimator, layout, receiver->scheme, &receiver->memory))
        return false;
    if (receiver->options.after_fft)
        return true;
    demodulator_allocate(&receiver->demodulator, layout, receiver->scheme->n_rx,
                         &receiver->memory);
    if (!finder_init(&receiver->finder, layout, receiver->scheme, &receiver->memory))
        return false;
    receiver->finder.confirm = demodulate_sighting;
    receiver->finder.context = receiver;
    receiver->window = finder_window(&receiver->finder);
    receiver->stream_end = -1;
    return receiver->window || fail("out of memory");
}

mimodet_receiver* mimodet_receiver_create(const mimodet_waveform* waveform,
                                          const mimodet_scheme* scheme,
                                          const mimodet_receiver_options* given)
{
    mimodet_receiver_options options = MIMODET_RECEIVER_OPTIONS_INIT;
    if (!check_scheme(waveform, scheme) ||
        (given && !adopt_struct(&options, sizeof options, given, "options")) ||
        !check_range("passes", options.passes, 1, MIMODET_MAX_PASSES))
        return NULL;
    arena memory = {0};
    mimodet_receiver* receiver = arena_take(&memory, 1, sizeof *receiver);
    if (!receiver) {
        fail("out of memory");
        return NULL;
    }
    receiver->memory = memory;
    receiver->layout = waveform_retain(waveform);
    receiver->scheme = scheme_retain(scheme);
    receiver->options = options;
    if (init_stages(receiver))
        return receiver;
    mimodet_receiver_destroy(receiver);
    return NULL;
}

void mimodet_receiver_destroy(mimodet_receiver* receiver)
{
    if (!receiver)
        return;
    grid_estimator_release(&receiver->estimator);
    correlator_release(&receiver->finder.search);
    fft_destroy(receiver->demodulator.fft);
    volk_free(receiver->window);
    mimodet_scheme_destroy(receiver->scheme);
    mimodet_waveform_destroy(receiver->layout);
    arena_release(receiver->memory);
}

/* In radians a symbol. The grid has it at the band's centre, and a carrier is at DC. */
static double frequency_at_dc(const frame_grid* grid, int tx)
{
    const int dc = grid->layout->subcarriers / 2;
    return grid->frequencies[tx] + grid->drift * (dc - band_centre(grid->layout));
}

/* What the grid's drift adds to frame_offsets.stretch. */
static double stretch_of(const frame_grid* grid)
{
    const mimodet_waveform* layout = grid->layout;
    return -grid->drift * (double)cell_count(layout) / (2 * M_PI * (double)layout->samples);
}

/* `removed` is the frequency that the grid lacks, and `steps` a symbol's length, both by the
 * input's step. */
static const mimodet_frame* finish_frame(mimodet_receiver* receiver, int64_t position,
                                         double removed, double steps)
{
    grid_estimator* estimator = &receiver->estimator;
    const frame_grid* grid = &estimator->grid;
    estimate_grid(estimator, receiver->options.passes);
    for (int tx = 0; tx < grid->layout->n_tx; tx++)
        receiver->frequency_offsets[tx] =
            (removed + frequency_at_dc(grid, tx) / steps) / (2 * M_PI);
    double noise_var = 0;
    for (int rx = 0; rx < grid->n_rx; rx++)
        noise_var += creal(estimator->noise.covariance[rx * (grid->n_rx + 1)]) / grid->n_rx;
    for (int rx = 0; receiver->window && rx < grid->n_rx; rx++)
        receiver->samples[rx] = (const float*)window_at(receiver->window, rx, position);
    receiver->frame =
        (mimodet_frame){.position = position,
                        .codewords = estimator->codewords,
                        .y = (const float*)estimator->y,
                        .h = (const float*)estimator->h,
                        .grid_h = (const float*)grid->h,
                        .noise_var = noise_var,
                        .noise_cov = (const double*)estimator->noise.covariance,
                        .tx_evm = grid_tx_evm(estimator),
                        .frequency_offsets = receiver->frequency_offsets,
                        .clock_ppm = -1e6 * (receiver->offsets.stretch + stretch_of(grid)),
                        .samples = receiver->window ? receiver->samples : NULL};
    return &receiver->frame;
}

static bool check_receiver(const mimodet_receiver* receiver, bool after_fft)
{
    if (!receiver)
        return fail("receiver is NULL");
    return (receiver->options.after_fft != 0) == after_fft ||
           fail("this call needs a receiver %s after_fft", after_fft ? "with" : "without");
}

const mimodet_frame* mimodet_estimate_channel(mimodet_receiver* receiver, const float* y)
{
    if (!check_receiver(receiver, true) || !(y || fail("y is NULL")))
        return NULL;
    const uint64_t mode = flush_denormals();
    find_grid_offsets(&receiver->estimator, (const sample*)y);
    const mimodet_frame* frame = finish_frame(receiver, 0, 0, 1);
    set_float_mode(mode);
    return frame;
}

/* Moves the grid's offsets into the demodulator's, if they make the subcarriers leak by more
 * than a tenth of the noise, or move the symbols by much of their prefix. */
static bool must_demodulate_again(const frame_grid* grid, frame_offsets* offsets)
{
    const mimodet_waveform* layout = grid->layout;
    const double symbol_len = (double)layout->samples / layout->symbols;
    double frequency = 0;
    for (int tx = 0; tx < layout->n_tx; tx++)
        frequency += frequency_at_dc(grid, tx) / layout->n_tx / symbol_len;
    const double stretch = stretch_of(grid);
    const double leak = square(frequency * layout->subcarriers) / 12 +
                        square(M_PI * stretch * length_of(layout->band)) / 36;
    if (layout->subcarriers == 1 ||
        (leak * mean_snr(grid) < 0.1 &&
         fabs(stretch) * (double)layout->samples < 0.1 + layout->usual_cp / 8.0))
        return false;
    offsets->frequency += frequency;
    offsets->stretch = clamp(offsets->stretch + stretch, -max_stretch, max_stretch);
    return true;
}

/* A frame may lack as much of its end as an echo's delay would push past the stream's. */
static bool ends_too_late(const mimodet_receiver* receiver, int64_t position)
{
    return receiver->stream_end >= 0 &&
           position + receiver->layout->samples >
               receiver->stream_end + receiver->layout->usual_cp + receiver->finder.slack;
}

/* The finder's `confirm`. It leaves the frame's grid in the estimator. */
static bool demodulate_sighting(void* context, const sighting* seen)
{
    mimodet_receiver* receiver = context;
    frame_offsets* offsets = &receiver->offsets;
    if (ends_too_late(receiver, seen->position))
        return false;
    offsets->position = seen->position;
    offsets->lead = seen->lead;
    offsets->frequency = frequency_of(&receiver->finder.search, receiver->window, seen);
    offsets->stretch = 0;
    measure_offsets(&receiver->demodulator, receiver->window, offsets);
    int tries = 3;
    do {
        demodulate_frame(&receiver->demodulator, receiver->window, offsets);
        find_grid_offsets(&receiver->estimator, receiver->demodulator.y);
        /* The fit looks at the pilots' cells alone, so data does not blur it. */
        if (seen->score < SURE_SCORE && receiver->estimator.fit.evidence < SURE_SCORE)
            return false;
    } while (--tries && must_demodulate_again(&receiver->estimator.grid, offsets));
    return true;
}

static size_t append(mimodet_receiver* receiver, const sample* const* antennas, size_t count)
{
    sample_window* window = receiver->window;
    const int64_t first = finder_keeps_from(&receiver->finder);
    return window_append(window, first < window->first ? window->first : first, antennas,
                         count);
}

static const mimodet_frame* next_frame(mimodet_receiver* receiver)
{
    const sighting seen = find_frame(&receiver->finder, receiver->window);
    const double symbol_len = (double)receiver->layout->samples / receiver->layout->symbols;
    return seen.score > 0
               ? finish_frame(receiver, seen.position, receiver->offsets.frequency, symbol_len)
               : NULL;
}

/* Silence follows the stream, until the search has passed the last place for a whole frame. */
static const mimodet_frame* next_frame_of_ended_stream(mimodet_receiver* receiver)
{
    enum { SILENCE = 256 };
    static const sample zeros[SILENCE];
    const sample* silence[MIMODET_MAX_RX];
    for (int rx = 0; rx < receiver->scheme->n_rx; rx++)
        silence[rx] = zeros;
    if (receiver->stream_end < 0)
        receiver->stream_end = receiver->window->end;
    while (!ends_too_late(receiver, finder_searches_from(&receiver->finder))) {
        const mimodet_frame* frame = next_frame(receiver);
        if (frame)
            return frame;
        append(receiver, silence, SILENCE);
    }
    receiver->stream_end = -1;
    finder_restart(&receiver->finder);
    window_restart(receiver->window);
    return NULL;
}

int64_t mimodet_receive(mimodet_receiver* receiver, const float* const* antennas, size_t count,
                        const mimodet_frame** frame)
{
    if (!check_receiver(receiver, false))
        return -1;
    if (!frame)
        return fail("frame is NULL") - 1;
    if (antennas && receiver->stream_end >= 0)
        return fail("the stream has ended; take its last frames before the next begins") - 1;
    const uint64_t mode = flush_denormals();
    size_t taken = 0;
    *frame = antennas ? next_frame(receiver) : next_frame_of_ended_stream(receiver);
    while (antennas && !*frame && taken < count) {
        const sample* rest[MIMODET_MAX_RX];
        for (int rx = 0; rx < receiver->scheme->n_rx; rx++)
            rest[rx] = (const sample*)antennas[rx] + taken;
        taken += append(receiver, rest, count - taken);
        *frame = next_frame(receiver);
    }
    set_float_mode(mode);
    return (int64_t)taken;
}
