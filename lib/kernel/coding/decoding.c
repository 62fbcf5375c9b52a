/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The public decoder: frames in groups, each with the attempts that quantise.h explains. */
#include "coding/codec.h"
#include "coding/ldpc/decoder.h"
#include "coding/quantise.h"
#include "common/arithmetic.h"
#include "common/error.h"
#include <stdlib.h>

struct mimodet_decoder {
    const mimodet_codec* codec;
    ldpc_decoder* ldpc;
};

mimodet_decoder* mimodet_decoder_create(const mimodet_codec* codec)
{
    if (!codec)
        fail("codec is NULL");
    if (!codec || !mimodet_isa())
        return NULL;
    mimodet_decoder* decoder = malloc(sizeof *decoder);
    if (decoder) {
        decoder->codec = codec;
        decoder->ldpc = codec->ldpc ? ldpc_decoder_create(codec->ldpc, (int)codec->n) : NULL;
        if (decoder->ldpc || !codec->ldpc)
            return decoder;
    }
    free(decoder);
    fail("memory is short");
    return NULL;
}

void mimodet_decoder_destroy(mimodet_decoder* decoder)
{
    if (decoder)
        ldpc_decoder_destroy(decoder->ldpc);
    free(decoder);
}

/* On those of the group from frame `first` that are not yet `valid`, and for which `scale_of`
 * gives a scale. Returns the valid ones. */
static uint64_t attempt(const mimodet_decoder* decoder, const mimodet_decoding* call,
                        size_t first, int count, uint64_t valid,
                        float (*scale_of)(const float*, size_t, size_t))
{
    const size_t k = decoder->codec->k, n = decoder->codec->n;
    const rate_matching* sent = &decoder->codec->ldpc->sent;
    ldpc_results results[MAX_GROUP_FRAMES];
    uint64_t loaded = 0;
    for (int own = 0; own < count; own++) {
        const size_t frame = first + own;
        if (valid >> own & 1)
            continue;
        const float* llrs = call->llrs + frame * n;
        const float scale =
            scale_of(ldpc_summed_llrs(decoder->ldpc, sent, llrs), distinct_bits(sent), k);
        if (scale == 0)
            continue;
        if (!loaded)
            ldpc_start(decoder->ldpc);
        ldpc_load(decoder->ldpc, own, sent, llrs, scale);
        results[own] = (ldpc_results){call->bits + frame * k,
                                      call->extrinsic ? call->extrinsic + frame * n : NULL};
        loaded |= UINT64_C(1) << own;
    }
    return valid |
           (loaded ? ldpc_run(decoder->ldpc, loaded, (int)call->iterations, results) : 0);
}

static bool check_call(const mimodet_decoder* decoder, const mimodet_decoding* call)
{
    if (!decoder || (call->frames && (!call->llrs || !call->bits)))
        return fail("the decoder, the LLRs or the bits are NULL");
    if (call->extrinsic && !decoder->ldpc)
        return fail("a convolutional codec gives no extrinsic LLRs; use an LDPC code");
    return check_range("iterations", (double)call->iterations, 1, MIMODET_MAX_LDPC_ITERATIONS);
}

int mimodet_decode(mimodet_decoder* decoder, const mimodet_decoding* decoding)
{
    mimodet_decoding call = MIMODET_DECODING_INIT;
    if (!adopt_struct(&call, sizeof call, decoding, "mimodet_decoding") ||
        !check_call(decoder, &call))
        return -1;
    const mimodet_codec* codec = decoder->codec;
    const size_t group = decoder->ldpc ? ldpc_group_frames(decoder->ldpc) : 1;
    for (size_t first = 0; first < call.frames; first += group) {
        const int count = (int)min_size(group, call.frames - first);
        uint64_t valid = 1;
        if (decoder->ldpc) {
            valid = attempt(decoder, &call, first, count, 0, first_scale);
            valid = attempt(decoder, &call, first, count, valid, second_scale);
        } else {
            decode_convolutional_frame(&codec->convolutional, call.llrs + first * codec->n,
                                       call.bits + first * codec->k);
        }
        for (int own = 0; call.valid && own < count; own++)
            call.valid[first + own] = valid >> own & 1;
    }
    return 0;
}
