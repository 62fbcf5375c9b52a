/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Calls every function of a release's C API. qa_release builds it with that release's headers,
 * and sets MINOR to its minor version. Each struct is followed by junk, which a library that
 * reads past it would take. */
#include <complex.h>
#include <mimodet/mimodet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition)
#define BEFORE_JUNK(type, initial)                                                             \
    (type*)memcpy(memset(malloc(sizeof(type) + 256), 0xff, sizeof(type) + 256),                \
                  &(type)initial, sizeof(type))

static void check(int holds, const char* condition)
{
    if (holds)
        return;
    fprintf(stderr, "%s fails; the last error is \"%s\"\n", condition, mimodet_last_error());
    exit(1);
}

static const int32_t sent[4] = {3, 12, 7, 9};

static void detect(const mimodet_scheme* scheme, const char* algorithm, int soft)
{
    const float complex h[4] = {1, 0.5F * I, 0.3F, -1};
    const double complex noise_cov[4] = {1e-3, 0, 0, 2e-3};
    float complex x[4];
    float complex y[4];
    CHECK(mimodet_encode(scheme, sent, 1, MIMODET_FLOAT, x) == 0);
    for (int i = 0; i < 4; i++)
        y[i] = h[i % 2 * 2] * x[i / 2 * 2] + h[i % 2 * 2 + 1] * x[i / 2 * 2 + 1];

    mimodet_options* options = BEFORE_JUNK(mimodet_options, MIMODET_OPTIONS_INIT);
    mimodet_input* input = BEFORE_JUNK(mimodet_input, MIMODET_INPUT_INIT);
    mimodet_output* output = BEFORE_JUNK(mimodet_output, MIMODET_OUTPUT_INIT);
    int32_t labels[4];
    int32_t corners[8];
    float llrs[16];
    int64_t nodes = -1;
    uint8_t status = MIMODET_BAD_INPUT;
    options->algorithm = algorithm;
    options->llr_clip = 5;
    input->count = 1;
    input->y = y;
    input->h = h;
    output->labels = soft ? NULL : labels;
    output->llrs = soft ? llrs : NULL;
    output->nodes = &nodes;
    output->status = &status;
    mimodet_detector* detector = mimodet_detector_create(scheme, options);
    CHECK(detector != NULL);
    CHECK(mimodet_detector_set_noise_model(detector, 0.01, (const double*)noise_cov) == 0);
    CHECK(mimodet_detect(detector, input, output) == 0);
    CHECK(status == MIMODET_FINISHED && nodes >= 0);
    CHECK(soft || memcmp(labels, sent, sizeof sent) == 0);
    for (int bit = 0; soft && bit < 16; bit++)
        CHECK(llrs[bit] == (sent[bit / 4] >> (3 - bit % 4) & 1 ? 5 : -5));
    CHECK(mimodet_zero_sphere_box(detector, input, corners) == 0);
    CHECK(memcmp(corners, sent, sizeof sent) == 0);
    mimodet_detector_destroy(detector);
    free(options);
    free(input);
    free(output);
}

#if MINOR >= 1
/* Mixed streams on the second of two subcarriers, with a covariance for each. */
static void use_what_version_1_1_added(void)
{
    const mimodet_constellation streams[2] = {{"qpsk", NULL, 0}, {"8psk", NULL, 0}};
    const int32_t labels[2] = {2, 5};
    const int32_t carrier = 1;
    const float complex h[8] = {0, 0, 0, 0, 1, 0, 0, 1};
    const double complex noise_covs[8] = {1, 0, 0, 1, 1e-3, 0, 0, 1e-2};
    float complex y[4] = {0};
    float complex symbols[2];
    float sinr[2];
    mimodet_scheme_config* config =
        BEFORE_JUNK(mimodet_scheme_config, MIMODET_SCHEME_CONFIG_INIT);
    mimodet_options* options = BEFORE_JUNK(mimodet_options, MIMODET_OPTIONS_INIT);
    mimodet_input* input = BEFORE_JUNK(mimodet_input, MIMODET_INPUT_INIT);
    mimodet_output* output = BEFORE_JUNK(mimodet_output, MIMODET_OUTPUT_INIT);
    config->constellations = streams;
    config->constellation_count = 2;
    options->algorithm = "zf";
    options->subcarriers = 2;
    options->carriers = &carrier;
    options->carrier_count = 1;
    input->count = 1;
    input->y = y;
    input->h = h;
    input->noise_covs = (const double*)noise_covs;
    output->equalised = (float*)symbols;
    output->sinr = sinr;
    mimodet_scheme* scheme = mimodet_scheme_create(config);
    mimodet_detector* detector = mimodet_detector_create(scheme, options);
    CHECK(detector != NULL && mimodet_scheme_bits_of_symbol(scheme, 1) == 3);
    CHECK(mimodet_algorithm_abilities("zf") & MIMODET_EQUALISES);
    CHECK(mimodet_encode(scheme, labels, 1, MIMODET_FLOAT, y + 2) == 0);
    CHECK(mimodet_detector_set_csi_error(detector, 0, 1) == 0);
    CHECK(mimodet_detect(detector, input, output) == 0);
    CHECK(cabs(symbols[0] - y[2]) + cabs(symbols[1] - y[3]) < 1e-4);
    CHECK(cabs(sinr[0] - 1000) < 1 && cabs(sinr[1] - 100) < 0.1);
    mimodet_detector_destroy(detector);
    mimodet_scheme_destroy(scheme);
    free(config);
    free(options);
    free(input);
    free(output);
}
#endif

