/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "lanes/tables.h"

#include "common/memory.h"
#include "precise/list_trust.h"
#include "precise/lord.h"
#include <math.h>

/* The map has the square of layers times n_tx as its size. Beyond this, two products are
 * quicker. */
enum { MAX_MAP_SIDE = 32 };

static const double complex* layer_vector(const mimodet_scheme* scheme, int layer)
{
    return scheme->basis + (scheme->paired ? 2 : 1) * layer * (scheme->code.rows / 2);
}

/* The weight of (H'H)[p][q] in the Gram entry (i, j). */
static double complex weight_of(const mimodet_scheme* scheme, int i, int j, int p, int q)
{
    double complex sum = 0;
    for (int slot = 0; slot < scheme->code.slots; slot++)
        sum += conj(layer_vector(scheme, i)[slot * scheme->n_tx + p]) *
               layer_vector(scheme, j)[slot * scheme->n_tx + q];
    return sum / scheme->step_energy;
}

/* The row of gram_map for the real part of `turn` times entry (i, j). */
static real* add_gram_row(real* row, const mimodet_scheme* scheme, int i, int j,
                          double complex turn)
{
    for (int p = 0; p < scheme->n_tx; p++)
        *row++ = (real)creal(turn * weight_of(scheme, i, j, p, p));
    for (int p = 0; p < scheme->n_tx; p++) {
        for (int q = 0; q < p; q++) {
            const double complex lower = turn * weight_of(scheme, i, j, p, q);
            const double complex upper = turn * weight_of(scheme, i, j, q, p);
            *row++ = (real)creal(lower + upper);
            *row++ = (real)creal(I * (lower - upper));
        }
    }
    return row;
}

static void fill_gram_map(real* row, const mimodet_scheme* scheme, int layers)
{
    for (int i = 0; i < layers; i++)
        row = add_gram_row(row, scheme, i, i, 1);
    for (int i = 0; i < layers; i++) {
        for (int j = 0; j < i; j++) {
            row = add_gram_row(row, scheme, i, j, 1);
            if (scheme->paired)
                row = add_gram_row(row, scheme, i, j, -I);
        }
    }
}

static void narrow(real* to, const double complex* from, int count, double scale)
{
    for (int i = 0; i < 2 * count; i++)
        to[i] = (real)(((const double*)from)[i] * scale);
}

static void fill_places(llr_places* places, const constellation* largest,
                        const constellation* own)
{
    const int spare = largest->axes[0].bits - own->axes[0].bits; /* on each axis */
    for (int bit = 0; bit < own->bits; bit++) {
        const int gray =
            own->gray_bits[bit] + (own->gray_bits[bit] < own->axes[0].bits ? 0 : spare);
        places->positions[gray] = own->bits - 1 - bit;
        places->signs[gray] = own->gray_flips >> bit & 1 ? -1 : 1;
    }
    for (int gray = 0, padding = own->bits; gray < largest->bits; gray++)
        if (places->signs[gray] == 0)
            places->positions[gray] = padding++;
}

static int lord_leaves(const detector_plan* plan, bool has_priors)
{
    const mimodet_scheme* scheme = plan->scheme;
    int leaves = 0;
    for (int dim = 0; dim < scheme->dims; dim += dims_of_stream(scheme)) {
        const int choices = lord_choices(
            scheme, plan->lord_window - (dim / 2 < narrow_roots(plan, has_priors)), dim);
        leaves += scheme->paired && !scheme->has_lists ? choices * choices : choices;
    }
    return leaves;
}

static void fill_constants(lane_tables* tables, const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int entries = scheme->code.rows / 2;
    const algorithm* chosen = plan->algorithm;
    double spread = 0;
    double corner = 0;
    for (int dim = 0; dim < scheme->dims; dim++) {
        const double edge = edge_of_dim(scheme, dim);
        tables->edges[dim] = (real)edge;
        tables->levels_of_zero[dim] =
            (real)steps_from_middle(scheme, plan->levels_of_zero, dim);
        tables->level_variances[dim] = (real)(1 / plan->mmse_regulariser[dim]);
        tables->filter_regularisers[dim] =
            chosen->filter == FILTER_BOX  ? (real)plan->box_regulariser[dim]
            : chosen->filter == FILTER_ZF ? 0
                                          : (real)plan->mmse_regulariser[dim];
        tables->tree_regularisers[dim] =
            (real)(chosen->lanes == LANES_SEARCH ? plan->search_regulariser
                                                 : plan->mmse_regulariser)[dim];
        tables->corner_regulariser += (real)(plan->box_regulariser[dim] * square(edge));
        tables->largest_box_regulariser =
            (real)max(plan->box_regulariser[dim], tables->largest_box_regulariser);
        corner += square(edge);
        for (int entry = 0; entry < entries; entry++)
            spread += square(edge) * power(scheme->basis[dim * entries + entry]);
    }
    for (int entry = 0; entry < entries; entry++)
        spread += power(scheme->origin[entry]);
    /* A list's costs are expanded squares, which round about as much again. */
    spread *= scheme->has_lists ? 2 : 1;
    tables->spread = (real)(spread / scheme->step_energy / scheme->n_tx);
    tables->least_noise = (real)(min_noise * scheme->slot_energy / scheme->step_energy);
    tables->llr_clip = (real)plan->llr_clip;
    tables->symbol_energy = (real)(scheme->grid.energy / scheme->step_energy);
    tables->codeword_bits = (real)bits_per_codeword(scheme);
    for (int symbol = 0; scheme->grid.is_gray && symbol < scheme->code.symbols; symbol++)
        fill_places(&tables->places[symbol], &scheme->grid, constellation_of(scheme, symbol));
    for (int a = 0; a < 2; a++)
        tables->largest_edges[a] = 0.5F * (real)(scheme->grid.axes[a].levels - 1);
    tables->is_rotated = scheme->grid.rotation != 1;
    tables->derotation[0] = (real)creal(scheme->grid.rotation);
    tables->derotation[1] = (real)-cimag(scheme->grid.rotation);
    tables->lord_attenuation = (real)lord_attenuation(scheme);
    for (int symbol = 0; symbol < scheme->code.symbols; symbol++)
        tables->window_cost_factors[symbol] = window_cost_factor(plan, symbol);
    for (int has_priors = 0; has_priors < 2; has_priors++)
        tables->lord_leaves[has_priors] = lord_leaves(plan, has_priors);
    tables->corner = (real)corner;
    /* A search makes up for any regulariser. In floats it takes one that bounds the condition
     * number, while it costs a leaf far less than a step of one level. */
    tables->min_regulariser =
        (real)(chosen->lanes == LANES_SEARCH && !IS_DOUBLE ? min(2e-4, 0.01 / corner)
                                                           : min_model_regulariser);
}

