// SPDX-License-Identifier: GPL-3.0-or-later
// Waveforms on NumPy arrays, which the Python side has given the right shape, and their blocks.
#include "bindings.h"
#include "waveform/kernel_receiver.h"

using namespace gr::mimodet;

namespace
{

using complex_array = dense_array<gr_complex>;

const float* parts_of(const gr_complex* values)
{
    return reinterpret_cast<const float*>(values);
}

waveform make_waveform(const complex_array& known, const dense_array<int32_t>& cp_lens)
{
    mimodet_waveform_config config = MIMODET_WAVEFORM_CONFIG_INIT;
    config.symbols = static_cast<int>(known.shape(0));
    config.subcarriers = static_cast<int>(known.shape(1));
    config.n_tx = static_cast<int>(known.shape(2));
    config.known = parts_of(known.data());
    config.cp_lens = cp_lens.data();
    return waveform(config);
}

complex_array pilot_grid(int fft_len, const std::vector<int32_t>& carriers, int n_tx,
                         int data_symbols)
{
    const auto fill = [&](gr_complex* known) {
        const int symbols = mimodet_pilot_grid(fft_len, carriers.data(), carriers.size(), n_tx,
                                               data_symbols, reinterpret_cast<float*>(known));
        check_kernel(symbols > 0);
        return symbols;
    };
    complex_array known(std::vector<py::ssize_t>{fill(nullptr), fft_len, n_tx});
    fill(known.mutable_data());
    return known;
}

void modulate_into(const waveform& waveform, const scheme& scheme, const complex_array& x,
                   py::array& samples)
{
    auto* out = static_cast<float*>(samples.mutable_data());
    const size_t frames = x.shape(0);
    const py::gil_scoped_release unlocked;
    check_kernel(
        mimodet_modulate(waveform.get(), scheme.get(), parts_of(x.data()), frames, out) == 0);
}

// A flat copy.
complex_array copy_of(const float* parts, size_t count)
{
    return complex_array(static_cast<py::ssize_t>(count), complex_of(parts));
}

py::dict figures_of(const mimodet_frame& frame, const scheme& scheme)
{
    const py::array_t<gr_complexd> covariance(
        std::vector<py::ssize_t>{scheme.n_rx(), scheme.n_rx()},
        reinterpret_cast<const gr_complexd*>(frame.noise_cov));
    py::dict figures;
    figures["noise"] = py::make_tuple(frame.noise_var, covariance, frame.tx_evm);
    figures["frequency_offset"] = py::array_t<double>(scheme.n_tx(), frame.frequency_offsets);
    return figures;
}

py::dict estimate_channel(const waveform& waveform, const scheme& scheme,
                          const complex_array& y, int passes)
{
    const kernel_receiver receiver = make_receiver(scheme, waveform, passes, true);
    const mimodet_frame* frame = nullptr;
    {
        const py::gil_scoped_release unlocked;
        frame = mimodet_estimate_channel(receiver.get(), parts_of(y.data()));
    }
    check_kernel(frame != nullptr);
    py::dict figures = figures_of(*frame, scheme);
    figures["h"] = copy_of(frame->grid_h, y.size() * scheme.n_tx());
    return figures;
}

// `pieces` yields (n_rx, count) arrays, so that Python can read a long recording bit by bit.
py::list receive(const waveform& waveform, const scheme& scheme, const py::iterable& pieces,
                 int passes)
{
    const kernel_receiver receiver = make_receiver(scheme, waveform, passes, false);
    const size_t values = waveform.codewords(scheme) * scheme.slots() * scheme.n_rx();
    py::list frames;
    const mimodet_frame* frame = nullptr;
    const auto feed = [&](const float* const* antennas, size_t count) {
        int64_t taken = 0;
        {
            const py::gil_scoped_release unlocked;
            taken = mimodet_receive(receiver.get(), antennas, count, &frame);
        }
        check_kernel(taken >= 0);
        if (frame) {
            py::dict figures = figures_of(*frame, scheme);
            figures["position"] = frame->position;
            figures["y"] = copy_of(frame->y, values);
            figures["h"] = copy_of(frame->h, values * scheme.n_tx());
            frames.append(figures);
        }
        return taken;
    };
    for (const py::handle& given : pieces) {
        const auto piece = given.cast<complex_array>();
        std::vector<const float*> antennas(scheme.n_rx());
        for (py::ssize_t done = 0; done < piece.shape(1);) {
            for (int rx = 0; rx < scheme.n_rx(); rx++)
                antennas[rx] = parts_of(piece.data(rx, done));
            done += feed(antennas.data(), piece.shape(1) - done);
        }
    }
    do
        feed(nullptr, 0);
    while (frame);
    return frames;
}

waveform_modulator_options modulator_options_from(const keywords& given)
{
    waveform_modulator_options options;
    TAKE(gap);
    TAKE(length_tag);
    return options;
}

waveform_receiver_options receiver_options_from(const keywords& given)
{
    waveform_receiver_options options;
    TAKE(passes);
    TAKE(input);
    TAKE(channel_per_slot);
    TAKE(length_tag);
    return options;
}

} // namespace

void bind_waveform(py::module& module)
{
    py::class_<waveform>(module, "waveform")
        .def(py::init(&make_waveform))
        .def("samples", &waveform::samples)
        .def("codewords", &waveform::codewords)
        .def("modulate", &modulate_into)
        .def("estimate_channel", &estimate_channel)
        .def("receive", &receive);
    module.def("pilot_grid", &pilot_grid);
    bind_block<waveform_modulator, waveform>(module, "waveform_modulator",
                                             modulator_options_from);
    bind_block<waveform_receiver, waveform>(module, "waveform_receiver", receiver_options_from)
        .def("_measurements", &waveform_receiver::measurements);
}
