// SPDX-License-Identifier: GPL-3.0-or-later
// Runs one of GNU Radio's codecs frame by frame, as its own blocks do, interleaves each frame,
// and keeps tagged packets whole.
#include <gnuradio/mimodet/fec.h>

#include "checks.h"
#include "codecs.h"
#include "coding/decisions.h"
#include "coding/interleaver.h"
#include "packets.h"
#include <volk/volk.h>

namespace gr::mimodet
{
namespace
{

// Every 1111th coded bit is sent in turn, and 1111 * 1591 is 1 modulo 1800. That is near the
// golden section, so neighbours land far apart and on other bit positions of a symbol.
constexpr interleaving frame_interleaving = {fec_coded_bits, fec_coded_bits, 1591, 0};

unit_layout frame_layout(uint64_t data_bits, uint64_t coded_bits, const std::string& length_tag)
{
    return {data_bits, coded_bits, pmt::intern(length_tag), pmt::intern(frame_note)};
}

template <typename Block, typename Codec>
class frame_block : public Block
{
protected:
    explicit frame_block(const std::shared_ptr<Codec>& codec)
        : d_codec(codec), d_in(codec->get_input_size()), d_out(codec->get_output_size())
    {
        this->set_output_multiple(static_cast<int>(d_out));
        this->set_relative_rate(d_out, d_in);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    const std::shared_ptr<Codec> d_codec;
    const size_t d_in, d_out;
};

class fec_encoder_impl : public frame_block<fec_encoder, gr::fec::generic_encoder>
{
public:
    explicit fec_encoder_impl(const fec_options& options)
        : gr::block("mimodet_fec_encoder", gr::io_signature::make(1, 1, 1),
                    gr::io_signature::make(1, 1, 1)),
          frame_block(codec_named(options.codec).make_encoder()),
          d_packets(frame_layout(d_in, d_out, options.length_tag))
    {
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] = static_cast<int>(d_packets.items_required(*this));
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t items = d_packets.items_to_take(available[0], outputs / d_out);
        const size_t frames = (items + d_in - 1) / d_in;
        const auto* bits = static_cast<const uint8_t*>(d_packets.padded(in[0], items, 1));
        for (size_t frame = 0; frame < frames; frame++) {
            d_codec->generic_work(const_cast<uint8_t*>(bits + frame * d_in), d_coded.data());
            interleave(&frame_interleaving, d_coded.data(),
                       static_cast<uint8_t*>(out[0]) + frame * d_out);
        }
        if (frames && nitems_written(0) == 0)
            add_item_tag(0, 0, pmt::intern(coded_stream_key), length_value(d_out));
        for (const gr::tag_t& tag : d_packets.tags_for(*this, items))
            add_item_tag(0, tag);
        consume_each(static_cast<int>(items));
        return static_cast<int>(frames * d_out);
    }

private:
    packet_packer d_packets;
    std::array<uint8_t, fec_coded_bits> d_coded{};
};

// A hard bit gets the LLR of a 5% error rate, about where these codes start to work.
constexpr float llr_of_a_hard_bit = 3;

class fec_decoder_impl : public frame_block<fec_decoder, gr::fec::generic_decoder>
{
public:
    fec_decoder_impl(const fec_decoder_options& options, bool is_hard)
        : gr::block("mimodet_fec_decoder",
                    gr::io_signature::make(1, 1, is_hard ? 1 : sizeof(float)),
                    gr::io_signature::make(1, 1, 1)),
          frame_block(codec_named(options.codec).make_decoder()),
          d_layout(frame_layout(d_out, d_in, options.length_tag)), d_is_hard(is_hard),
          d_llr_clip(is_hard ? MIMODET_DEFAULT_LLR_CLIP : options.llr_clip)
    {
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] = static_cast<int>(d_in);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const size_t frames = std::min(available[0] / d_in, outputs / d_out);
        const auto unpacked =
            unpack_units(*this, d_layout, next_tags(*this, 1, frames * d_in), frames);
        for (size_t frame = 0; frame < unpacked.units; frame++)
            decode(llrs_of(in[0], frame), static_cast<uint8_t*>(out[0]) + frame * d_out);
        for (const gr::tag_t& tag : unpacked.tags)
            add_item_tag(0, tag);
        consume_each(static_cast<int>(unpacked.units * d_in));
        return static_cast<int>(unpacked.items);
    }

private:
    const float* llrs_of(const void* in, size_t frame)
    {
        if (!d_is_hard)
            return static_cast<const float*>(in) + frame * d_in;
        bits_to_llrs(static_cast<const uint8_t*>(in) + frame * d_in, d_in, llr_of_a_hard_bit,
                     d_hard_llrs.data());
        return d_hard_llrs.data();
    }

    void decode(const float* interleaved, uint8_t* bits)
    {
        deinterleave(&frame_interleaving, interleaved, d_llrs.data());
        if (d_codec->get_input_item_size() == sizeof(float)) {
            volk_32f_s32f_multiply_32f(d_llrs.data(), d_llrs.data(), ldpc_llr_scale, d_in);
            d_codec->generic_work(d_llrs.data(), bits);
            return;
        }
        llrs_to_viterbi_bytes(d_llrs.data(), d_llrs.size(), d_llr_clip, d_bytes.data());
        d_codec->generic_work(d_bytes.data(), bits);
    }

    const unit_layout d_layout;
    const bool d_is_hard;
    const double d_llr_clip;
    std::array<float, fec_coded_bits> d_hard_llrs{}, d_llrs{};
    std::array<uint8_t, fec_coded_bits> d_bytes{};
};

} // namespace

fec_encoder::sptr fec_encoder::make(const fec_options& options)
{
    return gnuradio::make_block_sptr<fec_encoder_impl>(options);
}

int fec_encoder::frame_bits(const std::string& codec)
{
    return codec_named(codec).frame_bits;
}

fec_decoder::sptr fec_decoder::make(const fec_decoder_options& options)
{
    const bool is_hard = one_of("input", options.input, {"llr", "bits"}) == "bits";
    if (!(options.llr_clip > 0 && std::isfinite(options.llr_clip)))
        throw std::invalid_argument("llr_clip is " +
                                    pmt::write_string(pmt::from_double(options.llr_clip)) +
                                    "; it must be positive and finite");
    return gnuradio::make_block_sptr<fec_decoder_impl>(options, is_hard);
}

} // namespace gr::mimodet
