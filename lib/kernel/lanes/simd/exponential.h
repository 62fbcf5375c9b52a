/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Exponentials and logarithms in the lanes, each only as exact as an LLR needs. */
#pragma once

#include "lanes/simd/vector.h"

/* exp(-value) to about 1e-4, for a value that is not negative. It stays above 1e-18. */
INLINE vec exp_of_negative(vec value)
{
    const vec exponent = vmin(value, splat(40)) * -1.442695F;
    const vec shifted = exponent + ROUNDING_SHIFT;
    const vec f = exponent - (shifted - ROUNDING_SHIFT);
    const vec power = 0.99992807F + f * (0.69326099F + f * (0.24261112F + f * 0.05517166F));
    return (vec)((uvec)power + ((uvec)shifted << FRACTION_BITS));
}

/* A number's highest 32 bits, read as an integer, are nearly its logarithm (Schraudolph's
 * method). The next two are each other's inverse, and good to 6% and to 0.06. */
enum { LOW_BITS = LANE_BITS - 32, STEPS_PER_OCTAVE = 1 << (FRACTION_BITS - LOW_BITS) };
#define STEPS_PER_NAT ((real)(STEPS_PER_OCTAVE * 1.4426950408889634))
#define STEPS_OF_ONE ((real)(BITS_OF_ONE >> LOW_BITS))

/* Of value times factor, which is not positive. In floats it reaches down to e^-87. */
INLINE vec rough_exp(vec value, vec factor)
{
    const vec steps = value * (factor * STEPS_PER_NAT) + STEPS_OF_ONE;
    return (vec)((uvec)to_int(vmax(steps, splat(STEPS_PER_OCTAVE))) << LOW_BITS);
}

INLINE vec rough_log(vec value)
{
    return (to_float((ivec)value >> LOW_BITS) - STEPS_OF_ONE) * (1 / STEPS_PER_NAT);
}

INLINE vec rough_log_of_ratio(vec above, vec below)
{
    return to_float((ivec)((uvec)above - (uvec)below) >> LOW_BITS) * (1 / STEPS_PER_NAT);
}

/* ln(value) to about 1e-7, for a positive normal value. */
INLINE vec vlog(vec value)
{
    const ivec bits = (ivec)vabs(value);
    const ivec exponent = (bits - (ivec)splat(0.70710678F)) >> FRACTION_BITS;
    const vec mantissa = (vec)((uvec)bits - ((uvec)exponent << FRACTION_BITS));
    const vec z = (mantissa - 1) / (mantissa + 1);
    const vec zz = z * z;
    return to_float(exponent) * 0.69314718F +
           z * (2 + zz * (2.0F / 3 + zz * (0.4F + zz * (2.0F / 7))));
}
