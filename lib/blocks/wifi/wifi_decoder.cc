// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi_decoder.h"

#include "frames/displays.h"
#include "frames/frame_pdu.h"
#include "wifi_tally.h"

namespace gr::mimodet
{

wifi_decoder::wifi_decoder(const wifi_receiver_options& options, const wifi_schemes* schemes)
    : d_options(options), d_schemes(schemes),
      d_reader(allocated(symbol_reader_create(options.n_rx, d_fft.get())),
               symbol_reader_destroy),
      d_decoder(allocated(data_decoder_create()), data_decoder_destroy),
      d_demapper(demapper_of(d_decoder.get())),
      d_mpdus(allocated(mpdu_decoder_create(d_decoder.get(), &d_lent_crc, options.passes)),
              volk_free)
{
}

pmt::pmt_t wifi_decoder::details_of(const wifi_job& job, const wifi_measures& measures) const
{
    const wifi_mode& mode = job.header.mode;
    const double sample_rate = d_options.bandwidth;
    const double rate = wifi_data_bits_per_symbol(&mode) * sample_rate / wifi_symbol_len(&mode);
    const double time = static_cast<double>(measures.position) / sample_rate + job.lost_seconds;
    return dictionary(
        {{"format", name_of(mode.format)},
         {"mcs", pmt::from_long(mode.mcs)},
         {"streams", pmt::from_long(mode.streams)},
         {"rate_mbps", pmt::from_double(rate / 1e6)},
         {"stbc", pmt::from_bool(mode.stbc)},
         {"ldpc", pmt::from_bool(mode.ldpc)},
         {"extension_streams", pmt::from_long(std::min(mode.extension_ltfs, 3))},
         {"short_gi", pmt::from_bool(mode.short_gi)},
         {"aggregated", pmt::from_bool(mode.aggregated)},
         {"position", pmt::from_long(measures.position)},
         {"time", pmt::from_double(time)},
         {"duration", pmt::from_double((WIFI_STF + wifi_samples(&mode)) / sample_rate)},
         {"snr_db", pmt::from_double(measures.snr_db)},
         {"cfo_hz", pmt::from_double(measures.frequency_offset * sample_rate)},
         {"clock_ppm", pmt::from_double(measures.clock_ppm)}});
}

pmt::pmt_t wifi_decoder::codewords_of(const wifi_job& job, const pmt::pmt_t& details,
                                      bool is_whole)
{
    const wifi_mode& mode = job.header.mode;
    frame_pdu pdu(gather_symbols(d_demapper, 0, 0), mode.symbols / wifi_slots(&mode));
    for (int first = 0; first < mode.symbols; first += WIFI_BATCH)
        pdu.add(
            gather_symbols(d_demapper, first, std::min<int>(WIFI_BATCH, mode.symbols - first)));
    if (is_whole)
        write_sent_labels(d_decoder.get(), pdu.labels());
    return pdu.finish(pmt::dict_add(details, pmt::intern("good"), pmt::from_bool(is_whole)),
                      wifi_constellation_name(wifi_coding_of(&mode).modulation), job.window);
}

void wifi_decoder::decode(wifi_job& job)
{
    const wifi_mode& mode = job.header.mode;
    const frame_detectors detectors =
        d_bank.get(job.options, d_schemes->of(mode), wifi_carriers(&mode) - WIFI_PILOTS);
    const data_symbols* symbols = read_data_symbols(d_reader.get(), &job.window, &job.header);
    const wifi_mpdus result = decode_mpdus(d_mpdus.get(), d_schemes->of(mode), symbols,
                                           &detectors, job.options->llr_clip);
    const pmt::pmt_t details = details_of(job, symbols->measures);
    job.good_mpdus = result.good;
    for (const wifi_mpdu* mpdu = result.mpdus; mpdu < result.mpdus + result.count; mpdu++)
        if (mpdu->is_good || d_options.keep_bad)
            job.pdus.push_back(pmt::cons(
                pmt::dict_add(details, pmt::intern("fcs_good"), pmt::from_bool(mpdu->is_good)),
                pmt::init_u8vector(mpdu->octets.length, mpdu->octets.bytes)));
    if (job.wants_codewords)
        job.frames = {codewords_of(job, details, result.is_whole)};
    if (job.wants_displays)
        add_displays(
            gather_symbols(d_demapper, 0, std::min<int>(DISPLAY_SYMBOLS, mode.symbols)),
            detectors.mmse, job);
}

} // namespace gr::mimodet
