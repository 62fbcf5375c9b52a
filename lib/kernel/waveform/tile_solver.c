/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/tile_solver.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "waveform/vectors.h"

/* A term whose energy in the tile is below this share of one cell's noise gains nothing. */
static const float min_strength = 0.04F;

static inline int triangle(int n)
{
    return n * (n + 1) / 2;
}

void tile_solver_allocate(tile_solver* solver, const frame_grid* grid, const delay_basis* basis,
                          arena* memory)
{
    const size_t width = basis->width;
    const int n_tx = grid->layout->n_tx, paths = n_tx * grid->n_rx;
    const size_t terms = min_size(MAX_TERMS, min_size(width, MAX_SHAPES) * MAX_ORDERS * n_tx);
    solver->grid = grid;
    solver->basis = basis;
    ARENA_FILL(memory, solver->moments, width * triangle(n_tx) * triangle(MAX_ORDERS));
    ARENA_FILL(memory, solver->matched, width * paths * MAX_ORDERS);
    ARENA_FILL(memory, solver->responses, width * paths * MAX_ORDERS);
    ARENA_FILL(memory, solver->solution, terms * grid->n_rx);
    equations_allocate(&solver->system, terms, grid->n_rx, memory);
    for (int i = 0; i < 2; i++) {
        ARENA_FILL(memory, solver->grams[i], terms * terms);
        ARENA_FILL(memory, solver->right_sides[i], terms * grid->n_rx);
    }
    ARENA_FILL(memory, solver->row, width * paths + width);
}

float mean_snr(const frame_grid* grid)
{
    float snr = 0;
    for (int rx = 0; rx < grid->n_rx; rx++)
        snr += grid->powers[rx] / grid->noise[rx] / (float)grid->n_rx;
    return snr;
}

static double half_duration(const tile_solver* solver)
{
    const double* times = solver->grid->layout->times;
    return (times[solver->symbols.end - 1] - times[solver->symbols.first] + 1) / 2;
}

double legendre_slope(const tile_solver* solver)
{
    return sqrt(3) / half_duration(solver);
}

/* Each has a mean square of 1 over the tile. */
INLINED void fill_legendre(const tile_solver* solver, int symbol, int orders, float* values)
{
    const double* times = solver->grid->layout->times;
    const float x =
        (float)((times[symbol] - times[solver->symbols.first] + 0.5) / half_duration(solver) -
                1);
    float before = 0, value = 1;
    for (int order = 0; order < orders; order++) {
        const float n = (float)order, next = ((2 * n + 1) * x * value - n * before) / (n + 1);
        values[order] = value * sqrtf(2 * n + 1);
        before = value;
        value = next;
    }
}

/* Binary search for the first that is at least `cell`. */
static const int32_t* first_from(const int32_t* first, const int32_t* end, int cell)
{
    while (first < end && *first < cell) {
        const int32_t* middle = first + (end - first) / 2;
        first = *middle < cell ? middle + 1 : first;
        end = *middle < cell ? end : middle;
    }
    return first;
}

