/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/burst_detector.h"

#include "common/arithmetic.h"
#include "common/clones.h"
#include "common/memory.h"
#include <math.h>
#include <string.h>

/* The span moves on by one lag at a time, a hop. A shorter one would only cost time. */
enum { MIN_HOP = 16, MAX_HOPS = OFDM_MAX_PREAMBLE / MIN_HOP };

#define INLINE static inline __attribute__((always_inline))

/* Of samples x, and of the samples w one hop earlier. Each is a sum over a hop or a span. */
enum { X_RE, X_IM, RE_SQUARED, IM_SQUARED, RE_BY_RE, IM_BY_IM, IM_BY_RE, RE_BY_IM, SUMS };
typedef float hop_sums __attribute__((vector_size(SUMS * sizeof(float))));
typedef float four_samples __attribute__((vector_size(8 * sizeof(float))));

struct burst_detector {
    int hop, span, ring;
    double per_sample, threshold;
    int64_t position;
    double peak;
    int newest;
    hop_sums hops[OFDM_MAX_ANTENNAS][MAX_HOPS]; /* rings of the span and one hop more */
};

static const double fall = 0.65;
/* Less than this beside a DC offset is rounding. */
static const double min_variation = 1e-5;

burst_detector* burst_detector_create(const ofdm_preamble* preamble)
{
    burst_detector* detector = allocate_zeros(1, sizeof *detector);
    if (!detector)
        return NULL;
    detector->hop = (1 + (MIN_HOP - 1) / preamble->period) * preamble->period;
    detector->ring = preamble->length / detector->hop - 1;
    detector->span = (detector->ring - 1) * detector->hop;
    detector->per_sample = 1.0 / detector->span;
    /* Noise passes it about once in ten million hops; 160 samples do from -2 dB of SNR. */
    detector->threshold = 0.35 * sqrt(128.0 / detector->span);
    return detector;
}

int64_t burst_detector_position(const burst_detector* detector)
{
    return detector->position;
}

#define NEIGHBOURS(a, b, i)                                                                    \
    ((hop_sums){(a)[i], (a)[(i) + 1], (b)[i], (b)[(i) + 1], (a)[(i) + 4], (a)[(i) + 5],        \
                (b)[(i) + 4], (b)[(i) + 5]})

INLINE void sum_hop(const sample* samples, int hop, hop_sums* sums)
{
    four_samples plain = {0}, squares = {0}, along = {0}, across = {0};
    for (int i = 0; i < hop; i += 4) {
        four_samples x = {0}, w = {0};
        if (i + 4 <= hop) {
            memcpy(&x, samples + i, sizeof x);
            memcpy(&w, samples + i - hop, sizeof w);
        } else {
            memcpy(&x, samples + i, (hop - i) * sizeof(sample));
            memcpy(&w, samples + i - hop, (hop - i) * sizeof(sample));
        }
        plain += x;
        squares += x * x;
        along += x * w;
        across += (four_samples){x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]} * w;
    }
    /* Each adds up its four samples, and they end side by side. */
    const hop_sums a = NEIGHBOURS(plain, squares, 0) + NEIGHBOURS(plain, squares, 2);
    const hop_sums b = NEIGHBOURS(along, across, 0) + NEIGHBOURS(along, across, 2);
    *sums = (hop_sums){a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]} +
            (hop_sums){a[4], a[5], a[6], a[7], b[4], b[5], b[6], b[7]};
}

/* Between the span and the span one hop earlier, each without its mean. */
INLINE double complex correlation(const burst_detector* detector, const hop_sums* ring)
{
    const int newest = detector->newest;
    const int oldest = newest + 1 < detector->ring ? newest + 1 : 0;
    const double per_sample = detector->per_sample;
    hop_sums all = {0};
    for (int hop = 0; hop < detector->ring; hop++)
        all += ring[hop];
    const hop_sums late = all - ring[oldest];
    const hop_sums early = all - ring[newest];
    const hop_sums both = late + early;
    const double complex later = late[X_RE] + I * late[X_IM];
    const double complex earlier = early[X_RE] + I * early[X_IM];
    const double complex lagged =
        late[RE_BY_RE] + late[IM_BY_IM] + I * (late[IM_BY_RE] - late[RE_BY_IM]);
    const double energy = (both[RE_SQUARED] + both[IM_SQUARED]) / 2;
    const double variation = energy - (power(later) + power(earlier)) * per_sample / 2;
    if (variation <= min_variation * (all[RE_SQUARED] + all[IM_SQUARED]))
        return 0;
    return (lagged - later * conj(earlier) * per_sample) * (1 / variation);
}

/* M^2. Each antenna counts by its own correlation, so a dead one does not count. */
INLINE double timing_metric(burst_detector* detector, const sample_window* window)
{
    double complex sum = 0;
    double weights = 1e-30;
    detector->newest = detector->newest + 1 < detector->ring ? detector->newest + 1 : 0;
    for (int antenna = 0; antenna < window->antennas; antenna++) {
        sum_hop(window_at(window, antenna, detector->position), detector->hop,
                &detector->hops[antenna][detector->newest]);
        const double complex own = correlation(detector, detector->hops[antenna]);
        sum += power(own) * own;
        weights += power(own);
    }
    return power(sum) / square(weights);
}

ALSO_FOR_AVX2 bool detect_burst(burst_detector* detector, const sample_window* window,
                                int64_t* preamble_end)
{
    while (detector->position + detector->hop <= window->end) {
        const double now = timing_metric(detector, window);
        detector->position += detector->hop;
        if (detector->peak > square(detector->threshold) &&
            now < square(fall) * detector->peak) {
            detector->peak = now;
            *preamble_end =
                detector->position - (int)((1 - fall) * detector->span) - detector->hop / 2;
            return true;
        }
        detector->peak = max(now, detector->peak);
    }
    return false;
}