static void fill_spans(antenna_span* span, const mimodet_scheme* scheme, int layers)
{
    for (int layer = 0; layer < layers; layer++) {
        const double complex* value = layer_vector(scheme, layer);
        for (int slot = 0; slot < scheme->code.slots; slot++, span++) {
            *span = (antenna_span){0, 0};
            for (int tx = 0; tx < scheme->n_tx; tx++)
                if (*value++ != 0)
                    *span = (antenna_span){span->end ? span->first : tx, tx + 1};
        }
    }
}

static lane_points fill_points(real* coordinates, size_t stride, const mimodet_scheme* scheme,
                               const point_list* list)
{
    const constellation* given = &list->given;
    lane_points points = {coordinates, coordinates + stride, given->bits,
                          .peak = (real)list->peak, .grid = given->is_grid ? given : NULL};
    for (int label = 0; label < point_count(list); label++) {
        coordinates[label] = (real)creal(list->offsets[label]);
        coordinates[stride + label] = (real)cimag(list->offsets[label]);
    }
    points.label_of_cell = coordinates + 2 * stride;
    for (int cell = 0; given->is_grid && cell < point_count(list); cell++)
        coordinates[2 * stride + cell] = (real)label_of_levels(
            given, cell % given->axes[0].levels, cell / given->axes[0].levels);
    for (int a = 0; given->is_grid && a < given->axis_count; a++) {
        const double complex direction = given->rotation * (given->axes[a].part ? I : 1);
        narrow(points.to_levels[a], &direction, 1,
               scheme->grid.axes[0].step / given->axes[a].step);
    }
    return points;
}

static bool build_points(lane_tables* tables, const mimodet_scheme* scheme)
{
    const size_t stride = (1U << scheme->grid.bits) + WIDEST_VECTOR_BYTES / sizeof(real);
    tables->coordinates = allocate_zeros(3 * stride * scheme->list_count, sizeof(real));
    for (int symbol = 0; tables->coordinates && symbol < scheme->code.symbols; symbol++) {
        tables->points[symbol] =
            fill_points(tables->coordinates + 3 * stride * scheme->list_index[symbol], stride,
                        scheme, list_of_symbol(scheme, symbol));
        tables->points[symbol].rank = rank_of_symbol(scheme, symbol);
    }
    return tables->coordinates;
}

static bool build(lane_tables* tables, const detector_plan* plan)
{
    const mimodet_scheme* scheme = plan->scheme;
    const int layers = scheme->paired ? scheme->dims / 2 : scheme->dims;
    const int entries = scheme->code.rows / 2;
    const bool has_map = needs_basis(scheme) && plan->channel_slots == 1 &&
                         layers * scheme->n_tx <= MAX_MAP_SIDE;
    const size_t map_size = has_map ? (size_t)layers * layers * scheme->n_tx * scheme->n_tx : 0;
    tables->origin = allocate((2 * (size_t)(layers + 1) * entries + map_size) * sizeof(real) +
                              sizeof(antenna_span) * layers * scheme->code.slots);
    if (!tables->origin || (scheme->has_lists && !build_points(tables, scheme)))
        return false;
    tables->basis = tables->origin + 2 * entries;
    real* map = tables->basis + 2 * layers * entries;
    tables->gram_map = has_map ? map : NULL;
    tables->spans = (antenna_span*)(map + map_size);
    tables->inverse_unit = 1 / sqrt(scheme->step_energy);
    if (has_map)
        fill_gram_map(map, scheme, layers);
    fill_spans(tables->spans, scheme, layers);
    narrow(tables->origin, scheme->origin, entries, tables->inverse_unit);
    for (int layer = 0; layer < layers; layer++)
        narrow(tables->basis + 2 * layer * entries, layer_vector(scheme, layer), entries,
               tables->inverse_unit);
    fill_constants(tables, plan);
    return true;
}

lane_tables* create_tables(const detector_plan* plan)
{
    lane_tables* tables = allocate_zeros(1, sizeof *tables);
    if (!tables || build(tables, plan))
        return tables;
    destroy_tables(tables);
    return NULL;
}

void destroy_tables(lane_tables* tables)
{
    if (!tables)
        return;
    volk_free(tables->origin);
    volk_free(tables->coordinates);
    volk_free(tables);
}
