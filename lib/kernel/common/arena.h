/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The many buffers of one object, which are checked once and released together. */
#pragma once

#include "common/memory.h"
#include <stdbool.h>

typedef struct {
    void* latest; /* each buffer's head points to the one before */
    bool failed;
} arena;

/* Zeros, aligned for any vector. If memory is short, it sets `failed` and gives NULL. */
static inline void* arena_take(arena* memory, size_t count, size_t size)
{
    void** head = allocate_zeros(1, WIDEST_VECTOR_BYTES + count * size);
    memory->failed |= !head;
    if (!head)
        return NULL;
    *head = memory->latest;
    memory->latest = head;
    return (char*)head + WIDEST_VECTOR_BYTES;
}

#define ARENA_FILL(memory, pointer, count)                                                     \
    ((pointer) = arena_take(memory, count, sizeof *(pointer)))

/* By value, since the arena may lie in one of its buffers. */
static inline void arena_release(arena memory)
{
    while (memory.latest) {
        void* earlier = *(void**)memory.latest;
        volk_free(memory.latest);
        memory.latest = earlier;
    }
}
