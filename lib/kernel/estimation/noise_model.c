/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimation/noise_model.h"

#include "common/arithmetic.h"
#include <math.h>

double noise_model_evm(const noise_model* model, double symbol_energy)
{
    return min(sqrt(model->distortion / symbol_energy), 1);
}
