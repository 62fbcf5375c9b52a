/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "coding/ldpc/decoder.h"

#include "coding/ldpc/min_sum.h"
#include "coding/quantise.h"
#include "common/clones.h"
#include "common/memory.h"
#include "isas.h"
#include <mimodet/common.h>

#define DECLARE(isa) extern const min_sum_engine min_sum_##isa;
#define ADDRESS(isa) &min_sum_##isa,
EACH_ISA(DECLARE)

typedef struct {
    rate_matching sent; /* without its copies */
    int n;              /* with them */
    float scale;        /* from an LLR to steps, which have the other sign */
    int8_t* llrs;       /* (sent.n), in steps, with the copies added up */
    int8_t* copies;     /* (n): each copy's own LLR, in steps, if there are any */
} loaded_frame;

struct ldpc_decoder {
    min_sum_state state;
    const min_sum_engine* engine;
    int column_stride;
    size_t message_bytes;
    uint16_t* resting_shifts; /* (columns): that of each one's last block */
    int8_t* word;             /* one frame's posteriors, in the codeword's order */
    int8_t* llrs;             /* (2 frames + 1, max_n); the last row is scratch */
    float* sums;              /* of one frame's copies */
    int max_n;
    loaded_frame loaded[MAX_GROUP_FRAMES];
};

static const min_sum_engine* engine_in_use(void)
{
    static const min_sum_engine* const engines[] = {EACH_ISA(ADDRESS) NULL};
    const char* isa = mimodet_isa();
    for (const min_sum_engine* const* engine = engines; isa && *engine; engine++)
        if (strcmp((*engine)->isa, isa) == 0)
            return *engine;
    return NULL;
}

/* Where the block starts, if its column stands shifted by `present`. */
static uint32_t start_of(const ldpc_decoder* decoder, ldpc_block block, int present)
{
    const int further =
        block.shift - present + (block.shift < present ? decoder->state.code->lifting : 0);
    return block.column * decoder->column_stride + further * decoder->state.frames;
}

static void place_blocks(ldpc_decoder* decoder)
{
    const ldpc_block* blocks = decoder->state.code->blocks;
    const int count = decoder->state.code->row_starts[decoder->state.code->rows];
    block_places* places = decoder->state.places;
    uint16_t* shifts = decoder->resting_shifts;
    for (int i = 0; i < count; i++)
        shifts[blocks[i].column] = blocks[i].shift;
    for (int i = 0; i < count; i++) {
        places[i].column = blocks[i].column * decoder->column_stride;
        places[i].at_rest = start_of(decoder, blocks[i], shifts[blocks[i].column]);
    }
    for (int i = 0; i < count; i++) {
        places[i].in_turn = start_of(decoder, blocks[i], shifts[blocks[i].column]);
        shifts[blocks[i].column] = blocks[i].shift;
    }
}

ldpc_decoder* ldpc_decoder_create(const ldpc_code* code, int max_n)
{
    const min_sum_engine* engine = engine_in_use();
    ldpc_decoder* decoder = engine ? allocate_zeros(1, sizeof *decoder) : NULL;
    if (!decoder)
        return NULL;
    const int lanes = engine->lanes;
    const int blocks = code->row_starts[code->rows];
    min_sum_state* state = &decoder->state;
    state->code = code;
    state->frames = code->lifting < lanes ? lanes / code->lifting : 1;
    state->width = code->lifting * state->frames;
    state->vectors = (state->width + lanes - 1) / lanes;
    decoder->engine = engine;
    decoder->max_n = max_n;
    decoder->column_stride = (code->lifting > 1 ? 2 : 1) * state->vectors * lanes;
    decoder->message_bytes = (size_t)blocks * state->vectors * lanes;
    state->places = allocate(blocks * sizeof *state->places);
    state->posteriors = allocate_zeros(code->columns, decoder->column_stride);
    state->messages = allocate(decoder->message_bytes);
    decoder->resting_shifts = allocate_zeros(code->columns, sizeof(uint16_t));
    decoder->word = allocate(codeword_bits(code));
    decoder->llrs = allocate((size_t)(2 * state->frames + 1) * max_n);
    decoder->sums = allocate(codeword_bits(code) * sizeof(float));
    if (!state->places || !state->posteriors || !state->messages || !decoder->resting_shifts ||
        !decoder->word || !decoder->llrs || !decoder->sums) {
        ldpc_decoder_destroy(decoder);
        return NULL;
    }
    place_blocks(decoder);
    return decoder;
}

