// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi_decoder.h"

#include "frames/displays.h"
#include "frames/frame_pdu.h"
#include "wifi_tally.h"

namespace gr::mimodet
{

constexpr size_t shortest_mpdu = 14;         // an ACK
constexpr uint64_t fcs_residue = 0x2144df1c; // the CRC of any octets and their FCS

wifi_decoder::wifi_decoder(const wifi_receiver_options& options, const wifi_schemes* schemes)
    : d_options(options), d_schemes(schemes),
      d_reader(allocated(symbol_reader_create(options.n_rx, &d_lent_fft)),
               symbol_reader_destroy),
      d_decoder(allocated(data_decoder_create()), data_decoder_destroy),
      d_demapper(demapper_of(d_decoder.get()))
{
}

wifi_decoder::attempt wifi_decoder::try_with(const wifi_job& job, mimodet_detector* detector,
                                             int passes)
{
    const wifi_mode& mode = job.header.mode;
    const wifi_octets psdu =
        decode_data(d_decoder.get(), detector, job.options->llr_clip, passes);
    psdu_walk walk{psdu, mode.aggregated, mode.format == WIFI_VHT, false};
    attempt result;
    for (wifi_octets own{}; wifi_next_mpdu(&walk, &own);) {
        const bool is_good =
            own.length >= shortest_mpdu && d_crc.compute(own.bytes, own.length) == fcs_residue;
        result.mpdus.push_back({{own.bytes, own.bytes + own.length}, is_good});
        result.good += is_good;
    }
    if (result.mpdus.empty() && psdu.length)
        result.mpdus.push_back({{psdu.bytes, psdu.bytes + psdu.length}, false});
    result.is_whole = result.good == result.mpdus.size() && !walk.met_damage;
    return result;
}

// Each attempt takes longer than the one before, and is made only if that lost something.
wifi_decoder::attempt wifi_decoder::best_attempt(const wifi_job& job,
                                                 const data_symbols* symbols,
                                                 const frame_detectors& detectors)
{
    const wifi_mode& mode = job.header.mode;
    demapper_start(d_demapper, d_schemes->of(mode), symbols);
    if (detectors.may_try_mmse_first) {
        const codeword_grid first = gather_symbols(d_demapper, 0, wifi_slots(&mode));
        const double inputs = wifi_coding_of(&mode).inputs;
        if (has_sinr_to_spare(&first, detectors.mmse.get(), inputs / (inputs + 1),
                              8 * mode.length))
            if (attempt linear = try_with(job, detectors.mmse.get(), 1); linear.is_whole)
                return linear;
    }
    mimodet_detector* chosen = detectors.chosen.get();
    attempt best = try_with(job, chosen, d_options.passes);
    bool is_latest = true;
    for (int round = 0; !best.is_whole && improve_channel(d_decoder.get(), chosen, round);
         round++) {
        attempt next = try_with(job, chosen, d_options.passes);
        is_latest = next.good > best.good || next.is_whole;
        if (is_latest)
            best = std::move(next);
    }
    // The messages then show the codewords with the training's channel.
    if (!is_latest)
        demapper_start(d_demapper, d_schemes->of(mode), symbols);
    return best;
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
    const frame_detectors& detectors =
        d_bank.get(job.options, d_schemes->of(mode), wifi_carriers(&mode) - WIFI_PILOTS);
    const data_symbols* symbols = read_data_symbols(d_reader.get(), &job.window, &job.header);
    const attempt result = best_attempt(job, symbols, detectors);
    const pmt::pmt_t details = details_of(job, symbols->measures);
    job.good_mpdus = result.good;
    for (const mpdu& own : result.mpdus)
        if (own.is_good || d_options.keep_bad)
            job.pdus.push_back(pmt::cons(
                pmt::dict_add(details, pmt::intern("fcs_good"), pmt::from_bool(own.is_good)),
                pmt::init_u8vector(own.octets.size(), own.octets)));
    if (job.wants_codewords)
        job.frames = {codewords_of(job, details, result.is_whole)};
    if (job.wants_displays)
        add_displays(
            gather_symbols(d_demapper, 0, std::min<int>(DISPLAY_SYMBOLS, mode.symbols)),
            detectors.mmse.get(), job);
}

} // namespace gr::mimodet
