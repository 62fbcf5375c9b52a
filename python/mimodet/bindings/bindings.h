/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include <gnuradio/mimodet/detector.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

void bind_kernel(py::module& module);
void bind_array_kernel(py::module& module);
void bind_blocks(py::module& module);
void bind_coding(py::module& module);
void bind_link(py::module& module);
void bind_waveform(py::module& module);

template <typename Value>
using dense_array = py::array_t<Value, py::array::c_style | py::array::forcecast>;

inline std::vector<std::string> names_from(const char* (*name_at)(size_t))
{
    std::vector<std::string> names;
    while (const char* name = name_at(names.size()))
        names.emplace_back(name);
    return names;
}

// Fills a struct of options from keywords. An absent keyword keeps the struct's default, which
// is noted, so that Python's signatures can show it without stating it again.
class keywords
{
public:
    explicit keywords(py::dict given) : d_given(std::move(given)) {}

    py::object defaults() const
    {
        return py::module::import("types").attr("SimpleNamespace")(**d_defaults);
    }

    template <typename Value>
    void take(const char* name, Value& field) const
    {
        if (d_given.contains(name))
            field = d_given[name].cast<Value>();
        else
            d_defaults[name] = field;
    }

    template <typename Value>
    void take(const char* name, std::vector<Value>& field) const
    {
        if (!d_given.contains(name) || d_given[name].is_none())
            return;
        const auto values = d_given[name].cast<dense_array<Value>>();
        field.assign(values.data(), values.data() + values.size());
    }

private:
    py::dict d_given, d_defaults;
};

// A block is built from a scheme, any `Parts`, and a dictionary of its options.
template <typename Block, typename... Parts, typename Options>
auto bind_block(py::module& module, const char* name, Options (*options_from)(const keywords&))
{
    py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>> bound(module, name);
    bound.def(py::init([options_from](const gr::mimodet::scheme& scheme, const Parts&... parts,
                                      const py::dict& given) {
        return Block::make(scheme, parts..., options_from(keywords(given)));
    }));
    const keywords none{py::dict()};
    options_from(none);
    bound.attr("_defaults") = none.defaults();
    return bound;
}

#define TAKE(field) given.take(#field, options.field)
#define TAKE_LISTED(field, ...) TAKE(field);

// The lines of a list such as plan/options.def, as tuples in `rows`, for Python's options.py.
#define NUMBER_ROW(name, minimum, maximum, ...)                                                \
    rows.append(py::make_tuple("number", #name, double{minimum}, double{maximum}, __VA_ARGS__));
#define CHOICE_ROW(name, ...) rows.append(py::make_tuple("choice", #name, __VA_ARGS__));
#define OTHER_ROW(name, ...) rows.append(py::make_tuple("other", #name, __VA_ARGS__));

template <typename Options>
Options algorithm_options_from(const keywords& given)
{
    Options options;
    TAKE(algorithm);
#define NUMBER TAKE_LISTED
#define CHOICE TAKE_LISTED
#define OTHER TAKE_LISTED
#include "plan/options.def"
    return options;
}

template <typename Options>
Options detector_options_from(const keywords& given)
{
    auto options = algorithm_options_from<Options>(given);
    TAKE(output);
    TAKE(csi);
    TAKE(hold);
    TAKE(vlen);
    TAKE(noise_var);
    TAKE(carriers);
    TAKE(channel_per_slot);
    TAKE(cp_len);
    TAKE(count_time);
    TAKE(count_flops);
    TAKE(length_tag);
    return options;
}

template <typename Block>
void set_algorithm_options(Block& block, const py::dict& given)
{
    block.set_algorithm_options(
        algorithm_options_from<gr::mimodet::algorithm_options>(keywords(given)));
}
