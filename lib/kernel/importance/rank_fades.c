/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/rank_fades.h"

#include "importance/log_sum.h"

enum { MAX_COLUMNS = MIMODET_MAX_TX };

rank_fades rank_fades_of(const link_model* model)
{
    const bool is_tall = model->n_rx >= model->n_tx;
    const int columns = is_tall ? model->n_tx : model->n_rx;
    const int rows = is_tall ? model->n_rx : model->n_tx, spare = rows - columns;
    /* At twice this energy, the capacity of equal modes is only just the data rate. */
    const double outage = columns * (exp2(model->data_rate / columns) - 1) / 2;
    rank_fades kind = {.columns = columns,
                       .rows = rows,
                       .column_stride = is_tall ? 1 : model->n_tx,
                       .row_stride = is_tall ? model->n_tx : 1,
                       .of_all = fade_law_of(model, rows * columns, outage,
                                             usual_fade(model, rows * columns, columns)),
                       .of_last = fade_law_of(model, spare + 1, min(model->data_rate, 1) / 12,
                                              usual_fade(model, spare + 1, 1))};
    /* A space-time code of full rank errs on the product of the two rows, and most often with
     * one of them far above the noise and the other below it. */
    const double levels = model->scheme->slot_energy / model->n_tx / model->scheme->step_energy;
    const double usual = usual_fade(model, spare + 3, 1) * max(2 * levels, 1);
    kind.of_last_but_one = model->slots > 1 && !model->is_coded
                               ? fade_law_of(model, spare + 3, 20 * levels, 16 * usual)
                               : fade_law_of(model, spare + 3, 0.25, usual);
    const int in_last_two = 2 * (spare + 2);
    kind.of_last_two = fade_law_of(model, in_last_two, 0.25, usual_fade(model, in_last_two, 1));
    if (columns > 2)
        kind.of_others =
            fade_law_of(model, rows * columns - in_last_two, 2 * outage, 2 * columns * usual);
    return kind;
}

/* Modified Gram-Schmidt, for the columns in this order. The columns of `q` (columns, rows)
 * keep their lengths, so `r` (columns, columns) has a unit diagonal. */
static void orthogonalise(const rank_fades* kind, const double complex* white, const int* order,
                          double complex* q, double complex* r, double* energies)
{
    const int rows = kind->rows, columns = kind->columns;
    double inverses[MAX_COLUMNS];
    for (int j = 0; j < columns; j++) {
        double complex* column = q + j * rows;
        const int source = order ? order[j] : j;
        for (int row = 0; row < rows; row++)
            column[row] = white[source * kind->column_stride + row * kind->row_stride];
        for (int i = 0; i < j; i++) {
            r[i * columns + j] = inner(q + i * rows, column, rows) * inverses[i];
            add_multiple(column, -r[i * columns + j], q + i * rows, rows);
        }
        energies[j] = max(energy_of(column, rows), 1e-100);
        inverses[j] = 1 / energies[j];
    }
}

static void add_to_column(const rank_fades* kind, double complex* white, int column,
                          double complex factor, const double complex* vector)
{
    for (int row = 0; row < kind->rows; row++)
        white[column * kind->column_stride + row * kind->row_stride] += factor * vector[row];
}

void fade_rank(const rank_fades* kind, rank_fade which, double complex* white,
               random_source* random)
{
    const int rows = kind->rows, columns = kind->columns, last = columns - 1;
    if (which == FADE_ALL || columns < 2) {
        const double energy = energy_of(white, rows * columns);
        scale_by(white, fade_factor(&kind->of_all, energy, random), rows * columns);
        return;
    }
    int order[MAX_COLUMNS];
    for (int i = 0; i < columns; i++) {
        const int place = pick_evenly(random, i + 1);
        order[i] = place < i ? order[place] : i;
        order[place] = i;
    }
    double complex q[MAX_PATHS], r[MAX_COLUMNS * MAX_COLUMNS];
    double energies[MAX_COLUMNS];
    orthogonalise(kind, white, order, q, r, energies);
    const double complex beside = r[(last - 1) * columns + last];
    const double upper_energy = energies[last - 1] * (1 + power(beside));
    double of_last = 1, of_upper = 1, of_others = 1;
    if (which == FADE_GRADED && columns > 2) {
        const double in_last_two = energies[last] + upper_energy;
        of_last = of_upper = fade_factor(&kind->of_last_two, in_last_two, random);
        of_others = fade_factor(&kind->of_others,
                                energy_of(white, rows * columns) - in_last_two, random);
    } else {
        of_last = fade_factor(&kind->of_last, energies[last], random);
        if (which != FADE_ONE_RANK)
            of_upper = fade_factor(&kind->of_last_but_one, upper_energy, random);
    }
    scale_by(white, of_others, rows * columns);
    const double complex* upper = q + (last - 1) * rows;
    add_to_column(kind, white, order[last], of_last - of_others, q + last * rows);
    add_to_column(kind, white, order[last - 1], of_upper - of_others, upper);
    add_to_column(kind, white, order[last], (of_upper - of_others) * beside, upper);
}

