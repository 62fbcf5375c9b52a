// SPDX-License-Identifier: GPL-3.0-or-later
#include "counter_inputs.h"
#include "streams/slip_watch.h"
#include "streams/tally.h"
#include "support/label_stream.h"
#include "support/tags.h"
#include "weight_input.h"
#include <gnuradio/mimodet/error_counter.h>
#include <mutex>
#include <optional>

namespace gr::mimodet
{
namespace
{

constexpr int max_frame_bits = 65536;
// A deep fade can spoil so many items in a row, so a shorter doubt gets no warning.
constexpr uint64_t usual_doubt = 16384;

label_stream counted_stream(const scheme& scheme, const error_counter_options& options)
{
    label_stream stream(scheme, one_of("input", options.input, {"bits", "labels", "packed"}) !=
                                    "labels");
    if (in_range("frame_bits", options.frame_bits, 0, max_frame_bits)) {
        one_of("input, with frame_bits,", options.input, {"bits", "packed"});
        stream.cycle = stream.bits[0] = 1;
        stream.symbols = options.frame_bits;
    }
    return stream;
}

aligner_config pairing_of(const scheme& scheme, const error_counter_options& options)
{
    const label_stream stream = counted_stream(scheme, options);
    aligner_config config{};
    config.item_bytes = stream.item_size();
    config.item_bits = stream.form == LABELS_AS_BITS
                           ? 1
                           : *std::min_element(stream.bits, stream.bits + stream.cycle);
    config.codeword_items = stream.items_per_codeword();
    config.is_packed = options.input == "packed";
    config.follows_slips = options.align;
    // Two of the longest periods, which a link may hold before it gives any.
    config.least_queue = 2 * size_t{MIMODET_MAX_SUBCARRIERS} * scheme.symbols_per_codeword() *
                         scheme.bits_per_symbol();
    return config;
}

gr::io_signature::sptr counter_ports(const scheme& scheme, const error_counter_options& options)
{
    const int size = counted_stream(scheme, options).item_size();
    if (options.weighted && options.align)
        throw std::invalid_argument("weighted excludes align: the draws that matter have many "
                                    "errors, and could be taken for losses");
    return options.weighted ? gr::io_signature::makev(3, 3, {size, size, sizeof(double)})
                            : gr::io_signature::make(2, 2, size);
}

// Adds the weighted sums to a counter's dictionary, and puts their rates in place of its own.
pmt::pmt_t with_weights(pmt::pmt_t counts, weighted_tally tally, const label_stream& format,
                        int streams)
{
    close_weighted_interval(&tally);
    const double codewords = std::max(static_cast<double>(tally.count), 1.0);
    for (const auto& [key, value] : std::initializer_list<std::pair<const char*, double>>{
             {"ber", tally.bits.total / codewords / format.bits_per_codeword()},
             {"ser", tally.symbol_errors / codewords / format.symbols},
             {"cer", tally.codewords.total / codewords},
             {"weighted_bit_errors", tally.bits.total},
             {"weighted_symbol_errors", tally.symbol_errors},
             {"weighted_codeword_errors", tally.codewords.total},
             {"squared_weighted_bit_errors", tally.bits.squares},
             {"squared_weighted_codeword_errors", tally.codewords.squares},
             {"worst_weighted_bit_errors", tally.bits.worst},
             {"worst_weighted_codeword_errors", tally.codewords.worst}})
        counts = pmt::dict_add(counts, pmt::intern(key), pmt::from_double(value));
    const pmt::pmt_t by_stream = pmt::make_vector(streams, pmt::PMT_NIL);
    for (int stream = 0; stream < streams; stream++)
        pmt::vector_set(by_stream, stream,
                        pmt::from_double(tally.bit_errors_by_symbol[stream]));
    return pmt::dict_add(counts, pmt::intern("weighted_bit_errors_by_stream"),
                         pmt::to_tuple(by_stream));
}

class error_counter_impl : public error_counter
{
public:
    error_counter_impl(const scheme& scheme, const error_counter_options& options)
        : gr::block("mimodet_error_counter", counter_ports(scheme, options),
                    gr::io_signature::make(0, 1, sizeof(float))),
          d_format(counted_stream(scheme, options)), d_pairing(pairing_of(scheme, options)),
          d_bits(d_format.bits_per_codeword()),
          d_hold(in_range("hold", options.hold, 1, max_hold)),
          d_streams(options.frame_bits ? 0 : d_format.symbols),
          d_run_codewords(1 + (WATCHED_BITS - 1) / d_bits),
          d_limit(options.limit ? options.limit : UINT64_MAX), d_inputs(d_pairing),
          d_sent(d_run_codewords * d_format.symbols), d_detected(d_sent.size())
    {
        set_tag_propagation_policy(TPP_DONT);
        d_watch.config = d_pairing;
        if (options.weighted)
            restart_weights();
    }

    ~error_counter_impl() override { aligner_destroy(d_watch.trial); }

