/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/tracking.h"

#include "common/memory.h"
#include "ofdm/combining.h"
#include <math.h>
#include <stdlib.h>

/* What ordinary oscillators do. They only weigh the pilots' noise against a real change. */
static const double typical_ppm = 40;
static const double typical_phase_step = 0.02;

typedef struct {
    double complex value; /* after MRC */
    double snr;
} received_pilot;

struct pilot_tracker {
    ofdm_numerology ofdm;
    ofdm_pilots pilots;
    int carriers[OFDM_MAX_PILOTS];
    int spacing; /* the greatest common divisor of those */
    double first_age, drift_for_each_ppm;

    double drift;                       /* radians for each carrier and symbol */
    double complex *phases, *backwards; /* (max_symbols) */
    double *gains, *smoothed_gains;     /* likewise */
    received_pilot received[];          /* (max_symbols, count) */
};

pilot_tracker* tracker_create(const ofdm_numerology* ofdm, const ofdm_pilots* pilots,
                              int training_symbols)
{
    const size_t symbols = pilots->max_symbols;
    pilot_tracker* tracker =
        allocate(sizeof *tracker + symbols * (pilots->count * sizeof(received_pilot) +
                                              3 * sizeof(double complex)));
    if (tracker)
        tracker_restart(tracker, ofdm, pilots, (training_symbols + 1) / 2.0);
    return tracker;
}

void tracker_restart(pilot_tracker* tracker, const ofdm_numerology* ofdm,
                     const ofdm_pilots* pilots, double first_age)
{
    const size_t symbols = pilots->max_symbols;
    *tracker = (pilot_tracker){.ofdm = *ofdm,
                               .pilots = *pilots,
                               .first_age = first_age,
                               .drift_for_each_ppm =
                                   2 * M_PI * 1e-6 * ofdm_symbol_len(ofdm) / ofdm->fft_len};
    tracker->phases = (double complex*)(tracker->received + symbols * pilots->count);
    tracker->backwards = tracker->phases + symbols;
    tracker->gains = (double*)(tracker->backwards + symbols);
    tracker->smoothed_gains = tracker->gains + symbols;
    for (int pilot = 0; pilot < pilots->count; pilot++) {
        tracker->carriers[pilot] = ofdm_carrier(ofdm, pilots->indices[pilot]);
        tracker->spacing = (int)gcd(tracker->spacing, abs(tracker->carriers[pilot]));
    }
}

/* In symbols since the middle of the training. */
static double age_of(const pilot_tracker* tracker, int symbol)
{
    return symbol + tracker->first_age;
}

/* Turns a symbol's pilots back by that drift, and returns their sum. Powers of one phasor are
 * cheaper than a sine for each. */
static double complex derotate_pilots(const pilot_tracker* tracker, int symbol, double drift,
                                      double complex* values)
{
    const received_pilot* pilots = tracker->received + symbol * tracker->pilots.count;
    const double complex step = cexp(-I * tracker->spacing * (drift * age_of(tracker, symbol)));
    double complex sum = 0;
    for (int pilot = 0; pilot < tracker->pilots.count; pilot++) {
        const int carrier = tracker->carriers[pilot];
        double complex turn = step;
        for (int reached = tracker->spacing; reached < abs(carrier);
             reached += tracker->spacing)
            turn *= step;
        sum += values[pilot] = pilots[pilot].value * (carrier < 0 ? conj(turn) : turn);
    }
    return sum;
}

/* Recursive least squares: the slope that is left never grows large enough to wrap. */
static double follow_drift(const pilot_tracker* tracker, int count)
{
    double drift = 0;
    double information = 1 / square(typical_ppm * tracker->drift_for_each_ppm);
    for (int symbol = 0; symbol < count; symbol++) {
        const received_pilot* pilots = tracker->received + symbol * tracker->pilots.count;
        double complex values[OFDM_MAX_PILOTS];
        const double age = age_of(tracker, symbol);
        const double complex sum = derotate_pilots(tracker, symbol, drift, values);
        const double complex back = conj(sum) / sqrt(power(sum) + 1e-200);
        double snr = 1e-100;
        double first_moment = 0;
        double second_moment = 0;
        double tilt = 0;
        for (int pilot = 0; pilot < tracker->pilots.count; pilot++) {
            const int carrier = tracker->carriers[pilot];
            snr += pilots[pilot].snr;
            first_moment += pilots[pilot].snr * carrier;
            second_moment += pilots[pilot].snr * carrier * carrier;
            tilt += carrier * cimag(values[pilot] * back);
        }
        information += 2 * square(age) * max(second_moment - square(first_moment) / snr, 0);
        drift = clamp(drift + 2 * age * tilt / information, -0.01, 0.01);
    }
    return drift;
}

