/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An FFT of any size, by FFTW, with no scaling. */
#pragma once

#include "common/samples.h"

typedef struct {
    int size;
    sample *in, *out; /* a run leaves `in` as it is */
    void* plan;
} fft_plan;

/* NULL if memory is short. */
STAGE_API fft_plan* fft_create(int size, bool is_inverse);
STAGE_API void fft_destroy(fft_plan* fft);

/* Threads may share a plan, each through a copy of this struct with buffers from allocate(). */
STAGE_API void fft_run(const fft_plan* fft);
