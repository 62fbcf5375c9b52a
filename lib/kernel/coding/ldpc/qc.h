/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "coding/ldpc/code.h"

/* A base matrix in AFF3CT's .qc format, lifted to Z = 1 and with no encoder yet. `is_sent`
 * (MIMODET_MAX_ALIST_BITS) gets each column's flag. On failure it gives NULL, and leaves the
 * reason for mimodet_last_error(). */
ldpc_code* matrix_of_qc(const char* content, size_t bytes, bool* is_sent);