    pmt::pmt_t counts() const override
    {
        const std::lock_guard lock(d_mutex);
        error_tally tally = d_tally;
        close_interval(&tally);
        const uint64_t symbols = tally.codewords * d_format.symbols;
        const uint64_t bits = tally.codewords * d_bits;
        const pmt::pmt_t by_stream = pmt::make_vector(d_streams, pmt::PMT_NIL);
        for (int stream = 0; stream < d_streams; stream++)
            pmt::vector_set(by_stream, stream,
                            pmt::from_uint64(tally.bit_errors_by_symbol[stream]));
        const pmt::pmt_t counts = dictionary(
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
             {"squared_block_errors", pmt::from_double(tally.squared_interval_errors)},
             {"lost_bits", pmt::from_uint64(in_bits(d_lost_items))},
             {"extra_bits", pmt::from_uint64(in_bits(d_extra_items))},
             {"delay", pmt::from_long(in_bits(d_delay))},
             {"bits_in_use", pmt::from_long(d_bits_in_use)},
             {"out_of_step", pmt::from_bool(d_watch.delay != 0)},
             {"in_doubt", pmt::from_bool(d_is_in_doubt)},
             {"wrong_input", pmt::from_bool(d_has_wrong_input)}});
        return d_weights ? with_weights(counts, d_weighted, d_format, d_streams) : counts;
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_tally = {};
        d_weighted = {};
        d_lost_items = d_extra_items = 0;
    }

    bool start() override
    {
        if (streams_are_new(*this) || d_pairing.follows_slips) {
            const std::lock_guard lock(d_mutex);
            d_inputs.restart();
            if (d_weights)
                restart_weights();
            d_delay = d_watch.delay = 0;
            d_watch.longest_doubt = 0;
        }
        return true;
    }

    // What still waits for its place is settled now, since no more data comes.
    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_pairing.follows_slips) {
            aligner_end(d_inputs.pairs(), SENT_SIDE);
            aligner_end(d_inputs.pairs(), DETECTED_SIDE);
            count_pairs(SIZE_MAX, nullptr);
        }
        end_watch(&d_watch);
        warn_of_slips(true);
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (!d_may_have_pairs)
            d_inputs.forecast(*this, required);
        if (!d_may_have_pairs && d_weights)
            d_weights->forecast(*this, required);
    }

    int general_work(int outputs, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        read_first_tags();
        d_inputs.read(*this, available, in);
        if (d_weights)
            d_weights->read(*this, available[weight_input::port], in[weight_input::port]);
        const std::lock_guard lock(d_mutex);
        auto* ber = out.empty() ? nullptr : static_cast<float*>(out[0]);
        const size_t codewords = count_pairs(
            std::min(ber ? outputs : SIZE_MAX, d_weights ? d_weights->size() : SIZE_MAX), ber);
        d_bits_in_use = d_inputs.bits_seen(SENT_SIDE) | d_inputs.bits_seen(DETECTED_SIDE);
        warn_of_input();
        warn_of_slips(d_tally.codewords == d_limit);
        d_may_have_pairs = codewords > 0;
        if (d_weights && !d_weights->size())
            return d_weights->is_over() && !codewords ? WORK_DONE : static_cast<int>(codewords);
        return !codewords && aligner_is_over(d_inputs.pairs()) ? WORK_DONE
                                                               : static_cast<int>(codewords);
    }

