// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_decoder.h"

#include "frames/displays.h"
#include "frames/frame_pdu.h"
#include <numeric>

namespace gr::mimodet
{

link_decoder::link_decoder(const frame_format* format, const frame_receiver_options& options)
    : d_format(format), d_detect(options.detect),
      d_reader(allocated(payload_reader_create(format, d_fft.get())), payload_reader_destroy),
      d_decoder(allocated(payload_decoder_create(
                    format, d_reader.get(), d_codec.get(), options.known_payload.data(),
                    in_range("the length of known_payload", options.known_payload.size(), 0,
                             MAX_PAYLOAD_BYTES))),
                volk_free)
{
    if (d_detect)
        lend_detector(d_reader.get(), {ask_user, this});
}

void link_decoder::ask_user(void* decoder, const codeword_grid* grid, const float* priors,
                            float* llrs)
{
    const size_t count = static_cast<size_t>(grid->periods) * grid->carriers,
                 n_rx = grid->ofdm->n_rx;
    const double noise = std::accumulate(grid->noise->noise, grid->noise->noise + n_rx, 0.0);
    lent_codewords lent{
        mimodet_scheme_bits_per_symbol(grid->scheme),
        std::vector<gr_complex>(count * mimodet_scheme_slots(grid->scheme) * n_rx),
        std::vector<gr_complex>(count * n_rx * grid->ofdm->n_tx),
        grid->inflation * noise / static_cast<double>(n_rx),
        noise_model_evm(grid->noise, 1 / grid->inflation)};
    std::vector<float> with_distortion(count);
    copy_codewords(grid, lent.y.data(), lent.h.data(), with_distortion.data());
    const size_t size =
        count * mimodet_scheme_symbols_per_codeword(grid->scheme) * lent.bits_per_symbol;
    if (priors)
        lent.priors.assign(priors, priors + size);
    std::vector<float> answer = static_cast<link_decoder*>(decoder)->d_detect(lent);
    answer.resize(size);
    std::copy(answer.begin(), answer.end(), llrs);
}

pmt::pmt_t link_decoder::codewords_of(const link_job& job, const pmt::pmt_t& details)
{
    const frame_header& header = job.frame.header;
    const codeword_grid grid =
        payload_codewords(d_reader.get(), 0, frame_periods(d_format, &header));
    frame_pdu pdu(grid, grid.periods);
    pdu.add(grid);
    write_known_labels(d_decoder.get(), pdu.labels());
    return pdu.finish(pmt::dict_add(details, pmt::intern("good"), pmt::from_bool(job.is_good)),
                      frame_constellation_name(header.modulation), job.window);
}

void link_decoder::decode(link_job& job)
{
    const frame_header& header = job.frame.header;
    const mimodet_scheme* scheme = d_format->schemes[header.modulation];
    const frame_detectors detectors = d_bank.get(job.options, scheme, DATA_CARRIERS);
    const frame_measures measures = demodulate_payload(d_reader.get(), &job.frame, &job.window);
    const decoded_payload* payload =
        decode_link_frame(d_decoder.get(), &header, detectors, job.effort);
    job.is_good = payload->is_good;
    job.is_hard = payload->is_hard;
    job.counts = payload->counts;
    job.snr_db = measures.snr_db;
    job.clock_ppm = measures.clock_ppm;
    if (job.wants_changes)
        job.changes = measure_changes(d_reader.get());
    const pmt::pmt_t details = dictionary({{"sequence", pmt::from_long(header.sequence)},
                                           {"position", pmt::from_long(job.frame.position)},
                                           {"snr_db", pmt::from_double(measures.snr_db)},
                                           {"cfo", pmt::from_double(measures.frequency_offset)},
                                           {"clock_ppm", pmt::from_double(measures.clock_ppm)},
                                           {"tx_evm", pmt::from_double(measures.tx_evm)}});
    if (job.is_good)
        job.pdus = {pmt::cons(details, pmt::init_u8vector(header.length, payload->bytes))};
    if (job.wants_codewords)
        job.frames = {codewords_of(job, details)};
    if (job.wants_displays)
        add_displays(
            payload_codewords(d_reader.get(), 0,
                              std::min<int>(DISPLAY_SYMBOLS, frame_periods(d_format, &header))),
            detectors.mmse, job);
}

} // namespace gr::mimodet
