/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From a codec's name to its code. */
#include "coding/codec.h"

#include "coding/ldpc/encoder.h"
#include "coding/ldpc/matrix_file.h"
#include "coding/ldpc/standards.h"
#include "common/error.h"
#include <errno.h>
#include <mimodet/detector.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_FILE_BYTES = 1 << 26, LEAST_NR_BITS = 12 };

static const char* const rates[WIFI_LDPC_RATES] = {"1/2", "2/3", "3/4", "5/6"};

static mimodet_codec* new_codec(void)
{
    mimodet_codec* codec = calloc(1, sizeof *codec);
    if (!codec)
        fail("memory is short");
    return codec;
}

static mimodet_codec* convolutional_codec(int rate)
{
    mimodet_codec* codec = new_codec();
    if (codec)
        *codec = convolutional_codec_of(CONVOLUTIONAL_FRAME_BITS, rates[rate][0] - '0');
    return codec;
}

static mimodet_codec* ldpc_codec(ldpc_code* code)
{
    mimodet_codec* codec = code ? new_codec() : NULL;
    if (!codec) {
        ldpc_code_destroy(code);
        fail("memory is short");
        return NULL;
    }
    *codec = (mimodet_codec){.k = code->k, .n = code->sent.n, .ldpc = code};
    return codec;
}

static bool check_nr_sizes(const char* name, long k, long n)
{
    if (k < LEAST_NR_BITS || n > MIMODET_MAX_CODED_BITS || k >= n || 100 * k > 95 * n)
        return fail(
            "codec is \"%.40s\"; in nr-K-N, K must be at least %d, N at most %d, and the "
            "rate K/N at most 0.95",
            name, LEAST_NR_BITS, MIMODET_MAX_CODED_BITS);
    const int largest = nr_largest_block((int)k, (int)n);
    return k <= largest || fail("codec is \"%.40s\", but one NR code block has at most %d data "
                                "bits at that rate",
                                name, largest);
}

/* NR never sends two columns of data bits, and a .qc file may puncture any. If each check lacks
 * two or more bits, the decoder cannot begin to recover them. */
static bool check_decodes_a_clean_frame(const char* name, const mimodet_codec* codec)
{
    mimodet_decoder* decoder = mimodet_decoder_create(codec);
    float* llrs = malloc(codec->n * sizeof *llrs);
    uint8_t* bits = malloc(codec->k);
    uint8_t is_valid = 0;
    if (decoder && llrs && bits) {
        for (size_t i = 0; i < codec->n; i++)
            llrs[i] = -MIMODET_DEFAULT_LLR_CLIP;
        mimodet_decoding call = MIMODET_DECODING_INIT;
        call.frames = 1;
        call.llrs = llrs;
        call.bits = bits;
        call.valid = &is_valid;
        if (mimodet_decode(decoder, &call) == 0 && !is_valid)
            fail("codec is \"%.40s\", which cannot decode even a frame with no noise: it sends "
                 "too little parity to recover the bits that %s",
                 name, codec->ldpc->places ? "it punctures" : "NR leaves out. Raise N");
    } else if (decoder) {
        fail("memory is short");
    }
    mimodet_decoder_destroy(decoder);
    free(llrs);
    free(bits);
    return is_valid;
}

static mimodet_codec* nr_codec(const char* name, long k, long n)
{
    mimodet_codec* codec =
        check_nr_sizes(name, k, n) ? ldpc_codec(nr_ldpc_code((int)k, (int)n)) : NULL;
    if (!codec || check_decodes_a_clean_frame(name, codec))
        return codec;
    mimodet_codec_destroy(codec);
    return NULL;
}

static bool is_nr(const char* name, long* k, long* n)
{
    char* end;
    if (strncasecmp(name, "nr-", 3) != 0 || name[3 + strspn(name + 3, "0123456789-")])
        return false;
    *k = strtol(name + 3, &end, 10);
    if (*end != '-' || !end[1])
        return false;
    *n = strtol(end + 1, &end, 10);
    return !*end;
}

static void refuse_name(const char* name)
{
    fail("codec is \"%.80s\"; use conv, conv-2/3, conv-3/4, conv-5/6, ldpc, wifi-N-R (N is "
         "648, 1296 or 1944, and R is 1/2, 2/3, 3/4 or 5/6), nr-K-N (such as nr-1152-2304), or "
         "the path of an .alist or .qc file",
         name);
}

