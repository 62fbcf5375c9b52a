/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The law that takes the place of a Gamma distribution, for the energy of some white paths.
 *
 * It is uniform in dB. Most of it lies where the energy is near the noise. The rest reaches up
 * to no fade at all, for receivers that fail sooner than they should. */
#pragma once

#include "importance/model.h"

typedef struct {
    double paths, log_gamma;
    double edges[3];         /* the logarithms of the lowest, the middle and the top energy */
    double log_densities[3]; /* below each edge */
} fade_law;

/* The part near the noise begins at `lowest` times the noise over a sent sample's energy. It
 * ends at `usual` times the noise over a step's energy. */
fade_law fade_law_of(const link_model* model, int paths, double lowest, double usual);

/* Where errors become rare. A codeword also needs strong noise, about as many times the usual
 * as it has paths; a frame fails at a fixed SNR. */
static inline double usual_fade(const link_model* model, int paths, int streams)
{
    return 12.0 * (model->is_coded ? streams : paths);
}

/* The factor that takes values of this energy to one that is drawn from the law. */
double fade_factor(const fade_law* law, double energy, random_source* random);

/* The logarithm of its density over that of the Gamma distribution. */
double log_fade_ratio(const fade_law* law, double energy);
