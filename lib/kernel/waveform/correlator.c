/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/correlator.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/error.h"
#include "waveform/vectors.h"
#include <stdlib.h>

enum { MAX_TRIALS = 32 };
/* Where a perfect frame scores little, doubtful sightings are let through, for the estimator to
 * judge. Below this score they would be too many. */
static const double least_threshold = 10;

static bool set_threshold(correlator* search)
{
    const frame_templates* templates = &search->templates;
    double cells = 0, known = 0, rank = 0;
    for (int i = 0; i < templates->count; i++) {
        cells += templates->pieces[i].cells;
        known += templates->pieces[i].cells * templates->pieces[i].known;
        rank += templates->pieces[i].rank;
    }
    const double perfect = match_score(0.85 * known / cells, rank / cells, cells);
    search->threshold = clamp(perfect / 6, least_threshold, 0.75 * SURE_SCORE);
    return perfect > SURE_SCORE ||
           fail("too little of the frame is known to find it in a stream: about %.0f values. "
                "Add a training symbol, or synchronise it yourself and give the FFTs",
                known);
}

static void fill_filters(correlator* search)
{
    const fft_plan* fft = search->forward;
    for (int i = 0; i < search->templates.count; i++) {
        const frame_piece* piece = &search->templates.pieces[i];
        for (int wave = 0; wave < piece->rank; wave++) {
            sample* filter = search->filters + (i * search->layout->n_tx + wave) * fft->size;
            memset(fft->in, 0, fft->size * sizeof *fft->in);
            memcpy(fft->in, piece->waves + wave * piece->length,
                   piece->length * sizeof *fft->in);
            fft_run(fft);
            for (int bin = 0; bin < fft->size; bin++)
                filter[bin] = conjf(fft->out[bin]) / (float)fft->size;
        }
        search->reach =
            (int64_t)max((double)(piece->offset + fft->size), (double)search->reach);
    }
}

bool correlator_init(correlator* search, const mimodet_waveform* layout,
                     const mimodet_scheme* scheme, arena* memory)
{
    search->layout = layout;
    search->n_rx = mimodet_scheme_n_rx(scheme);
    if (!make_templates(&search->templates, layout, mimodet_scheme_slot_energy(scheme), memory))
        return fail("out of memory");
    if (!set_threshold(search))
        return false;
    const int length = search->templates.longest;
    const int size = power_of_two_from(4 * (int)max(length, 32));
    search->positions = size - length + 1;
    search->widest = 1;
    while (2 * search->widest <= min(layout->usual_cp, length / 4.0))
        search->widest *= 2;
    /* Halfway between two trials, a piece loses 2 dB, or 1 dB if there is none to spare. Below
     * 8 subcarriers, ±2 of them would be most of the band. */
    search->trial_bins =
        (int)((search->threshold > least_threshold ? 0.75 : 0.5) * size / length);
    const double offset = layout->subcarriers < 8 ? 1.0 / 32 : 2.0 / layout->subcarriers;
    search->trials = 1 + 2 * (int)ceil(offset * size / search->trial_bins - 0.5);
    search->forward = fft_create(size, false);
    search->inverse = fft_create(size, true);
    ARENA_FILL(memory, search->filters, (size_t)search->templates.count * layout->n_tx * size);
    ARENA_FILL(memory, search->spectra, SEARCHED_ANTENNAS * 2 * size);
    ARENA_FILL(memory, search->shares, search->trials * size);
    ARENA_FILL(memory, search->scales, size);
    ARENA_FILL(memory, search->sums, 2 * size);
    ARENA_FILL(memory, search->energies, size + 1);
    if (memory->failed || !search->forward || !search->inverse)
        return fail("out of memory");
    fill_filters(search);
    return true;
}

void correlator_release(correlator* search)
{
    fft_destroy(search->forward);
    fft_destroy(search->inverse);
}

/* The strongest, so that dead ones are passed over. Returns how many. */
static int choose_antennas(const correlator* search, const sample_window* window, int64_t first,
                           int* chosen)
{
    float energies[MIMODET_MAX_RX];
    for (int rx = 0; rx < search->n_rx; rx++) {
        const sample* samples =
            window_at(window, rx, first + search->templates.pieces[0].offset);
        energies[rx] = search->n_rx > SEARCHED_ANTENNAS
                           ? crealf(inner_product(samples, samples, search->forward->size))
                           : 0;
    }
    const int count = (int)min(search->n_rx, SEARCHED_ANTENNAS);
    for (int i = 0; i < count; i++) {
        chosen[i] = 0;
        for (int rx = 1; rx < search->n_rx; rx++)
            chosen[i] = energies[rx] > energies[chosen[i]] ? rx : chosen[i];
        energies[chosen[i]] = -1;
    }
    return count;
}

