// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC decoder's plain twin: one check at a time, on the whole matrix, in ordinary
// integers.
#pragma once

#include "coding/ldpc/min_sum.h"
#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

class plain_ldpc
{
public:
    explicit plain_ldpc(const ldpc_code& code)
        : d_posteriors(codeword_bits(&code)), d_sums(d_posteriors)
    {
        for (int row = 0; row < code.rows; row++) {
            for (int z = 0; z < code.lifting; z++) {
                auto& edges = d_checks.emplace_back();
                for (int i = code.row_starts[row]; i < code.row_starts[row + 1]; i++)
                    edges.push_back({code.blocks[i].column * code.lifting +
                                         (z + code.blocks[i].shift) % code.lifting,
                                     0});
            }
        }
        const rate_matching& sent = code.sent;
        for (int bit = sent.first; static_cast<int>(places.size()) < sent.n;
             bit = bit + 1 < sent.end ? bit + 1 : sent.first)
            if (bit < sent.fillers_start || bit >= sent.fillers_end)
                places.push_back(bit);
        std::fill(d_posteriors.begin() + sent.fillers_start,
                  d_posteriors.begin() + sent.fillers_end, 127);
        d_llrs.resize(sent.n);
    }

    bool checks_hold(const std::vector<int>& values) const
    {
        return std::all_of(d_checks.begin(), d_checks.end(), [&](const auto& edges) {
            int product = 1;
            for (const edge& own : edges)
                product *= (values[own.bit] > 0) - (values[own.bit] < 0);
            return product > 0;
        });
    }

    // A second call keeps the messages.
    bool decode(const float* llrs, int iterations)
    {
        std::map<int, double> sums;
        for (size_t i = 0; i < places.size(); i++) {
            sums[places[i]] += llrs[i];
            d_llrs[i] = in_steps(llrs[i]);
        }
        for (const auto& [bit, sum] : sums) {
            const int fresh = in_steps(static_cast<float>(sum));
            d_posteriors[bit] = std::clamp(d_posteriors[bit] + fresh - d_sums[bit], -127, 127);
            d_sums[bit] = fresh;
        }
        while (iterations-- > 0) {
            for (auto& edges : d_checks)
                update(edges);
            if (checks_hold(d_posteriors))
                return true;
        }
        return false;
    }

    float extrinsic(size_t i) const
    {
        return static_cast<float>(d_llrs[i] - d_posteriors[places[i]]) / STEPS_PER_NAT;
    }

    std::vector<int> places; // of the sent bits, in the codeword

private:
    struct edge {
        int bit, message;
    };

    static int in_steps(float llr)
    {
        return std::clamp<int>(std::lrint(-STEPS_PER_NAT * llr), -CHANNEL_LIMIT, CHANNEL_LIMIT);
    }

    static int saturated(int value) { return std::clamp(value, -128, 127); }

    static int box_plus(int a, int b)
    {
        const int loss = std::max(10 - std::abs(a - b), 0) - std::max(10 - (a + b), 0);
        return std::min(a, b) - (loss + 3) / 4;
    }

    void update(std::vector<edge>& edges)
    {
        std::vector<int> others, sizes{127, 127, 127};
        int sign = 1;
        for (const edge& own : edges) {
            others.push_back(saturated(d_posteriors[own.bit] - own.message));
            sizes.push_back(std::abs(others.back()));
            sign *= others.back() < 0 ? -1 : 1;
        }
        std::sort(sizes.begin(), sizes.end());
        for (size_t i = 0; i < edges.size(); i++) {
            const int rest = std::min<int>(box_plus(sizes[1], sizes[2]), MESSAGE_LIMIT);
            const int size = std::abs(others[i]) == sizes[0] ? rest : box_plus(sizes[0], rest);
            d_posteriors[edges[i].bit] =
                saturated(others[i] + (others[i] < 0 ? -sign : sign) * size);
            edges[i].message = d_posteriors[edges[i].bit] - others[i];
        }
    }

    std::vector<std::vector<edge>> d_checks;
    std::vector<int> d_posteriors, d_sums, d_llrs;
};
