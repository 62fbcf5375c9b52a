/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "coding/ldpc/code.h"

/* A parity-check matrix in MacKay's alist format, with no encoder yet. On failure it gives
 * NULL, and leaves the reason for mimodet_last_error(). */
ldpc_code* matrix_of_alist(const char* content, size_t bytes);
