/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/chernoff.h"

#include <string.h>

enum { MAX_GRAM = MIMODET_MAX_SLOTS * MIMODET_MAX_SLOTS };

static const double complex* sent_in(const link_model* model, const draw* state,
                                     size_t codeword)
{
    return state->x + codeword * model->slots * model->n_tx;
}

disturbance disturbance_of(const link_model* model, const draw* state, size_t codeword)
{
    const double energy =
        state->error ? energy_of(sent_in(model, state, codeword), model->slots * model->n_tx)
                     : 0;
    return (disturbance){codeword, model->noise_var + model->error_var * energy / model->slots};
}

/* out (slots, n_rx) = matrix (n_rx, n_tx) times each slot of the codeword */
static void pass(const link_model* model, const double complex* matrix,
                 const double complex* codeword, double complex* out)
{
    const int n_tx = model->n_tx;
    for (int slot = 0; slot < model->slots; slot++) {
        for (int rx = 0; rx < model->n_rx; rx++) {
            double complex sum = 0;
            for (int tx = 0; tx < n_tx; tx++)
                sum += matrix[rx * n_tx + tx] * codeword[slot * n_tx + tx];
            *out++ = sum;
        }
    }
}

void measure_disturbance(const link_model* model, const draw* state, disturbance of,
                         double complex* values)
{
    const int size = model->slots * model->n_rx;
    const double complex* noise = state->noise + of.codeword * size;
    if (!state->error) {
        memcpy(values, noise, size * sizeof *values);
        return;
    }
    pass(model, state->error, sent_in(model, state, of.codeword), values);
    scale_by(values, sqrt(model->error_var / of.variance), size);
    add_multiple(values, sqrt(model->noise_var / of.variance), noise, size);
}

/* One path's share of the least move that takes the disturbance by `move` (slots, n_rx). */
static double complex move_of_error(const link_model* model, const double complex* x,
                                    const double complex* move, int rx, int tx)
{
    double complex sum = 0;
    for (int slot = 0; slot < model->slots; slot++)
        sum += move[slot * model->n_rx + rx] * conj(x[slot * model->n_tx + tx]);
    return sum;
}

static void slots_gram(const link_model* model, const double complex* difference,
                       double complex* gram)
{
    const int slots = model->slots, n_tx = model->n_tx;
    for (int row = 0; row < slots; row++) {
        for (int column = 0; column < slots; column++) {
            double complex sum = 0;
            for (int tx = 0; tx < n_tx; tx++)
                sum += difference[row * n_tx + tx] * model->tx.gains[tx] *
                       conj(difference[column * n_tx + tx]);
            gram[row * slots + column] = sum;
        }
    }
}

/* The Cholesky factor of I + strength * gram. Eigen takes several times as long for a few
 * slots. */
static void factorise(const double complex* gram, int slots, double strength,
                      double complex* factor)
{
    for (int i = 0; i < slots; i++) {
        double complex* row = factor + i * slots;
        for (int j = 0; j < i; j++)
            row[j] = (strength * gram[i * slots + j] - inner(factor + j * slots, row, j)) /
                     creal(factor[j * (slots + 1)]);
        row[i] = sqrt(max(1 + strength * creal(gram[i * (slots + 1)]) - energy_of(row, i), 1));
    }
}

static void divide(const double complex* factor, int slots, double complex* vector, int stride)
{
    for (int i = 0; i < slots; i++) {
        for (int j = 0; j < i; j++)
            vector[i * stride] -= factor[i * slots + j] * vector[j * stride];
        vector[i * stride] /= creal(factor[i * (slots + 1)]);
    }
}

static double log_determinants(const link_model* model, const double complex* gram,
                               double strength)
{
    const int slots = model->slots, distinct = model->rx.is_white ? 1 : model->n_rx;
    double complex factor[MAX_GRAM];
    double sum = 0;
    for (int rx = 0; rx < distinct; rx++) {
        factorise(gram, slots, strength * model->rx.gains[rx], factor);
        double product = 1;
        for (int slot = 0; slot < slots; slot++)
            product *= creal(factor[slot * (slots + 1)]);
        sum += 2 * log(product);
    }
    return sum * model->n_rx / distinct;
}

/* Matheron's rule: a row of the channel takes the tilt as if it had been observed to give 0
 * along D, in noise of the variance 1 / strength. */
