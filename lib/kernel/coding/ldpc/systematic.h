/* SPDX-License-Identifier: GPL-3.0-or-later */
/* An encoder for any parity-check matrix with Z = 1. */
#pragma once

#include "coding/ldpc/code.h"

/* Sets k, `places` and `generator`. Returns false if memory is short. */
bool find_generator(ldpc_code* code);