private:
    void restart_weights()
    {
        d_weights.emplace(1 + std::max<size_t>(d_pairing.least_queue, 8 * LONGEST_DELAY) /
                                  d_pairing.codeword_items);
    }

    // What an importance source says of its data and its weights.
    void read_first_tags()
    {
        if (d_weights && nitems_read(weight_input::port) == 0)
            for (const gr::tag_t& tag : tags_on_input(*this, weight_input::port, 1))
                d_hold = std::max(d_hold, packet_length(tag, d_keys.hold));
        if (d_weights || nitems_read(SENT_SIDE) != 0)
            return;
        const std::lock_guard lock(d_mutex);
        for (const gr::tag_t& tag : tags_on_input(*this, SENT_SIDE, 1))
            if (tag.key == d_keys.weighted && !std::exchange(d_has_wrong_input, true))
                d_logger->warn(
                    "the data comes from an importance source, so these rates are far "
                    "too high. Set weighted=True, and connect the weights");
    }

    int64_t in_bits(int64_t items) const
    {
        return items * d_bits / static_cast<int64_t>(d_pairing.codeword_items);
    }

    // Returns the codewords that it took. `ber`, if not null, gets a value for each.
    size_t count_pairs(size_t most, float* ber)
    {
        size_t done = 0;
        aligned_run run;
        while (done < most &&
               aligner_take(d_inputs.pairs(), std::min(d_run_codewords, most - done), &run)) {
            count_run(run, ber ? ber + done : nullptr);
            done += run.codewords;
        }
        d_delay = d_pairing.follows_slips ? aligner_delay(d_inputs.pairs()) : d_watch.delay;
        return done;
    }

    void count_run(aligned_run run, float* ber)
    {
        const size_t taken = run.codewords;
        const uint64_t errors_before = d_tally.bit_errors;
        if (d_tally.codewords < d_limit) {
            d_lost_items += static_cast<int64_t>(run.lost_items);
            d_extra_items += static_cast<int64_t>(run.extra_items);
        }
        run.codewords = std::min<uint64_t>(taken, d_limit - d_tally.codewords);
        if (run.codewords) {
            read_labels(&d_format, run.sent, run.codewords * d_format.symbols, d_sent.data());
            read_labels(&d_format, run.detected, run.codewords * d_format.symbols,
                        d_detected.data());
            tally_errors(&d_tally, d_sent.data(), d_detected.data(), run.codewords,
                         d_format.symbols, d_bits, d_hold, ber);
        }
        if (d_weights) {
            tally_weighted_errors(&d_weighted, d_sent.data(), d_detected.data(),
                                  d_weights->take(taken), run.codewords, d_format.symbols,
                                  d_bits, d_hold, ber);
        }
        if (run.codewords && !d_pairing.follows_slips) {
            watch_run(&d_watch, &run, run.codewords * d_bits,
                      d_tally.bit_errors - errors_before);
            if (d_tally.codewords == d_limit)
                end_watch(&d_watch);
        }
        if (ber && run.codewords < taken)
            std::fill(ber + run.codewords, ber + taken,
                      (d_weights ? d_weighted.bits.total + d_weighted.bits.open
                                 : static_cast<double>(d_tally.bit_errors)) /
                          static_cast<double>(d_limit * d_bits));
    }

    void warn_of_input()
    {
        const bool takes_single_bits = d_pairing.item_bits == 1 && !d_pairing.is_packed;
        for (const stream_side side : {SENT_SIDE, DETECTED_SIDE}) {
            const char* name = side == SENT_SIDE ? "sent" : "detected";
            if (d_format.form == LABELS_AS_BITS && takes_single_bits &&
                d_inputs.has_wide_bytes(side) && !std::exchange(d_has_wrong_input, true))
                d_logger->warn("the {:s} data has bytes above 1, of which only the lowest bit "
                               "counts. For eight bits in a byte, set input to \"packed\"",
                               name);
            if (!takes_single_bits && side == SENT_SIDE && d_inputs.has_single_bits(side) &&
                !std::exchange(d_has_wrong_input, true))
                d_logger->warn(
                    "the sent bytes are all 0 or 1, and each counts as several bits. "
                    "For one bit in a byte, set input to \"bits\"");
        }
    }

    void warn_of_slips(bool is_at_end)
    {
        const uint64_t half = d_tally.codewords * d_pairing.codeword_items / 2;
        const uint64_t worrying_doubt =
            is_at_end ? std::clamp<uint64_t>(half, WATCHED_BITS, usual_doubt) : usual_doubt;
        if (d_watch.delay && !std::exchange(d_has_warned_of_step, true))
            d_logger->warn(
                "the detected data is out of step, {:d} bits {:s}, so the counts are "
                "wrong. With align=True the counter follows delays and losses",
                std::abs(in_bits(d_watch.delay)),
                d_watch.delay > 0 ? "late" : "early, as after a loss");
        const uint64_t doubt =
            std::max(d_watch.longest_doubt, aligner_longest_doubt(d_inputs.pairs(), false));
        // An importance source fades whole frames on purpose.
        if (doubt >= worrying_doubt * (d_weights ? 64 : 1) && !d_watch.delay &&
            !std::exchange(d_is_in_doubt, true))
            d_logger->warn(
                "over 40% of {:d} bits in a row are wrong, and no delay has been found "
                "that fits them. The link is dead there, or the inputs are not the "
                "same data{:s}",
                in_bits(static_cast<int64_t>(doubt)),
                d_pairing.follows_slips ? "" : ", or align=True may find a longer delay");
    }

    const label_stream d_format;
    const aligner_config d_pairing;
    const int d_bits; // of a codeword
    uint64_t d_hold;
    const int d_streams;
    const size_t d_run_codewords;
    const uint64_t d_limit;
    counter_inputs d_inputs;
    std::optional<weight_input> d_weights;
    const tag_keys d_keys;
    std::vector<int32_t> d_sent, d_detected;
    bool d_may_have_pairs = false;
    bool d_has_warned_of_step = false;

    mutable std::mutex d_mutex; // guards what counts() reads, which is all below
    error_tally d_tally{};
    weighted_tally d_weighted{};
    slip_watch d_watch{};
    int64_t d_lost_items = 0, d_extra_items = 0, d_delay = 0;
    long d_bits_in_use = 0;
    bool d_has_wrong_input = false, d_is_in_doubt = false;
};

} // namespace

error_counter::sptr error_counter::make(const scheme& scheme,
                                        const error_counter_options& options)
{
    return gnuradio::make_block_sptr<error_counter_impl>(scheme, options);
}

} // namespace gr::mimodet
