// SPDX-License-Identifier: GPL-3.0-or-later
/** \file
 * Detection of codewords received as Y = H X + W. A detector allocates only when it is created,
 * and serves one caller at a time. */
#ifndef MIMODET_DETECTOR_H
#define MIMODET_DETECTOR_H

#include <mimodet/scheme.h>

/** An algorithm with its options, workspace and threads, for one scheme. */
typedef struct mimodet_detector mimodet_detector;

#define MIMODET_DEFAULT_MAX_NODES 1000000 /**< of mimodet_options.max_nodes */
#define MIMODET_DEFAULT_LLR_CLIP 8.0      /**< of mimodet_options.llr_clip */
#define MIMODET_DEFAULT_KBEST_WIDTH 8     /**< of mimodet_options.kbest_width */

/** How the detection of one codeword ended. */
typedef enum {
    /** With the algorithm's own result. */
    MIMODET_FINISHED = 0,
    /** At max_nodes, with the best point so far or K-best's, whichever is nearer. */
    MIMODET_BUDGET_HIT = 1,
    /** NaN, infinity, a negative noise variance or an all-zero channel: labels and LLRs are 0.
     */
    MIMODET_BAD_INPUT = 2
} mimodet_status;

/** A detector's settings. Start from #MIMODET_OPTIONS_INIT. Powers are linear, not in dB. */
typedef struct {
    size_t struct_size;    /**< bytes; set by the initialiser */
    const char* algorithm; /**< a name from mimodet_algorithm_name() */
    /** Tree nodes a codeword; 0 is no limit. The Babai point is always reached. */
    uint64_t max_nodes;
    /** The transmitter's RMS error as a fraction. It adds tx_evm^2 Es H H' to the noise. */
    double tx_evm;
    /** double complex (n_rx, n_rx), Hermitian and positive definite, in place of noise_var I.
     */
    const double* noise_cov;
    double multiplexing_gain; /**< r in the radius of the zero-spheres */
    /** Mean |h|^2, there and in csi_error; 0 is each codeword's own. */
    double channel_gain;
    /** A factor on the zero-spheres' margin: what their radius has beyond half a level's
     * spacing. */
    double zero_sphere_scale;
    double llr_clip; /**< the largest |LLR|, in nats */
    int kbest_width; /**< paths that "kbest" keeps at each layer */
    int threads;     /**< that share a call, the caller's among them */
    /** Codewords that lie side by side in a period, each on a channel of its own. */
    size_t subcarriers;
    /** The channel estimate's error variance over mean |h|^2. It adds csi_error, times mean
     * |h|^2 and the energy of a slot, to the noise variance; noise_cov keeps its shape. */
    double csi_error;
    /** Levels that "lord" lists on each axis of a stream; 0 suits the scheme. */
    size_t lord_window;
    /** Filter passes of "ep" and "mmse-pic"; 0 suits the algorithm. */
    size_t iterations;
    /** Other than 0: each slot of a codeword has a channel of its own. */
    size_t channel_per_slot;
    /** The occupied carriers, as distinct indices below `subcarriers`; NULL is all. The
     * samples, channels and noise of a call still cover all subcarriers. Its count, priors and
     * outputs cover only these, in this order. */
    const int32_t* carriers;
    size_t carrier_count; /**< of `carriers` */
    /** "max-log" compares the likeliest codeword for each value of a bit. "log-map" compares
     * the sums over all of them, which a channel code of a low rate gains from. "ml" and "zsd"
     * give it exactly, for two symbols or for up to #MIMODET_MAX_LOG_MAP_BITS bits a codeword.
     */
    const char* llr_method;
    /** The share of the new Gaussian in each update of "ep", up to 1; 0 suits `iterations`. */
    double damping;
} mimodet_options;

/** The default options. */
#define MIMODET_OPTIONS_INIT                                                                   \
    {                                                                                          \
        sizeof(mimodet_options), "zsd", MIMODET_DEFAULT_MAX_NODES, 0.0, NULL, 0.0, 0.0, 1.0,   \
            MIMODET_DEFAULT_LLR_CLIP, MIMODET_DEFAULT_KBEST_WIDTH, 1, 1, 0.0, 0, 0, 0, NULL,   \
            0, "max-log", 0.0                                                                  \
    }

/** What a call reads. Start from #MIMODET_INPUT_INIT. */
typedef struct {
    size_t struct_size; /**< bytes; set by the initialiser */
    size_t count;       /**< codewords: periods times subcarriers */
    /** Of y, antennas and h. #MIMODET_DOUBLE is detected in double precision throughout. */
    mimodet_precision precision;
    const void* y; /**< complex (count, slots, n_rx) */
    /** In place of y: n_rx pointers, each to complex (periods, slots, subcarriers). */
    const void* const* antennas;
    /** complex (ceil(periods / hold), subcarriers, n_rx, n_tx). With channel_per_slot, an axis
     * of slots stands before n_rx. */
    const void* h;
    /** Periods that share their channels; 0 is all. A shared channel is factorised once, also
     * from one call to the next. */
    size_t hold;
    double noise_var; /**< of one complex sample, in the units of |y|^2; 0 is allowed */
    /** (ceil(periods / noise_hold), subcarriers), in place of noise_var. */
    const double* noise_vars;
    /** A-priori LLRs, shaped as mimodet_output.llrs, for an algorithm that takes them. The
     * output LLRs are then extrinsic. */
    const float* priors;
    /** If given, a long call asks it every few milliseconds, on the caller's own thread. Once
     * it returns other than 0, the call fails and leaves its outputs unfinished. */
    int (*interrupted)(void* context);
    void* interrupt_context; /**< the argument of `interrupted` */
    /** double complex (ceil(periods / noise_hold), subcarriers, n_rx, n_rx), in place of any
     * variance. One that is not Hermitian and positive definite is bad input. The detector must
     * have no mimodet_options.noise_cov. */
    const double* noise_covs;
    /** Periods that share their noise_vars or noise_covs; 0 is all. */
    size_t noise_hold;
} mimodet_input;

