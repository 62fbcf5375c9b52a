// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_codec.h"

#include "coding/decisions.h"
#include "coding/interleaver.h"
#include "packets.h"

namespace gr::mimodet
{
namespace
{

// Every 1111th coded bit is sent in turn, and 1111 * 1591 is 1 modulo 1800. That is near the
// golden section, so neighbours land far apart and on other bit positions of a symbol.
constexpr interleaving frame_interleaving = {fec_coded_bits, fec_coded_bits, 1591, 0};

unit_layout frame_layout(uint64_t data_bits, uint64_t coded_bits, const std::string& length_tag)
{
    return {data_bits, {1}, coded_bits, pmt::intern(length_tag), pmt::intern(frame_note)};
}

template <typename Codec>
class frame_block : public gr::block
{
protected:
    frame_block(const char* name, const std::shared_ptr<Codec>& codec, int item_size)
        : gr::block(name, gr::io_signature::make(1, 1, item_size),
                    gr::io_signature::make(1, 1, 1)),
          d_codec(codec), d_in(codec->get_input_size()), d_out(codec->get_output_size())
    {
        set_output_multiple(static_cast<int>(d_out));
        set_relative_rate(d_out, d_in);
        set_tag_propagation_policy(TPP_DONT);
    }

    const std::shared_ptr<Codec> d_codec;
    const size_t d_in, d_out;
};

class frame_encoder : public frame_block<gr::fec::generic_encoder>
{
public:
    frame_encoder(const gr::fec::generic_encoder::sptr& codec, const std::string& length_tag)
        : frame_block("mimodet_frame_encoder", codec, 1),
          d_packets(frame_layout(d_in, d_out, length_tag))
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
        for (const gr::tag_t& tag : d_packets.tags_for(*this, items))
            add_item_tag(0, tag);
        consume_each(static_cast<int>(items));
        return static_cast<int>(frames * d_out);
    }

private:
    packet_packer d_packets;
    std::array<uint8_t, fec_coded_bits> d_coded{};
};

class frame_decoder : public frame_block<gr::fec::generic_decoder>
{
public:
    frame_decoder(const gr::fec::generic_decoder::sptr& codec, double llr_clip,
                  const std::string& length_tag)
        : frame_block("mimodet_frame_decoder", codec, sizeof(float)),
          d_layout(frame_layout(d_out, d_in, length_tag)), d_llr_clip(llr_clip)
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
            decode(static_cast<const float*>(in[0]) + frame * d_in,
                   static_cast<uint8_t*>(out[0]) + frame * d_out);
        for (const gr::tag_t& tag : unpacked.tags)
            add_item_tag(0, tag);
        consume_each(static_cast<int>(unpacked.units * d_in));
        return static_cast<int>(unpacked.items);
    }

private:
    void decode(const float* interleaved, uint8_t* bits)
    {
        deinterleave(&frame_interleaving, interleaved, d_llrs.data());
        if (d_codec->get_input_item_size() == sizeof(float)) {
            d_codec->generic_work(d_llrs.data(), bits);
            return;
        }
        llrs_to_viterbi_bytes(d_llrs.data(), d_llrs.size(), d_llr_clip, d_bytes.data());
        d_codec->generic_work(d_bytes.data(), bits);
    }

    const unit_layout d_layout;
    const double d_llr_clip;
    std::array<float, fec_coded_bits> d_llrs{};
    std::array<uint8_t, fec_coded_bits> d_bytes{};
};

} // namespace

gr::block_sptr make_frame_encoder(const gr::fec::generic_encoder::sptr& codec,
                                  const std::string& length_tag)
{
    return gnuradio::make_block_sptr<frame_encoder>(codec, length_tag);
}

gr::block_sptr make_frame_decoder(const gr::fec::generic_decoder::sptr& codec, double llr_clip,
                                  const std::string& length_tag)
{
    return gnuradio::make_block_sptr<frame_decoder>(codec, llr_clip, length_tag);
}

} // namespace gr::mimodet