INLINED void sum_symbol(tile_solver* solver, int symbol, int orders, int n_tx, int n_rx)
{
    const frame_grid* grid = solver->grid;
    const int order_pairs = triangle(orders);
    float legendre[MAX_ORDERS], products[MAX_ORDERS * (MAX_ORDERS + 1) / 2] = {0};
    fill_legendre(solver, symbol, orders, legendre);
    for (int order = 0; order < orders; order++)
        for (int other = 0; other <= order; other++)
            products[triangle(order) + other] = legendre[order] * legendre[other];
    const int first = symbol * grid->layout->subcarriers + solver->carriers.first;
    const int32_t* end = cells_from(grid, symbol + 1);
    for (const int32_t* at = first_from(cells_from(grid, symbol), end, first);
         at < end && *at < first + length_of(solver->carriers); at++) {
        const size_t cell = *at, k = cell - first;
        sample x[MAX_STREAMS], y[MIMODET_MAX_RX];
        const sample undo = conjf(grid->ramps[cell]) * grid->level;
        for (int rx = 0; rx < n_rx; rx++) {
            y[rx] = grid->y[cell * n_rx + rx] * undo;
            solver->energies[rx] += sample_power(y[rx]);
        }
        solver->cells++;
        sample* restrict moments = solver->moments + k * triangle(n_tx) * order_pairs;
        sample* restrict matched = solver->matched + k * n_tx * orders * n_rx;
        for (int tx = 0; tx < n_tx; tx++) {
            x[tx] = grid->sent[cell * n_tx + tx] * grid->turns[symbol * n_tx + tx];
            const sample filter = conjf(x[tx]);
            solver->exposures[tx] += sample_power(x[tx]);
            for (int other = 0; other <= tx; other++, moments += order_pairs) {
                const sample product = filter * x[other];
                for (int i = 0; i < order_pairs; i++)
                    moments[i] += product * products[i];
            }
            for (int order = 0; order < orders; order++, matched += n_rx)
                add_scaled(filter * legendre[order], y, n_rx, matched);
        }
    }
}

ALSO_FOR_FMA void sum_tile(tile_solver* solver, range symbols, range carriers, int orders)
{
    const int n_tx = solver->grid->layout->n_tx, n_rx = solver->grid->n_rx;
    const size_t bytes = length_of(carriers) * sizeof(sample);
    solver->symbols = symbols;
    solver->carriers = carriers;
    solver->orders = orders;
    solver->cells = 0;
    memset(solver->exposures, 0, sizeof solver->exposures);
    memset(solver->energies, 0, n_rx * sizeof *solver->energies);
    memset(solver->moments, 0, bytes * triangle(n_tx) * triangle(orders));
    memset(solver->matched, 0, bytes * n_tx * orders * n_rx);
    solver->term_count = 0;
    for (int symbol = symbols.first; symbol < symbols.end; symbol++) {
        if (cells_from(solver->grid, symbol) == cells_from(solver->grid, symbol + 1))
            continue;
        if (orders == 2)
            WITH_SIZES(solver->grid, sum_symbol, solver, symbol, 2);
        else
            WITH_SIZES(solver->grid, sum_symbol, solver, symbol, orders);
    }
}

/* By stream, order and shape. False if more than MAX_TERMS have that strength. */
static bool list_terms(tile_solver* solver, const channel_prior* prior, float least)
{
    const float snr = mean_snr(solver->grid);
    solver->term_count = 0;
    for (int tx = 0; tx < prior->counts[BY_STREAM]; tx++) {
        for (int order = 0; order < prior->counts[BY_ORDER]; order++) {
            for (int shape = 0; shape < prior->counts[BY_SHAPE]; shape++) {
                const float variance = snr * prior->factors[BY_STREAM][tx] *
                                       prior->factors[BY_ORDER][order] *
                                       prior->factors[BY_SHAPE][shape];
                if (!(variance * solver->exposures[tx] > least))
                    continue;
                if (solver->term_count == MAX_TERMS)
                    return false;
                solver->terms[solver->term_count++] =
                    (channel_term){{order, shape, tx}, -1, sqrtf(variance)};
            }
        }
    }
    return true;
}

/* The terms from `first` on that differ from it only in their shape. */
INLINED range group_from(const tile_solver* solver, int first)
{
    const channel_term* terms = solver->terms;
    int end = first;
    while (end < solver->term_count &&
           terms[end].index[BY_ORDER] == terms[first].index[BY_ORDER] &&
           terms[end].index[BY_STREAM] == terms[first].index[BY_STREAM])
        end++;
    return (range){first, end};
}

INLINED const sample* shape_of(const tile_solver* solver, int term)
{
    return solver->basis->shapes + solver->terms[term].index[BY_SHAPE] * solver->basis->width;
}

static int rank_of(const channel_term* term)
{
    return (term->index[BY_STREAM] * MAX_ORDERS + term->index[BY_ORDER]) * MAX_SHAPES +
           term->index[BY_SHAPE];
}

