/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/linear_rivals.h"

#include "common/clones.h"
#include "common/memory.h"
#include "importance/chernoff.h"
#include "importance/log_sum.h"

/* A step is a dimension, a sign, and the share of it that the distortion covers. */
enum { MAX_STEPS = MAX_DIMS * 2 * DISTORTION_STEPS };

typedef struct {
    int dim;
    double length, distorted; /* the parts that the noise and the distortion cover, signed */
    double expected;          /* the logarithm of its rivals' usual factor */
    double log_prior;         /* of its length under the prior, less a constant */
} step;

/* Over the dimensions. Its covariance is root' root. */
typedef struct {
    double root[MAX_DIMS * MAX_DIMS]; /* (dims, dims), lower triangular */
    double mean[MAX_DIMS], variances[MAX_DIMS];
    double log_peak; /* of the exponential that it normalises, less a constant */
} gaussian;

struct linear_rivals {
    const link_model* model;
    int dims, step_count;
    step steps[MAX_STEPS];
    double terms[MAX_STEPS]; /* each step's share of the posterior */
    double prior_precision[MAX_DIMS * MAX_DIMS];
    gaussian prior, posterior;
    double complex images[]; /* (dims, slots, n_rx): the basis behind the channel */
};

/* Normalises exp(u' pull - u' P u / 2), where `law->root` holds the lower triangle of P. It is
 * Cholesky's method and an inverse in one pass, as Eigen is slow at these small sizes. */
static inline __attribute__((always_inline)) void normalise(gaussian* law, int dims,
                                                            const double* pull)
{
    double* root = law->root;
    double determinant = 1;
    law->log_peak = 0;
    for (int i = 0; i < dims; i++)
        law->mean[i] = law->variances[i] = 0;
#pragma GCC unroll 8
    for (int i = 0; i < dims; i++) {
        double* row = root + i * dims;
        double factor[MAX_DIMS], pivot = row[i];
#pragma GCC unroll 8
        for (int j = 0; j < i; j++) {
            factor[j] = 0;
            for (int k = 0; k <= j; k++)
                factor[j] += root[j * dims + k] * row[k];
            pivot -= square(factor[j]);
        }
        const double inverse = 1 / sqrt(max(pivot, 1e-16 * row[i]));
#pragma GCC unroll 8
        for (int k = 0; k < i; k++) {
            double sum = 0;
            for (int j = k; j < i; j++)
                sum -= factor[j] * root[j * dims + k];
            row[k] = sum;
        }
        row[i] = 1;
        double whitened = 0;
        for (int k = 0; k <= i; k++)
            whitened += (row[k] *= inverse) * pull[k];
        for (int k = 0; k <= i; k++) {
            law->mean[k] += row[k] * whitened;
            law->variances[k] += square(row[k]);
        }
        law->log_peak += square(whitened) / 2;
        determinant *= inverse;
        if (i % 8 == 7 || i + 1 == dims) {
            law->log_peak += log(determinant);
            determinant = 1;
        }
    }
}

/* The codeword of a rival from `law`, given its step. With no `random`, it is the likeliest. */
static void rival_of(const linear_rivals* kind, const gaussian* law, const step* taken,
                     random_source* random, double complex* difference)
{
    const int dims = kind->dims, dim = taken->dim;
    double complex pairs[MAX_DIMS / 2] = {0};
    double* white = (double*)pairs;
    if (random)
        draw_gaussians(random, (dims + 1) / 2, pairs);
    double missing = taken->length - law->mean[dim], steps[MAX_DIMS];
    for (int i = 0; i < dims; i++) {
        white[i] *= M_SQRT2;
        missing -= i >= dim ? law->root[i * dims + dim] * white[i] : 0;
        steps[i] = law->mean[i];
    }
    missing /= law->variances[dim];
    for (int i = 0; i < dims; i++) {
        const double* row = law->root + i * dims;
        const double conditioned = white[i] + (i >= dim ? row[dim] * missing : 0);
        for (int k = 0; k <= i; k++)
            steps[k] += row[k] * conditioned;
    }
    codeword_of_steps(kind->model, steps, difference);
}

/* Rivals err as (1 + |H D|^2 / (4 variance))^-diversity, averaged over the channel. The prior
 * is a Gaussian of about that width. */
static void choose_prior(linear_rivals* kind)
{
    const link_model* model = kind->model;
    const int dims = kind->dims, size = model->slots * model->n_tx;
    const double rank = min(model->slots, model->n_tx), no_pull[MAX_DIMS] = {0};
    double* precision = kind->prior_precision;
    for (int i = 0; i < dims * dims; i++)
        for (int k = 0; k < size; k++)
            precision[i] += model->tx.gains[k % model->n_tx] *
                            real_inner(&model->basis[i / dims * size + k],
                                       &model->basis[i % dims * size + k], 1);
    /* A code may send fewer dimensions than its symbols have. */
    for (int dim = 0; dim < dims; dim++)
        precision[dim * (dims + 1)] += 1e-3 * model->scheme->step_energy;
    memcpy(kind->prior.root, precision, sizeof kind->prior.root);
    normalise(&kind->prior, dims, no_pull);
    double spread = 4 * rank * mean_disturbance(model);
    for (int dim = 0; dim < dims; dim++)
        spread += 1 / kind->prior.variances[dim] / dims;
    const double diversity = max(model->n_rx * rank - dims / 2.0 + 1, 1);
    for (int i = 0; i < dims * dims; i++)
        kind->prior.root[i] = precision[i] *= 2 * diversity / spread;
    normalise(&kind->prior, dims, no_pull);
}