/* Writes R^-1 by rows. Their Gram matrix is the inverse of the channel's. */
static void invert(int columns, const double complex* r, const double* energies,
                   double complex* inverse)
{
    for (int i = 0; i < columns; i++) {
        double complex* row = inverse + i * columns;
        for (int j = 0; j < columns; j++) {
            row[j] = i == j;
            for (int k = i; k < j; k++)
                row[j] -= row[k] * r[k * columns + j];
        }
    }
    for (int j = 0; j < columns; j++) {
        const double scale = 1 / sqrt(energies[j]);
        for (int i = 0; i <= j; i++)
            inverse[i * columns + j] *= scale;
    }
}

void log_rank_fade_ratios(const rank_fades* kind, const double complex* white, bool with_graded,
                          double* log_ratios)
{
    const int columns = kind->columns;
    const double total = energy_of(white, kind->rows * columns);
    const double of_all = log_fade_ratio(&kind->of_all, total);
    for (int which = 0; which < RANK_FADE_COUNT; which++)
        log_ratios[which] = of_all;
    if (columns < 2)
        return;
    double complex q[MAX_PATHS], r[MAX_COLUMNS * MAX_COLUMNS],
        inverse[MAX_COLUMNS * MAX_COLUMNS];
    double energies[MAX_COLUMNS], diagonal[MAX_COLUMNS];
    orthogonalise(kind, white, NULL, q, r, energies);
    invert(columns, r, energies, inverse);
    double singles[MAX_COLUMNS], pairs[MAX_COLUMNS * MAX_COLUMNS];
    double graded[MAX_COLUMNS * MAX_COLUMNS / 2];
    const bool is_graded = with_graded && columns > 2;
    int pair_count = 0;
    for (int j = 0; j < columns; j++) {
        diagonal[j] = energy_of(inverse + j * columns, columns);
        singles[j] = log_fade_ratio(&kind->of_last, 1 / diagonal[j]);
        for (int i = 0; i < j; i++) {
            /* The two rows' energy is the trace of the inverse of their 2 x 2 block. */
            const double both = diagonal[i] * diagonal[j];
            const double cross =
                power(inner(inverse + i * columns, inverse + j * columns, columns));
            const double trace = (diagonal[i] + diagonal[j]) / max(both - cross, 1e-16 * both);
            if (is_graded)
                graded[pair_count / 2] = log_fade_ratio(&kind->of_last_two, trace) +
                                         log_fade_ratio(&kind->of_others, total - trace);
            pairs[pair_count++] =
                singles[j] + log_fade_ratio(&kind->of_last_but_one, trace - 1 / diagonal[j]);
            pairs[pair_count++] =
                singles[i] + log_fade_ratio(&kind->of_last_but_one, trace - 1 / diagonal[i]);
        }
    }
    log_ratios[FADE_ONE_RANK] = log_sum_to_shares(singles, columns) - log(columns);
    log_ratios[FADE_TWO_RANKS] = log_sum_to_shares(pairs, pair_count) - log(pair_count);
    log_ratios[FADE_GRADED] =
        is_graded ? log_sum_to_shares(graded, pair_count / 2) - log(pair_count / 2.0)
                  : log_ratios[FADE_TWO_RANKS];
}
