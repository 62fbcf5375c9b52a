/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The LDPC codes of IEEE 802.11 and of 5G NR. Each function gives NULL if memory is short. */
#pragma once

#include "coding/ldpc/code.h"

enum { WIFI_LDPC_LENGTHS = 3, WIFI_LDPC_RATES = 4, WIFI_LDPC_SHORTEST = 648 };

/* `length` counts through 648, 1296 and 1944 bits, and `rate` through 1/2, 2/3, 3/4 and 5/6. */
STAGE_API ldpc_code* wifi_ldpc_code(int length, int rate);

/* The most data bits that one code block has at the rate k / n. */
STAGE_API int nr_largest_block(int k, int n);

/* It has only the rows whose parity is sent, and no column that is all fillers. */
STAGE_API ldpc_code* nr_ldpc_code(int k, int n);
