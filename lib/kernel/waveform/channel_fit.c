/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/channel_fit.h"

#include "common/arithmetic.h"
#include "waveform/vectors.h"

enum {
    LEARNING_TILES = 4,
    SOUNDING_ROUNDS = 2,
    MAX_ROUNDS = 10,
    MORE_SHAPES = 4,
    MORE_ORDERS = 2
};

void channel_fit_allocate(channel_fit* fit, frame_grid* grid, arena* memory)
{
    fit->grid = grid;
    delay_basis_allocate(&fit->basis, grid->layout, memory);
    tile_solver_allocate(&fit->solver, grid, &fit->basis, memory);
}

/* What a tile says of a term, with the others as they are: the variance that the prior gives
 * it, and its mean square, both over the variance of its measurement. They agree if energy = 1
 * + strength. */
typedef struct {
    uint8_t index[AXES];
    float strength, energy;
} term_evidence;

typedef struct {
    float residuals[MIMODET_MAX_RX];
    float cells, gain, exposure;
    int count;
    term_evidence terms[LEARNING_TILES * MAX_TERMS];
} evidence;

static void add_evidence(const tile_solver* solver, float share, evidence* seen)
{
    const frame_grid* grid = solver->grid;
    const float* unknown = solver->unknown;
    for (int i = 0; i < solver->term_count; i++) {
        const float gain = (float)max(1 - unknown[i], 0);
        seen->gain += gain;
        if (gain < 1e-3F)
            continue;
        float energy = 0;
        for (int rx = 0; rx < grid->n_rx; rx++)
            energy +=
                sample_power(solver->solution[rx * solver->term_count + i]) / grid->noise[rx];
        term_evidence* term = &seen->terms[seen->count++];
        memcpy(term->index, solver->terms[i].index, AXES);
        term->strength = gain / unknown[i];
        term->energy = energy / ((float)grid->n_rx * gain * unknown[i]);
    }
    for (int rx = 0; rx < grid->n_rx; rx++)
        seen->residuals[rx] += solver->residuals[rx];
    for (int tx = 0; tx < grid->layout->n_tx; tx++)
        seen->exposure += share * solver->exposures[tx] / (float)grid->layout->n_tx;
    seen->cells += solver->cells;
}

/* Returns the new noise over the old, on the antennas' average. */
static float learn_noise(frame_grid* grid, const evidence* seen)
{
    /* The old value counts as a little evidence, for pilots that leave none. */
    const float freedom = (float)max(seen->cells - seen->gain, 0) + 0.2F;
    float change = 0;
    for (int rx = 0; rx < grid->n_rx; rx++) {
        /* Below the floor, the residual is lost in rounding. */
        const float noise = (float)max((seen->residuals[rx] + 0.2F * grid->noise[rx]) / freedom,
                                       1e-5F * grid->powers[rx] + 1e-10F);
        change += noise / grid->noise[rx] / (float)grid->n_rx;
        grid->noise[rx] = noise;
    }
    return change;
}

/* The factor at which the strongest term that has it holds as much energy as one cell's noise.
 */
static float noise_level(const channel_fit* fit, prior_axis axis)
{
    double strength = mean_snr(fit->grid) * fit->exposure;
    for (int other = 0; other < AXES; other++) {
        double most = other == (int)axis;
        for (int i = 0; other != (int)axis && i < fit->prior.counts[other]; i++)
            most = max(fit->prior.factors[other][i], most);
        strength *= most;
    }
    return (float)(1 / max(strength, 1e-20));
}

/* For each factor of an axis, the step that makes its terms' energies likeliest, by MacKay's
 * iteration, and the log-likelihood ratio of that to having no such terms. */
