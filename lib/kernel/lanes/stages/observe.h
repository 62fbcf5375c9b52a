/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A group's samples seen through its channel: their projection and the centres of the tree. */
#pragma once

#include "lanes/stages/factorise.h"

typedef struct {
    lane_group group;
    unsigned usable; /* the other lanes in use go to double precision */
    ivec silent;     /* y is zero, so s and -s tie exactly, and either is right */
    vec energy;      /* of y, as rounding sees it */
    vec margin;
    entry projection[MAX_LAYERS];
} observation;

INLINE void fill_observation(const lane_context* context, const lane_channel* channel,
                             lane_group group, observation* seen)
{
    seen->energy = project_samples(context, group, channel->sample_scale, channel->whitener,
                                   channel->matched, seen->projection);
    seen->silent = seen->energy == 0;
    if (__builtin_expect(context->plan->distortion > 0, 0))
        seen->energy *= channel->shrinkage;
    if (context->plan->scheme->has_origin) {
        seen->silent = splat_int(0);
        FOR (dim, 0, shape_of(context).dims)
            DIM(seen->projection, dim) -= DIM(channel->origin, dim);
    }
    /* A rotation leaves the Gram matrix as it is. A space-time code has it in its basis. */
    if (!shape_of(context).has_code && context->tables->is_rotated) {
        FOR (i, 0, shape_of(context).layers) {
            const cvec value = {seen->projection[i].part[0],
                                seen->projection[i].part[PARTS - 1]};
            seen->projection[i] = as_entry(add_product(
                (cvec){{0}, {0}}, splat_complex(context->tables->derotation), value));
        }
    }
    if (__builtin_expect(channel->stand_ins.are_needed, 0)) {
        FOR (dim, 0, shape_of(context).dims)
            DIM(seen->projection, dim) +=
                channel->stand_ins.gains[dim / PARTS] * context->tables->levels_of_zero[dim];
        seen->energy += channel->stand_ins.energy;
        seen->silent &= channel->stand_ins.energy == 0;
    }
    seen->group = group;
    seen->margin = channel->margin + rounding_bound * seen->energy;
    seen->usable =
        lanes_in_use(group) &
        mask_bits(channel->usable & (seen->margin < max_margin * channel->column_energy));
}

/* The methods share this one copy, which keeps the build short. */
static __attribute__((noinline)) void observe(const lane_context* context,
                                              const lane_channel* channel, lane_group group,
                                              observation* restrict seen)
{
    fill_observation(context, channel, group, seen);
}

/* For the methods in which, on a small channel, the call would cost a few per cent. */
INLINE void observe_inline(const lane_context* context, const lane_channel* channel,
                           lane_group group, observation* seen)
{
    if (IS_UNROLLED)
        fill_observation(context, channel, group, seen);
    else
        observe(context, channel, group, seen);
}

/* For a method that is not exact anyway: only samples out of all range are set aside. */
INLINE ivec in_range_lanes(const lane_channel* channel, const observation* seen)
{
    return channel->usable & (seen->energy < 1e12F * channel->column_energy) &
           (channel->margin < max_margin * channel->column_energy);
}

/* What a search needs of one codeword, beside its tree. */
typedef struct {
    entry centres[MAX_LAYERS];
    vec tolerance, margin; /* the relative and the absolute error of a cost */
    vec noise_var;
    vec unfitted; /* the energy of y that the centres leave, or more */
    /* For grid/zero_spheres.h. */
    vec signal;
    vec mmse_offset;
    vec explained_cost, residual_error;
} lane_target;

/* A rival of a leaf must cost at least this to be surely worse. */
INLINE vec with_rounding_error(const lane_target* target, vec cost)
{
    return cost + (target->tolerance * cost + target->margin);
}

/* Returns the energy of y that the centres account for. */
INLINE vec centre_tree(const lane_context* context, const lane_channel* channel,
                       const observation* seen, lane_target* target)
{
    const int n = shape_of(context).layers;
    vec fitted = {0};
    solve(&channel->factors, n, seen->projection, target->centres);
    FOR (i, 0, n)
        fitted = plus_inner(fitted, seen->projection[i], target->centres[i]);
    /* Point lists are sorted by whole symbols. */
    if (HAS_LISTS)
        entries_to_layer_order(&channel->order, symbol_count(context), 2 / PARTS,
                               target->centres);
    else
        entries_to_layer_order(&channel->order, n, 1, target->centres);
    target->tolerance = channel->tolerance;
    target->margin = seen->margin;
    target->noise_var = channel->noise_var;
    return fitted;
}

/* The nearest level, counted from the middle of the grid. 0 gives 1/2. */
INLINE vec nearest_within(vec value, vec low, vec high)
{
#if defined(X86) && LANES == 4
    return vround(vclamp(value, low, high) - 0.5F) + 0.5F; /* SSE2 has no floor */
#else
    return vfloor(vclamp(value, low, high)) + 0.5F;
#endif
}