void ldpc_decoder_destroy(ldpc_decoder* decoder)
{
    if (!decoder)
        return;
    volk_free(decoder->state.places);
    volk_free(decoder->state.posteriors);
    volk_free(decoder->state.messages);
    volk_free(decoder->resting_shifts);
    volk_free(decoder->word);
    volk_free(decoder->llrs);
    volk_free(decoder->sums);
    volk_free(decoder);
}

int ldpc_group_frames(const ldpc_decoder* decoder)
{
    return decoder->state.frames;
}

void ldpc_start(ldpc_decoder* decoder)
{
    memset(decoder->state.messages, 0, decoder->message_bytes);
}

static inline void copy_apart(int8_t* restrict to, int to_step, const int8_t* restrict from,
                              int from_step, int count)
{
    if (to_step == 1 && from_step == 1)
        memcpy(to, from, count);
    else
        for (int i = 0; i < count; i++)
            to[i * to_step] = from[i * from_step];
}

/* From `word` to the frame's lanes. */
static void scatter(ldpc_decoder* decoder, int frame)
{
    const ldpc_code* code = decoder->state.code;
    const int z = code->lifting, step = decoder->state.frames;
    int8_t* to = decoder->state.posteriors + frame;
    if (z == 1) {
        copy_apart(to, decoder->column_stride, decoder->word, 1, code->columns);
        return;
    }
    for (int column = 0; column < code->columns; column++, to += decoder->column_stride) {
        const int8_t* from = decoder->word + column * z;
        const int shift = decoder->resting_shifts[column];
        copy_apart(to, step, from + shift, 1, z - shift);
        copy_apart(to + (z - shift) * step, step, from, 1, z);
        copy_apart(to + (2 * z - shift) * step, step, from, 1, shift);
    }
}

/* From the frame's lanes to the first `bits` of `word`. */
static void gather(ldpc_decoder* decoder, int frame, int bits)
{
    const int z = decoder->state.code->lifting, step = decoder->state.frames;
    const int8_t* from = decoder->state.posteriors + frame;
    if (z == 1) {
        copy_apart(decoder->word, 1, from, decoder->column_stride, bits);
        return;
    }
    for (int column = 0; column * z < bits; column++, from += decoder->column_stride)
        copy_apart(decoder->word + column * z, 1,
                   from + (z - decoder->resting_shifts[column]) * step, step, z);
}

ALSO_FOR_AVX2 static void add_to_word(const rate_matching* sent, const int8_t* restrict llrs,
                                      int8_t* restrict word)
{
    for (sent_run run = {0}; next_run(sent, &run);) {
        int8_t* to = word + run.in_codeword;
        const int8_t* from = llrs + run.in_frame;
        for (int i = 0, count = run.count; i < count; i++) {
            const int16_t sum = (int16_t)(to[i] + from[i]);
            const int16_t above = (int16_t)(sum > -INT8_MAX ? sum : -INT8_MAX);
            to[i] = (int8_t)(above < INT8_MAX ? above : INT8_MAX);
        }
    }
}

const float* ldpc_summed_llrs(ldpc_decoder* decoder, const rate_matching* sent,
                              const float* llrs)
{
    if (distinct_bits(sent) == sent->n)
        return llrs;
    add_copies(llrs, sent->n, distinct_bits(sent), decoder->sums);
    return decoder->sums;
}