static void find_steps(const evidence* seen, prior_axis axis, int count, float* steps,
                       float* ratios)
{
    for (int i = 0; i < count; i++) {
        steps[i] = 1;
        ratios[i] = 0;
    }
    const term_evidence* end = seen->terms + seen->count;
    for (int iteration = 0; iteration < 4; iteration++) {
        float energies[MAX_SHAPES] = {0}, gains[MAX_SHAPES] = {0};
        for (const term_evidence* term = seen->terms; term < end; term++) {
            const int i = term->index[axis];
            const float unknown = 1 / (1 + steps[i] * term->strength);
            const float gain = steps[i] * term->strength * unknown;
            energies[i] += term->energy * gain * unknown;
            gains[i] += gain;
        }
        for (int i = 0; i < count; i++)
            steps[i] =
                gains[i] > 0 ? (float)clamp(steps[i] * energies[i] / gains[i], 1e-6, 1e6) : 1;
    }
    for (const term_evidence* term = seen->terms; term < end; term++) {
        const float strength = steps[term->index[axis]] * term->strength;
        ratios[term->index[axis]] +=
            term->energy * strength / (1 + strength) - logf(1 + strength);
    }
}

/* Drops a factor whose terms chance could explain, if `may_drop`. Returns whether one that
 * matters has changed much. */
static bool learn_axis(channel_fit* fit, prior_axis axis, bool may_drop, evidence* seen)
{
    float steps[MAX_SHAPES], ratios[MAX_SHAPES];
    float* factors = fit->prior.factors[axis];
    find_steps(seen, axis, fit->prior.counts[axis], steps, ratios);
    /* A transmitter's distortion is the same at all antennas, so more of them prove nothing.
     * Movement must be beyond doubt, since it is extrapolated past the last pilots. */
    const double witnesses = min(fit->grid->n_rx, fit->grid->layout->n_tx);
    const double doubt = axis == BY_ORDER ? 6 : 0.15;
    const float level = noise_level(fit, axis);
    bool has_changed = false;
    for (int i = 0; i < fit->prior.counts[axis]; i++) {
        if (may_drop && i && axis != BY_STREAM && witnesses * ratios[i] < doubt)
            steps[i] = 1e-6F;
        /* Terms that can stand in for each other must not all go at once. */
        if (factors[i] > 30 * level && (axis != BY_ORDER || !i))
            steps[i] = (float)max(steps[i], 0.05);
        has_changed |= factors[i] * steps[i] > 10 * level && (steps[i] > 5 || steps[i] < 0.1F);
        factors[i] = (float)max(factors[i] * steps[i], 1e-6 * level);
    }
    for (int i = 0; i < seen->count; i++)
        seen->terms[i].strength *= steps[seen->terms[i].index[axis]];
    return has_changed;
}

static void revive(channel_fit* fit, prior_axis axis, int count, float least)
{
    float* factors = fit->prior.factors[axis];
    for (int i = 0; i < count; i++)
        factors[i] = i < fit->prior.counts[axis] ? (float)max(factors[i], least) : least;
    fit->prior.counts[axis] = count;
}

/* `watched` is how many of the last factors may call for `more`. */
static bool grow(channel_fit* fit, prior_axis axis, int watched, int more, int limit)
{
    int* count = &fit->prior.counts[axis];
    float* factors = fit->prior.factors[axis];
    double last = 0;
    for (int i = (int)max(*count - watched, 0); i < *count; i++)
        last = max(factors[i], last);
    const float level = noise_level(fit, axis);
    if (last < (axis == BY_SHAPE ? 4 : 2) * level)
        return false;
    limit = axis == BY_SHAPE ? extend_basis(&fit->basis, *count + more) : limit;
    if (*count >= limit)
        return false;
    while (more-- > 0 && *count < limit)
        factors[(*count)++] = (float)max(last *= axis == BY_ORDER ? 0.1 : 0.5, 2 * level);
    return true;
}

/* A channel that moves also bends, even where the pilots are too few to show it. With Jakes's
 * spectrum, each order's variance is about 0.3 of what the two before it would suggest. */
static void follow_jakes(channel_fit* fit, int max_orders)
{
    int* count = &fit->prior.counts[BY_ORDER];
    float* factors = fit->prior.factors[BY_ORDER];
    for (int i = 2; i <= *count && i < max_orders; i++) {
        const double least = 0.25 * factors[i - 1] * min(factors[i - 1] / factors[i - 2], 1);
        if (i < *count)
            factors[i] = (float)max(factors[i], least);
        else if (least > noise_level(fit, BY_ORDER))
            factors[(*count)++] = (float)least;
    }
}

