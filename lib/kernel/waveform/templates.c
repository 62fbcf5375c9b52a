/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "waveform/templates.h"

#include "common/arithmetic.h"
#include "waveform/modulator.h"
#include "waveform/vectors.h"
#include <stdlib.h>

enum { PIECE_SAMPLES = 32, MIN_PIECES = 4, COMPARED_PIECES = 8 };
/* Pieces are added until a frame at 0 dB would score this. */
static const double ample_score = 60;

double match_score(double share, double chance, double cells)
{
    share = min(share, 0.995);
    return share > chance ? cells * (chance * log(chance / share) +
                                     (1 - chance) * log((1 - chance) / (1 - share)))
                          : 0;
}

static int occupied_carriers(const mimodet_waveform* layout)
{
    int count = 0;
    for (int k = layout->band.first; k < layout->band.end; k++) {
        int symbol = 0;
        while (symbol < layout->symbols && role_at(layout, symbol, k) == CELL_EMPTY)
            symbol++;
        count += symbol < layout->symbols;
    }
    return count;
}

/* Adds a symbol's known energy, and that of its data. */
static void add_energies(const mimodet_waveform* layout, int symbol, double data_energy,
                         double* energies)
{
    for (int k = layout->band.first; k < layout->band.end; k++) {
        const sample* known = known_at(layout, symbol, k);
        energies[0] += crealf(inner_product(known, known, layout->n_tx));
        energies[1] += (role_at(layout, symbol, k) == CELL_DATA) * data_energy;
    }
}

/* Each piece starts and ends with a symbol that has pilots, and ends before its share of those
 * would fall by much. Returns how many there are. */
static int cut_pieces(const mimodet_waveform* layout, double data_energy, frame_piece* pieces)
{
    const int carriers = occupied_carriers(layout);
    int count = 0;
    for (int first = 0; first < layout->symbols; first++) {
        frame_piece best = {0};
        double energies[2] = {0, 0};
        int last = first;
        for (int symbol = first; symbol < layout->symbols; symbol++) {
            const int64_t length =
                layout->bodies[symbol] - layout->bodies[first] + layout->subcarriers;
            if (symbol > first && (length > PIECE_SAMPLES || energies[0] == 0))
                break;
            add_energies(layout, symbol, data_energy, energies);
            const frame_piece piece = {
                layout->bodies[first],
                (int)length,
                (float)carriers * (float)(symbol - first + 1),
                (float)(energies[0] / (energies[0] + energies[1] + 1e-100)),
                0,
                NULL};
            if (piece.cells * piece.known * piece.known >
                best.cells * best.known * best.known) {
                best = piece;
                last = symbol;
            }
        }
        if (best.length)
            pieces[count++] = best;
        first = last;
    }
    return count;
}

static int by_worth(const void* left, const void* right)
{
    const frame_piece *a = left, *b = right;
    const float ratio = (a->cells * a->known) / (b->cells * b->known);
    return ratio > 1.001F   ? -1
           : ratio < 0.999F ? 1
                            : (a->offset > b->offset) - (a->offset < b->offset);
}

/* Gram-Schmidt. Returns a bit for each stream that sends in the piece. */
static unsigned fill_waves(frame_piece* piece, const mimodet_waveform* layout,
                           const sample* signals)
{
    unsigned streams = 0;
    for (int tx = 0; tx < layout->n_tx; tx++) {
        sample* wave = piece->waves + piece->rank * piece->length;
        memcpy(wave, signals + tx * layout->samples + piece->offset,
               piece->length * sizeof *wave);
        const float energy = crealf(inner_product(wave, wave, piece->length));
        streams |= (unsigned)(energy > 0) << tx;
        for (const sample* earlier = piece->waves; earlier < wave; earlier += piece->length)
            add_scaled(-inner_product(wave, earlier, piece->length), earlier, piece->length,
                       wave);
        const float rest = crealf(inner_product(wave, wave, piece->length));
        if (rest <= 0.02F * energy)
            continue;
        for (int i = 0; i < piece->length; i++)
            wave[i] /= sqrtf(rest);
        piece->rank++;
    }
    return streams;
}

