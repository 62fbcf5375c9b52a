/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/tally.h"

#include "common/clones.h"
#include "scheme/scheme.h"

void close_interval(error_tally* tally)
{
    const uint64_t errors = tally->open_errors;
    tally->intervals += tally->open_codewords > 0;
    tally->open_codewords = tally->open_errors = 0;
    if (!errors)
        return;
    tally->squared_interval_errors += (double)errors * (double)errors;
    tally->worst_interval = errors > tally->worst_interval ? errors : tally->worst_interval;
}

void tally_errors(error_tally* tally, const int32_t* sent, const int32_t* detected,
                  size_t codewords, int symbols, int bits, uint64_t interval_length, float* ber)
{
    for (size_t i = 0; i < codewords; i++, sent += symbols, detected += symbols) {
        uint64_t errors = 0;
        for (int symbol = 0; symbol < symbols; symbol++) {
            if (sent[symbol] != detected[symbol]) {
                const int wrong = __builtin_popcount(sent[symbol] ^ detected[symbol]);
                errors += wrong;
                /* A frame has more, and no use for this count. */
                tally->bit_errors_by_symbol[symbol % MAX_TALLIED_SYMBOLS] += wrong;
                tally->symbol_errors++;
            }
        }
        tally->codewords++;
        tally->codeword_errors += errors > 0;
        tally->bit_errors += errors;
        tally->open_errors += errors;
        if (++tally->open_codewords == interval_length)
            close_interval(tally);
        if (ber)
            ber[i] = (float)((double)tally->bit_errors / ((double)tally->codewords * bits));
    }
}

static void close_sum(weighted_sum* sum)
{
    sum->total += sum->open;
    sum->squares += square(sum->open);
    sum->worst = max(sum->open, sum->worst);
    sum->open = 0;
}

void close_weighted_interval(weighted_tally* tally)
{
    close_sum(&tally->bits);
    close_sum(&tally->codewords);
    tally->open_codewords = 0;
}

void tally_weighted_errors(weighted_tally* tally, const int32_t* sent, const int32_t* detected,
                           const double* weights, size_t codewords, int symbols, int bits,
                           uint64_t interval_length, float* ber)
{
    for (size_t i = 0; i < codewords; i++, sent += symbols, detected += symbols) {
        /* A weight that is no ratio of densities must spoil the rates, and not just move them.
         */
        const double weight = weights[i] >= 0 && isfinite(weights[i]) ? weights[i] : NAN;
        int errors = 0;
        for (int symbol = 0; symbol < symbols; symbol++) {
            if (sent[symbol] != detected[symbol]) {
                const int wrong = __builtin_popcount(sent[symbol] ^ detected[symbol]);
                errors += wrong;
                tally->bit_errors_by_symbol[symbol % MAX_TALLIED_SYMBOLS] += weight * wrong;
                tally->symbol_errors += weight;
            }
        }
        tally->bits.open += weight * errors;
        tally->codewords.open += weight * (errors > 0);
        tally->count++;
        if (++tally->open_codewords >= interval_length)
            close_weighted_interval(tally);
        if (ber)
            ber[i] =
                (float)((tally->bits.total + tally->bits.open) / ((double)tally->count * bits));
    }
}

ALSO_FOR_AVX2 static void add_nodes(work_tally* tally, const int64_t* nodes, size_t codewords,
                                    int64_t nodes_in_a_branch)
{
    int64_t total = 0;
    int64_t maximum = (int64_t)tally->max_nodes;
    int64_t one_branch = 0;
    for (size_t i = 0; i < codewords; i++) {
        total += nodes[i];
        maximum = nodes[i] > maximum ? nodes[i] : maximum;
        one_branch += nodes[i] <= nodes_in_a_branch;
    }
    tally->nodes += total;
    tally->max_nodes = maximum;
    tally->one_branch += one_branch;
}

void tally_work(work_tally* tally, const mimodet_scheme* scheme, const mimodet_output* output,
                size_t codewords)
{
    const int64_t* nodes = output->nodes;
    const uint8_t* status = output->status;
    const int64_t nodes_in_a_branch = scheme->dims;
    uint8_t any_status = 0;
    uint32_t unexplained = 0;
    uint32_t fallbacks = 0;
    for (size_t i = 0; i < codewords; i++) {
        any_status |= status[i];
        unexplained += output->unexplained[i];
        fallbacks += output->fallback[i];
    }
    tally->unexplained += unexplained;
    tally->fallbacks += fallbacks;
    add_nodes(tally, nodes, codewords, nodes_in_a_branch);
    for (size_t i = 0; any_status && i < codewords; i++) {
        tally->budget_hits += status[i] == MIMODET_BUDGET_HIT;
        tally->bad_inputs += status[i] == MIMODET_BAD_INPUT;
        tally->one_branch -= status[i] != MIMODET_FINISHED && nodes[i] <= nodes_in_a_branch;
    }
    tally->codewords += codewords;
}
