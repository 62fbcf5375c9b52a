/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/payload_decoder.h"

#include "coding/decisions.h"
#include "common/memory.h"
#include "link/frame_writer.h"

/* Below this misfit, a bad frame is not worth detecting again with a moving channel. */
static const double min_misfit_of_motion = 1.3;

struct payload_decoder {
    const frame_format* format;
    payload_reader* reader;
    packet_codec* codec;
    size_t known_length;
    uint8_t known[MAX_PAYLOAD_BYTES];
    uint8_t known_bits[MAX_CODED_BITS];
    int known_coding; /* of those: 0 with no code, else 1 + the codec; -1 at first */

    frame_header header;
    decoding_effort effort;
    double misfit; /* of the channel in use */
    const float* llrs;
    decoded_payload latest, kept;
    uint8_t bits[MAX_CODED_BITS];
};

payload_decoder* payload_decoder_create(const frame_format* format, payload_reader* reader,
                                        packet_codec* codec, const uint8_t* known,
                                        size_t known_length)
{
    payload_decoder* decoder = allocate(sizeof *decoder);
    if (!decoder)
        return NULL;
    decoder->format = format;
    decoder->reader = reader;
    decoder->codec = codec;
    decoder->known_length = known_length;
    decoder->known_coding = -1;
    if (known_length)
        memcpy(decoder->known, known, known_length);
    return decoder;
}

static bool has_known_length(const payload_decoder* decoder)
{
    return decoder->known_length && decoder->known_length == (size_t)decoder->header.length;
}

/* The known payload, coded as this frame is. */
static void encode_known(payload_decoder* decoder)
{
    const int coding = decoder->header.coded + decoder->header.codec;
    if (coding != decoder->known_coding)
        encode_payload(decoder->codec, &decoder->header, decoder->known, decoder->known_bits);
    decoder->known_coding = coding;
}

static codeword_grid first_period(void* frame)
{
    return payload_codewords(((payload_decoder*)frame)->reader, 0, 1);
}

static attempt decode(void* frame, mimodet_detector* detector, bool is_quick)
{
    payload_decoder* decoder = frame;
    const float* llrs = decoder->llrs = payload_llrs(decoder->reader, detector);
    for (int pass = 1; llrs; pass++) {
        decoder->latest.is_good = decode_payload(decoder->codec, &decoder->header, llrs,
                                                 pass > 1, decoder->latest.bytes);
        const float* priors = payload_priors(decoder->codec);
        if (decoder->latest.is_good || is_quick || !priors || pass == decoder->effort.passes)
            break;
        llrs = payload_llrs_again(decoder->reader, detector, priors);
    }
    return (attempt){decoder->latest.is_good, -decoder->misfit};
}

static bit_counts compare_with_known(payload_decoder* decoder)
{
    const size_t raw_bits = frame_coded_bits(&decoder->header);
    bit_counts counts = {.bits = 8 * decoder->known_length, .raw_bits = raw_bits};
    for (size_t i = 0; i < decoder->known_length; i++)
        counts.errors += __builtin_popcount(decoder->latest.bytes[i] ^ decoder->known[i]);
    llrs_to_bits(decoder->llrs, raw_bits, decoder->bits);
    counts.raw_errors = count_differences(decoder->bits, decoder->known_bits, raw_bits);
    return counts;
}

static void keep(void* frame)
{
    payload_decoder* decoder = frame;
    decoder->latest.is_hard = payload_is_hard(decoder->reader);
    decoder->latest.counts =
        has_known_length(decoder) ? compare_with_known(decoder) : (bit_counts){0};
    decoder->kept = decoder->latest;
}

static bool improve_channel(void* frame, mimodet_detector* detector, int round)
{
    payload_decoder* decoder = frame;
    if (round == 0 && decoder->misfit > min_misfit_of_motion) {
        decoder->misfit = track_channel(decoder->reader, detector);
        return true;
    }
    /* The refit has seen the pilots, so they cannot judge it. It nearly always errs least. */
    if (round != 1 || !decoder->effort.may_refit || !refit_payload_channel(decoder->reader))
        return false;
    decoder->misfit = 0;
    return true;
}

static void restore_channel(void* frame)
{
    payload_decoder* decoder = frame;
    decoder->misfit = hold_channel(decoder->reader);
}

const decoded_payload* decode_link_frame(payload_decoder* decoder, const frame_header* header,
                                         frame_detectors detectors, decoding_effort effort)
{
    decoder->effort = effort;
    decoder->header = *header;
    if (has_known_length(decoder))
        encode_known(decoder);
    restore_channel(decoder);
    /* The errors against a known payload must be the chosen detector's. */
    detectors.may_try_mmse_first = detectors.may_try_mmse_first && !has_known_length(decoder);
    decode_in_attempts(&(frame_steps){decoder, frame_code_rate(header),
                                      frame_coded_bits(header), first_period, decode, keep,
                                      improve_channel, restore_channel},
                       &detectors);
    return &decoder->kept;
}

void write_known_labels(payload_decoder* decoder, int32_t* labels)
{
    const decoded_payload* payload = &decoder->kept;
    const uint8_t* bits = decoder->known_bits;
    if (payload->is_good) {
        encode_payload(decoder->codec, &decoder->header, payload->bytes, decoder->bits);
        bits = decoder->bits;
    }
    /* Another payload of the known one's length would differ from it in half of its bits. */
    if (payload->is_good || 3 * payload->counts.raw_errors < payload->counts.raw_bits)
        write_payload_labels(decoder->format, &decoder->header, bits, labels);
}