static void quantise_frame(ldpc_decoder* decoder, const loaded_frame* own, const float* llrs,
                           int8_t* steps)
{
    if (own->n > own->sent.n) {
        quantise_llrs(llrs, own->n, own->scale, CHANNEL_LIMIT, own->copies);
        add_copies(llrs, own->n, own->sent.n, decoder->sums);
        llrs = decoder->sums;
    }
    quantise_llrs(llrs, own->sent.n, own->scale, CHANNEL_LIMIT, steps);
}

void ldpc_load(ldpc_decoder* decoder, int frame, const rate_matching* sent, const float* llrs,
               float scale)
{
    loaded_frame* own = &decoder->loaded[frame];
    int8_t* rows = decoder->llrs + 2 * frame * decoder->max_n;
    *own = (loaded_frame){*sent, sent->n, -STEPS_PER_NAT * scale, rows, rows + decoder->max_n};
    own->sent.n = distinct_bits(sent);
    quantise_frame(decoder, own, llrs, own->llrs);
    memset(decoder->word, 0, codeword_bits(decoder->state.code));
    memset(decoder->word + sent->fillers_start, INT8_MAX,
           sent->fillers_end - sent->fillers_start);
    add_to_word(&own->sent, own->llrs, decoder->word);
    scatter(decoder, frame);
}

ALSO_FOR_AVX2 static void read_bits(const ldpc_code* code, const int8_t* restrict word,
                                    int count, uint8_t* restrict bits)
{
    if (!code->places) {
        for (int i = 0; i < count; i++)
            bits[i] = word[i] < 0;
        return;
    }
    const uint16_t* places = code->places + code->columns - count;
    for (int i = 0; i < count; i++)
        bits[i] = word[places[i]] < 0;
}

ALSO_FOR_AVX2 static void read_extrinsic(const loaded_frame* own, const int8_t* restrict word,
                                         float* restrict extrinsic)
{
    const float step = 1 / own->scale;
    const int8_t* restrict llrs = own->n > own->sent.n ? own->copies : own->llrs;
    rate_matching sent = own->sent;
    sent.n = own->n;
    for (sent_run run = {0}; next_run(&sent, &run);)
        for (int i = run.in_frame, end = i + run.count, ahead = run.in_codeword - i; i < end;
             i++)
            extrinsic[i] = step * (float)(word[i + ahead] - llrs[i]);
}

void ldpc_reload(ldpc_decoder* decoder, int frame, const float* llrs)
{
    const loaded_frame* own = &decoder->loaded[frame];
    int8_t* restrict old = own->llrs;
    int8_t* restrict change = decoder->llrs + 2 * decoder->state.frames * decoder->max_n;
    quantise_frame(decoder, own, llrs, change);
    for (int i = 0, count = own->sent.n; i < count; i++) {
        const int8_t fresh = change[i];
        change[i] = (int8_t)(fresh - old[i]);
        old[i] = fresh;
    }
    gather(decoder, frame, codeword_bits(decoder->state.code));
    add_to_word(&own->sent, change, decoder->word);
    scatter(decoder, frame);
}

static void read_results(ldpc_decoder* decoder, uint64_t frames, const ldpc_results* results)
{
    const ldpc_code* code = decoder->state.code;
    for (; frames; frames &= frames - 1) {
        const int frame = __builtin_ctzll(frames);
        const loaded_frame* own = &decoder->loaded[frame];
        const int k = code->places ? code->k : own->sent.fillers_start;
        gather(decoder, frame,
               code->places || results[frame].extrinsic ? codeword_bits(code) : k);
        if (results[frame].bits)
            read_bits(code, decoder->word, k, results[frame].bits);
        if (results[frame].extrinsic)
            read_extrinsic(own, decoder->word, results[frame].extrinsic);
    }
}

uint64_t ldpc_run(ldpc_decoder* decoder, uint64_t frames, int iterations,
                  const ldpc_results* results)
{
    uint64_t open = frames;
    for (int iteration = 0; open && iteration < iterations; iteration++) {
        decoder->engine->iterate(&decoder->state);
        const uint64_t solved = decoder->engine->solved(&decoder->state, open);
        read_results(decoder, solved, results);
        open &= ~solved;
    }
    read_results(decoder, open, results);
    return frames & ~open;
}
