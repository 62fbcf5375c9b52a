// SPDX-License-Identifier: GPL-3.0-or-later
// One call of the kernel, with its result in the form that the detector block puts out.
#pragma once

#include "detector_stats.h"
#include "support/label_stream.h"
#include "support/thread_time.h"
#include <boost/thread/thread_only.hpp>
#include <cstring>
#include <gnuradio/io_signature.h>
#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

class detector_output
{
public:
    detector_output(const scheme& scheme, const std::string& form, size_t max_codewords)
        : d_scheme(scheme), d_soft(form == "llr"), d_as_points(form == "points"),
          d_equalised(form == "equalised"), d_stream(scheme, form == "bits" || d_soft),
          d_item_size(ports(scheme, form)->sizeof_stream_item(0)),
          d_labels(max_codewords * scheme.symbols_per_codeword()), d_nodes(max_codewords),
          d_status(max_codewords), d_unexplained(max_codewords), d_fallback(max_codewords)
    {
        if (d_as_points || d_equalised)
            d_stream.form = LABELS_AS_INTS; // so that any constellation fits
        set_scheme(scheme);
    }

    void count_cost(const detector_options& options)
    {
        if (options.count_flops)
            one_of("output, with count_flops,", options.output, {"bits", "labels", "points"});
        d_is_timed = options.count_time;
        d_flops.resize(options.count_flops ? d_nodes.size() : 0);
    }

    static gr::io_signature::sptr ports(const scheme& scheme, const std::string& form)
    {
        if (one_of("output", form, {"bits", "labels", "points", "llr", "equalised"}) ==
            "equalised")
            return gr::io_signature::makev(1, 2, {sizeof(gr_complex), sizeof(float)});
        const size_t size = form == "llr"      ? sizeof(float)
                            : form == "points" ? sizeof(gr_complex)
                                               : label_stream(scheme, form).item_size();
        return gr::io_signature::make(1, 1, static_cast<int>(size));
    }

    void set_scheme(const scheme& scheme)
    {
        d_scheme = scheme;
        d_stream.set_sizes(scheme);
        if (d_soft && d_stream.cycle > 1 &&
            d_padded.size() < d_labels.size() * scheme.bits_per_symbol())
            d_padded.resize(d_labels.size() * scheme.bits_per_symbol());
    }

    const scheme& current_scheme() const { return d_scheme; }
    bool is_soft() const { return d_soft; }
    const label_stream& stream() const { return d_stream; }

    // Both write from codeword `first` of the ports on. This one throws std::invalid_argument
    // if the kernel refuses. When the flowgraph stops, it leaves as any wait in the scheduler
    // does, by boost::thread_interrupted.
    void detect(mimodet_detector* kernel, mimodet_input input, const gr_vector_void_star& ports,
                size_t first, detector_stats& stats)
    {
        void* out = at(ports, 0, first);
        const bool is_padded = d_soft && d_stream.cycle > 1;
        input.interrupted = [](void*) -> int {
            return boost::this_thread::interruption_requested();
        };
        mimodet_output output = MIMODET_OUTPUT_INIT;
        output.labels = d_soft || d_equalised ? nullptr : d_labels.data();
        output.llrs = is_padded ? d_padded.data() : d_soft ? static_cast<float*>(out) : nullptr;
        output.equalised = d_equalised ? static_cast<float*>(out) : nullptr;
        output.sinr = ports.size() > 1 ? static_cast<float*>(at(ports, 1, first)) : nullptr;
        output.nodes = d_nodes.data();
        output.status = d_status.data();
        output.unexplained = d_unexplained.data();
        output.fallback = d_fallback.data();
        if (!d_flops.empty())
            stats.add_cost(0, flops_of(kernel, input));
        const uint64_t start = d_is_timed ? thread_nanoseconds() : 0;
        run(kernel, input, output);
        if (d_is_timed)
            stats.add_cost(thread_nanoseconds() - start, 0);
        const size_t symbols = input.count * d_stream.symbols;
        if (d_as_points)
            check_kernel(mimodet_points(d_scheme.get(), d_labels.data(), symbols, MIMODET_FLOAT,
                                        out) == 0);
        else if (is_padded)
            drop_padding(&d_stream, d_padded.data(), d_scheme.bits_per_symbol(), symbols,
                         static_cast<float*>(out));
        else if (output.labels)
            write_labels(&d_stream, d_labels.data(), symbols, out);
        stats.add_work(d_scheme.get(), output, input.count);
    }

    void write_zeros(const gr_vector_void_star& ports, size_t first, size_t codewords) const
    {
        for (size_t port = 0; port < ports.size(); port++)
            std::memset(at(ports, port, first), 0, codewords * codeword_bytes(port));
    }

private:
    static void run(mimodet_detector* kernel, const mimodet_input& input,
                    const mimodet_output& output)
    {
        if (mimodet_detect(kernel, &input, &output) != 0) {
            boost::this_thread::interruption_point();
            check_kernel(false);
        }
    }

    uint64_t flops_of(mimodet_detector* kernel, const mimodet_input& input)
    {
        mimodet_output output = MIMODET_OUTPUT_INIT;
        output.labels = d_labels.data();
        output.flops = d_flops.data();
        run(kernel, input, output);
        return std::accumulate(d_flops.data(), d_flops.data() + input.count, int64_t{0});
    }

    size_t codeword_bytes(size_t port) const
    {
        return d_stream.items_per_codeword() * (port ? sizeof(float) : d_item_size);
    }

    void* at(const gr_vector_void_star& ports, size_t port, size_t codeword) const
    {
        return static_cast<char*>(ports[port]) + codeword * codeword_bytes(port);
    }

    scheme d_scheme;
    const bool d_soft, d_as_points, d_equalised;
    label_stream d_stream;
    const size_t d_item_size;
    std::vector<int32_t> d_labels;
    std::vector<float> d_padded;
    bool d_is_timed = false;
    std::vector<int64_t> d_nodes, d_flops;
    std::vector<uint8_t> d_status, d_unexplained, d_fallback;
};

} // namespace gr::mimodet
