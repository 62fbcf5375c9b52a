// SPDX-License-Identifier: GPL-3.0-or-later
// What a Wi-Fi receiver counts.
#pragma once

#include "support/tags.h"
#include "wifi/signal_fields.h"
#include <array>
#include <map>

namespace gr::mimodet
{

inline pmt::pmt_t name_of(wifi_format format)
{
    return pmt::intern(std::array{"legacy", "ht", "vht"}[format]);
}

struct wifi_tally {
    struct counts {
        uint64_t heard, good, good_mpdus;
    };

    std::map<std::tuple<wifi_format, int, int>, counts> by_mode; // format, streams, MCS
    std::array<uint64_t, WIFI_VERDICTS> verdicts{};
    uint64_t overflows = 0;

    void add_frame(const wifi_mode& mode, uint64_t good_mpdus)
    {
        counts& tally = by_mode[{mode.format, mode.streams, mode.mcs}];
        tally = {tally.heard + 1, tally.good + (good_mpdus > 0), tally.good_mpdus + good_mpdus};
    }

    pmt::pmt_t as_dictionary() const
    {
        static constexpr std::array<const char*, WIFI_VERDICTS - 1> causes = {
            "bad_signal_field",
            "wider_channel",
            "multi_user",
            "later_format",
            "greenfield",
            "too_many_streams",
            "stbc_of_several_streams",
            "other_mcs",
            "no_data",
            "overlapped"};
        // Programs may still ask for the frames that were skipped for their LDPC.
        pmt::pmt_t skipped = dictionary({{"ldpc", pmt::from_uint64(0)}});
        for (size_t i = 0; i < causes.size(); i++)
            skipped = pmt::dict_add(skipped, pmt::intern(causes[i]),
                                    pmt::from_uint64(verdicts[i + 1]));
        const pmt::pmt_t rows = pmt::make_vector(by_mode.size(), pmt::PMT_NIL);
        counts all{};
        size_t row = 0;
        for (const auto& [key, tally] : by_mode) {
            all = {all.heard + tally.heard, all.good + tally.good,
                   all.good_mpdus + tally.good_mpdus};
            pmt::vector_set(
                rows, row++,
                with_counts(tally, dictionary({{"format", name_of(std::get<0>(key))},
                                               {"streams", pmt::from_long(std::get<1>(key))},
                                               {"mcs", pmt::from_long(std::get<2>(key))}})));
        }
        return with_counts(all, dictionary({{"skipped", skipped},
                                            {"by_mcs", rows},
                                            {"overflows", pmt::from_uint64(overflows)}}));
    }

private:
    static pmt::pmt_t with_counts(const counts& tally, const pmt::pmt_t& others)
    {
        return pmt::dict_update(
            others, dictionary({{"frames", pmt::from_uint64(tally.heard)},
                                {"good_frames", pmt::from_uint64(tally.good)},
                                {"good_mpdus", pmt::from_uint64(tally.good_mpdus)}}));
    }
};

} // namespace gr::mimodet
