/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "importance/mixture.h"

#include "common/memory.h"
#include "importance/linear_rivals.h"
#include "importance/log_sum.h"
#include "importance/rank_fades.h"

/* The first kinds are those of rank_fade. */
enum { DIRECTIONS = RANK_FADE_COUNT, RIVAL, LINEAR_RIVAL, PLAIN, KIND_COUNT };

/* Rivals find most errors of spatial multiplexing, and fades those of a space-time code or of
 * frames. The shares are fixed, so that every receiver meets the same draws. */
/* clang-format off */
/*                                   all   one   two   graded directions rival linear */
static const double MULTIPLEXING[] = {0.07, 0.15, 0.13, 0,    0,         0.35, 0.2, PLAIN_SHARE};
static const double SPACE_TIME[] =   {0.1,  0.1,  0.2,  0.2,  0,         0.2,  0.1, PLAIN_SHARE};
static const double FRAMES[] =       {0.1,  0.12, 0.13, 0.2,  0.22,      0.13, 0,   PLAIN_SHARE};
/* clang-format on */

struct mixture {
    const link_model* model;
    const double* shares;
    double log_shares[KIND_COUNT];
    rank_fades ranks;
    direction_fades* directions; /* NULL if uncoded */
    rivals* rivals;
    linear_rivals* linear_rivals; /* NULL if coded */
};

mixture* mixture_create(const link_model* model)
{
    const bool is_coded = model->is_coded;
    mixture* kinds = allocate(sizeof *kinds);
    if (!kinds)
        return NULL;
    *kinds = (mixture){.model = model,
                       .shares = is_coded           ? FRAMES
                                 : model->slots > 1 ? SPACE_TIME
                                                    : MULTIPLEXING,
                       .ranks = rank_fades_of(model),
                       .directions = is_coded ? direction_fades_create(model) : NULL,
                       .rivals = rivals_create(model),
                       .linear_rivals = is_coded ? NULL : linear_rivals_create(model)};
    for (int kind = 0; kind < KIND_COUNT; kind++)
        kinds->log_shares[kind] = log(kinds->shares[kind]);
    if (kinds->rivals && (kinds->directions || kinds->linear_rivals))
        return kinds;
    mixture_destroy(kinds);
    return NULL;
}

void mixture_destroy(mixture* kinds)
{
    if (!kinds)
        return;
    volk_free(kinds->directions);
    volk_free(kinds->linear_rivals);
    rivals_destroy(kinds->rivals);
    volk_free(kinds);
}

/* An error needs strong noise as well as a fade, so half of the fades come with more of it. A
 * frame averages over its noise, but not over the channel's error. */
typedef struct {
    double complex* values;
    int count;
    double gain;
} swell;

static swell swell_of(const mixture* kinds, const draw* state)
{
    const link_model* model = kinds->model;
    const int count = model->n_rx * (model->is_coded ? model->n_tx : model->slots);
    return (swell){model->is_coded ? state->error : state->noise, count, 1 + 2 / sqrt(count)};
}

static double log_swell_ratio(swell of)
{
    if (!of.values)
        return 0;
    const double energy = energy_of(of.values, of.count);
    return log_add(0, energy * (1 - 1 / of.gain) - of.count * log(of.gain)) - M_LN2;
}

void mixture_draw(mixture* kinds, draw* state, random_source* random, origin* drawn)
{
    const link_model* model = kinds->model;
    const int paths = model->n_rx * model->n_tx;
    const size_t slots = model->codewords * model->slots;
    draw_gaussians(random, paths, state->channel);
    draw_gaussians(random, slots * model->n_rx, state->noise);
    if (state->error)
        draw_gaussians(random, paths, state->error);
    if (state->distortion)
        draw_gaussians(random, slots * model->n_tx, state->distortion);

    const int kind = drawn->kind = pick_by_shares(random, kinds->shares, KIND_COUNT);
    drawn->directions.count = 0;
    if (kind < DIRECTIONS)
        fade_rank(&kinds->ranks, kind, state->channel, random);
    if (kind == DIRECTIONS)
        fade_directions(kinds->directions, state->channel, random, &drawn->directions);
    const swell more = swell_of(kinds, state);
    if (kind <= DIRECTIONS && more.values && pick_evenly(random, 2))
        scale_by(more.values, sqrt(more.gain), more.count);
    for (int i = 0; i < paths; i++)
        state->channel[i] *=
            kind == PLAIN ? model->paths[i].deviation : model->paths[i].tilted_from;
    if (kind == RIVAL)
        tilt_for_rival(kinds->rivals, state, random, &drawn->rival);
    if (kind == LINEAR_RIVAL)
        drawn->linear_rival_factor = tilt_for_linear_rival(kinds->linear_rivals, state, random);
}

double mixture_weight(mixture* kinds, const draw* state, const origin* drawn,
                      const int32_t* decided, random_source* random)
{
    const link_model* model = kinds->model;
    const int symbols = model->scheme->code.symbols;
    if (drawn->kind == RIVAL && memcmp(decided + drawn->rival.codeword * symbols,
                                       drawn->rival.labels, symbols * sizeof *decided) != 0)
        return 0;
    double complex white[MAX_PATHS];
    for (int i = 0; i < model->n_rx * model->n_tx; i++)
        white[i] = state->channel[i] / model->paths[i].tilted_from;
    double terms[KIND_COUNT] = {0};
    log_rank_fade_ratios(&kinds->ranks, white, kinds->shares[FADE_GRADED] > 0, terms);
    if (kinds->directions)
        terms[DIRECTIONS] =
            log_direction_fade_ratio(kinds->directions, white, &drawn->directions, random);
    if (kinds->linear_rivals)
        terms[LINEAR_RIVAL] = log_linear_rival_ratio(
            kinds->linear_rivals, state,
            drawn->kind == LINEAR_RIVAL ? &drawn->linear_rival_factor : NULL, random);
    terms[RIVAL] = log_rival_ratio(kinds->rivals, state, decided);
    const double swollen = log_swell_ratio(swell_of(kinds, state));
    const double start = log_start_ratio(model, state);
    for (int kind = 0; kind < KIND_COUNT; kind++)
        terms[kind] += kinds->log_shares[kind] + (kind <= DIRECTIONS ? swollen : 0) +
                       (kind != PLAIN ? start : 0);
    return exp(-log_sum_to_shares(terms, KIND_COUNT));
}
