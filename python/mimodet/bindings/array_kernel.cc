// SPDX-License-Identifier: GPL-3.0-or-later
// Detection of NumPy arrays, whose shapes the Python side has checked.
#include "bindings.h"
#include "support/kernel_cache.h"
#include "support/rate_limit.h"

namespace
{

// Lets Ctrl-C end a long call. Taking the GIL may wait for another thread, so it is done
// seldom.
int signal_raised(void* rate)
{
    if (!static_cast<gr::mimodet::rate_limit*>(rate)->allows())
        return 0;
    const py::gil_scoped_acquire locked;
    return PyErr_CheckSignals();
}

// Copies only an array that is not so already.
template <typename Value>
py::array as_dense(const py::handle& values)
{
    constexpr int aligned = py::detail::npy_api::NPY_ARRAY_ALIGNED_;
    return py::array_t<Value, py::array::c_style | py::array::forcecast | aligned>(
        py::reinterpret_borrow<py::object>(values));
}

template <typename Value>
void take_if(std::string_view key, std::string_view name, const void* data, Value*& field)
{
    if (key == name)
        field = static_cast<Value*>(const_cast<void*>(data));
}

// Calls of one shape. Any thread may make them: it takes the cached detector while it holds the
// GIL, or makes another if a second thread has that one.
class array_kernel
{
public:
    // The count, the hold and the noise's hold, and then the fields of kernel_layout.
    using call_layout = std::tuple<size_t, size_t, size_t, int, std::vector<int32_t>, bool>;

    array_kernel(gr::mimodet::scheme scheme, const py::dict& options, const call_layout& layout)
        : d_scheme(std::move(scheme)),
          d_options(std::make_shared<gr::mimodet::algorithm_options>(
              algorithm_options_from<gr::mimodet::algorithm_options>(keywords(options))))
    {
        std::tie(d_input.count, d_input.hold, d_input.noise_hold, d_layout.vlen,
                 d_layout.carriers, d_layout.channel_per_slot) = layout;
    }

    // `arrays` names the optional inputs and the outputs as the C structs do.
    void detect(const py::handle& y, const py::handle& h, double noise_var, bool is_double,
                bool double_precision, const py::dict& arrays)
    {
        const auto dense =
            is_double || double_precision ? as_dense<gr_complexd> : as_dense<gr_complex>;
        const py::array samples = dense(y), channels = dense(h);
        mimodet_input input = d_input;
        mimodet_output output = MIMODET_OUTPUT_INIT;
        int32_t* corners = nullptr;
        input.precision = double_precision ? MIMODET_DOUBLE
                          : is_double      ? MIMODET_MIXED
                                           : MIMODET_FLOAT;
        input.y = samples.data();
        input.h = channels.data();
        input.noise_var = noise_var;
        for (const auto& [name, array] : arrays) {
            if (array.is_none())
                continue;
            const std::string_view key = PyUnicode_AsUTF8(name.ptr());
            const void* data = py::reinterpret_borrow<py::array>(array).data();
            take_if(key, "noise_vars", data, input.noise_vars);
            take_if(key, "noise_covs", data, input.noise_covs);
            take_if(key, "priors", data, input.priors);
            take_if(key, "labels", data, output.labels);
            take_if(key, "llrs", data, output.llrs);
            take_if(key, "nodes", data, output.nodes);
            take_if(key, "status", data, output.status);
            take_if(key, "flops", data, output.flops);
            take_if(key, "unexplained", data, output.unexplained);
            take_if(key, "fallback", data, output.fallback);
            take_if(key, "equalised", data, output.equalised);
            take_if(key, "sinr", data, output.sinr);
            take_if(key, "corners", data, corners);
        }
        run(input, output, corners);
    }

private:
    void run(mimodet_input input, const mimodet_output& output, int32_t* corners)
    {
        gr::mimodet::rate_limit signal_checks(std::chrono::milliseconds(50));
        signal_checks.allows();
        input.interrupted = signal_raised;
        input.interrupt_context = &signal_checks;
        // MIMODET_ISA may have changed.
        if (const char* isa = mimodet_isa(); std::exchange(d_isa, isa) != isa)
            d_kernels.clear();
        const auto make = [&] {
            return make_kernel_detector(d_scheme.get(), *d_options, d_layout, false);
        };
        const auto& cached = d_kernels.get(d_scheme, d_options, make);
        const gr::mimodet::kernel_detector detector = cached.use_count() > 1 ? make() : cached;
        const int result = [&] {
            const py::gil_scoped_release unlocked;
            return corners ? mimodet_zero_sphere_box(detector.get(), &input, corners)
                           : mimodet_detect(detector.get(), &input, &output);
        }();
        if (PyErr_Occurred())
            throw py::error_already_set();
        gr::mimodet::check_kernel(result == 0);
    }

    const gr::mimodet::scheme d_scheme;
    const gr::mimodet::shared_options d_options;
    gr::mimodet::kernel_layout d_layout;
    mimodet_input d_input = MIMODET_INPUT_INIT;
    gr::mimodet::kernel_cache<gr::mimodet::scheme> d_kernels;
    const char* d_isa = nullptr;
};

} // namespace

void bind_array_kernel(py::module& module)
{
    py::class_<array_kernel>(module, "array_kernel")
        .def(py::init<gr::mimodet::scheme, const py::dict&, const array_kernel::call_layout&>())
        .def("detect", &array_kernel::detect);
}
