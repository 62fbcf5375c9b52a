/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A queue of bytes or 32-bit labels in one piece of memory, which grows as needed. Items keep
 * the numbers that they have in their stream. */
#pragma once

#include "common/samples.h"
#include <string.h>

typedef struct {
    size_t item_bytes; /* 1 or 4 */
    uint64_t start;    /* the oldest item that is still needed; it may lie beyond `end` */
    uint64_t end;
    uint64_t first; /* the item at `memory` */
    size_t room;    /* the items that `memory` can hold */
    uint8_t* memory;
} item_queue;

/* Adds `count` items for the caller to fill, and returns the first. NULL if memory is short. */
void* queue_extend(item_queue* queue, size_t count);
void queue_release(item_queue* queue);

static inline size_t queue_length(const item_queue* queue)
{
    return queue->end > queue->start ? queue->end - queue->start : 0;
}

static inline uint8_t* queue_place(const item_queue* queue, uint64_t item)
{
    return queue->memory + (item - queue->first) * queue->item_bytes;
}

static inline uint32_t queue_item(const item_queue* queue, uint64_t item)
{
    if (queue->item_bytes == 1)
        return queue->memory[item - queue->first];
    uint32_t label;
    memcpy(&label, queue_place(queue, item), sizeof label);
    return label;
}
