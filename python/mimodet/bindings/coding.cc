// SPDX-License-Identifier: GPL-3.0-or-later
// Codecs, on NumPy arrays that the Python side has made dense, and in their blocks.
#include "bindings.h"
#include "coding/codec.h"
#include "coding/decisions.h"
#include "coding/interleaver.h"
#include "coding/iterative.h"
#include "importance/sampler.h"
#include "support/checks.h"
#include <gnuradio/mimodet/importance_source.h>
#include <gnuradio/mimodet/iterative_receiver.h>

using namespace gr::mimodet;

namespace
{

// pybind11 cannot hold a type that is only declared.
struct bound_codec {
    codec_sptr shared;
};

bound_codec codec_of_matrix(const std::string& name, const std::string& content)
{
    const std::shared_ptr<mimodet_codec> codec(
        mimodet_codec_from_matrix(name.c_str(), content.data(), content.size()),
        mimodet_codec_destroy);
    check_kernel(codec != nullptr);
    return {codec};
}

void encode_frames(const bound_codec& codec, const py::array& bits, py::array& coded)
{
    const auto* from = static_cast<const uint8_t*>(bits.data());
    auto* to = static_cast<uint8_t*>(coded.mutable_data());
    const size_t frames = bits.shape(0);
    const py::gil_scoped_release unlocked;
    check_kernel(mimodet_codec_encode(codec.shared.get(), from, frames, to) == 0);
}

void decode_frames(const bound_codec& codec, const py::array& llrs, size_t iterations,
                   py::array& bits, py::array& valid, std::optional<py::array> extrinsic)
{
    mimodet_decoding call = MIMODET_DECODING_INIT;
    call.frames = llrs.shape(0);
    call.llrs = static_cast<const float*>(llrs.data());
    call.iterations = iterations;
    call.bits = static_cast<uint8_t*>(bits.mutable_data());
    call.valid = static_cast<uint8_t*>(valid.mutable_data());
    call.extrinsic = extrinsic ? static_cast<float*>(extrinsic->mutable_data()) : nullptr;
    const py::gil_scoped_release unlocked;
    const std::unique_ptr<mimodet_decoder, void (*)(mimodet_decoder*)> decoder(
        mimodet_decoder_create(codec.shared.get()), mimodet_decoder_destroy);
    check_kernel(decoder && mimodet_decode(decoder.get(), &call) == 0);
}

std::vector<long> data_positions(const bound_codec& codec)
{
    std::vector<long> positions(mimodet_codec_k(codec.shared.get()));
    for (size_t bit = 0; bit < positions.size(); bit++)
        positions[bit] = mimodet_codec_data_position(codec.shared.get(), bit);
    return positions;
}

// The iterative receiver's later passes, by a Python function of a frame's number and priors.
struct python_passes {
    py::function detect;
    std::vector<uint16_t> order;
    std::exception_ptr failure = nullptr;

