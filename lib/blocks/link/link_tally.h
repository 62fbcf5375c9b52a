// SPDX-License-Identifier: GPL-3.0-or-later
// What a link's receiver counts.
#pragma once

#include "link_decoder.h"
#include "support/tags.h"
#include <deque>

namespace gr::mimodet
{

struct link_tally {
    uint64_t good = 0, bad = 0, missed = 0, foreign = 0, duplicates = 0, swapped = 0;
    uint64_t overflows = 0;
    bit_counts compared{};
    uint64_t squared_errors = 0, worst_errors = 0; // of its frames, for the intervals
    uint64_t ldpc_frames = 0;
    uint64_t fec_frames = 0;  // of those whose bits were compared
    uint64_t hard_frames = 0; // coded ones for which the detector had no LLRs
    burst_tally bursts{};
    std::vector<int64_t> delays;
    double snr_db = 0;

    // False for a frame that has already arrived on other antennas, which are out of step.
    bool add_frame(const acquired_frame& frame, bool is_good, double frame_snr_db)
    {
        const int sequence = frame.header.sequence;
        const auto earlier =
            std::find_if(d_recent.rbegin(), d_recent.rend(),
                         [&](const heard_frame& other) { return other.sequence == sequence; });
        if (earlier != d_recent.rend() && earlier->antennas && frame.antennas &&
            !(earlier->antennas & frame.antennas)) {
            const bool mends = is_good && !earlier->is_good;
            duplicates++;
            good += mends;
            bad -= mends;
            earlier->antennas |= frame.antennas;
            earlier->is_good |= is_good;
            return mends;
        }
        missed += d_recent.empty() ? 0 : skipped_since(d_recent.back().sequence, sequence);
        (is_good ? good : bad)++;
        snr_db = frame_snr_db;
        d_recent.push_back({sequence, frame.antennas, is_good});
        if (d_recent.size() > 64)
            d_recent.pop_front();
        return true;
    }

    void add_bits(const bit_counts& added, const frame_header& header)
    {
        squared_errors += added.errors * added.errors;
        worst_errors = std::max(added.errors, worst_errors);
        ldpc_frames += header.codec >= CODE_RATES;
        fec_frames += header.coded && added.raw_bits;
        compared = {compared.bits + added.bits, compared.errors + added.errors,
                    compared.raw_bits + added.raw_bits, compared.raw_errors + added.raw_errors};
    }

    pmt::pmt_t frame_error_rate() const { return share(bad + missed, good + bad + missed); }

    pmt::pmt_t as_dictionary() const
    {
        pmt::pmt_t by_antenna = pmt::make_vector(delays.size(), pmt::PMT_NIL);
        for (size_t rx = 0; rx < delays.size(); rx++)
            pmt::vector_set(by_antenna, rx, pmt::from_long(delays[rx]));
        return dictionary({{"good_frames", pmt::from_uint64(good)},
                           {"bad_frames", pmt::from_uint64(bad)},
                           {"missed_frames", pmt::from_uint64(missed)},
                           {"foreign_frames", pmt::from_uint64(foreign)},
                           {"duplicate_frames", pmt::from_uint64(duplicates)},
                           {"swapped_iq_frames", pmt::from_uint64(swapped)},
                           {"bursts", pmt::from_uint64(bursts.bursts)},
                           {"clipped_bursts", pmt::from_uint64(bursts.clipped)},
                           {"overflows", pmt::from_uint64(overflows)},
                           {"antenna_delays", by_antenna},
                           {"fer", frame_error_rate()},
                           {"snr_db", pmt::from_double(snr_db)},
                           {"bits", pmt::from_uint64(compared.bits)},
                           {"bit_errors", pmt::from_uint64(compared.errors)},
                           {"squared_frame_errors", pmt::from_uint64(squared_errors)},
                           {"worst_frame_errors", pmt::from_uint64(worst_errors)},
                           {"ldpc_frames", pmt::from_uint64(ldpc_frames)},
                           {"fec_frames", pmt::from_uint64(fec_frames)},
                           {"hard_frames", pmt::from_uint64(hard_frames)},
                           {"raw_bits", pmt::from_uint64(compared.raw_bits)},
                           {"raw_bit_errors", pmt::from_uint64(compared.raw_errors)}});
    }

private:
    struct heard_frame {
        int sequence;
        unsigned antennas;
        bool is_good;
    };

    // A step backwards is a transmitter that started again, unless the numbers were about to
    // wrap.
    static uint64_t skipped_since(int last, int sequence)
    {
        if (sequence > last)
            return sequence - last - 1;
        return last >= UINT16_MAX - 1024 && sequence < 1024 ? sequence + UINT16_MAX - last : 0;
    }

    std::deque<heard_frame> d_recent;
};

} // namespace gr::mimodet
