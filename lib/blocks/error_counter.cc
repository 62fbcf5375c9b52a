// SPDX-License-Identifier: GPL-3.0-or-later
#include "label_stream.h"
#include "streams.h"
#include "streams/tally.h"
#include "tags.h"
#include <gnuradio/mimodet/error_counter.h>
#include <mutex>

namespace gr::mimodet
{
namespace
{

// A frame must fit well inside the scheduler's default buffer.
constexpr int max_frame_bits = 16384;

label_stream counted_stream(const scheme& scheme, const error_counter_options& options)
{
    label_stream stream(scheme, options.input);
    if (in_range("frame_bits", options.frame_bits, 0, max_frame_bits)) {
        one_of("input, with frame_bits,", options.input, {"bits"});
        stream.cycle = stream.bits[0] = 1;
        stream.symbols = options.frame_bits;
    }
    return stream;
}

class error_counter_impl : public error_counter
{
public:
    error_counter_impl(const scheme& scheme, const error_counter_options& options)
        : gr::block("mimodet_error_counter",
                    gr::io_signature::make(2, 2, counted_stream(scheme, options).item_size()),
                    gr::io_signature::make(0, 1, sizeof(float))),
          d_input(counted_stream(scheme, options)), d_symbols(d_input.symbols),
          d_items(d_input.items_per_codeword()),
          d_hold(in_range("hold", options.hold, 1, max_hold)),
          d_streams(options.frame_bits ? 0 : d_symbols),
          d_limit(options.limit ? options.limit : UINT64_MAX),
          d_max_queued(2 * size_t{MIMODET_MAX_SUBCARRIERS} * scheme.symbols_per_codeword() *
                       scheme.bits_per_symbol()),
          d_sent(2 * size_t{max_frame_bits}), d_detected(d_sent.size())
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    pmt::pmt_t counts() const override
    {
        const std::lock_guard lock(d_mutex);
        error_tally tally = d_tally;
        close_interval(&tally);
        const uint64_t symbols = tally.codewords * d_symbols;
        const uint64_t bits = tally.codewords * d_input.bits_per_codeword();
        const pmt::pmt_t by_stream = pmt::make_vector(d_streams, pmt::PMT_NIL);
        for (int stream = 0; stream < d_streams; stream++)
            pmt::vector_set(by_stream, stream,
                            pmt::from_uint64(tally.bit_errors_by_symbol[stream]));
        return dictionary(
            {{"bits", pmt::from_uint64(bits)},
             {"symbols", pmt::from_uint64(symbols)},
             {"codewords", pmt::from_uint64(tally.codewords)},
             {"bit_errors", pmt::from_uint64(tally.bit_errors)},
             {"symbol_errors", pmt::from_uint64(tally.symbol_errors)},
             {"codeword_errors", pmt::from_uint64(tally.codeword_errors)},
             {"ber", share(tally.bit_errors, bits)},
             {"ser", share(tally.symbol_errors, symbols)},
             {"cer", share(tally.codeword_errors, tally.codewords)},
             {"blocks", pmt::from_uint64(tally.intervals)},
             {"bit_errors_by_stream", pmt::to_tuple(by_stream)},
             {"worst_block", pmt::from_uint64(tally.worst_interval)},
             {"squared_block_errors", pmt::from_double(tally.squared_interval_errors)}});
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_tally = {};
    }

    bool start() override
    {
        if (streams_are_new(*this)) {
            d_queue.clear();
            d_queue_start = 0;
        }
        return true;
    }

    // The source often feeds both this block and the link. If the link holds more than a buffer
    // of data before it gives any, the sent data must wait here, or it would stop the source.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        const input_state sent = state_of_input(*this, 0);
        const bool makes_room = !sent.done && sent.available > sent.capacity / 2 &&
                                sent.available >= 2 * static_cast<size_t>(d_items) &&
                                d_queue.size() - d_queue_start < d_max_queued;
        required[0] = makes_room ? 2 * d_items : d_items;
        required[1] = makes_room ? 0 : d_items;
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (available[1] < d_items) {
            // One stays, since the scheduler ends a sink whose input is empty and done.
            enqueue(static_cast<const char*>(in[0]), available[0] / d_items - 1);
            return 0;
        }
        const size_t codeword_bytes = static_cast<size_t>(d_items) * d_input.item_size();
        const auto queued = static_cast<int>((d_queue.size() - d_queue_start) / codeword_bytes);
        const int codewords =
            std::min({outputs, queued ? queued : available[0] / d_items, available[1] / d_items,
                      static_cast<int>(d_sent.size()) / d_symbols});
        const size_t labels = static_cast<size_t>(codewords) * d_symbols;
        read_labels(&d_input, queued ? &d_queue[d_queue_start] : in[0], labels, d_sent.data());
        read_labels(&d_input, in[1], labels, d_detected.data());
        d_queue_start += queued ? codewords * codeword_bytes : 0;
        consume(0, queued ? 0 : codewords * d_items);
        consume(1, codewords * d_items);
        const std::lock_guard lock(d_mutex);
        const size_t counted = std::min<uint64_t>(codewords, d_limit - d_tally.codewords);
        auto* ber = out.empty() ? nullptr : static_cast<float*>(out[0]);
        tally_errors(&d_tally, d_sent.data(), d_detected.data(), counted, d_symbols,
                     d_input.bits_per_codeword(), d_hold, ber);
        if (ber && d_tally.codewords == d_limit)
            std::fill(ber + counted, ber + codewords,
                      pmt::to_float(
                          share(d_tally.bit_errors, d_limit * d_input.bits_per_codeword())));
        return codewords;
    }

private:
    void enqueue(const char* sent, int codewords)
    {
        if (d_queue_start > d_queue.size() / 2)
            d_queue.erase(d_queue.begin(),
                          d_queue.begin() +
                              static_cast<ptrdiff_t>(std::exchange(d_queue_start, 0)));
        d_queue.insert(d_queue.end(), sent, sent + codewords * d_items * d_input.item_size());
        consume(0, codewords * d_items);
    }

    const label_stream d_input;
    const int d_symbols, d_items, d_hold, d_streams;
    const uint64_t d_limit;
    const size_t d_max_queued; // bytes: two of the longest periods
    std::vector<char> d_queue;
    size_t d_queue_start = 0;
    std::vector<int32_t> d_sent, d_detected;
    mutable std::mutex d_mutex;
    error_tally d_tally{};
};

} // namespace

error_counter::sptr error_counter::make(const scheme& scheme,
                                        const error_counter_options& options)
{
    return gnuradio::make_block_sptr<error_counter_impl>(scheme, options);
}

} // namespace gr::mimodet
