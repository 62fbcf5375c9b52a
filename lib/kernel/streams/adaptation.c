/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "streams/adaptation.h"

#include "common/memory.h"
#include "scheme/scheme.h"

mimodet_scheme* scheme_with_constellations(const mimodet_scheme* scheme,
                                           const mimodet_constellation* constellations,
                                           size_t count)
{
    static const char* const code_names[] = {
        [CODE_NONE] = "none", [CODE_ALAMOUTI] = "alamouti", [CODE_GOLDEN] = "golden"};
    const space_time_code* code = &scheme->code;
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    config.n_tx = scheme->n_tx;
    config.n_rx = scheme->n_rx;
    config.constellation = count ? constellations->name : NULL;
    config.points = count ? constellations->points : NULL;
    config.point_count = count ? constellations->point_count : 0;
    config.constellations = count > 1 ? constellations : NULL;
    config.constellation_count = count;
    if (code->kind != CODE_CUSTOM) {
        config.code = code_names[code->kind];
        return mimodet_scheme_create(&config);
    }
    const size_t rows = config.generator_rows = code->rows;
    const size_t columns = config.generator_columns = 2 * (size_t)code->symbols;
    double* generator = allocate(rows * columns * sizeof *generator);
    if (!generator)
        return NULL;
    for (size_t i = 0; i < rows * columns; i++)
        generator[i] = code->generator[i % columns * rows + i / columns];
    config.generator = generator;
    mimodet_scheme* result = mimodet_scheme_create(&config);
    volk_free(generator);
    return result;
}
