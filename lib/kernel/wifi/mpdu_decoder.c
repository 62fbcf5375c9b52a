/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/mpdu_decoder.h"

#include "common/memory.h"

enum {
    SHORTEST_MPDU = 14, /* an ACK */
    /* Each has a delimiter of four octets. */
    MAX_MPDUS = WIFI_MAX_DATA_BITS / 8 / 4 + 1
};

/* The CRC of any octets and their FCS. */
static const uint64_t fcs_residue = 0x2144df1c;

typedef struct {
    wifi_mpdus found;
    wifi_mpdu mpdus[MAX_MPDUS];
    uint8_t octets[WIFI_MAX_DATA_BITS / 8 + 1];
} decoded_psdu;

struct mpdu_decoder {
    data_decoder* data;
    lent_crc fcs;
    int passes;
    double llr_clip;
    int kept; /* the next attempt writes the other one */
    decoded_psdu psdus[2];
};

mpdu_decoder* mpdu_decoder_create(data_decoder* data, const lent_crc* fcs, int passes)
{
    mpdu_decoder* decoder = allocate(sizeof *decoder);
    if (decoder) {
        decoder->data = data;
        decoder->fcs = *fcs;
        decoder->passes = passes;
        decoder->kept = 0;
    }
    return decoder;
}

static demapper* demapper_in(void* frame)
{
    return demapper_of(((mpdu_decoder*)frame)->data);
}

static codeword_grid first_period(void* frame)
{
    return gather_symbols(demapper_in(frame), 0, wifi_slots(demapper_in(frame)->mode));
}

static attempt decode(void* frame, mimodet_detector* detector, bool is_quick)
{
    mpdu_decoder* decoder = frame;
    const wifi_mode* mode = demapper_in(frame)->mode;
    decoded_psdu* psdu = &decoder->psdus[!decoder->kept];
    wifi_octets whole =
        decode_data(decoder->data, detector, decoder->llr_clip, is_quick ? 1 : decoder->passes);
    whole.bytes = memcpy(psdu->octets, whole.bytes, whole.length);
    psdu_walk walk = {whole, mode->aggregated, mode->format == WIFI_VHT, false};
    wifi_mpdus* found = &psdu->found;
    *found = (wifi_mpdus){.mpdus = psdu->mpdus};
    for (wifi_octets mpdu; wifi_next_mpdu(&walk, &mpdu);) {
        const bool is_good =
            mpdu.length >= SHORTEST_MPDU &&
            decoder->fcs.compute(decoder->fcs.context, mpdu.bytes, mpdu.length) == fcs_residue;
        psdu->mpdus[found->count++] = (wifi_mpdu){mpdu, is_good};
        found->good += is_good;
    }
    if (!found->count && whole.length)
        psdu->mpdus[found->count++] = (wifi_mpdu){whole, false};
    found->is_whole = found->good == found->count && !walk.met_damage;
    return (attempt){found->is_whole, (double)found->good};
}

static void keep(void* frame)
{
    ((mpdu_decoder*)frame)->kept ^= 1;
}

static bool follow(void* frame, mimodet_detector* detector, int round)
{
    return improve_channel(((mpdu_decoder*)frame)->data, detector, round);
}

static void restore_channel(void* frame)
{
    demapper* state = demapper_in(frame);
    demapper_start(state, state->scheme, state->symbols);
}

wifi_mpdus decode_mpdus(mpdu_decoder* decoder, const mimodet_scheme* scheme,
                        const data_symbols* symbols, const frame_detectors* detectors,
                        double llr_clip)
{
    const double inputs = wifi_coding_of(symbols->mode).inputs;
    decoder->llr_clip = llr_clip;
    demapper_start(demapper_in(decoder), scheme, symbols);
    decode_in_attempts(&(frame_steps){decoder, inputs / (inputs + 1), 8 * symbols->mode->length,
                                      first_period, decode, keep, follow, restore_channel},
                       detectors);
    return decoder->psdus[decoder->kept].found;
}
