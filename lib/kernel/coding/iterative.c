/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/iterative.h"

#include "common/arithmetic.h"
#include <volk/volk.h>

static bool take_next_pass(ldpc_decoder* decoder, const iterative_loop* loop, size_t number,
                           int own, const iterated_frame* frame)
{
    volk_32f_s32f_multiply_32f(frame->llrs, frame->llrs, TRUST_IN_DECODER, frame->sent->n);
    if (!loop->detect_again(loop->context, number, frame->llrs))
        return false;
    ldpc_reload(decoder, own, frame->llrs);
    return true;
}

/* The frames from `first` on share the decoder's lanes. */
static bool decode_group(ldpc_decoder* decoder, const iterative_loop* loop,
                         iterated_frame* frames, size_t first, int count)
{
    iterated_frame* group = frames + first;
    ldpc_results results[MAX_GROUP_FRAMES];
    uint64_t open = 0;
    ldpc_start(decoder);
    for (int own = 0; own < count; own++) {
        /* Unscaled: a first pass may well be too weak to decode, and the priors must stay true.
         */
        ldpc_load(decoder, own, group[own].sent, group[own].llrs, 1);
        results[own] = (ldpc_results){group[own].bits, group[own].llrs};
        open |= UINT64_C(1) << own;
    }
    for (int pass = 1; open; pass++) {
        const uint64_t solved = ldpc_run(decoder, open, loop->iterations, results);
        for (uint64_t left = open; left; left &= left - 1) {
            const int own = __builtin_ctzll(left);
            group[own].passes = pass;
            group[own].is_valid = solved >> own & 1;
            if (group[own].is_valid || pass == loop->passes)
                open &= ~(UINT64_C(1) << own);
            else if (!take_next_pass(decoder, loop, first + own, own, &group[own]))
                return false;
        }
    }
    return true;
}

bool decode_iteratively(ldpc_decoder* decoder, const iterative_loop* loop,
                        iterated_frame* frames, size_t count)
{
    const size_t group = ldpc_group_frames(decoder);
    for (size_t first = 0; first < count; first += group)
        if (!decode_group(decoder, loop, frames, first, (int)min_size(group, count - first)))
            return false;
    return true;
}
