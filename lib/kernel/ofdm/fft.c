/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "ofdm/fft.h"

#include "common/memory.h"
#include <fftw3.h>
#include <pthread.h>

/* FFTW has one planner, which GNU Radio may be using on another thread. GNU Radio's wisdom is
 * valid only if the threads were set up before the first plan. */
static void share_planner(void)
{
    fftwf_init_threads();
    fftwf_make_planner_thread_safe();
}

fft_plan* fft_create(int size, bool is_inverse)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, share_planner);
    fft_plan* fft = allocate(sizeof *fft);
    if (!fft)
        return NULL;
    *fft = (fft_plan){size, allocate_zeros(size, sizeof(sample)),
                      allocate_zeros(size, sizeof(sample)), NULL};
    if (fft->in && fft->out)
        fft->plan = fftwf_plan_dft_1d(size, fft->in, fft->out,
                                      is_inverse ? FFTW_BACKWARD : FFTW_FORWARD, FFTW_ESTIMATE);
    if (fft->plan)
        return fft;
    fft_destroy(fft);
    return NULL;
}

void fft_destroy(fft_plan* fft)
{
    if (!fft)
        return;
    if (fft->plan)
        fftwf_destroy_plan(fft->plan);
    volk_free(fft->in);
    volk_free(fft->out);
    volk_free(fft);
}

void fft_run(const fft_plan* fft)
{
    fftwf_execute_dft(fft->plan, fft->in, fft->out);
}
