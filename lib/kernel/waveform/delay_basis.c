/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/delay_basis.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/vectors.h"

enum { PERIODOGRAM_ANTENNAS = 16 };
/* The delays searched, as a share of the FFT, and the part of them before the strongest. */
static const double max_window = 0.42, early_part = 1.0 / 3;

void delay_basis_allocate(delay_basis* basis, const mimodet_waveform* layout, arena* memory)
{
    const int band = length_of(layout->band), size = power_of_two_from(2 * band);
    *basis = (delay_basis){.width = layout->across.width, .fft = fft_create(size, true)};
    memory->failed |= !basis->fft;
    ARENA_FILL(memory, basis->shapes, MAX_SHAPES * basis->width);
    ARENA_FILL(memory, basis->exact, MAX_SHAPES * basis->width);
    ARENA_FILL(memory, basis->profile, size);
    ARENA_FILL(memory, basis->taper, band);
    for (int i = 0; basis->taper && i < band; i++)
        basis->taper[i] = (float)(0.54 - 0.46 * cos(2 * M_PI * (i + 0.5) / band));
}

/* One path's matched filter on each subcarrier of the sounding. */
static void sound_path(const delay_basis* basis, const frame_grid* grid, int rx, int tx)
{
    const mimodet_waveform* layout = grid->layout;
    for (int k = layout->band.first; k < layout->band.end; k++) {
        sample sum = 0;
        float energy = 1e-30F;
        for (int symbol = layout->sounding.first; symbol < layout->sounding.end; symbol++) {
            const size_t cell = (size_t)symbol * layout->subcarriers + k;
            if (!grid->is_used[cell])
                continue;
            const sample sent = layout->known[cell * layout->n_tx + tx];
            sum += grid->y[cell * grid->n_rx + rx] * grid->level *
                   conjf(sent * grid->turns[symbol * layout->n_tx + tx] * grid->ramps[cell]);
            energy += sample_power(sent);
        }
        basis->fft->in[k - layout->band.first] =
            sum * (basis->taper[k - layout->band.first] / energy);
    }
}

static void fill_profile(delay_basis* basis, const frame_grid* grid)
{
    const int stride = (grid->n_rx + PERIODOGRAM_ANTENNAS - 1) / PERIODOGRAM_ANTENNAS;
    for (int bin = 0; bin < basis->fft->size; bin++)
        basis->profile[bin] = 1e-30F;
    for (int rx = 0; rx < grid->n_rx; rx += stride) {
        for (int tx = 0; tx < grid->layout->n_tx; tx++) {
            sound_path(basis, grid, rx, tx);
            fft_run(basis->fft);
            for (int bin = 0; bin < basis->fft->size; bin++)
                basis->profile[bin] += sample_power(basis->fft->out[bin]);
        }
    }
}

static double profile_at(const delay_basis* basis, long bin)
{
    return basis->profile[(size_t)bin & (basis->fft->size - 1)];
}

/* Of a delay's aliases, the nearest to 0. A parabola through the logarithms refines it. */
static double strongest_delay(const delay_basis* basis, double period)
{
    const long reach = lround(period * basis->fft->size / 2);
    long best = 0;
    for (long bin = -reach; bin <= reach; bin++)
        best = profile_at(basis, bin) > profile_at(basis, best) ? bin : best;
    const double before = log(profile_at(basis, best - 1) / profile_at(basis, best));
    const double after = log(profile_at(basis, best + 1) / profile_at(basis, best));
    const double shift = before + after < 0 ? (before - after) / (2 * (before + after)) : 0;
    return ((double)best + clamp(shift, -0.5, 0.5)) / basis->fft->size;
}

/* The lower quartile, which is noise unless the channel fills the window. */
static double floor_of(const delay_grid* delays)
{
    for (int i = 0; i < delays->count; i++) {
        int lower = 0;
        for (int j = 0; j < delays->count; j++)
            lower += delays->powers[j] < delays->powers[i];
        if (lower == delays->count / 4)
            return delays->powers[i];
    }
    return 0;
}