static void choose_terms(tile_solver* solver, const channel_prior* prior)
{
    int ranks[MAX_TERMS];
    const int count = solver->counted_before = solver->term_count;
    for (int i = 0; i < count; i++)
        ranks[i] = rank_of(&solver->terms[i]);
    float least = min_strength;
    while (!list_terms(solver, prior, least))
        least *= 2;
    for (int i = 0, before = 0; i < solver->term_count; i++) {
        while (before < count && ranks[before] < rank_of(&solver->terms[i]))
            before++;
        if (before < count && ranks[before] == rank_of(&solver->terms[i]))
            solver->terms[i].before = (int16_t)before;
    }
    sample *gram = solver->grams[1], *right_sides = solver->right_sides[1];
    solver->grams[1] = solver->grams[0];
    solver->right_sides[1] = solver->right_sides[0];
    solver->grams[0] = gram;
    solver->right_sides[0] = right_sides;
}

/* The block of the Gram matrix between two groups. */
INLINED void fill_block(tile_solver* solver, range rows, range columns)
{
    const int width = length_of(solver->carriers), order_pairs = triangle(solver->orders);
    const channel_term* terms = solver->terms;
    const uint8_t *row = terms[rows.first].index, *column = terms[columns.first].index;
    const int high = row[BY_ORDER] > column[BY_ORDER] ? row[BY_ORDER] : column[BY_ORDER];
    const sample* moments = solver->moments +
                            (triangle(row[BY_STREAM]) + column[BY_STREAM]) * order_pairs +
                            triangle(high) + row[BY_ORDER] + column[BY_ORDER] - high;
    const int stride = triangle(solver->grid->layout->n_tx) * order_pairs;
    sample* restrict weights = solver->row, * restrict weighted = solver->row + width;
    for (int j = columns.first, ready = -1; j < columns.end; j++) {
        for (int i = j > rows.first ? j : rows.first; i < rows.end; i++) {
            sample* entry = &solver->grams[0][i * solver->term_count + j];
            if (terms[i].before >= 0 && terms[j].before >= 0) {
                *entry =
                    solver
                        ->grams[1][terms[i].before * solver->counted_before + terms[j].before];
                continue;
            }
            const sample* shape = shape_of(solver, j);
            const int gathered = ready < 0 ? width : 0, multiplied = ready != j ? width : 0;
            for (int k = 0; k < gathered; k++)
                weights[k] = moments[k * stride];
            for (int k = 0; k < multiplied; k++)
                weighted[k] = weights[k] * shape[k];
            ready = j;
            *entry = inner_product(weighted, shape_of(solver, i), width);
        }
    }
}

INLINED void fill_right_sides(tile_solver* solver, range group)
{
    const int width = length_of(solver->carriers), n_rx = solver->grid->n_rx;
    const int stride = solver->grid->layout->n_tx * solver->orders * n_rx;
    const uint8_t* index = solver->terms[group.first].index;
    const sample* matched =
        solver->matched + (index[BY_STREAM] * solver->orders + index[BY_ORDER]) * n_rx;
    for (int rx = 0; rx < n_rx; rx++) {
        for (int k = 0; k < width; k++)
            solver->row[k] = matched[k * stride + rx];
        for (int i = group.first; i < group.end; i++)
            solver->right_sides[0][rx * solver->term_count + i] =
                solver->terms[i].before >= 0
                    ? solver->right_sides[1]
                                         [rx * solver->counted_before + solver->terms[i].before]
                    : inner_product(solver->row, shape_of(solver, i), width);
    }
}

/* With the Gram matrix G, the right-hand side b and the terms' deviations D, it solves
 * (I + D G D) x = D b, which stays well scaled however weak a term is. */