/* Whether the known signal at `offset` has much of a piece's. */
static bool resembles(const frame_piece* piece, const mimodet_waveform* layout,
                      const sample* signals, int64_t offset)
{
    float energy = 0, usual = 0, explained = 0;
    for (int tx = 0; tx < layout->n_tx; tx++) {
        const sample* signal = signals + tx * layout->samples;
        energy += crealf(inner_product(signal + offset, signal + offset, piece->length));
        usual += crealf(
            inner_product(signal + piece->offset, signal + piece->offset, piece->length));
    }
    for (int i = 0; energy > 0.3F * usual && i < layout->n_tx * piece->rank; i++)
        explained += sample_power(
            inner_product(signals + i % layout->n_tx * layout->samples + offset,
                          piece->waves + i / layout->n_tx * piece->length, piece->length));
    return explained > 0.4F * usual;
}

static void choose_pieces(frame_templates* templates, const mimodet_waveform* layout,
                          const frame_piece* pieces, int count, const sample* signals,
                          arena* memory)
{
    const unsigned all_streams = (1U << layout->n_tx) - 1;
    unsigned streams = 0;
    double cells = 0, known = 0, rank = 0;
    for (int i = 0; i < count && i < MAX_PIECES && pieces[i].known > 0.3 * pieces[0].known;
         i++) {
        frame_piece* piece = &templates->pieces[i];
        *piece = pieces[i];
        if (!ARENA_FILL(memory, piece->waves, layout->n_tx * piece->length))
            return;
        const unsigned sending = fill_waves(piece, layout, signals);
        /* Any signal would match a lone pilot. */
        if (i && piece->cells < 2 * (float)piece->rank)
            return;
        templates->gate = sending & ~streams ? i + 1 : templates->gate;
        streams |= sending;
        templates->longest = (int)max(piece->length, templates->longest);
        templates->count++;
        cells += piece->cells;
        known += piece->cells * piece->known;
        rank += piece->rank;
        /* Only all the repeats of a symbol together tell where they begin. */
        const bool is_repeated = i + 1 < count && pieces[i + 1].length == piece->length &&
                                 resembles(piece, layout, signals, pieces[i + 1].offset);
        if (templates->count >= MIN_PIECES && !is_repeated && streams == all_streams &&
            match_score(0.4 * known / cells, 3 * rank / cells, cells) > ample_score)
            return;
    }
}

static void add_rival(frame_templates* templates, int64_t shift)
{
    int place = 0;
    for (int i = 0; i < templates->rival_count; i++) {
        if (templates->rivals[i] == shift)
            return;
        place += llabs(templates->rivals[i]) <= llabs(shift);
    }
    if (place == MAX_RIVALS)
        return;
    templates->rival_count += templates->rival_count < MAX_RIVALS;
    memmove(templates->rivals + place + 1, templates->rivals + place,
            (templates->rival_count - 1 - place) * sizeof shift);
    templates->rivals[place] = shift;
}

static void find_rivals(frame_templates* templates, const mimodet_waveform* layout,
                        const sample* signals)
{
    for (int i = 0; i < templates->count && i < COMPARED_PIECES; i++) {
        const frame_piece* piece = &templates->pieces[i];
        for (int symbol = 0; symbol < layout->symbols; symbol++) {
            const int64_t offset = layout->bodies[symbol];
            if (offset == piece->offset || offset + piece->length > layout->samples ||
                !resembles(piece, layout, signals, offset))
                continue;
            add_rival(templates, offset - piece->offset);
            add_rival(templates, piece->offset - offset);
        }
    }
}

bool make_templates(frame_templates* templates, const mimodet_waveform* layout,
                    double data_energy, arena* memory)
{
    sample* signals = allocate(layout->n_tx * layout->samples * sizeof *signals);
    frame_piece* pieces = allocate(layout->symbols * sizeof *pieces);
    const bool is_ready =
        signals && pieces && modulate_frames(layout, layout->known, 1, 0, signals);
    memory->failed |= !is_ready;
    if (is_ready) {
        const int count = cut_pieces(layout, data_energy, pieces);
        qsort(pieces, count, sizeof *pieces, by_worth);
        choose_pieces(templates, layout, pieces, count, signals, memory);
        find_rivals(templates, layout, signals);
    }
    volk_free(signals);
    volk_free(pieces);
    return !memory->failed;
}
