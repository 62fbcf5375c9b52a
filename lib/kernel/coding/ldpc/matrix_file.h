/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a user's file of a parity-check matrix to its code. */
#pragma once

#include "coding/ldpc/code.h"

/* The length of a name without any ":first" or ":last". */
size_t matrix_path_length(const char* name);
bool names_a_matrix(const char* name);

/* `name` gives the format by its suffix, and may say where the data bits stand. On failure it
 * gives NULL, and leaves the reason for mimodet_last_error(). */
ldpc_code* code_of_matrix_file(const char* name, const char* content, size_t bytes);