#if MINOR >= 2
/* Log-MAP LLRs of one BPSK symbol, and a frame of each kind of codec with an erased bit. */
static void use_what_version_1_2_added(void)
{
    const float complex y = 0.25F;
    const float complex h = 1;
    float llr = 0;
    uint8_t fallback = 1;
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    mimodet_options* options = BEFORE_JUNK(mimodet_options, MIMODET_OPTIONS_INIT);
    mimodet_input input = MIMODET_INPUT_INIT;
    mimodet_output* output = BEFORE_JUNK(mimodet_output, MIMODET_OUTPUT_INIT);
    config.n_tx = config.n_rx = 1;
    config.constellation = "bpsk";
    options->algorithm = "mmse";
    options->llr_method = "log-map";
    input.count = 1;
    input.y = &y;
    input.h = &h;
    input.noise_var = 1;
    output->llrs = &llr;
    output->fallback = &fallback;
    mimodet_scheme* scheme = mimodet_scheme_create(&config);
    mimodet_detector* detector = mimodet_detector_create(scheme, options);
    CHECK(mimodet_algorithm_abilities("mmse") & MIMODET_GIVES_LOG_MAP);
    CHECK(mimodet_detect(detector, &input, output) == 0 && cabs(llr - 1) < 0.01 && !fallback);
    mimodet_detector_destroy(detector);
    mimodet_scheme_destroy(scheme);
    free(options);
    free(output);

    const char alist[] = "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n";
    mimodet_codec* codecs[] = {mimodet_codec_create("conv-3/4"),
                               mimodet_codec_create("nr-100-1500"),
                               mimodet_codec_create("wifi-648-1/2"),
                               mimodet_codec_from_alist(alist, sizeof alist - 1)};
    for (int i = 0; i < 4; i++) {
        uint8_t bits[1500], coded[1500], decoded[1500], valid = 0;
        float llrs[1500];
        for (size_t bit = 0; bit < sizeof bits; bit++)
            bits[bit] = bit % 3 == 0;
        CHECK(mimodet_codec_encode(codecs[i], bits, 1, coded) == 0);
        for (size_t bit = 0; bit < mimodet_codec_n(codecs[i]); bit++)
            llrs[bit] = bit == 1 ? 0 : coded[bit] ? 4 : -4;
        mimodet_decoding* decoding = BEFORE_JUNK(mimodet_decoding, MIMODET_DECODING_INIT);
        mimodet_decoder* decoder = mimodet_decoder_create(codecs[i]);
        decoding->frames = 1;
        decoding->llrs = llrs;
        decoding->bits = decoded;
        decoding->valid = &valid;
        CHECK(mimodet_decode(decoder, decoding) == 0 && valid);
        CHECK(memcmp(decoded, bits, mimodet_codec_k(codecs[i])) == 0);
        mimodet_decoder_destroy(decoder);
        mimodet_codec_destroy(codecs[i]);
        free(decoding);
    }
}
#endif

int main(void)
{
    const char* const algorithms[] = {"zsd",       "ml",  "kbest",   "mmse", "zf",
                                      "zsd-paper", "irs", "parc",    "ptp",  "threshold",
                                      "lord",      "ep",  "mmse-pic"};
    mimodet_scheme_config* config =
        BEFORE_JUNK(mimodet_scheme_config, MIMODET_SCHEME_CONFIG_INIT);
    config->constellation = "16qam";
    config->code = "golden";
    mimodet_scheme* scheme = mimodet_scheme_create(config);
    double complex point;
    CHECK(scheme != NULL);
    CHECK(mimodet_scheme_n_tx(scheme) == 2 && mimodet_scheme_n_rx(scheme) == 2);
    CHECK(mimodet_scheme_slots(scheme) == 2 && mimodet_scheme_bits_per_symbol(scheme) == 4);
    CHECK(mimodet_scheme_symbols_per_codeword(scheme) == 4);
    CHECK(cabs(mimodet_scheme_slot_energy(scheme) - 2) < 1e-9);
    CHECK(cabs(mimodet_scheme_symbol_energy(scheme) - 1) < 1e-9);
    CHECK(mimodet_points(scheme, sent, 1, MIMODET_DOUBLE, &point) == 0);
    CHECK(cabs(point - (1 - 3 * I) / csqrt(10)) < 1e-9);
    CHECK(mimodet_version() && mimodet_isa() && mimodet_available_isa(0));
    for (int i = 0; i < (MINOR ? 13 : 10); i++) {
        CHECK(strcmp(mimodet_algorithm_name(i), algorithms[i]) == 0);
        for (int soft = 0; soft <= (i < 5 || i >= 10); soft++)
            detect(scheme, algorithms[i], soft);
    }
    mimodet_scheme_destroy(scheme);
    free(config);
#if MINOR >= 1
    use_what_version_1_1_added();
#endif
#if MINOR >= 2
    use_what_version_1_2_added();
#endif
    puts("all as released");
    return 0;
}
