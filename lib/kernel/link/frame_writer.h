/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A frame's symbols in the frequency domain, ready for an inverse FFT that does not scale. */
#pragma once

#include "link/frame.h"

STAGE_API int frame_symbols(const frame_format* format, const frame_header* header);

/* The bits are a byte each, after their CRC and convolutional code. `out` has a (frame_symbols,
 * FFT_SIZE) array for each antenna. */
STAGE_API void write_frame(const frame_format* format, const frame_header* header,
                           const uint8_t* header_bits, const uint8_t* payload_bits,
                           sample* const* out);

/* The labels that carry a payload's coded bits, (periods, DATA_CARRIERS, symbols). */
STAGE_API void write_payload_labels(const frame_format* format, const frame_header* header,
                                    const uint8_t* bits, int32_t* labels);
