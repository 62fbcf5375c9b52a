// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "simulation/delay_profile.h"
#include <gnuradio/mimodet/detector.h>
#include <gnuradio/mimodet/encoder.h>
#include <gnuradio/mimodet/error_counter.h>
#include <gnuradio/mimodet/estimation.h>
#include <gnuradio/mimodet/fading_channel.h>

using namespace gr::mimodet;

namespace
{

encoder_options encoder_options_from(const keywords& given)
{
    encoder_options options;
    TAKE(input);
    TAKE(vlen);
    TAKE(carriers);
    TAKE(length_tag);
    return options;
}

fading_channel_options fading_channel_options_from(const keywords& given)
{
    fading_channel_options options;
    TAKE(snr_db);
    TAKE(hold);
    TAKE(vlen);
    TAKE(csi);
    TAKE(matrices);
    TAKE(shuffle);
    TAKE(seed);
    TAKE(packet_subcarriers);
    TAKE(profile);
    TAKE(delays);
    TAKE(powers_db);
#define NUMBER TAKE_LISTED
#define OTHER TAKE_LISTED
#include "simulation/options.def"
    return options;
}

error_counter_options error_counter_options_from(const keywords& given)
{
    error_counter_options options;
    TAKE(input);
    TAKE(frame_bits);
    TAKE(limit);
    TAKE(align);
    TAKE(weighted);
    TAKE(hold);
    return options;
}

pilot_options pilot_options_from(const keywords& given)
{
    pilot_options options;
    TAKE(hold);
    TAKE(vlen);
    TAKE(repeats);
    TAKE(length_tag);
    return options;
}

py::list detection_options()
{
    py::list rows;
#define NUMBER NUMBER_ROW
#define CHOICE CHOICE_ROW
#define OTHER OTHER_ROW
#include "plan/options.def"
    return rows;
}

py::list fading_options()
{
    py::list rows;
#define NUMBER NUMBER_ROW
#define OTHER OTHER_ROW
#include "simulation/options.def"
    return rows;
}

} // namespace

void bind_blocks(py::module& module)
{
    bind_block<encoder>(module, "encoder", encoder_options_from);
    bind_block<pilot_inserter>(module, "pilot_inserter", pilot_options_from);
    bind_block<channel_estimator>(module, "channel_estimator", pilot_options_from);
    bind_block<detector>(module, "detector", detector_options_from<detector_options>)
        .def("_set_algorithm_options", &set_algorithm_options<detector>)
        .def("_restore_option", &detector::restore_option)
        .def("_set_noise_vars", &detector::set_noise_vars)
        .def("_set_channel", &detector::set_channel)
        .def("_stats", &detector::stats);
    bind_block<fading_channel>(module, "fading_channel", fading_channel_options_from)
        .def("_set_snr_db", &fading_channel::set_snr_db)
        .def("noise_var", &fading_channel::noise_var,
             "The variance of one complex noise sample.");
    module.attr("detection_options") = detection_options();
    module.attr("fading_options") = fading_options();
    module.attr("delay_profiles") = names_from(delay_profile_name);
    bind_block<error_counter>(module, "error_counter", error_counter_options_from)
        .def("_counts", &error_counter::counts)
        .def("reset", &error_counter::reset, "Start counting afresh.");
}