static void weigh_delays(const delay_basis* basis, double period, delay_grid* delays)
{
    const int size = basis->fft->size;
    const double window = min(0.85 * period, max_window);
    delays->count = (int)clamp(2 * window * basis->width + 1, 10, MAX_DELAYS);
    delays->step = window / (delays->count - 1);
    delays->strongest = (int)(early_part * delays->count);
    delays->first = strongest_delay(basis, period) - delays->strongest * delays->step;
    for (int i = 0; i < delays->count; i++) {
        const double centre = (delays->first + i * delays->step) * size;
        const long reach = (long)(delays->step * size / 2 + 0.25), bin = lround(centre);
        delays->powers[i] = 0;
        for (long other = bin - reach; other <= bin + reach; other++)
            delays->powers[i] += profile_at(basis, other);
    }
    delays->floor = floor_of(delays);
    /* Below the floor nothing is seen, and the nearer delays are the likelier. */
    double total = 0;
    for (int i = 0; i < delays->count; i++) {
        const double distance = (double)(i - delays->strongest) / delays->count;
        const double far = 1 + square(square(distance * (distance < 0 ? 14 : 7)));
        total += delays->powers[i] =
            max(delays->powers[i] - 3 * delays->floor, 0) + (delays->floor + 1e-30) / far;
    }
    for (int i = 0; i < delays->count; i++)
        delays->powers[i] /= total;
    delays->floor /= total;
}

/* A column of Cholesky's factor. Returns the next pivot. */
INLINED int add_column(delay_basis* basis)
{
    const int column = basis->count, pivot = basis->pivot, count = basis->delays.count;
    double* restrict products = memcpy(
        basis->factor[column], basis->kernel + MAX_DELAYS - pivot, count * sizeof(double));
    for (int earlier = 0; earlier < column; earlier++) {
        const double* restrict other = basis->factor[earlier];
        for (int i = 0; i < count; i++)
            products[i] -= other[i] * other[pivot];
    }
    const double scale = 1 / sqrt(basis->unexplained[pivot]), *powers = basis->delays.powers;
    double share = 0, most = 0;
    int next = -1;
    for (int i = 0; i < count; i++) {
        share += powers[i] * square(products[i] *= scale);
        const double rest = basis->unexplained[i] -= square(products[i]);
        if (rest > 1e-6 && powers[i] * rest > most) {
            most = powers[i] * rest;
            next = i;
        }
    }
    basis->shares[column] = (float)share;
    return next;
}

/* Gram-Schmidt, with the products that the factor already holds. Each shape's second half is
 * the first's conjugate, mirrored. */
INLINED void add_shape(delay_basis* basis)
{
    const int width = basis->width, half = (width + 1) / 2, index = basis->count,
              pivot = basis->pivot;
    const double delay = basis->delays.first + pivot * basis->delays.step;
    double complex* restrict shape = basis->exact + index * half;
    const double complex step = cexp(-2 * M_PI * I * delay);
    shape[0] = cexp(M_PI * I * delay * (width - 1));
    for (int k = 1; k < half; k++)
        shape[k] = shape[k - 1] * step;
    for (int earlier = 0; earlier < index; earlier++) {
        const double complex* restrict other = basis->exact + earlier * half;
        const double product = basis->factor[earlier][pivot];
        for (int k = 0; k < half; k++)
            shape[k] -= product * other[k];
    }
    const double scale = 1 / basis->factor[index][pivot];
    sample* out = basis->shapes + index * width;
    for (int k = 0; k < half; k++) {
        out[k] = (sample)(shape[k] *= scale);
        out[width - 1 - k] = conjf(out[k]);
    }
}

ALSO_FOR_FMA int extend_basis(delay_basis* basis, int count)
{
    for (; basis->count < count && basis->count < MAX_SHAPES && basis->pivot >= 0;
         basis->count++) {
        const int next = add_column(basis);
        add_shape(basis);
        basis->pivot = next;
    }
    return count < basis->count ? count : basis->count;
}

void choose_delay_basis(delay_basis* basis, const frame_grid* grid)
{
    delay_grid* delays = &basis->delays;
    fill_profile(basis, grid);
    weigh_delays(basis, grid->layout->delay_period, delays);
    /* The grid's step is the layout's, so the kernel stays. */
    for (int i = delays->count - 1; basis->kernel[MAX_DELAYS] == 0; i--) {
        const double angle = M_PI * i * delays->step;
        basis->kernel[MAX_DELAYS + i] = basis->kernel[MAX_DELAYS - i] =
            i ? sin(angle * basis->width) / (basis->width * sin(angle)) : 1;
    }
    for (int i = 0; i < delays->count; i++)
        basis->unexplained[i] = 1;
    basis->pivot = delays->strongest;
    basis->count = 0;
    basis->likely = 1;
    while (extend_basis(basis, basis->likely + 1) > basis->likely &&
           basis->shares[basis->likely] > 2 * delays->floor)
        basis->likely++;
}
