/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "precise/gaussian_model.h"

#include "common/eigen_shim.h"
#include <math.h>
#include <string.h>

static double dot(const double* a, const double* b, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* G = R^-1 R^-T, from the QR of the lattice with the roots of the regularisers stacked under
 * it. */
static void invert_gram(precise_state* current, const double* regularisers, double* inverse)
{
    const int n = current->plan->scheme->dims;
    const int rows = current->rows + n;
    double* qr = memset(current->search.qr, 0, sizeof *qr * rows * n);
    for (int dim = 0; dim < n; dim++) {
        memcpy(qr + dim * rows, current->lattice + dim * current->rows,
               current->rows * sizeof *qr);
        qr[dim * rows + current->rows + dim] = sqrt(regularisers[dim]);
    }
    eigen_qr(qr, rows, n, false, NULL, current->search.taus);
    eigen_invert_r(qr, rows, n, current->scratch);
    memset(inverse, 0, sizeof *inverse * n * n);
    for (const double* column = current->scratch; column < current->scratch + n * n;
         column += n)
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++)
                inverse[i * n + j] += column[i] * column[j];
    current->flops += flops_qr(rows, n) + 2 * flops_triangle(n);
}

void solve_gaussian_model(precise_state* current, gaussian_model* model)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int n = scheme->dims;
    double projection[MAX_DIMS];
    /* It takes the room of both factorisations. */
    current->search.ready = current->filter.ready = false;
    invert_gram(current, model->regularisers, current->filter.qr);
    model->inverse = current->filter.qr;
    for (int i = 0; i < n; i++)
        projection[i] =
            dot(current->lattice + i * current->rows, current->y, current->rows) +
            model->regularisers[i] * (model->means[i] - 0.5 * top_of_dim(scheme, i));
    for (int i = 0; i < n; i++)
        model->centres[i] =
            dot(model->inverse + i * n, projection, n) + 0.5 * top_of_dim(scheme, i);
    current->flops += flops_product(n, current->rows + n, 1);
}

void solve_mmse_model(precise_state* current, gaussian_model* model)
{
    const detector_plan* plan = current->plan;
    for (int dim = 0; dim < plan->scheme->dims; dim++) {
        model->means[dim] = 0.5 * top_of_dim(plan->scheme, dim);
        model->regularisers[dim] = clamp(current->noise_var * plan->mmse_regulariser[dim],
                                         min_model_regulariser * current->column_energy,
                                         plan->max_regulariser * current->column_energy);
    }
    solve_gaussian_model(current, model);
}

static void swap_streams(int* order, int a, int b, int parts)
{
    for (int p = 0; p < parts; p++) {
        const int held = order[a + p];
        order[a + p] = order[b + p];
        order[b + p] = held;
    }
}

/* The slack keeps streams that are equal by symmetry in one order. */
static bool goes_before(const mimodet_scheme* scheme, const double* g, int dim, int other)
{
    const int rank = scheme->has_lists
                         ? rank_of_symbol(scheme, dim / 2) - rank_of_symbol(scheme, other / 2)
                         : 0;
    return rank ? rank < 0
                : g[dim * (scheme->dims + 1)] < 0.999 * g[other * (scheme->dims + 1)];
}

/* Brings the stream of least error variance, from k on, to k. */
static void choose_pivot(const mimodet_scheme* scheme, const double* g, int k, int* order)
{
    const int parts = dims_of_stream(scheme);
    for (int j = k + parts; j < scheme->dims; j += parts)
        if (goes_before(scheme, g, order[j], order[k]))
            swap_streams(order, k, j, parts);
}

void sort_streams(const mimodet_scheme* scheme, const gaussian_model* model, int* order)
{
    for (int k = 0; k < scheme->dims; k += dims_of_stream(scheme))
        choose_pivot(scheme, model->inverse, k, order);
}

/* G = L D L' by Schur complements, with the stream of least error variance next. The weights
 * are 1 / D, and the feedback is L. */
void rooted_tree(precise_state* current, const gaussian_model* model, int root,
                 search_tree* tree)
{
    const mimodet_scheme* scheme = current->plan->scheme;
    const int n = tree->depth = scheme->dims;
    const int parts = dims_of_stream(scheme);
    double* g = memcpy(current->search.qr, model->inverse, sizeof *g * n * n);
    int order[MAX_DIMS] = {0};
    for (int k = 0; k < n; k++)
        order[k] = k;
    if (root != NO_ROOT)
        swap_streams(order, 0, root, parts);
    for (int k = 0; k < n; k++) {
        if ((k > 0 || root == NO_ROOT) && k % parts == 0)
            choose_pivot(scheme, g, k, order);
        const int dim = order[k];
        const double* pivots = g + dim * n;
        tree->layers[k] = open_layer(scheme, dim, 1 / pivots[dim], model->regularisers[dim]);
        tree->layers[k].centre = model->centres[dim];
        for (int j = 0; j < k; j++)
            tree->feedback[below(k, j)] = g[order[j] * n + dim] * tree->layers[j].weight;
        for (int i = k + 1; i < n; i++)
            for (int j = k + 1; j < n; j++)
                g[order[i] * n + order[j]] -=
                    pivots[order[i]] * pivots[order[j]] * tree->layers[k].weight;
    }
    current->flops += flops_triangle(n);
}
