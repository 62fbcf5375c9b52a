/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/rivals.h"

#include "common/memory.h"
#include "importance/chernoff.h"
#include "importance/log_sum.h"

enum { MAX_SPREADS = 14, MAX_TILTS = DISTORTION_STEPS + 1 };

/* A rival changes each coordinate on its own: an axis of a grid, or a symbol off one. */
typedef struct {
    int size;
    const double complex* offsets; /* of a symbol's points; NULL for an axis */
    double* totals; /* (size, spreads): each sent place's sum of closeness, once it is needed */
} coordinate;

struct rivals {
    const link_model* model;
    int coordinate_count, spread_count, tilt_count;
    coordinate coordinates[MAX_DIMS];
    int32_t* cell_of_label[MAX_SYMBOLS]; /* NULL for Gray labels and off a grid */
    double narrowness[MAX_SPREADS], spread_shares[MAX_SPREADS];
    struct {
        double distortion_share, depth;
    } tilts[MAX_TILTS];
};

static double complex step_between(const coordinate* along, int from, int to)
{
    return along->offsets ? along->offsets[to] - along->offsets[from] : to - from;
}

/* Falls with the distance much as a Gaussian would, and needs no exponential. */
static double closeness(const rivals* kind, const coordinate* along, int spread, int from,
                        int to)
{
    return 1 /
           square(square(1 + power(step_between(along, from, to)) * kind->narrowness[spread]));
}

static double total_closeness(const rivals* kind, const coordinate* along, int spread, int from)
{
    double* total = &along->totals[from * kind->spread_count + spread];
    if (*total == 0)
        for (int to = 0; to < along->size; to++)
            *total += closeness(kind, along, spread, from, to);
    return *total;
}

/* The narrowest spread changes about one coordinate, and the widest reaches every point. */
static void choose_spreads(rivals* kind)
{
    const mimodet_scheme* scheme = kind->model->scheme;
    double widest = 1;
    for (int dim = 0; dim < scheme->dims; dim++)
        widest = max(square(2 * edge_of_dim(scheme, dim)), widest);
    double narrowness = pow(2 * scheme->dims, 0.25) - 1;
    do {
        kind->narrowness[kind->spread_count++] = narrowness;
        narrowness /= 4;
    } while (kind->spread_count < MAX_SPREADS &&
             (kind->spread_count < 2 || narrowness * widest > 1.0 / 16));
    for (int spread = 0; spread < kind->spread_count; spread++)
        kind->spread_shares[spread] = spread ? 0.6 / (kind->spread_count - 1) : 0.4;
}

/* A code bears a few wrong codewords, so its frames are lost in deeper fades. */
static void choose_tilts(rivals* kind)
{
    const bool is_coded = kind->model->is_coded;
    kind->tilt_count = is_coded ? 4 : kind->model->distortion_var > 0 ? MAX_TILTS : 1;
    for (int i = 0; i < kind->tilt_count; i++) {
        kind->tilts[i].distortion_share = is_coded ? 0 : (double)i / DISTORTION_STEPS;
        kind->tilts[i].depth = is_coded ? 2 * pow(3, i) : 1;
    }
}

static bool list_coordinates(rivals* kind)
{
    const mimodet_scheme* scheme = kind->model->scheme;
    kind->coordinate_count = scheme->has_lists ? scheme->code.symbols : scheme->dims;
    for (int i = 0; i < kind->coordinate_count; i++) {
        coordinate* along = &kind->coordinates[i];
        along->size = scheme->has_lists ? point_count(list_of_symbol(scheme, i))
                                        : axis_of_dim(scheme, i)->levels;
        along->offsets = scheme->has_lists ? list_of_symbol(scheme, i)->offsets : NULL;
        if (!(along->totals = allocate_zeros(along->size * kind->spread_count, sizeof(double))))
            return false;
    }
    for (int symbol = 0; !scheme->has_lists && symbol < scheme->code.symbols; symbol++) {
        const constellation* grid = grid_of_symbol(scheme, symbol);
        if (!grid->label_of_cell)
            continue;
        if (!(kind->cell_of_label[symbol] = allocate(sizeof(int32_t) << grid->bits)))
            return false;
        for (int32_t cell = 0; cell < 1 << grid->bits; cell++)
            kind->cell_of_label[symbol][grid->label_of_cell[cell]] = cell;
    }
    return true;
}

rivals* rivals_create(const link_model* model)
{
    rivals* kind = allocate_zeros(1, sizeof *kind);
    if (!kind)
        return NULL;
    kind->model = model;
    choose_spreads(kind);
    choose_tilts(kind);
    if (list_coordinates(kind))
        return kind;
    rivals_destroy(kind);
    return NULL;
}

void rivals_destroy(rivals* kind)
{
    for (int i = 0; kind && i < MAX_DIMS; i++)
        volk_free(kind->coordinates[i].totals);
    for (int i = 0; kind && i < MAX_SYMBOLS; i++)
        volk_free(kind->cell_of_label[i]);
    volk_free(kind);
}

static int level_of_gray(int bits)
{
    for (int shift = 1; shift < 16; shift *= 2)
        bits ^= bits >> shift;
    return bits;
}