linear_rivals* linear_rivals_create(const link_model* model)
{
    const int dims = model->scheme->dims;
    linear_rivals* kind = allocate_zeros(
        1, sizeof *kind + (size_t)dims * model->slots * model->n_rx * sizeof *kind->images);
    if (!kind)
        return NULL;
    kind->model = model;
    kind->dims = dims;
    choose_prior(kind);
    kind->step_count = 2 * dims * (model->distortion_var > 0 ? DISTORTION_STEPS : 1);
    for (int i = 0; i < kind->step_count; i++) {
        const int dim = i % dims, quarters = i / dims / 2;
        const double sign = i / dims % 2 ? -1 : 1,
                     distorted = sign * quarters / DISTORTION_STEPS;
        step* next = &kind->steps[i];
        *next = (step){.dim = dim, .length = sign - distorted, .distorted = distorted};
        double complex difference[MAX_SENT];
        rival_of(kind, &kind->prior, next, NULL, difference);
        next->expected = chernoff_exponent(model, difference, mean_disturbance(model));
        const double variance = kind->prior.variances[dim];
        next->log_prior = -(square(next->length) / variance + log(variance)) / 2;
    }
    return kind;
}

static const double complex* basis_of(const linear_rivals* kind, int dim)
{
    return kind->model->basis + dim * kind->model->slots * kind->model->n_tx;
}

/* What the posterior leaves out of the tilt's density. */
static double factor_of(const linear_rivals* kind, const draw* state, const step* taken,
                        const double complex* difference)
{
    if (!state->error)
        return chernoff_exponent(kind->model, difference, kind->model->noise_var) -
               taken->expected;
    pair_view view;
    view_pair(kind->model, state, disturbance_of(kind->model, state, 0), difference, &view);
    return log_tilt_ratio(kind->model, &view, 1, 1) - 2 * (view.match - view.distance) -
           taken->expected;
}

double tilt_for_linear_rival(const linear_rivals* kind, draw* state, random_source* random)
{
    const link_model* model = kind->model;
    const step* taken = &kind->steps[pick_evenly(random, kind->step_count)];
    double complex difference[MAX_SENT];
    rival_of(kind, &kind->prior, taken, random, difference);
    distort_towards(model, state, 0, basis_of(kind, taken->dim), taken->distorted);
    tilt_towards(model, state, disturbance_of(model, state, 0), difference, 1, 1, random);
    return factor_of(kind, state, taken, difference);
}

static inline __attribute__((always_inline)) void
find_posterior(linear_rivals* kind, const draw* state, int dims, int slots, int n_rx, int n_tx)
{
    const int size = slots * n_rx;
    const disturbance of = disturbance_of(kind->model, state, 0);
    const double scale = 1 / sqrt(of.variance);
    double complex values[MAX_RECEIVED];
    measure_disturbance(kind->model, state, of, values);
    double pull[MAX_DIMS];
    for (int dim = 0; dim < dims; dim++) {
        const double complex* vector = basis_of(kind, dim);
        double complex* image = kind->images + dim * size;
        for (int i = 0; i < size; i++)
            image[i] = 0;
        for (int slot = 0; slot < slots; slot++) {
            for (int tx = 0; tx < n_tx; tx++, vector++) {
                const double complex sent = scale * *vector;
                for (int rx = 0; sent != 0 && rx < n_rx; rx++)
                    image[slot * n_rx + rx] += sent * state->channel[rx * n_tx + tx];
            }
        }
        pull[dim] = real_inner(image, values, size);
        for (int other = 0; other <= dim; other++)
            kind->posterior.root[dim * dims + other] =
                kind->prior_precision[dim * dims + other] +
                real_inner(image, kind->images + other * size, size);
    }
    normalise(&kind->posterior, dims, pull);
}

ALSO_FOR_AVX2 double log_linear_rival_ratio(linear_rivals* kind, const draw* state,
                                            const double* rival_factor, random_source* random)
{
    const int slots = kind->model->slots, n_rx = kind->model->n_rx, n_tx = kind->model->n_tx;
    /* Constant sizes unroll the commonest cases. */
    if (kind->dims == 8 && slots == 1 && n_rx == 4 && n_tx == 4)
        find_posterior(kind, state, 8, 1, 4, 4);
    else if (kind->dims == 8 && slots == 2 && n_rx == 2 && n_tx == 2)
        find_posterior(kind, state, 8, 2, 2, 2);
    else
        find_posterior(kind, state, kind->dims, slots, n_rx, n_tx);
    const gaussian* law = &kind->posterior;
    double* terms = kind->terms;
    for (int dim = 0; dim < kind->dims; dim++) {
        const double log_width = log(law->variances[dim]) / 2,
                     sharpness = 0.5 / law->variances[dim];
        for (int i = dim; i < kind->step_count; i += kind->dims) {
            const step* next = &kind->steps[i];
            terms[i] = next->expected - next->log_prior - log_width -
                       square(next->length - law->mean[dim]) * sharpness;
            if (next->distorted != 0)
                terms[i] += log_distortion_ratio(kind->model, state, 0, basis_of(kind, dim),
                                                 next->distorted);
        }
    }
    const double log_ratio = log_sum_to_shares(terms, kind->step_count) + law->log_peak -
                             kind->prior.log_peak - log(kind->step_count);
    if (rival_factor)
        return log_ratio + *rival_factor;
    const step* taken = &kind->steps[pick_by_shares(random, terms, kind->step_count)];
    double complex difference[MAX_SENT];
    rival_of(kind, law, taken, random, difference);
    return log_ratio + factor_of(kind, state, taken, difference);
}