ALSO_FOR_FMA void solve_tile(tile_solver* solver, const channel_prior* prior)
{
    choose_terms(solver, prior);
    const int count = solver->term_count;
    for (range rows = group_from(solver, 0); rows.first < count;
         rows = group_from(solver, rows.end)) {
        fill_right_sides(solver, rows);
        for (range columns = group_from(solver, 0); columns.first <= rows.first;
             columns = group_from(solver, columns.end))
            fill_block(solver, rows, columns);
    }
    const int n_rx = solver->grid->n_rx;
    float deviations[MAX_TERMS], explained[MIMODET_MAX_RX];
    for (int i = 0; i < count; i++)
        deviations[i] = solver->terms[i].deviation;
    set_equations(&solver->system, count, n_rx, solver->grams[0], solver->right_sides[0],
                  deviations);
    solve_equations(&solver->system, solver->solution, explained, solver->unknown);
    for (int rx = 0; rx < n_rx; rx++) {
        const sample* solution = solver->solution + rx * count;
        solver->residuals[rx] = solver->energies[rx] - explained[rx] -
                                crealf(inner_product(solution, solution, count));
    }
}

double tile_evidence(const tile_solver* solver)
{
    const int count = solver->term_count;
    double energy = 1e-30, left = 1e-30;
    for (int rx = 0; rx < solver->grid->n_rx; rx++) {
        const sample* solution = solver->solution + rx * count;
        energy += solver->energies[rx];
        left += solver->residuals[rx] + crealf(inner_product(solution, solution, count));
    }
    return solver->cells * log(energy / max(left, 1e-5 * energy)) -
           solver->system.log_determinant;
}

ALSO_FOR_FMA void expand_tile(tile_solver* solver, range carriers)
{
    const int n_tx = solver->grid->layout->n_tx, n_rx = solver->grid->n_rx;
    const int width = length_of(carriers), paths = n_tx * n_rx;
    memset(solver->responses, 0, sizeof(sample) * solver->orders * width * paths);
    for (range group = group_from(solver, 0); group.first < solver->term_count;
         group = group_from(solver, group.end)) {
        const uint8_t* index = solver->terms[group.first].index;
        sample* response =
            solver->responses + index[BY_ORDER] * width * paths + index[BY_STREAM];
        for (int rx = 0; rx < n_rx; rx++) {
            memset(solver->row, 0, width * sizeof(sample));
            for (int i = group.first; i < group.end; i++)
                add_scaled(solver->solution[rx * solver->term_count + i] *
                               (solver->terms[i].deviation / solver->grid->level),
                           shape_of(solver, i) + carriers.first - solver->carriers.first, width,
                           solver->row);
            for (int k = 0; k < width; k++)
                response[k * paths + rx * n_tx] = solver->row[k];
        }
    }
}

ALSO_FOR_FMA void write_tile(const tile_solver* solver, range symbols, range carriers,
                             sample* h)
{
    const frame_grid* grid = solver->grid;
    const int n_tx = grid->layout->n_tx, paths = n_tx * grid->n_rx;
    const int width = length_of(carriers), count = width * paths;
    int orders = 1;
    for (int i = 0; i < solver->term_count; i++)
        orders = (int)max(solver->terms[i].index[BY_ORDER] + 1, orders);
    for (int symbol = symbols.first; symbol < symbols.end; symbol++) {
        const size_t cell = (size_t)symbol * grid->layout->subcarriers + carriers.first;
        float legendre[MAX_ORDERS];
        fill_legendre(solver, symbol, orders, legendre);
        const sample* smooth = solver->responses;
        if (orders > 1)
            smooth = memcpy(solver->row, smooth, count * sizeof *smooth);
        for (int order = 1; order < orders; order++) {
            const sample* restrict response = solver->responses + order * count;
            sample* restrict sums = solver->row;
            for (int i = 0; i < count; i++)
                sums[i] += legendre[order] * response[i];
        }
        sample* restrict out = h + cell * paths;
        for (int path = 0; path < paths; path++)
            out[path] = grid->turns[symbol * n_tx + path % n_tx] * grid->ramps[cell];
        if (width > 1)
            extend_ramp(grid->ramps[cell + 1] * conjf(grid->ramps[cell]), paths, width, out);
        for (int i = 0; i < count; i++)
            out[i] *= smooth[i];
    }
}
