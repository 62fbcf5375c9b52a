/* SPDX-License-Identifier: GPL-3.0-or-later */
/** \file
 * The whole C API. common.h gives its conventions. */
#ifndef MIMODET_MIMODET_H
#define MIMODET_MIMODET_H

#include <mimodet/codec.h>
#include <mimodet/common.h>
#include <mimodet/detector.h>
#include <mimodet/scheme.h>
#include <mimodet/waveform.h>

#endif