static FILE* open_matrix(const char* name)
{
    char path[4096];
    snprintf(path, sizeof path, "%.*s", (int)matrix_path_length(name), name);
    return fopen(path, "rb");
}

static mimodet_codec* codec_of_file(const char* path)
{
    FILE* file = open_matrix(path);
    if (!file && errno == ENOENT && !names_a_matrix(path)) {
        refuse_name(path);
        return NULL;
    }
    /* Pages that the file does not fill are never touched. */
    char* content = file ? malloc(MAX_FILE_BYTES) : NULL;
    const size_t bytes = content ? fread(content, 1, MAX_FILE_BYTES, file) : 0;
    mimodet_codec* codec = NULL;
    if (!content || ferror(file))
        fail("%s", strerror(errno));
    else if (bytes == MAX_FILE_BYTES)
        fail("it has more than %d MB", MAX_FILE_BYTES >> 20);
    else
        codec = mimodet_codec_from_matrix(path, content, bytes);
    if (!codec) {
        char reason[160];
        snprintf(reason, sizeof reason, "%s", mimodet_last_error());
        fail("cannot read %.200s as a parity-check matrix: %s", path, reason);
    }
    free(content);
    if (file)
        fclose(file);
    return codec;
}

mimodet_codec* mimodet_codec_create(const char* name)
{
    long k, n;
    if (!name || strcasecmp(name, "ldpc") == 0) {
        fail(name ? "\"ldpc\" is GNU Radio's n_1800_k_0902_gap_28.alist; in C, give that "
                    "file's path"
                  : "the codec's name is NULL");
        return NULL;
    }
    if (is_nr(name, &k, &n))
        return nr_codec(name, k, n);
    for (int rate = 0; rate < WIFI_LDPC_RATES; rate++) {
        char known[32];
        snprintf(known, sizeof known, "conv-%s", rates[rate]);
        if (strcasecmp(name, known) == 0 || strcasecmp(name, "conv") == 0)
            return convolutional_codec(rate);
        for (int length = 0; length < WIFI_LDPC_LENGTHS; length++) {
            snprintf(known, sizeof known, "wifi-%d-%s", WIFI_LDPC_SHORTEST * (length + 1),
                     rates[rate]);
            if (strcasecmp(name, known) == 0)
                return ldpc_codec(wifi_ldpc_code(length, rate));
        }
    }
    return codec_of_file(name);
}

mimodet_codec* mimodet_codec_from_matrix(const char* name, const char* content, size_t bytes)
{
    if (!name || !content) {
        fail("the matrix's name or content is NULL");
        return NULL;
    }
    ldpc_code* code = code_of_matrix_file(name, content, bytes);
    mimodet_codec* codec = code ? ldpc_codec(code) : NULL;
    if (!codec || codec->ldpc->sent.n == codec->ldpc->columns ||
        check_decodes_a_clean_frame(name, codec))
        return codec;
    mimodet_codec_destroy(codec);
    return NULL;
}

mimodet_codec* mimodet_codec_from_alist(const char* content, size_t bytes)
{
    return mimodet_codec_from_matrix("matrix.alist", content, bytes);
}

void mimodet_codec_destroy(mimodet_codec* codec)
{
    if (codec)
        ldpc_code_destroy(codec->ldpc);
    free(codec);
}

size_t mimodet_codec_k(const mimodet_codec* codec)
{
    return codec ? codec->k : 0;
}

size_t mimodet_codec_n(const mimodet_codec* codec)
{
    return codec ? codec->n : 0;
}

long mimodet_codec_data_position(const mimodet_codec* codec, size_t bit)
{
    const ldpc_code* code = codec && bit < codec->k ? codec->ldpc : NULL;
    if (!code)
        return -1;
    const long place = code->places ? code->places[code->columns - code->k + bit]
                                    : (long)bit - code->sent.first;
    return place >= 0 && place < code->sent.n ? place : -1;
}

int mimodet_codec_encode(const mimodet_codec* codec, const uint8_t* bits, size_t frames,
                         uint8_t* coded)
{
    if (!codec || (frames && (!bits || !coded))) {
        fail("the codec, the bits or the coded bits are NULL");
        return -1;
    }
    for (; frames > 0; frames--, bits += codec->k, coded += codec->n)
        if (codec->ldpc)
            ldpc_encode(codec->ldpc, &codec->ldpc->sent, bits, coded);
        else
            encode_convolutional_frame(&codec->convolutional, bits, coded);
    return 0;
}
