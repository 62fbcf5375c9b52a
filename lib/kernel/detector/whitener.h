/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Interference rejection with a covariance C = L L' for each codeword. In double precision, it
 * turns y and H into L^-1 y and L^-1 H, which either path then detects in white noise. */
#pragma once

#include "plan/job.h"

typedef struct whitener whitener;

/* One thread's. Release it with volk_free(). */
whitener* whitener_create(const detector_plan* plan);

/* Whitens as many of the codewords from `first` to `end` as it has room for, and returns their
 * job. That lasts until the next call. */
detect_job* whiten_codewords(whitener* state, const detect_job* job, size_t first, size_t end);
