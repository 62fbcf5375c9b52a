// SPDX-License-Identifier: GPL-3.0-or-later
// The C API on NumPy arrays, which the Python side has made dense and of the right shape.
#include "bindings.h"
#include "estimation/blind_noise.h"
#include "estimation/pilot_cycle.h"
#include "support/kernel_detector.h"

using gr::mimodet::check_kernel;
using gr::mimodet::scheme;

namespace
{

using optional_array = std::optional<py::array>;

template <typename Value>
Value* data_or_null(optional_array& array)
{
    return array ? static_cast<Value*>(const_cast<void*>(array->data())) : nullptr;
}

mimodet_precision precision_of(const py::array& samples)
{
    return samples.itemsize() == sizeof(gr_complexd) ? MIMODET_DOUBLE : MIMODET_FLOAT;
}

py::dict abilities_of(const std::string& name)
{
    const unsigned abilities = mimodet_algorithm_abilities(name.c_str());
    return py::dict(py::arg("llrs") = (abilities & MIMODET_GIVES_LLRS) != 0,
                    py::arg("vector_path") = (abilities & MIMODET_HAS_VECTOR_PATH) != 0);
}

// Each constellation is a name or an array. `by_symbol` is false for one that all symbols
// share.
scheme make_scheme(int n_tx, int n_rx, const std::vector<py::object>& constellations,
                   bool by_symbol, const std::string& code, optional_array generator)
{
    std::vector<mimodet_constellation> listed;
    for (const py::object& given : constellations) {
        if (py::isinstance<py::str>(given)) {
            listed.push_back({PyUnicode_AsUTF8(given.ptr()), nullptr, 0});
            continue;
        }
        const auto points = given.cast<py::array>();
        listed.push_back({nullptr, static_cast<const double*>(points.data()),
                          static_cast<size_t>(points.size())});
    }
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    config.n_tx = n_tx;
    config.n_rx = n_rx;
    config.constellation = listed.at(0).name;
    config.points = listed[0].points;
    config.point_count = listed[0].point_count;
    config.constellations = by_symbol ? listed.data() : nullptr;
    config.constellation_count = listed.size();
    config.code = code.c_str();
    config.generator = data_or_null<double>(generator);
    config.generator_rows = generator ? generator->shape(0) : 0;
    config.generator_columns = generator ? generator->shape(1) : 0;
    return scheme(config);
}

template <auto Map>
void map_labels(const scheme& scheme, const dense_array<int32_t>& labels, py::array& out)
{
    const size_t count = labels.shape(0);
    const mimodet_precision precision = precision_of(out);
    void* values = out.mutable_data();
    const py::gil_scoped_release unlocked;
    check_kernel(Map(scheme.get(), labels.data(), count, precision, values) == 0);
}

std::pair<std::vector<gr_complexd>, double> noise_and_evm(const scheme& scheme,
                                                          const dense_array<sample>& y,
                                                          const dense_array<sample>& h,
                                                          optional_array sent)
{
    noise_model model;
    std::vector<gr_complexd> covariance(static_cast<size_t>(scheme.n_rx()) * scheme.n_rx());
    const int32_t* labels = data_or_null<int32_t>(sent);
    const py::gil_scoped_release unlocked;
    if (!estimate_noise(scheme.get(), y.data(), h.data(), labels, y.shape(0), &model,
                        reinterpret_cast<double*>(covariance.data())))
        throw std::bad_alloc();
    return {covariance, noise_model_evm(&model, scheme.symbol_energy())};
}

// (n_tx, slots, vlen)
py::array_t<sample> pilots_of(const scheme& scheme, int vlen, int repeats)
{
    const gr::mimodet::pilot_cycle cycle(scheme, {1, vlen, repeats});
    return py::array_t<sample>({scheme.n_tx(), cycle.known->slots, vlen}, cycle.known->pilots);
}

} // namespace

void bind_kernel(py::module& module)
{
    module.attr("version") = mimodet_version();
    module.attr("algorithms") = names_from(mimodet_algorithm_name);
    module.attr("available_isas") = names_from(mimodet_available_isa);
    module.def("abilities", &abilities_of);
    module.def("isa", [] {
        check_kernel(mimodet_isa() != nullptr);
        return mimodet_isa();
    });
    py::class_<scheme>(module, "scheme")
        .def(py::init(&make_scheme))
        .def_property_readonly("n_tx", &scheme::n_tx)
        .def_property_readonly("n_rx", &scheme::n_rx)
        .def_property_readonly("slots", &scheme::slots)
        .def_property_readonly("symbols_per_codeword", &scheme::symbols_per_codeword)
        .def_property_readonly("bits_per_symbol", &scheme::bits_per_symbol)
        .def("bits_of_symbol", &scheme::bits_of_symbol)
        .def_property_readonly("symbol_energy", &scheme::symbol_energy)
        .def_property_readonly("slot_energy", &scheme::slot_energy);
    module.def("advice_on_llrs", &gr::mimodet::advice_on_llrs);
    module.def("points", &map_labels<mimodet_points>);
    module.def("encode", &map_labels<mimodet_encode>);
    module.def("pilots", &pilots_of);
    module.def("estimate_noise", &noise_and_evm);
}
