/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "coding/ldpc/code.h"

/* The code of a parity-check matrix in MacKay's alist format. On failure it gives NULL, and
 * leaves the reason for mimodet_last_error(). */
ldpc_code* code_of_alist(const char* content, size_t bytes);