/** No codewords yet, in single precision, with a channel for each period. */
#define MIMODET_INPUT_INIT                                                                     \
    {                                                                                          \
        sizeof(mimodet_input), 0, MIMODET_FLOAT, NULL, NULL, NULL, 1, 0.0, NULL, NULL, NULL,   \
            NULL, NULL, 1                                                                      \
    }

/** The caller's arrays for a call's results. Start from #MIMODET_OUTPUT_INIT, and give one of
 * labels, llrs and equalised. The others may be NULL. */
typedef struct {
    size_t struct_size; /**< bytes; set by the initialiser */
    /** (count, symbols). A stream that no antenna receives gets 0. */
    int32_t* labels;
    /** (count, symbols, bits), most significant bit first: ln P(1) - ln P(0), always finite.
     * A symbol with fewer bits has zeros after its own. */
    float* llrs;
    int64_t* nodes;  /**< (count): the tree nodes visited */
    uint8_t* status; /**< (count), of #mimodet_status */
    int64_t* flops;  /**< (count), with labels. Counting takes the double-precision path. */
    /** (count): 1 where the noise could not explain the point of "zsd"'s box, so that ML
     * decided; else 0. With the right noise that is one codeword in 10000. */
    uint8_t* unexplained;
    /** float complex (count, symbols): the unbiased estimates of "mmse" or "zf". */
    float* equalised;
    /** (count, symbols), with `equalised`: each symbol's Es over the variance of its error. */
    float* sinr;
    /** (count): 1 where an algorithm with a vector path fell back to the plain one unasked,
     * which takes 20 to 100 times as long; else 0. */
    uint8_t* fallback;
} mimodet_output;

/** No arrays yet. */
#define MIMODET_OUTPUT_INIT                                                                    \
    {                                                                                          \
        sizeof(mimodet_output), NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL           \
    }

/** Lists the algorithms.
 * \param index from 0
 * \return a name, or NULL past the last */
MIMODET_API const char* mimodet_algorithm_name(size_t index);

/** What an algorithm can do. Later versions may add flags. */
typedef enum {
    MIMODET_GIVES_LLRS = 1,         /**< it has soft output */
    MIMODET_TAKES_PRIORS = 2,       /**< it takes a-priori LLRs */
    MIMODET_BEARS_FEW_ANTENNAS = 4, /**< it runs with fewer received than sent dimensions */
    MIMODET_HAS_VECTOR_PATH = 8,    /**< it detects several codewords at once, by SIMD */
    MIMODET_HAS_FIXED_COST = 16,    /**< it visits the same number of nodes for any codeword */
    MIMODET_BEARS_ANY_CONSTELLATION = 32, /**< the symbols need not share one grid */
    MIMODET_EQUALISES = 64,               /**< it gives mimodet_output.equalised */
    MIMODET_GIVES_LOG_MAP = 128 /**< it takes the mimodet_options.llr_method "log-map" */
} mimodet_ability;

/** The #mimodet_ability flags of the algorithm of that name; 0 for an unknown name. */
MIMODET_API unsigned mimodet_algorithm_abilities(const char* name);

/** Makes a detector, and copies all that it needs.
 * \param scheme what was sent
 * \param options NULL gives the defaults
 * \return NULL on failure */
MIMODET_API mimodet_detector* mimodet_detector_create(const mimodet_scheme* scheme,
                                                      const mimodet_options* options);

/** Releases a detector. NULL is allowed. */
MIMODET_API void mimodet_detector_destroy(mimodet_detector* detector);

/** Replaces mimodet_options.tx_evm and mimodet_options.noise_cov between calls.
 * \return 0, or -1 on failure */
MIMODET_API int mimodet_detector_set_noise_model(mimodet_detector* detector, double tx_evm,
                                                 const double* noise_cov);

/** Replaces mimodet_options.csi_error and mimodet_options.channel_gain between calls.
 * \return 0, or -1 on failure */
MIMODET_API int mimodet_detector_set_csi_error(mimodet_detector* detector, double csi_error,
                                               double channel_gain);

/** Detects `input->count` codewords. Bad samples do not fail the call: they set the status of
 * their own codeword.
 * \return 0, or -1 on failure */
MIMODET_API int mimodet_detect(mimodet_detector* detector, const mimodet_input* input,
                               const mimodet_output* output);

/** Finds the zero-spheres' box, without the search.
 * \param detector of any algorithm, for symbols that share one grid
 * \param input as for mimodet_detect()
 * \param corners (count, 2, symbols): the labels of the lowest corner, then of the highest
 * \return 0, or -1 on failure */
MIMODET_API int mimodet_zero_sphere_box(mimodet_detector* detector, const mimodet_input* input,
                                        int32_t* corners);

#endif
