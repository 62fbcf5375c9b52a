/* SPDX-License-Identifier: GPL-3.0-or-later */
#pragma once

#include "coding/ldpc/code.h"

/* One frame, with a byte for each bit: sent->n coded bits from the data bits that are no
 * fillers.
 */
STAGE_API void ldpc_encode(const ldpc_code* code, const rate_matching* sent,
                           const uint8_t* bits, uint8_t* coded);