static void places_of_labels(const rivals* kind, const int32_t* labels, int* places)
{
    const mimodet_scheme* scheme = kind->model->scheme;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++) {
        if (scheme->has_lists) {
            *places++ = labels[symbol];
            continue;
        }
        const int32_t* cells = kind->cell_of_label[symbol];
        const int both = cells ? cells[labels[symbol]] : labels[symbol];
        const int low_bits = grid_of_symbol(scheme, symbol)->axes[0].bits;
        for (int axis = 0; axis < scheme->grid.axis_count; axis++) {
            const int part = axis ? both >> low_bits : both & ((1 << low_bits) - 1);
            *places++ = cells ? part : level_of_gray(part);
        }
    }
}

static void difference_of(const rivals* kind, const int* sent, const int* other,
                          double complex* difference)
{
    double steps[MAX_DIMS], *next = steps;
    for (int i = 0; i < kind->coordinate_count; i++) {
        const double complex step = step_between(&kind->coordinates[i], sent[i], other[i]);
        *next++ = creal(step);
        if (kind->coordinates[i].offsets)
            *next++ = cimag(step);
    }
    codeword_of_steps(kind->model, steps, difference);
}

/* Returns whether any coordinate has changed. */
static bool draw_places(const rivals* kind, int spread, const int* sent, random_source* random,
                        int* other)
{
    bool differs = false;
    for (int i = 0; i < kind->coordinate_count; i++) {
        const coordinate* along = &kind->coordinates[i];
        /* The sent place comes first, as it is the likeliest and its closeness is 1. */
        double left =
            random_uniform(random) * total_closeness(kind, along, spread, sent[i]) - 1;
        other[i] = sent[i];
        for (int to = 0; left >= 0 && to < along->size; to++) {
            if (to != sent[i]) {
                left -= closeness(kind, along, spread, sent[i], to);
                other[i] = to;
            }
        }
        differs |= other[i] != sent[i];
    }
    return differs;
}

static double chance_of(const rivals* kind, const int* sent, const int* other)
{
    double chance = 0;
    for (int spread = 0; spread < kind->spread_count; spread++) {
        double product = 1, total = 1;
        for (int i = 0; i < kind->coordinate_count; i++) {
            const coordinate* along = &kind->coordinates[i];
            total *= total_closeness(kind, along, spread, sent[i]);
            if (other[i] != sent[i])
                product *= closeness(kind, along, spread, sent[i], other[i]);
        }
        /* The sent codeword itself, whose closeness is 1, is never the rival. */
        chance += kind->spread_shares[spread] * product / max(total - 1, 1e-300);
    }
    return chance;
}

static void labels_of_places(const rivals* kind, const int* places, int32_t* labels)
{
    const mimodet_scheme* scheme = kind->model->scheme;
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        labels[symbol] =
            scheme->has_lists ? places[symbol] : label_of_symbol(scheme, places, symbol);
}

void tilt_for_rival(rivals* kind, draw* state, random_source* random, rival* drawn)
{
    const link_model* model = kind->model;
    const size_t codeword = drawn->codeword = pick_evenly(random, model->codewords);
    int sent[MAX_DIMS] = {0}, other[MAX_DIMS] = {0};
    places_of_labels(kind, state->labels + codeword * model->scheme->code.symbols, sent);
    const int spread = pick_by_shares(random, kind->spread_shares, kind->spread_count);
    while (!draw_places(kind, spread, sent, random, other))
        continue;
    labels_of_places(kind, other, drawn->labels);
    double complex difference[MAX_SENT];
    difference_of(kind, sent, other, difference);
    const int tilt = pick_evenly(random, kind->tilt_count);
    const double distorted = kind->tilts[tilt].distortion_share;
    distort_towards(model, state, codeword, difference, distorted);
    tilt_towards(model, state, disturbance_of(model, state, codeword), difference,
                 1 - distorted, kind->tilts[tilt].depth, random);
}

static double log_ratio_of_codeword(const rivals* kind, const draw* state, size_t codeword,
                                    const int32_t* labels, const int32_t* decided)
{
    const link_model* model = kind->model;
    int sent[MAX_DIMS] = {0}, other[MAX_DIMS] = {0};
    places_of_labels(kind, labels, sent);
    places_of_labels(kind, decided, other);
    double complex difference[MAX_SENT];
    difference_of(kind, sent, other, difference);
    pair_view view;
    view_pair(model, state, disturbance_of(model, state, codeword), difference, &view);
    double sum = -INFINITY;
    for (int i = 0; i < kind->tilt_count; i++) {
        const double distorted = kind->tilts[i].distortion_share;
        sum = log_add(sum,
                      log_tilt_ratio(model, &view, 1 - distorted, kind->tilts[i].depth) +
                          log_distortion_ratio(model, state, codeword, difference, distorted));
    }
    return sum +
           log(chance_of(kind, sent, other) / (double)(kind->tilt_count * model->codewords));
}

double log_rival_ratio(rivals* kind, const draw* state, const int32_t* decided)
{
    const int symbols = kind->model->scheme->code.symbols;
    const int32_t* labels = state->labels;
    double sum = -INFINITY;
    for (size_t i = 0; i < kind->model->codewords; i++, labels += symbols, decided += symbols)
        if (memcmp(labels, decided, symbols * sizeof *labels) != 0)
            sum = log_add(sum, log_ratio_of_codeword(kind, state, i, labels, decided));
    return sum;
}