/* Eight sums side by side, so that the loops vectorise. */
INLINED void sum_parts(const float* values, int count, float* sums)
{
    eight_floats all = {0};
    for (int i = 0; i + 8 <= count; i += 8) {
        eight_floats next;
        memcpy(&next, values + i, sizeof next);
        all += next;
    }
    sums[0] = (all[0] + all[2]) + (all[4] + all[6]);
    sums[1] = (all[1] + all[3]) + (all[5] + all[7]);
}

/* Fills `spectra`, and `scales`: the piece's cells over each position's energy. */
ALSO_FOR_FMA static void load_piece(correlator* search, const frame_piece* piece,
                                    const sample* const* antennas, int antenna_count)
{
    const int size = search->forward->size;
    float* restrict powers = memset(search->sums, 0, size * sizeof *powers);
    for (int i = 0; i < antenna_count; i++) {
        const sample* restrict from = antennas[i] + piece->offset;
        sample* restrict in = search->forward->in;
        float dc[2] = {0, 0};
        if (search->layout->subcarriers >= 8)
            sum_parts((const float*)from, 2 * size, dc);
        const sample mean = (dc[0] + dc[1] * I) / (float)size;
        for (int n = 0; n < size; n++)
            powers[n] += sample_power(in[n] = from[n] - mean);
        fft_run(search->forward);
        for (int copy = 0; copy < 2; copy++)
            memcpy(search->spectra + (2 * i + copy) * size, search->forward->out,
                   size * sizeof *in);
    }
    double* energies = search->energies;
    for (int n = 0; n < size; n++)
        energies[n + 1] = energies[n] + powers[n];
    /* The FFT's rounding spreads over the whole block. */
    const double least = 1e-9 * energies[size] + 1e-34;
    for (int n = 0; n < search->positions; n++)
        search->scales[n] =
            piece->cells / (float)(energies[n + piece->length] - energies[n] + least);
}

ALSO_FOR_FMA static void add_shares(correlator* search, int piece, int antenna_count, int trial)
{
    const int size = search->forward->size;
    const int shift = (trial - search->trials / 2) * search->trial_bins & (size - 1);
    float* restrict shares = search->shares + trial * size;
    for (int wave = 0; wave < search->templates.pieces[piece].rank; wave++) {
        const sample* restrict filter =
            search->filters + (piece * search->layout->n_tx + wave) * size;
        for (int i = 0; i < antenna_count; i++) {
            const sample* restrict spectrum = search->spectra + 2 * i * size + shift;
            sample* restrict in = search->inverse->in;
            for (int bin = 0; bin < size; bin++)
                in[bin] = spectrum[bin] * filter[bin];
            fft_run(search->inverse);
            const sample* restrict out = search->inverse->out;
            const float* restrict scales = search->scales;
            for (int n = 0; n < search->positions; n++)
                shares[n] += sample_power(out[n]) * scales[n];
        }
    }
}

/* Floats that are not negative are ordered as their bits are, and integers' maxima vectorise.
 */
INLINED float greatest(const float* values, int count)
{
    int32_t most = 0;
    for (int i = 0; i < count; i++) {
        int32_t bits;
        memcpy(&bits, values + i, sizeof bits);
        most = bits > most ? bits : most;
    }
    float value;
    memcpy(&value, &most, sizeof value);
    return value;
}

static int index_of(const float* values, float value)
{
    int index = 0;
    while (values[index] < value)
        index++;
    return index;
}

typedef struct {
    double cells, rank;
} piece_totals;

/* Neighbours' shares overlap, so their sum may pass 1. Its tail is a gamma variable's, of that
 * shape and at `ratio` times its mean. */
static double sum_score(double ratio, double shape)
{
    return ratio > 1 ? shape * (ratio - 1 - log(ratio)) : 0;
}

/* The best score of a trial, by sums over 1, 2, 4 ... neighbours. `strongest` may be NULL. */
ALSO_FOR_FMA static double score_trial(correlator* search, int trial, int count,
                                       piece_totals totals, int* strongest)
{
    const int size = search->forward->size;
    const float *shares = search->shares + trial * size, *sums = shares;
    const double oversampling =
        (double)search->layout->subcarriers / length_of(search->layout->band);
    /* A tone matches at every position, and then chance is what the whole block gets. */
    float parts[2];
    sum_parts(shares, search->positions, parts);
    const double usual = max((parts[0] + parts[1]) / (float)search->positions, totals.rank);
    double best = 0;
    for (int width = 1, turn = 0;; width *= 2, turn ^= 1) {
        const double cells = totals.cells * min(width, oversampling);
        const float most = greatest(sums, count);
        const double chance = usual * width / cells;
        const double score = width == 1
                                 ? match_score(most / cells, chance, totals.cells)
                                 : sum_score(most / cells / chance, chance * totals.cells);
        if (score > best && strongest) {
            const int start = index_of(sums, most);
            *strongest = start + index_of(shares + start, greatest(shares + start, width));
        }
        best = max(score, best);
        if (width == search->widest || (count -= width) < 1)
            return best;
        float* restrict wider = search->sums + turn * size;
        for (int n = 0; n < count; n++)
            wider[n] = sums[n] + sums[n + width];
        sums = wider;
    }
}