    static bool detect_again(void* context, size_t frame, float* llrs)
    {
        auto& self = *static_cast<python_passes*>(context);
        const size_t n = self.order.size();
        try {
            dense_array<float> priors(static_cast<py::ssize_t>(n));
            interleave_llrs(self.order.data(), n, llrs, priors.mutable_data());
            const auto found = self.detect(frame, priors).cast<dense_array<float>>();
            in_range("the number of LLRs", found.size(), static_cast<double>(n),
                     static_cast<double>(n));
            deinterleave_llrs(self.order.data(), n, found.data(), llrs);
        } catch (...) {
            self.failure = std::current_exception();
        }
        return !self.failure;
    }
};

// From the first pass's LLRs (frames, n), as they were sent, to the data bits.
py::array iterate_frames(const bound_codec& bound, const dense_array<float>& first, int passes,
                         int iterations, const py::function& detect)
{
    const mimodet_codec& codec = *bound.shared;
    if (!codec.ldpc)
        throw std::invalid_argument("an iterative receiver needs an LDPC codec");
    const size_t count = first.size() / codec.n;
    python_passes later{detect, std::vector<uint16_t>(codec.n)};
    fill_frame_order(codec.n, later.order.data());
    std::vector<float> llrs(count * codec.n);
    dense_array<uint8_t> bits(static_cast<py::ssize_t>(count * codec.k));
    std::vector<iterated_frame> frames(count);
    for (size_t i = 0; i < count; i++) {
        deinterleave_llrs(later.order.data(), codec.n, first.data() + i * codec.n,
                          &llrs[i * codec.n]);
        frames[i] = {&codec.ldpc->sent, &llrs[i * codec.n], bits.mutable_data() + i * codec.k,
                     0, false};
    }
    const std::unique_ptr<ldpc_decoder, void (*)(ldpc_decoder*)> decoder(
        allocated(ldpc_decoder_create(codec.ldpc, codec.ldpc->sent.n)), ldpc_decoder_destroy);
    const iterative_loop loop{passes, iterations, python_passes::detect_again, &later};
    if (!decode_iteratively(decoder.get(), &loop, frames.data(), count))
        std::rethrow_exception(later.failure);
    return bits;
}

iterative_receiver_options iterative_options_from(const keywords& given)
{
    auto options = detector_options_from<iterative_receiver_options>(given);
    TAKE(codec);
    TAKE(passes);
    TAKE(decoder_iterations);
    return options;
}

importance_source_options source_options_from(const keywords& given)
{
    importance_source_options options;
    TAKE(snr_db);
    TAKE(output);
    TAKE(tx_correlation);
    TAKE(rx_correlation);
    TAKE(csi_error);
    TAKE(tx_evm);
    TAKE(tell_detector);
    TAKE(seed);
    TAKE(limit);
    return options;
}

// Its codec comes among the options, so that a sweep can change all sources alike.
void bind_importance_source(py::module& module)
{
    const keywords none{py::dict()};
    source_options_from(none);
    py::class_<importance_source, gr::block, gr::basic_block, importance_source::sptr>(
        module, "importance_source")
        .def(py::init([](const scheme& scheme, const py::dict& given) {
            const auto* codec = given["codec"].cast<const bound_codec*>();
            return importance_source::make(scheme, source_options_from(keywords(given)),
                                           codec ? codec->shared : nullptr);
        }))
        .def("noise_var", &importance_source::noise_var,
             "The variance of one complex noise sample.")
        .def("hold", &importance_source::hold,
             "The codewords that share a channel, which is the detector's ``hold``.")
        .attr("_defaults") = none.defaults();
    module.attr("plain_share") = PLAIN_SHARE;
}

} // namespace

void bind_coding(py::module& module)
{
    module.attr("ldpc_iterations") = MIMODET_DEFAULT_LDPC_ITERATIONS;
    module.attr("llr_of_a_hard_bit") = int{LLR_OF_A_HARD_BIT};
    py::class_<bound_codec>(module, "codec")
        .def(py::init([](const std::string& name) { return bound_codec{make_codec(name)}; }))
        .def_static("of_matrix", &codec_of_matrix)
        .def("data_positions", &data_positions)
        .def("iterate", &iterate_frames)
        .def_property_readonly(
            "k", [](const bound_codec& own) { return mimodet_codec_k(own.shared.get()); })
        .def_property_readonly(
            "n", [](const bound_codec& own) { return mimodet_codec_n(own.shared.get()); })
        .def("encode", &encode_frames)
        .def("decode", &decode_frames);
    bind_importance_source(module);
    const keywords none{py::dict()};
    iterative_options_from(none);
    py::class_<iterative_receiver, gr::hier_block2, std::shared_ptr<iterative_receiver>>(
        module, "iterative_receiver")
        .def(
            py::init([](const scheme& scheme, const bound_codec& codec, const py::dict& given) {
                return iterative_receiver::make(scheme, codec.shared,
                                                iterative_options_from(keywords(given)));
            }))
        .def("_first_detector", &iterative_receiver::first_detector)
        .def("_stats", &iterative_receiver::stats)
        .attr("_defaults") = none.defaults();
    module.def("fec_encoder",
               [](const bound_codec& codec, const std::string& length_tag) -> gr::block_sptr {
                   return fec_encoder::make(codec.shared, {"", length_tag});
               });
    module.def("fec_decoder",
               [](const bound_codec& codec, const std::string& input, double llr_clip,
                  const std::string& length_tag, int iterations) -> gr::block_sptr {
                   return fec_decoder::make(codec.shared,
                                            {{"", length_tag}, input, llr_clip, iterations});
               });
}
