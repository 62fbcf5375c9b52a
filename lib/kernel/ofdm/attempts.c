/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/attempts.h"

static bool mmse_suffices(const frame_steps* steps, mimodet_detector* mmse)
{
    const codeword_grid first = steps->first_period(steps->frame);
    return has_sinr_to_spare(&first, mmse, steps->code_rate, steps->bits) &&
           steps->decode(steps->frame, mmse, true).is_whole;
}

void decode_in_attempts(const frame_steps* steps, const frame_detectors* detectors)
{
    void* frame = steps->frame;
    if (detectors->may_try_mmse_first && mmse_suffices(steps, detectors->mmse)) {
        steps->keep(frame);
        return;
    }
    attempt best = steps->decode(frame, detectors->chosen, false);
    bool is_latest = true;
    steps->keep(frame);
    for (int round = 0;
         !best.is_whole && steps->improve_channel(frame, detectors->chosen, round); round++) {
        const attempt next = steps->decode(frame, detectors->chosen, false);
        is_latest = next.is_whole || next.merit > best.merit;
        if (is_latest) {
            best = next;
            steps->keep(frame);
        }
    }
    if (!is_latest)
        steps->restore_channel(frame);
}
