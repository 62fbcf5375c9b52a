// SPDX-License-Identifier: GPL-3.0-or-later
// A worker's part in the Wi-Fi receiver: from a frame's samples to its messages.
#pragma once

#include "frames/frame_job.h"
#include "frames/lent_crc.h"
#include "frames/owned_fft.h"
#include "wifi/mpdu_decoder.h"
#include "wifi_receiver.h"
#include "wifi_schemes.h"
#include <volk/volk_malloc.h>

namespace gr::mimodet
{

struct wifi_job : frame_job {
    wifi_header header{};
    double lost_seconds = 0; // in the overflows before it
    uint64_t good_mpdus = 0;
};

class wifi_decoder
{
public:
    // The caller keeps `schemes`.
    wifi_decoder(const wifi_receiver_options& options, const wifi_schemes* schemes);

    void decode(wifi_job& job);

private:
    pmt::pmt_t details_of(const wifi_job& job, const wifi_measures& measures) const;
    pmt::pmt_t codewords_of(const wifi_job& job, const pmt::pmt_t& details, bool is_whole);

    const wifi_receiver_options d_options;
    const wifi_schemes* const d_schemes;
    const owned_fft d_fft{WIFI_FFT};
    const std::unique_ptr<symbol_reader, void (*)(symbol_reader*)> d_reader;
    const std::unique_ptr<data_decoder, void (*)(data_decoder*)> d_decoder;
    demapper* const d_demapper;
    detector_bank d_bank;
    gr::digital::crc d_crc = make_crc32();
    const lent_crc d_lent_crc = lend(d_crc);
    const std::unique_ptr<mpdu_decoder, void (*)(void*)> d_mpdus;
};

} // namespace gr::mimodet
