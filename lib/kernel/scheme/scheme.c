/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "scheme/scheme.h"

#include "common/arithmetic.h"
#include "common/error.h"
#include "common/memory.h"
#include <math.h>

/* Adds the codeword in which that symbol has this value, and the others are zero. */
static void add_symbol(double complex* sum, const space_time_code* code, int symbol,
                       double complex value)
{
    const double* real = code_column(code, symbol, 0);
    const double* imaginary = code_column(code, symbol, 1);
    for (int row = 0; row < code->rows; row++)
        ((double*)sum)[row] =
            ((double*)sum)[row] + creal(value) * real[row] + cimag(value) * imaginary[row];
}

static double energy_of(const double complex* values, int count)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += power(values[i]);
    return sum;
}

/* The mean energy that a symbol's offsets add to a codeword. They need not be circular. */
static double listed_energy(const mimodet_scheme* scheme, int symbol)
{
    const point_list* list = list_of_symbol(scheme, symbol);
    const int entries = scheme->code.rows / 2;
    const double complex* vectors = scheme->basis + 2 * symbol * entries;
    double complex pseudo_variance = 0;
    for (int label = 0; label < point_count(list); label++)
        pseudo_variance += list->offsets[label] * list->offsets[label] / point_count(list);
    double energy = 0;
    for (int i = 0; i < entries; i++)
        energy += (list->variance + creal(pseudo_variance)) / 2 * power(vectors[i]) +
                  (list->variance - creal(pseudo_variance)) / 2 * power(vectors[entries + i]) +
                  cimag(pseudo_variance) * creal(vectors[i] * conj(vectors[entries + i]));
    return energy;
}

static bool build_lattice(mimodet_scheme* scheme)
{
    const space_time_code* code = &scheme->code;
    const constellation* grid = &scheme->grid;
    const int entries = code->rows / 2;
    scheme->dims = code->symbols * grid->axis_count;
    scheme->paired = has_square_grid(grid) && code_is_complex_linear(code);
    scheme->basis = allocate_zeros((size_t)scheme->dims * entries, sizeof(double complex));
    scheme->origin = allocate_zeros(entries, sizeof(double complex));
    if (!scheme->basis || !scheme->origin)
        return fail("out of memory for the scheme");

    for (int symbol = 0; symbol < code->symbols; symbol++) {
        add_symbol(scheme->origin, code, symbol, middle_of_symbol(scheme, symbol));
        scheme->has_origin |= middle_of_symbol(scheme, symbol) != 0;
    }
    double energy = energy_of(scheme->origin, entries);
    for (int dim = 0; dim < scheme->dims; dim++) {
        double complex* vector = scheme->basis + dim * entries;
        add_symbol(vector, code, dim / grid->axis_count, step_of_dim(scheme, dim));
        scheme->step_energy += energy_of(vector, entries) / scheme->dims;
        energy +=
            energy_of(vector, entries) * (square(axis_of_dim(scheme, dim)->levels) - 1) / 12;
    }
    for (int symbol = 0; scheme->has_lists && symbol < code->symbols; symbol++)
        energy += listed_energy(scheme, symbol);
    scheme->slot_energy = energy / code->slots;
    return true;
}

/* Adds the constellation to the lists, unless it is there. */
static bool add_constellation(mimodet_scheme* scheme, int symbol,
                              const mimodet_constellation* given)
{
    if (!given->points && !given->name)
        return fail("constellation and points are both NULL");
    constellation* own = &scheme->lists[scheme->list_count++].given;
    if (!(given->points ? constellation_from_points(own, given->points, given->point_count)
                        : constellation_from_name(own, given->name)))
        return false;
    uint8_t index = 0;
    while (!constellations_are_equal(&scheme->lists[index].given, own))
        index++;
    scheme->list_index[symbol] = index;
    if (index + 1 < scheme->list_count) {
        constellation_release(own);
        *own = (constellation){0};
        scheme->list_count--;
    }
    return true;
}

/* Single precision could not span steps that differ by more than `widest`. */
static bool take_as_mixed_qam(mimodet_scheme* scheme)
{
    const double widest = 100;
    const constellation* largest = &scheme->lists[0].given;
    for (int i = 0; i < scheme->list_count; i++) {
        const constellation* own = &scheme->lists[i].given;
        if (!own->is_grid || !own->is_gray || !has_square_grid(own) ||
            own->bits > MAX_LIST_BITS ||
            fabs(log(own->axes[0].step / scheme->lists[0].given.axes[0].step)) > log(widest))
            return false;
        largest = own->bits > largest->bits ? own : largest;
    }
    scheme->grid = (constellation){.bits = largest->bits,
                                   .energy = scheme->grid.energy,
                                   .is_grid = true,
                                   .axis_count = 2,
                                   .axes = {largest->axes[0], largest->axes[1]},
                                   .rotation = 1,
                                   .is_gray = true};
    return scheme->is_mixed = true;
}

