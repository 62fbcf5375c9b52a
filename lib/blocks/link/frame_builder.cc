// SPDX-License-Identifier: GPL-3.0-or-later
#include "bursts.h"
#include "link/frame_writer.h"
#include "link_blocks.h"
#include "link_codec.h"
#include "link_format.h"
#include "support/rate_limit.h"
#include "support/streams.h"
#include "support/tags.h"
#include <atomic>
#include <deque>
#include <gnuradio/fft/fft.h>
#include <mutex>

namespace gr::mimodet
{
namespace
{

class frame_builder_impl : public frame_builder
{
public:
    frame_builder_impl(const scheme& scheme, const frame_builder_options& options)
        : gr::block("mimodet_frame_builder", gr::io_signature::make(0, 0, 0),
                    antenna_ports(scheme.n_tx(), 1)),
          d_format(make_link_format(scheme, options.space_time_code)),
          d_sample_rate(options.sample_rate == 0
                            ? 0
                            : in_range("sample_rate", options.sample_rate, 1e3, 1e10)),
          d_frame(scheme.n_tx(),
                  std::vector<gr_complex>(size_t{MAX_FRAME_SYMBOLS} * SYMBOL_SAMPLES)),
          d_inverse_fft(FFT_SIZE)
    {
        frame_builder_impl::set_format(scheme.bits_per_symbol(), options.coded, options.codec);
        message_port_register_in(pmt::intern("pdus"));
        set_msg_handler(pmt::intern("pdus"),
                        [this](const pmt::pmt_t& message) { enqueue(message); });
    }

    void set_format(int bits_per_symbol, bool coded, int codec) override
    {
        const int modulation = in_range("bits_per_symbol, for the link,", bits_per_symbol, 1,
                                        2 * (MODULATIONS - 1)) /
                               2;
        const std::lock_guard lock(d_mutex);
        d_next.codec = in_range("codec", codec, 0, FRAME_CODECS - 1);
        d_next.modulation = modulation;
        d_next.coded = coded;
    }

    void cancel() override { d_cancelled = true; }
    void end_after(uint64_t frames) override { d_max_frames = frames; }

    pmt::pmt_t stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return dictionary({{"frames", pmt::from_uint64(d_frames)},
                           {"rejected_pdus", pmt::from_uint64(d_rejected)}});
    }

    bool start() override
    {
        if (streams_are_new(*this))
            d_sent = d_samples;
        return true;
    }

    int general_work(int outputs, gr_vector_int& /*available*/,
                     gr_vector_const_void_star& /*in*/, gr_vector_void_star& out) override
    {
        if (d_cancelled)
            d_waiting.clear();
        if (d_sent == d_samples && d_frames >= d_max_frames)
            return WORK_DONE;
        if (d_sent == d_samples && !d_waiting.empty())
            build_next();
        const size_t count = std::min<size_t>(outputs, d_samples - d_sent);
        for (size_t tx = 0; tx < out.size(); tx++)
            std::copy_n(d_frame[tx].data() + d_sent, count, static_cast<gr_complex*>(out[tx]));
        d_sent += count;
        return produce_last_port_first(*this, out.size(), count);
    }

private:
    void enqueue(const pmt::pmt_t& message)
    {
        const pmt::pmt_t bytes = pmt::is_pair(message) ? pmt::cdr(message) : message;
        if (pmt::is_u8vector(bytes) && pmt::length(bytes) <= MAX_PAYLOAD_BYTES) {
            d_waiting.push_back(pmt::length(bytes) ? pmt::u8vector_elements(bytes)
                                                   : byte_vector());
            return;
        }
        if (d_warning_rate.allows())
            d_logger->warn("dropped a message that is not a PDU of up to {:d} bytes",
                           int{MAX_PAYLOAD_BYTES});
        const std::lock_guard lock(d_mutex);
        d_rejected++;
    }

    frame_header next_header(size_t length)
    {
        const std::lock_guard lock(d_mutex);
        d_next.space_time_code = d_format->space_time_code;
        d_next.length = static_cast<int>(length);
        d_next.sequence = static_cast<uint16_t>(d_frames++);
        frame_header header = d_next;
        choose_frame_version(&header);
        return header;
    }

    // The inverse FFT and the cyclic prefix, in place: from the last symbol, since they grow.
    void modulate(size_t symbols, gr_complex* values)
    {
        while (symbols--) {
            std::copy_n(values + symbols * FFT_SIZE, FFT_SIZE, d_inverse_fft.get_inbuf());
            d_inverse_fft.execute();
            const gr_complex* samples = d_inverse_fft.get_outbuf();
            std::copy_n(samples, FFT_SIZE,
                        std::copy_n(samples + FFT_SIZE - CP_LEN, CP_LEN,
                                    values + symbols * SYMBOL_SAMPLES));
        }
    }

    void build_next()
    {
        const frame_header header = next_header(d_waiting.front().size());
        std::vector<gr_complex*> antennas;
        for (auto& symbols : d_frame)
            antennas.push_back(symbols.data());
        byte_vector header_bits(HEADER_CODED_BITS), payload_bits(frame_coded_bits(&header));
        encode_header(d_codec.get(), &header, header_bits.data());
        encode_payload(d_codec.get(), &header, d_waiting.front().data(), payload_bits.data());
        write_frame(d_format.get(), &header, header_bits.data(), payload_bits.data(),
                    antennas.data());
        d_waiting.pop_front();
        const size_t symbols = frame_symbols(d_format.get(), &header);
        for (gr_complex* antenna : antennas)
            modulate(symbols, antenna);
        d_samples = symbols * SYMBOL_SAMPLES;
        d_sent = 0;
        const pmt::pmt_t time = d_sample_rate > 0 ? book_air_time() : pmt::PMT_NIL;
        for (unsigned tx = 0; tx < d_frame.size(); tx++) {
            add_item_tag(tx, nitems_written(tx), pmt::intern("packet_len"),
                         pmt::from_long(static_cast<long>(d_samples)));
            if (d_sample_rate > 0)
                add_item_tag(tx, nitems_written(tx), pmt::intern("tx_time"), time);
        }
    }

    // By this computer's clock.
    pmt::pmt_t book_air_time()
    {
        const std::chrono::nanoseconds now =
            std::chrono::system_clock::now().time_since_epoch();
        const auto start = std::max(d_air_free, now + burst_lead);
        d_air_free = start + air_time(d_samples, d_sample_rate) + burst_spacing;
        return time_tag_value(start);
    }

    const link_format d_format;
    const double d_sample_rate;
    link_codec d_codec;
    std::deque<byte_vector> d_waiting;
    std::vector<std::vector<gr_complex>> d_frame;
    gr::fft::fft_complex_rev d_inverse_fft;
    size_t d_samples = 0, d_sent = 0;
    std::chrono::nanoseconds d_air_free{};
    std::atomic<bool> d_cancelled = false;
    std::atomic<uint64_t> d_max_frames = UINT64_MAX;
    rate_limit d_warning_rate;

    mutable std::mutex d_mutex; // guards what follows
    frame_header d_next{};
    uint64_t d_frames = 0, d_rejected = 0;
};

} // namespace

std::shared_ptr<frame_builder> frame_builder::make(const scheme& scheme,
                                                   const frame_builder_options& options)
{
    return gnuradio::make_block_sptr<frame_builder_impl>(scheme, options);
}

} // namespace gr::mimodet
