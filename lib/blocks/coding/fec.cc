// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a codec frame by frame, interleaves each frame, and keeps tagged packets whole.
#include <gnuradio/mimodet/fec.h>

#include "coding/decisions.h"
#include "coding/interleaver.h"
#include "frame_decoder.h"
#include "support/checks.h"
#include "support/packets.h"
#include <fstream>
#include <gnuradio/constants.h>
#include <strings.h>

namespace gr::mimodet
{
namespace
{

std::string ldpc_matrix()
{
    std::string path = gr::prefix() + "/share/gnuradio/fec/ldpc/n_1800_k_0902_gap_28.alist";
    if (!std::ifstream(path))
        throw std::runtime_error("the codec \"ldpc\" needs " + path +
                                 ", which GNU Radio normally installs");
    return path;
}

template <typename Block>
class codec_block : public Block
{
protected:
    codec_block(const codec_sptr& codec, const fec_options& options, bool encodes)
        : d_codec(codec), d_k(mimodet_codec_k(codec.get())),
          d_n(mimodet_codec_n(codec.get())), d_layout{d_k, d_n, pmt::intern(options.length_tag),
                                                      pmt::intern(frame_note)},
          d_order(in_range("the codec's n", d_n, 2, INFINITY))
    {
        fill_frame_order(d_n, d_order.data());
        this->set_output_multiple(static_cast<int>(encodes ? d_n : d_k));
        this->set_relative_rate(encodes ? d_n : d_k, encodes ? d_k : d_n);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    const codec_sptr d_codec;
    const size_t d_k, d_n;
    const unit_layout d_layout;
    std::vector<uint16_t> d_order;
};

class fec_encoder_impl : public codec_block<fec_encoder>
{
public:
    fec_encoder_impl(const codec_sptr& codec, const fec_options& options)
        : gr::block("mimodet_fec_encoder", gr::io_signature::make(1, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          codec_block(codec, options, true), d_packets(d_layout), d_coded(d_n)
    {
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] = static_cast<int>(d_packets.items_required(*this));
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t items = d_packets.items_to_take(available[0], outputs / d_n);
        const size_t frames = (items + d_k - 1) / d_k;
        const auto* bits = static_cast<const uint8_t*>(d_packets.padded(in[0], items, 1));
        for (size_t frame = 0; frame < frames; frame++) {
            mimodet_codec_encode(d_codec.get(), bits + frame * d_k, 1, d_coded.data());
            interleave_bits(d_order.data(), d_n, d_coded.data(),
                            static_cast<uint8_t*>(out[0]) + frame * d_n);
        }
        if (frames && nitems_written(0) == 0)
            add_item_tag(0, 0, pmt::intern(coded_stream_key), length_value(d_n));
        for (const gr::tag_t& tag : d_packets.tags_for(*this, items))
            add_item_tag(0, tag);
        consume_each(static_cast<int>(items));
        return static_cast<int>(frames * d_n);
    }

private:
    packet_packer d_packets;
    std::vector<uint8_t> d_coded;
};

// The LLRs that go to the decoder at a time: enough frames of a short code to fill its lanes.
constexpr size_t llrs_per_pass = 1 << 17;

class fec_decoder_impl : public codec_block<fec_decoder>
{
public:
    fec_decoder_impl(const codec_sptr& codec, const fec_decoder_options& options, bool is_hard,
                     frame_decoder decode)
        : gr::block("mimodet_fec_decoder",
                    gr::io_signature::make(1, 1, is_hard ? 1 : sizeof(float)),
                    gr::io_signature::make(1, 1, 1)),
          codec_block(codec, options, false), d_is_hard(is_hard), d_decode(std::move(decode)),
          d_hard_llrs(d_n), d_llrs(llrs_per_pass)
    {
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] = static_cast<int>(d_n);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t frames =
            std::min({available[0] / d_n, outputs / d_k, llrs_per_pass / d_n});
        const auto unpacked =
            unpack_units(*this, d_layout, next_tags(*this, 1, frames * d_n), frames);
        for (size_t frame = 0; frame < unpacked.units; frame++)
            deinterleave_llrs(d_order.data(), d_n, llrs_of(in[0], frame), &d_llrs[frame * d_n]);
        d_decode(nitems_read(0), unpacked.units, d_llrs.data(), static_cast<uint8_t*>(out[0]));
        for (const gr::tag_t& tag : unpacked.tags)
            add_item_tag(0, tag);
        consume_each(static_cast<int>(unpacked.units * d_n));
        return static_cast<int>(unpacked.items);
    }

private:
    const float* llrs_of(const void* in, size_t frame)
    {
        if (!d_is_hard)
            return static_cast<const float*>(in) + frame * d_n;
        bits_to_llrs(static_cast<const uint8_t*>(in) + frame * d_n, d_n, LLR_OF_A_HARD_BIT,
                     d_hard_llrs.data());
        return d_hard_llrs.data();
    }

    const bool d_is_hard;
    const frame_decoder d_decode;
    std::vector<float> d_hard_llrs, d_llrs;
};

} // namespace

codec_sptr make_codec(const std::string& name)
{
    const std::string known = strcasecmp(name.c_str(), "ldpc") == 0 ? ldpc_matrix() : name;
    const std::shared_ptr<mimodet_codec> codec(mimodet_codec_create(known.c_str()),
                                               mimodet_codec_destroy);
    check_kernel(codec != nullptr);
    return codec;
}

fec_encoder::sptr fec_encoder::make(const fec_options& options)
{
    return make(make_codec(options.codec), options);
}

fec_encoder::sptr fec_encoder::make(const codec_sptr& codec, const fec_options& options)
{
    return gnuradio::make_block_sptr<fec_encoder_impl>(codec, options);
}

int fec_encoder::frame_bits(const std::string& codec)
{
    return static_cast<int>(mimodet_codec_k(make_codec(codec).get()));
}

fec_decoder::sptr fec_decoder::make(const fec_decoder_options& options)
{
    return make(make_codec(options.codec), options);
}

fec_decoder::sptr fec_decoder::make(const codec_sptr& codec, const fec_decoder_options& options)
{
    const int iterations =
        in_range("iterations", options.iterations, 1, MIMODET_MAX_LDPC_ITERATIONS);
    const std::shared_ptr<mimodet_decoder> decoder(mimodet_decoder_create(codec.get()),
                                                   mimodet_decoder_destroy);
    check_kernel(decoder != nullptr);
    return make_decoder_block(codec, options,
                              [=](uint64_t, size_t frames, float* llrs, uint8_t* bits) {
                                  mimodet_decoding call = MIMODET_DECODING_INIT;
                                  call.frames = frames;
                                  call.llrs = llrs;
                                  call.iterations = iterations;
                                  call.bits = bits;
                                  mimodet_decode(decoder.get(), &call);
                              });
}

fec_decoder::sptr make_decoder_block(const codec_sptr& codec,
                                     const fec_decoder_options& options, frame_decoder decode)
{
    const bool is_hard = one_of("input", options.input, {"llr", "bits"}) == "bits";
    if (!(options.llr_clip > 0 && std::isfinite(options.llr_clip)))
        throw std::invalid_argument("llr_clip is " +
                                    pmt::write_string(pmt::from_double(options.llr_clip)) +
                                    "; it must be positive and finite");
    return gnuradio::make_block_sptr<fec_decoder_impl>(codec, options, is_hard,
                                                       std::move(decode));
}

} // namespace gr::mimodet
