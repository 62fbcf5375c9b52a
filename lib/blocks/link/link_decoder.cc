// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_decoder.h"

#include "coding/decisions.h"
#include "frames/displays.h"
#include "frames/frame_pdu.h"
#include "link/frame_writer.h"

namespace gr::mimodet
{

// Below this misfit, a bad frame is not worth detecting again with a moving channel.
constexpr double min_misfit_of_motion = 1.3;

link_decoder::link_decoder(const frame_format* format, const byte_vector& known_payload)
    : d_format(format),
      d_reader(allocated(payload_reader_create(format, &d_lent_fft)), payload_reader_destroy)
{
    if (in_range("the length of known_payload", known_payload.size(), 0, MAX_PAYLOAD_BYTES))
        d_known_bits = {d_codec.encode_payload(known_payload, false),
                        d_codec.encode_payload(known_payload, true)};
}

bool link_decoder::try_with(const link_job& job, mimodet_detector* detector)
{
    d_llrs = payload_llrs(d_reader.get(), detector);
    return d_codec.decode_payload(d_llrs, job.frame.header, job.options->llr_clip, d_payload);
}

// Each try takes longer than the one before, and is made only if that failed. The errors
// against a known payload must be the chosen detector's, so MMSE does not go first there.
bool link_decoder::decode_payload(const link_job& job, const frame_detectors& detectors,
                                  bool is_known)
{
    const frame_header& header = job.frame.header;
    const double misfit = hold_channel(d_reader.get());
    const codeword_grid first = payload_codewords(d_reader.get(), 0, 1);
    if (detectors.may_try_mmse_first && !is_known &&
        has_sinr_to_spare(&first, detectors.mmse.get(), header.coded ? 0.5 : 1,
                          frame_coded_bits(&header)) &&
        try_with(job, detectors.mmse.get()))
        return true;
    if (const bool is_good = try_with(job, detectors.chosen.get());
        is_good || !(misfit > min_misfit_of_motion))
        return is_good;
    const double tracked_misfit = track_channel(d_reader.get(), detectors.chosen.get());
    if (const bool is_good = try_with(job, detectors.chosen.get());
        is_good || tracked_misfit < misfit)
        return is_good;
    hold_channel(d_reader.get());
    return try_with(job, detectors.chosen.get());
}

bit_counts link_decoder::compare_with(const byte_vector& expected) const
{
    byte_vector raw(expected.size());
    llrs_to_bits(d_llrs, raw.size(), raw.data());
    const byte_vector bits = packet_codec::bits_of(d_payload);
    return {bits.size(), count_differences(bits.data(), d_known_bits[0].data(), bits.size()),
            raw.size(), count_differences(raw.data(), expected.data(), raw.size())};
}

pmt::pmt_t link_decoder::codewords_of(const link_job& job, const pmt::pmt_t& details)
{
    const frame_header& header = job.frame.header;
    const codeword_grid grid =
        payload_codewords(d_reader.get(), 0, frame_periods(d_format, &header));
    frame_pdu pdu(grid, grid.periods);
    pdu.add(grid);
    // Another payload of the known one's length would differ from it in half of its bits.
    const bool resembles_known = 3 * job.counts.raw_errors < job.counts.raw_bits;
    if (job.is_good || resembles_known)
        write_payload_labels(d_format, &header,
                             (job.is_good ? d_codec.encode_payload(d_payload, header.coded)
                                          : d_known_bits[header.coded])
                                 .data(),
                             pdu.labels());
    return pdu.finish(pmt::dict_add(details, pmt::intern("good"), pmt::from_bool(job.is_good)),
                      frame_constellation_name(header.modulation), job.window);
}

void link_decoder::decode(link_job& job)
{
    const frame_header& header = job.frame.header;
    const mimodet_scheme* scheme = d_format->schemes[header.modulation];
    const frame_detectors& detectors = d_bank.get(job.options, scheme, DATA_CARRIERS);
    const frame_measures measures = demodulate_payload(d_reader.get(), &job.frame, &job.window);
    const byte_vector& expected = d_known_bits[header.coded];
    const bool is_known = expected.size() == frame_coded_bits(&header);
    job.is_good = decode_payload(job, detectors, is_known);
    job.is_hard = payload_is_hard(d_reader.get());
    job.snr_db = measures.snr_db;
    job.counts = is_known ? compare_with(expected) : bit_counts{};
    const pmt::pmt_t details = dictionary({{"sequence", pmt::from_long(header.sequence)},
                                           {"position", pmt::from_long(job.frame.position)},
                                           {"snr_db", pmt::from_double(measures.snr_db)},
                                           {"cfo", pmt::from_double(measures.frequency_offset)},
                                           {"clock_ppm", pmt::from_double(measures.clock_ppm)},
                                           {"tx_evm", pmt::from_double(measures.tx_evm)}});
    if (job.is_good)
        job.pdus = {pmt::cons(details, pmt::init_u8vector(d_payload.size(), d_payload.data()))};
    if (job.wants_codewords)
        job.frames = {codewords_of(job, details)};
    if (job.wants_displays)
        add_displays(
            payload_codewords(d_reader.get(), 0,
                              std::min<int>(DISPLAY_SYMBOLS, frame_periods(d_format, &header))),
            detectors.mmse.get(), job);
}

} // namespace gr::mimodet
