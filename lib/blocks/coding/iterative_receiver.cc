// SPDX-License-Identifier: GPL-3.0-or-later
// A detector block and a decoder block, which share the detector's recorded calls.
#include <gnuradio/mimodet/iterative_receiver.h>

#include "coding/codec.h"
#include "coding/interleaver.h"
#include "coding/iterative.h"
#include "frame_decoder.h"
#include "later_passes.h"
#include "support/streams.h"
#include <atomic>

namespace gr::mimodet
{
namespace
{

constexpr int max_passes = 64;

const ldpc_code* ldpc_code_of(const codec_sptr& codec)
{
    if (!codec || !codec->ldpc)
        throw std::invalid_argument(
            "an iterative receiver needs an LDPC codec, such as wifi-1944-1/2 or nr-1152-2304");
    check_kernel(mimodet_isa() != nullptr);
    return codec->ldpc;
}

// The decoder block's thread runs it.
class frame_loop
{
public:
    frame_loop(const codec_sptr& codec, const iterative_receiver_options& options,
               std::shared_ptr<recorded_calls> record)
        : d_codec(codec), d_code(ldpc_code_of(codec)), d_record(std::move(record)),
          d_decoder(allocated(ldpc_decoder_create(d_code, d_code->sent.n)),
                    ldpc_decoder_destroy),
          d_loop{in_range("passes", options.passes, 1, max_passes),
                 in_range("decoder_iterations", options.decoder_iterations, 1,
                          MIMODET_MAX_LDPC_ITERATIONS),
                 detect_again, this},
          d_passes({options.vlen, options.carriers, options.channel_per_slot},
                   options.count_time),
          d_order(codec->n), d_as_sent(codec->n)
    {
        fill_frame_order(codec->n, d_order.data());
    }

    void decode(uint64_t first, size_t count, float* llrs, uint8_t* bits)
    {
        d_first = first;
        d_frames.resize(count);
        for (size_t i = 0; i < count; i++)
            d_frames[i] = {&d_code->sent, llrs + i * d_codec->n, bits + i * d_codec->k, 0,
                           false};
        if (!decode_iteratively(d_decoder.get(), &d_loop, d_frames.data(), count))
            boost::this_thread::interruption_point();
        if (d_record)
            d_record->drop_before(first + count * d_codec->n);
        for (const iterated_frame& frame : d_frames) {
            frames++;
            passes += frame.passes;
            invalid_frames += !frame.is_valid;
        }
    }

    uint64_t nanoseconds() const { return d_passes.nanoseconds(); }

    std::atomic<uint64_t> frames{0}, passes{0}, invalid_frames{0};

private:
    static bool detect_again(void* context, size_t frame, float* llrs)
    {
        auto& self = *static_cast<frame_loop*>(context);
        const size_t n = self.d_order.size();
        const uint64_t first = self.d_first + frame * n;
        interleave_llrs(self.d_order.data(), n, llrs, self.d_as_sent.data());
        for (const auto& call : self.d_record->covering(first, first + n))
            if (!self.d_passes.detect(*call, first, first + n, self.d_as_sent.data()))
                return false;
        deinterleave_llrs(self.d_order.data(), n, self.d_as_sent.data(), llrs);
        return true;
    }

    const codec_sptr d_codec;
    const ldpc_code* d_code;
    const std::shared_ptr<recorded_calls> d_record; // null for one pass
    const std::unique_ptr<ldpc_decoder, void (*)(ldpc_decoder*)> d_decoder;
    const iterative_loop d_loop;
    later_passes d_passes;
    std::vector<uint16_t> d_order;
    std::vector<float> d_as_sent;
    std::vector<iterated_frame> d_frames;
    uint64_t d_first = 0; // the place of those frames in the stream
};

class iterative_receiver_impl : public iterative_receiver
{
public:
    iterative_receiver_impl(const detector::sptr& first, const fec_decoder::sptr& decoder,
                            std::shared_ptr<const frame_loop> loop)
        : gr::hier_block2("mimodet_iterative_receiver", first->input_signature(),
                          decoder->output_signature()),
          d_detector(first), d_loop(std::move(loop))
    {
        for (int port = 0; port < first->input_signature()->max_streams(); port++)
            connect(self(), port, first, port);
        connect(first, 0, decoder, 0);
        connect(decoder, 0, self(), 0);
        for (const char* port : {"csi", "noise_var", "noise_cov", "tx_evm", "csi_error"}) {
            message_port_register_hier_in(pmt::intern(port));
            msg_connect(self(), port, first, port);
        }
        message_port_register_hier_out(pmt::intern("stats"));
        msg_connect(first, "stats", self(), "stats");
    }

    detector::sptr first_detector() const override { return d_detector; }

    pmt::pmt_t stats() const override
    {
        pmt::pmt_t all = d_detector->stats();
        for (const auto& [name, count] : {std::pair{"frames", &d_loop->frames},
                                          {"passes", &d_loop->passes},
                                          {"invalid_frames", &d_loop->invalid_frames}})
            all = pmt::dict_add(all, pmt::intern(name), pmt::from_uint64(*count));
        const pmt::pmt_t time = pmt::intern("nanoseconds");
        if (!pmt::dict_has_key(all, time))
            return all;
        const uint64_t of_first = pmt::to_uint64(pmt::dict_ref(all, time, pmt::PMT_NIL));
        return pmt::dict_add(all, time, pmt::from_uint64(of_first + d_loop->nanoseconds()));
    }

private:
    const detector::sptr d_detector;
    const std::shared_ptr<const frame_loop> d_loop;
};

} // namespace

iterative_receiver::sptr iterative_receiver::make(const scheme& scheme,
                                                  const iterative_receiver_options& options)
{
    return make(scheme, make_codec(options.codec), options);
}

iterative_receiver::sptr iterative_receiver::make(const scheme& scheme, const codec_sptr& codec,
                                                  const iterative_receiver_options& options)
{
    const auto record = options.passes > 1 ? std::make_shared<recorded_calls>() : nullptr;
    const auto loop = std::make_shared<frame_loop>(codec, options, record);
    detector_options detecting = options;
    detecting.output = "llr";
    fec_decoder_options decoding;
    decoding.length_tag = options.length_tag;
    return gnuradio::make_block_sptr<iterative_receiver_impl>(
        make_recording_detector(scheme, detecting, record),
        make_decoder_block(codec, decoding,
                           [loop](auto... frames) { loop->decode(frames...); }),
        loop);
}

} // namespace gr::mimodet
