// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "link/air.h"
#include "link/frame.h"
#include "link/link_blocks.h"
#include "wifi/schemes.h"
#include "wifi/wifi_receiver.h"

using namespace gr::mimodet;

namespace
{

frame_builder_options frame_builder_options_from(const keywords& given)
{
    frame_builder_options options;
    TAKE(space_time_code);
    TAKE(coded);
    TAKE(codec);
    TAKE(sample_rate);
    return options;
}

// The function takes the fields of lent_codewords, and raises nothing. Any thread may drop it
// last.
user_detector as_user_detector(const py::object& function)
{
    const std::shared_ptr<py::object> held(new py::object(function), [](py::object* object) {
        const py::gil_scoped_acquire lock;
        delete object;
    });
    return [held](const lent_codewords& lent) {
        const py::gil_scoped_acquire lock;
        const auto array = [](const std::vector<gr_complex>& values) {
            return py::array_t<gr_complex>(static_cast<py::ssize_t>(values.size()),
                                           values.data());
        };
        const auto llrs =
            (*held)(lent.bits_per_symbol, array(lent.y), array(lent.h), lent.noise_var,
                    lent.tx_evm,
                    py::array_t<float>(static_cast<py::ssize_t>(lent.priors.size()),
                                       lent.priors.data()))
                .cast<dense_array<float>>();
        return std::vector<float>(llrs.data(), llrs.data() + llrs.size());
    };
}

frame_receiver_options frame_receiver_options_from(const keywords& given)
{
    auto options = algorithm_options_from<frame_receiver_options>(given);
    TAKE(space_time_code);
    TAKE(known_payload);
    TAKE(refit);
    TAKE(passes);
    py::object detect = py::none();
    given.take("detect", detect);
    if (!detect.is_none())
        options.detect = as_user_detector(detect);
    return options;
}

air_simulator_options air_simulator_options_from(const keywords& given)
{
    air_simulator_options options;
    TAKE(snr_db);
#define NUMBER TAKE_LISTED
#include "link/air_options.def"
    TAKE(sample_rate);
    TAKE(response_points);
    TAKE(responses);
    TAKE(seed);
    return options;
}

py::list air_options()
{
    py::list rows;
#define NUMBER NUMBER_ROW
#include "link/air_options.def"
    return rows;
}

// pmt.to_python() goes through a list, which a busy channel would outrun.
py::array array_of(const pmt::pmt_t& vector)
{
    size_t bytes = 0;
    const void* values = pmt::uniform_vector_elements(vector, bytes);
    const py::dtype type(pmt::is_c32vector(vector)   ? "complex64"
                         : pmt::is_f32vector(vector) ? "float32"
                         : pmt::is_s32vector(vector) ? "int32"
                                                     : "uint8");
    return {type, {static_cast<py::ssize_t>(bytes) / type.itemsize()}, {}, values};
}

} // namespace

void bind_link(py::module& module)
{
    module.def("array_of", array_of);
    module.attr("wifi_stbc_generator") = py::array_t<double>({8, 4}, wifi_stbc_generator());
    module.attr("frame_version") = int{FRAME_VERSION};
    module.attr("frame_codecs") = names_from(frame_codec_name);
    module.attr("fft_size") = int{FFT_SIZE};
    module.attr("symbol_samples") = int{SYMBOL_SAMPLES};
    module.attr("used_carriers") = int{USED_CARRIERS};
    module.attr("max_payload_bytes") = int{MAX_PAYLOAD_BYTES};
    bind_block<frame_builder>(module, "frame_builder", frame_builder_options_from)
        .def("_cancel", &frame_builder::cancel)
        .def("_end_after", &frame_builder::end_after)
        .def("_set_format", &frame_builder::set_format)
        .def("_stats", &frame_builder::stats);
    bind_block<frame_receiver>(module, "frame_receiver", frame_receiver_options_from)
        .def("_set_algorithm_options", &set_algorithm_options<frame_receiver>)
        .def("_measurements", &frame_receiver::measurements)
        .def("_has_ended", &frame_receiver::has_ended)
        .def("_stats", &frame_receiver::stats);
    module.attr("max_antenna_delay") = max_antenna_delay;
    py::class_<burst_feeder, gr::block, gr::basic_block, std::shared_ptr<burst_feeder>>(
        module, "burst_feeder")
        .def(py::init(&burst_feeder::make))
        .def("set_device_time", &burst_feeder::set_device_time)
        .def("is_running", &burst_feeder::is_running)
        .def("is_drained", &burst_feeder::is_drained);
    py::class_<wifi_receiver, gr::block, gr::basic_block, std::shared_ptr<wifi_receiver>>(
        module, "wifi_receiver")
        .def(py::init([](const py::dict& values) {
            const keywords given{values};
            auto options = algorithm_options_from<wifi_receiver_options>(given);
            TAKE(n_rx);
            TAKE(keep_bad);
            TAKE(passes);
            TAKE(bandwidth);
            return wifi_receiver::make(options);
        }))
        .def("_set_algorithm_options", &set_algorithm_options<wifi_receiver>)
        .def("_stats", &wifi_receiver::stats);
    module.attr("air_options") = air_options();
    bind_block<air_simulator>(module, "air_simulator", air_simulator_options_from)
        .def("_set_snr_db", &air_simulator::set_snr_db);
}