/* Sums a tile, unless the solver still has it. */
static void take_tile(channel_fit* fit, const tiling* along, int tile)
{
    const tiling* across = &fit->grid->layout->across;
    const range symbols = tile_span(along, tile / across->count);
    const range carriers = tile_span(across, tile % across->count);
    tile_solver* solver = &fit->solver;
    if (solver->orders < fit->prior.counts[BY_ORDER] ||
        solver->symbols.first != symbols.first || solver->carriers.first != carriers.first)
        sum_tile(solver, symbols, carriers, fit->prior.counts[BY_ORDER]);
    solve_tile(solver, &fit->prior);
}

static void learn(channel_fit* fit, const tiling* along, int max_orders, int rounds)
{
    const int tiles = along->count * fit->grid->layout->across.count;
    const int taken = tiles < LEARNING_TILES ? tiles : LEARNING_TILES;
    fit->solver.orders = 0;
    bool moves = true;
    for (int round = 0; moves && round < rounds; round++) {
        evidence seen;
        memset(&seen, 0, offsetof(evidence, terms));
        for (int i = 0; i < taken; i++) {
            /* One further each time, so that they do not all lie on one part of the band. */
            take_tile(fit, along, (int)((int64_t)tiles * i / taken + (tiles >= 4 * taken) * i));
            add_evidence(&fit->solver, 1 / (float)taken, &seen);
        }
        fit->exposure = seen.exposure;
        const float noise = learn_noise(fit->grid, &seen);
        moves = noise > 1.5F || noise < 0.67F;
        /* Noise that jumps may be terms whose variance is too low, so then none is dropped. */
        for (int i = 0; noise < 1 && i < seen.count; i++) {
            seen.terms[i].strength /= noise;
            seen.terms[i].energy /= noise;
        }
        for (int axis = 0; axis < AXES; axis++)
            moves |= learn_axis(fit, (prior_axis)axis, noise < 1.5F, &seen);
        if (noise < 0.67F && (round || max_orders > 1))
            revive(fit, BY_SHAPE, fit->prior.counts[BY_SHAPE], noise_level(fit, BY_SHAPE));
        follow_jakes(fit, max_orders);
        moves |= grow(fit, BY_SHAPE, 3, MORE_SHAPES, MAX_SHAPES);
        moves |= grow(fit, BY_ORDER, 1, MORE_ORDERS, max_orders);
    }
}

static void start_prior(channel_fit* fit)
{
    const mimodet_waveform* layout = fit->grid->layout;
    channel_prior* prior = &fit->prior;
    double energy = 0;
    for (int i = 0; i < layout->pilot_count; i += 1 + layout->pilot_count / 64) {
        const sample* pilot = layout->known + (size_t)layout->pilots[i] * layout->n_tx;
        energy = max(crealf(inner_product(pilot, pilot, layout->n_tx)), energy);
    }
    *prior = (channel_prior){
        .counts = {1, extend_basis(&fit->basis, fit->basis.likely + 3), layout->n_tx}};
    memcpy(prior->factors[BY_SHAPE], fit->basis.shares, sizeof fit->basis.shares);
    prior->factors[BY_ORDER][0] = 1;
    for (int tx = 0; tx < layout->n_tx; tx++)
        prior->factors[BY_STREAM][tx] = (float)(1 / energy);
}

