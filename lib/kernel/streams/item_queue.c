/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/item_queue.h"

#include <stdlib.h>

void* queue_extend(item_queue* queue, size_t count)
{
    const size_t kept = queue_length(queue);
    /* Old items make way once they are as many as the kept ones, so each is moved about once.
     */
    if (queue->memory && queue->end - queue->first >= 2 * kept) {
        memmove(queue->memory, queue_place(queue, queue->end - kept), kept * queue->item_bytes);
        queue->first = queue->end - kept;
    }
    const size_t needed = queue->end - queue->first + count;
    if (!queue->memory || needed > queue->room) {
        const size_t room = 2 * needed + 1;
        uint8_t* memory = realloc(queue->memory, room * queue->item_bytes);
        if (!memory)
            return NULL;
        queue->memory = memory;
        queue->room = room;
    }
    queue->end += count;
    return queue_place(queue, queue->end - count);
}

void queue_release(item_queue* queue)
{
    free(queue->memory);
}