/* The lead that leaves the least of the echoes outside the prefix. Of those that leave none, it
 * takes the nearest to a quarter of the prefix. */
static int choose_lead(const correlator* search, int trial, int strongest, double usual)
{
    const int prefix = search->layout->usual_cp;
    const float* shares = search->shares + trial * search->forward->size + strongest;
    const double floor = max(3 * usual, 0.003 * shares[0]);
    double early = 0, late = 0;
    int lead = 0;
    for (int delay = -prefix; delay < 0; delay++)
        early += strongest + delay >= 0 ? max(shares[delay] - floor, 0) : 0;
    /* A longer lead helps the echoes that are earlier than it, and harms the latest. */
    for (; lead < prefix; lead++) {
        const int latest = prefix - lead;
        late += strongest + latest < search->positions ? max(shares[latest] - floor, 0) : 0;
        if (early - late + (4 * lead < prefix ? 1e-3 : -1e-3) * shares[0] < 0)
            break;
        early -= strongest > lead ? max(shares[-lead - 1] - floor, 0) : 0;
    }
    return lead;
}

sighting correlate(correlator* search, const sample_window* window, int64_t first, int count,
                   int trial)
{
    const frame_templates* templates = &search->templates;
    int chosen[SEARCHED_ANTENNAS];
    const sample* antennas[SEARCHED_ANTENNAS];
    const int antenna_count = choose_antennas(search, window, first, chosen);
    for (int i = 0; i < antenna_count; i++)
        antennas[i] = window_at(window, chosen[i], first);
    /* A trial drops out once it is far behind the threshold, or the best. */
    double scores[MAX_TRIALS] = {0};
    for (int i = 0; i < search->trials; i++)
        scores[i] = trial == EVERY_TRIAL || trial == i ? 0 : -1;
    memset(search->shares, 0, sizeof(float) * search->trials * search->forward->size);
    piece_totals totals = {0, 0};
    int best = 0;
    for (int piece = 0; piece < templates->count; piece++) {
        totals.cells += templates->pieces[piece].cells;
        totals.rank += templates->pieces[piece].rank;
        load_piece(search, &templates->pieces[piece], antennas, antenna_count);
        const bool is_judged = piece + 1 == templates->count ||
                               (piece + 1 >= templates->gate && trial == EVERY_TRIAL);
        for (int i = 0; i < search->trials; i++) {
            if (scores[i] < 0)
                continue;
            add_shares(search, piece, antenna_count, i);
            scores[i] = is_judged ? score_trial(search, i, count, totals, NULL) : 0;
        }
        if (!is_judged)
            continue;
        for (int i = 0; i < search->trials; i++)
            best = scores[i] > scores[best] ? i : best;
        const double needed = 0.8 * search->threshold * (piece + 1) / templates->count;
        if (scores[best] < needed)
            return (sighting){0};
        for (int i = 0; i < search->trials; i++)
            scores[i] = scores[i] < max(needed, 0.4 * scores[best]) ? -1 : scores[i];
    }
    if (scores[best] < search->threshold && trial == EVERY_TRIAL)
        return (sighting){0};
    int strongest = 0;
    score_trial(search, best, count, totals, &strongest);
    return (sighting){scores[best], first + strongest, best,
                      choose_lead(search, best, strongest, totals.rank)};
}

/* What is left of the frequency turns the second half of each piece against the first. */
ALSO_FOR_FMA double frequency_of(correlator* search, const sample_window* window,
                                 const sighting* seen)
{
    const int steps = seen->trial - search->trials / 2;
    const double trial = 2 * M_PI * steps * search->trial_bins / search->forward->size;
    sample* restrict ramp = search->spectra, * restrict turned = search->forward->in;
    fill_ramp(0, trial, search->templates.longest, ramp);
    double complex sum = 0;
    for (int i = 0; i < search->templates.count; i++) {
        const frame_piece* piece = &search->templates.pieces[i];
        const int half = piece->length / 2;
        for (int wave = 0; 2 * piece->length > search->templates.longest && wave < piece->rank;
             wave++) {
            for (int n = 0; n < piece->length; n++)
                turned[n] = piece->waves[wave * piece->length + n] * ramp[n];
            for (int rx = 0; rx < search->n_rx; rx++) {
                const sample* from = window_at(window, rx, seen->position + piece->offset);
                sum += (double complex)inner_product(from + half, turned + half, half) *
                       conjf(inner_product(from, turned, half));
            }
        }
    }
    return trial + clamp(carg(sum), -M_PI / 2, M_PI / 2) * 2 / search->templates.longest;
}