double phase_memory(double snr)
{
    const double ratio = square(typical_phase_step) * snr;
    return 1 / (1 + ratio + sqrt(2 * ratio + square(ratio)));
}

/* The Wiener smoother of a random walk in noise weighs neighbours by a falling exponential. */
static void smooth_phases(pilot_tracker* tracker, int count, double snr)
{
    double complex* phases = tracker->phases;
    const double memory = phase_memory(snr);
    double complex trend = 1e-200;
    for (int symbol = 1; symbol < count; symbol++)
        trend += phases[symbol] * conj(phases[symbol - 1]);
    const double complex step = memory * trend / cabs(trend);
    double complex carried = 0;
    for (int symbol = count - 1; symbol >= 0; symbol--) {
        tracker->backwards[symbol] = carried;
        carried = (carried + phases[symbol]) * conj(step);
    }
    carried = 0;
    for (int symbol = 0; symbol < count; symbol++) {
        carried = carried * step + phases[symbol];
        const double complex sum = carried + tracker->backwards[symbol];
        phases[symbol] = sum / sqrt(power(sum) + 1e-200);
    }
}

void track_pilots(pilot_tracker* tracker, const ofdm_channel* channel, const sample* symbols,
                  size_t stride, int count)
{
    const ofdm_pilots* pilots = &tracker->pilots;
    const sample* sent = pilots->values;
    received_pilot* next = tracker->received;
    double snr = 0;
    for (int symbol = 0; symbol < count; symbol++, symbols += tracker->ofdm.carriers) {
        for (int pilot = 0; pilot < pilots->count;
             pilot++, next++, sent += tracker->ofdm.n_tx) {
            next->value =
                combine_mrc(channel, pilots->indices[pilot], sent, symbols, stride, &next->snr);
            snr += next->snr / count;
        }
    }
    tracker->drift = follow_drift(tracker, count);
    double complex values[OFDM_MAX_PILOTS];
    for (int symbol = 0; symbol < count; symbol++)
        tracker->phases[symbol] = derotate_pilots(tracker, symbol, tracker->drift, values);
    smooth_phases(tracker, count, snr);
}

/* Each symbol's amplitude over that which the training predicts. Returns their noise, from
 * the differences between neighbours, and so with the transmitter's distortion. */
static double measure_gains(pilot_tracker* tracker, int count)
{
    double noise = 0;
    for (int symbol = 0; symbol < count; symbol++) {
        double complex values[OFDM_MAX_PILOTS];
        double snr = 1e-100;
        for (int pilot = 0; pilot < tracker->pilots.count; pilot++)
            snr += tracker->received[symbol * tracker->pilots.count + pilot].snr;
        const double complex sum = derotate_pilots(tracker, symbol, tracker->drift, values);
        tracker->gains[symbol] = creal(sum * conj(tracker->phases[symbol])) / snr;
        if (symbol)
            noise += square(tracker->gains[symbol] - tracker->gains[symbol - 1]);
    }
    return noise / (2 * (count - 1));
}

void track_gain(pilot_tracker* tracker, int count)
{
    enum { FEWEST_SYMBOLS = 6 };
    if (count < FEWEST_SYMBOLS)
        return;
    const double noise = measure_gains(tracker, count);
    const double memory = phase_memory(0.5 / (noise + 1e-12));
    double* smoothed = tracker->smoothed_gains;
    double carried = 0;
    for (int symbol = count - 1; symbol >= 0; symbol--) {
        smoothed[symbol] = carried;
        carried = (carried + tracker->gains[symbol] - 1) * memory;
    }
    double swing = 0;
    carried = 0;
    for (int symbol = 0; symbol < count; symbol++) {
        carried = carried * memory + tracker->gains[symbol] - 1;
        smoothed[symbol] = (smoothed[symbol] + carried) * (1 - memory) / (1 + memory);
        swing += square(smoothed[symbol]) / count;
    }
    /* The training's own error is as large as one symbol's, and no smoothing removes it. */
    if (!(swing > 2 * noise))
        return;
    for (int symbol = 0; symbol < count; symbol++)
        tracker->phases[symbol] /= clamp(1 + smoothed[symbol], 0.5, 2);
}

void tracker_corrections(const pilot_tracker* tracker, int symbol, sample* factors)
{
    const int half = tracker->ofdm.carriers / 2;
    const sample step = phasor(-tracker->drift * age_of(tracker, symbol));
    sample above = (sample)conj(tracker->phases[symbol]);
    sample below = above;
    for (int i = 0; i < half; i++) {
        factors[half + i] = above *= step;
        factors[half - 1 - i] = below *= conjf(step);
    }
}

double complex tracker_phase(const pilot_tracker* tracker, int symbol)
{
    return tracker->phases[symbol];
}

double tracker_clock_ppm(const pilot_tracker* tracker)
{
    return tracker->drift / tracker->drift_for_each_ppm;
}