static void fade_along(const link_model* model, draw* state, const double complex* difference,
                       double strength, random_source* random)
{
    const int slots = model->slots, n_tx = model->n_tx, n_rx = model->n_rx;
    double complex gram[MAX_GRAM], factor[MAX_GRAM], whitened[MAX_SENT];
    double complex seen[MAX_RECEIVED], noise[MAX_RECEIVED];
    slots_gram(model, difference, gram);
    pass(model, state->channel, difference, seen);
    draw_gaussians(random, slots * n_rx, noise);
    add_multiple(seen, 1 / sqrt(strength), noise, slots * n_rx);
    for (int rx = 0; rx < n_rx; rx++) {
        const double gain = strength * model->rx.gains[rx];
        if (rx == 0 || !model->rx.is_white) {
            factorise(gram, slots, gain, factor);
            memcpy(whitened, difference, slots * n_tx * sizeof *whitened);
            for (int tx = 0; tx < n_tx; tx++)
                divide(factor, slots, whitened + tx, n_tx);
        }
        divide(factor, slots, seen + rx, n_rx);
        for (int slot = 0; slot < slots; slot++)
            for (int tx = 0; tx < n_tx; tx++)
                state->channel[rx * n_tx + tx] -= gain * model->tx.gains[tx] *
                                                  conj(whitened[slot * n_tx + tx]) *
                                                  seen[slot * n_rx + rx];
    }
}

void tilt_towards(const link_model* model, draw* state, disturbance of,
                  const double complex* difference, double share, double depth,
                  random_source* random)
{
    if (share == 0)
        return;
    const int size = model->slots * model->n_rx, n_tx = model->n_tx;
    fade_along(model, state, difference, depth * share * share / (4 * of.variance), random);
    double complex move[MAX_RECEIVED];
    pass(model, state->channel, difference, move);
    scale_by(move, share / (2 * of.variance), size);
    add_multiple(state->noise + of.codeword * size, sqrt(model->noise_var), move, size);
    for (int i = 0; state->error && i < model->n_rx * n_tx; i++)
        state->error[i] +=
            sqrt(model->error_var) *
            move_of_error(model, sent_in(model, state, of.codeword), move, i / n_tx, i % n_tx);
}

void distort_towards(const link_model* model, draw* state, size_t codeword,
                     const double complex* difference, double share)
{
    const int size = model->slots * model->n_tx;
    if (share != 0)
        add_multiple(state->distortion + codeword * size,
                     share / (2 * sqrt(model->distortion_var)), difference, size);
}

void view_pair(const link_model* model, const draw* state, disturbance of,
               const double complex* difference, pair_view* view)
{
    const int size = model->slots * model->n_rx;
    double complex move[MAX_RECEIVED], values[MAX_RECEIVED];
    pass(model, state->channel, difference, move);
    scale_by(move, 1 / (2 * sqrt(of.variance)), size);
    measure_disturbance(model, state, of, values);
    view->variance = of.variance;
    view->distance = energy_of(move, size);
    view->match = real_inner(values, move, size);
    double of_error = 0;
    for (int rx = 0; state->error && rx < model->n_rx; rx++)
        for (int tx = 0; tx < model->n_tx; tx++)
            of_error +=
                power(move_of_error(model, sent_in(model, state, of.codeword), move, rx, tx));
    view->move =
        (model->noise_var * view->distance + model->error_var * of_error) / of.variance;
    slots_gram(model, difference, view->gram);
}

double chernoff_exponent(const link_model* model, const double complex* difference,
                         double variance)
{
    double complex gram[MAX_GRAM];
    slots_gram(model, difference, gram);
    return log_determinants(model, gram, 1 / (4 * variance));
}

double log_tilt_ratio(const link_model* model, const pair_view* view, double share,
                      double depth)
{
    return log_determinants(model, view->gram, depth * share * share / (4 * view->variance)) -
           share * share * (depth * view->distance + view->move) + 2 * share * view->match;
}

double log_distortion_ratio(const link_model* model, const draw* state, size_t codeword,
                            const double complex* difference, double share)
{
    if (share == 0)
        return 0;
    const int size = model->slots * model->n_tx;
    const double factor = share / (2 * sqrt(model->distortion_var));
    return 2 * factor * real_inner(state->distortion + codeword * size, difference, size) -
           factor * factor * energy_of(difference, size);
}