void fit_sounding(channel_fit* fit, sample* h)
{
    const mimodet_waveform* layout = fit->grid->layout;
    const tiling sounding = {layout->sounding, 1, length_of(layout->sounding)};
    const int paths = fit->grid->n_rx * layout->n_tx;
    choose_delay_basis(&fit->basis, fit->grid);
    start_prior(fit);
    learn(fit, &sounding, 1, SOUNDING_ROUNDS);
    fit->evidence = 0;
    for (int tile = 0; tile < layout->across.count; tile++) {
        const range core = tile_core(&layout->across, tile);
        /* The last round's solution is good enough to track against. */
        if (layout->across.count > 1)
            take_tile(fit, &sounding, tile);
        fit->evidence += tile_evidence(&fit->solver) * length_of(core) / layout->across.width;
        expand_tile(&fit->solver, core);
        memcpy(h + core.first * paths, fit->solver.responses,
               length_of(core) * paths * sizeof *h);
    }
}

/* A channel that turns has a first-order part at right angles to its mean. */
typedef struct {
    double turned[MAX_STREAMS], energies[MAX_STREAMS];
    double sloped, sloped_energy;
} rotation;

static void add_rotation(const channel_fit* fit, range core, rotation* sums)
{
    const frame_grid* grid = fit->grid;
    const int n_tx = grid->layout->n_tx, count = length_of(core) * grid->n_rx * n_tx;
    const sample* mean = fit->solver.responses;
    const double slope = legendre_slope(&fit->solver);
    for (int k = core.first; fit->solver.orders > 1 && k < core.end; k++) {
        const double offset = k - band_centre(grid->layout);
        for (int rx = 0; rx < grid->n_rx; rx++) {
            for (int tx = 0; tx < n_tx; tx++, mean++) {
                const double turned = slope * cimag((double complex)mean[count] * conjf(*mean));
                const double energy = power(*mean) + power(mean[count]);
                sums->turned[tx] += turned;
                sums->energies[tx] += energy;
                sums->sloped += offset * turned;
                sums->sloped_energy += offset * offset * energy;
            }
        }
    }
}

static void measure_error(channel_fit* fit)
{
    const tile_solver* solver = &fit->solver;
    const float* unknown = solver->unknown;
    fit->error = fit->overfit = 0;
    for (int i = 0; i < solver->term_count; i++) {
        fit->error += unknown[i] * (float)square(solver->terms[i].deviation);
        fit->overfit += (1 - unknown[i]) / (float)max(solver->cells, 1);
    }
}

void fit_frame(channel_fit* fit, double movement, bool is_thorough)
{
    const mimodet_waveform* layout = fit->grid->layout;
    const int max_orders = (int)min(MAX_ORDERS, layout->along.width);
    const int* counts = fit->prior.counts;
    revive(fit, BY_SHAPE,
           is_thorough ? extend_basis(&fit->basis, MAX_SHAPES) : counts[BY_SHAPE],
           (is_thorough ? 0.1F : 0.5F) * noise_level(fit, BY_SHAPE));
    revive(fit, BY_ORDER, (int)min(max(counts[BY_ORDER], 2 + is_thorough), max_orders),
           is_thorough ? 3 * noise_level(fit, BY_ORDER) : 0);
    /* Too little would pass for noise, and then be dropped. Too much only costs time. */
    float* orders = fit->prior.factors[BY_ORDER];
    if (counts[BY_ORDER] > 1)
        orders[1] =
            (float)max(orders[1], min(movement * orders[0] + 5 * noise_level(fit, BY_ORDER),
                                      0.03 * orders[0]));
    learn(fit, &layout->along, max_orders, MAX_ROUNDS);
    rotation sums = {0};
    for (int tile = 0; tile < layout->along.count * layout->across.count; tile++) {
        const range core = tile_core(&layout->across, tile % layout->across.count);
        take_tile(fit, &layout->along, tile);
        expand_tile(&fit->solver, core);
        write_tile(&fit->solver, tile_core(&layout->along, tile / layout->across.count), core,
                   fit->grid->h);
        add_rotation(fit, core, &sums);
        if (tile == layout->along.count * layout->across.count / 2)
            measure_error(fit);
    }
    for (int tx = 0; tx < layout->n_tx; tx++)
        fit->frequencies[tx] = sums.turned[tx] / (sums.energies[tx] + 1e-100);
    fit->drift = sums.sloped / (sums.sloped_energy + 1e-100);
}