static bool build_constellations(mimodet_scheme* scheme, const mimodet_scheme_config* config)
{
    const int symbols = scheme->code.symbols;
    const mimodet_constellation shared = {config->constellation, config->points,
                                          config->point_count};
    if (config->constellations && config->constellation_count != (size_t)symbols)
        return fail(
            "constellation lists %zu; it needs one for each of the codeword's %d symbols",
            config->constellation_count, symbols);
    for (int symbol = 0; symbol < (config->constellations ? symbols : 1); symbol++)
        if (!add_constellation(scheme, symbol,
                               config->constellations ? &config->constellations[symbol]
                                                      : &shared))
            return false;
    if (scheme->list_count == 1 && scheme->lists[0].given.is_grid) {
        scheme->grid = scheme->lists[0].given;
        scheme->list_count = 0;
        return true;
    }
    for (int symbol = 0; symbol < symbols; symbol++)
        scheme->grid.energy += constellation_of(scheme, symbol)->energy / symbols;
    scheme->has_lists = !take_as_mixed_qam(scheme);
    return !scheme->has_lists ||
           point_lists_build(scheme->lists, scheme->list_count, &scheme->grid);
}

static bool build(mimodet_scheme* scheme, const mimodet_scheme_config* config)
{
    scheme->n_tx = config->n_tx;
    scheme->n_rx = config->n_rx;
    return (config->generator
                ? code_from_generator(&scheme->code, config->generator, config->generator_rows,
                                      config->generator_columns, config->n_tx)
                : code_from_name(&scheme->code, config->code ? config->code : "none",
                                 config->n_tx)) &&
           build_constellations(scheme, config) && build_lattice(scheme);
}

static mimodet_scheme* new_scheme(void)
{
    mimodet_scheme* scheme = allocate_zeros(1, sizeof *scheme);
    if (scheme)
        atomic_init(&scheme->owners, 1);
    else
        fail("out of memory for the scheme");
    return scheme;
}

mimodet_scheme* mimodet_scheme_create(const mimodet_scheme_config* config)
{
    mimodet_scheme_config full = MIMODET_SCHEME_CONFIG_INIT;
    if (!adopt_struct(&full, sizeof full, config, "config") ||
        !check_range("n_tx", full.n_tx, 1, MIMODET_MAX_TX) ||
        !check_range("n_rx", full.n_rx, 1, MIMODET_MAX_RX))
        return NULL;
    mimodet_scheme* scheme = new_scheme();
    if (scheme && build(scheme, &full))
        return scheme;
    mimodet_scheme_destroy(scheme);
    return NULL;
}

static bool build_as_point_list(mimodet_scheme* twin, const mimodet_scheme* scheme)
{
    const size_t points = (size_t)1 << scheme->grid.bits;
    const size_t code_bytes = sizeof(double) * scheme->code.rows * 2 * scheme->code.symbols;
    twin->n_tx = scheme->n_tx;
    twin->n_rx = scheme->n_rx;
    twin->grid.energy = scheme->grid.energy;
    twin->code = scheme->code;
    twin->code.generator = allocate(code_bytes);
    if (!twin->code.generator)
        return fail("out of memory for the space-time code");
    memcpy(twin->code.generator, scheme->code.generator, code_bytes);
    twin->list_count = 1;
    twin->has_lists = true;
    return check_range("the number of points, to be taken one by one,", (double)points, 2,
                       MIMODET_MAX_POINTS) &&
           constellation_from_points(&twin->lists[0].given, (const double*)scheme->grid.points,
                                     points) &&
           point_lists_build(twin->lists, 1, &twin->grid) && build_lattice(twin);
}

mimodet_scheme* scheme_as_point_list(const mimodet_scheme* scheme)
{
    mimodet_scheme* twin = new_scheme();
    if (twin && build_as_point_list(twin, scheme))
        return twin;
    mimodet_scheme_destroy(twin);
    return NULL;
}

mimodet_scheme* scheme_retain(const mimodet_scheme* scheme)
{
    mimodet_scheme* shared = (mimodet_scheme*)scheme;
    atomic_fetch_add(&shared->owners, 1);
    return shared;
}

void mimodet_scheme_destroy(mimodet_scheme* scheme)
{
    if (!scheme || atomic_fetch_sub(&scheme->owners, 1) > 1)
        return;
    constellation_release(&scheme->grid);
    for (int i = 0; i < scheme->list_count; i++)
        point_list_release(&scheme->lists[i]);
    volk_free(scheme->code.generator);
    volk_free(scheme->basis);
    volk_free(scheme->origin);
    volk_free(scheme);
}

int mimodet_scheme_n_tx(const mimodet_scheme* scheme)
{
    return scheme->n_tx;
}

int mimodet_scheme_n_rx(const mimodet_scheme* scheme)
{
    return scheme->n_rx;
}

int mimodet_scheme_slots(const mimodet_scheme* scheme)
{
    return scheme->code.slots;
}

int mimodet_scheme_symbols_per_codeword(const mimodet_scheme* scheme)
{
    return scheme->code.symbols;
}

int mimodet_scheme_bits_per_symbol(const mimodet_scheme* scheme)
{
    return scheme->grid.bits;
}

int mimodet_scheme_bits_of_symbol(const mimodet_scheme* scheme, int symbol)
{
    return symbol >= 0 && symbol < scheme->code.symbols ? constellation_of(scheme, symbol)->bits
                                                        : 0;
}

double mimodet_scheme_symbol_energy(const mimodet_scheme* scheme)
{
    return scheme->grid.energy;
}

double mimodet_scheme_slot_energy(const mimodet_scheme* scheme)
{
    return scheme->slot_energy;
}
