/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A cyclic redundancy check, which a block lends to the kernel. */
#pragma once

#include "common/samples.h"

typedef struct {
    uint64_t (*compute)(void* context, const uint8_t* bytes, size_t count);
    void* context;
} lent_crc;
