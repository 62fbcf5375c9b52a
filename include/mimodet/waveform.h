/* SPDX-License-Identifier: GPL-3.0-or-later */
/** \file
 * Any MIMO-OFDM or single-carrier frame, described by what is known in it: its modulation, and
 * a receiver that finds it, estimates its channel and noise, and readies it for a detector.
 *
 * A frame is a grid of cells, (symbols, subcarriers), by rising frequency: subcarrier
 * `subcarriers / 2` is DC. Codewords fill the data cells by symbol and then subcarrier, a slot
 * in each. The FFTs keep energy. All samples are float complex. */
#ifndef MIMODET_WAVEFORM_H
#define MIMODET_WAVEFORM_H

#include <mimodet/scheme.h>

/** The largest sizes of a waveform. */
enum {
    MIMODET_MAX_FFT = 4096,            /**< subcarriers */
    MIMODET_MAX_WAVEFORM_TX = 8,       /**< transmit antennas */
    MIMODET_MAX_FRAME_CELLS = 1 << 22, /**< symbols times subcarriers */
    MIMODET_MAX_PASSES = 16            /**< of the channel estimator */
};

/** A frame's layout. It never changes, so threads may share it. */
typedef struct mimodet_waveform mimodet_waveform;

/** Describes a waveform. Start from #MIMODET_WAVEFORM_CONFIG_INIT. */
typedef struct {
    size_t struct_size; /**< bytes; set by the initialiser */
    int symbols;        /**< of a frame */
    int subcarriers;    /**< the FFT's size; 1 is a single carrier */
    int n_tx;           /**< transmit antennas */
    /** complex (symbols, subcarriers, n_tx): the value where something known is sent, 0 where
     * nothing is, and NaN where data is. A cell has data on all antennas or on none. */
    const float* known;
    int cp_len;             /**< samples of each cyclic prefix, at most `subcarriers` */
    const int32_t* cp_lens; /**< (symbols), in place of `cp_len` */
} mimodet_waveform_config;

/** No frame yet. */
#define MIMODET_WAVEFORM_CONFIG_INIT                                                           \
    {                                                                                          \
        sizeof(mimodet_waveform_config), 0, 0, 0, NULL, 0, NULL                                \
    }

/** Makes a waveform, and copies all that it needs. It fails if the known cells cannot separate
 * the antennas.
 * \return NULL on failure */
MIMODET_API mimodet_waveform* mimodet_waveform_create(const mimodet_waveform_config* config);

/** Releases a waveform. Receivers made from it stay valid. NULL is allowed. */
MIMODET_API void mimodet_waveform_destroy(mimodet_waveform* waveform);

/** A frame's samples on each antenna, with the prefixes. */
MIMODET_API size_t mimodet_waveform_samples(const mimodet_waveform* waveform);

/** The codewords that a frame holds. Data cells beyond the last whole one stay empty.
 * \return 0 if the scheme does not fit the waveform, or no codeword does */
MIMODET_API size_t mimodet_waveform_codewords(const mimodet_waveform* waveform,
                                              const mimodet_scheme* scheme);

/** Lays out a frame: orthogonal training, and then data with a scattered pilot in about one
 * cell of twelve. Its values are the same in every release.
 * \param fft_len subcarriers
 * \param carriers (carrier_count), the occupied ones, counted from DC, so below it negative
 * \param carrier_count of `carriers`
 * \param n_tx transmit antennas
 * \param data_symbols after the training
 * \param known gets mimodet_waveform_config.known; NULL only counts the symbols
 * \return the frame's symbols, or -1 on failure */
MIMODET_API int mimodet_pilot_grid(int fft_len, const int32_t* carriers, size_t carrier_count,
                                   int n_tx, int data_symbols, float* known);

/** Modulates whole frames.
 * \param waveform the layout
 * \param scheme what the codewords are
 * \param x complex (frames, codewords, slots, n_tx), as from mimodet_encode()
 * \param frames how many, back to back
 * \param samples gets complex (n_tx, frames, mimodet_waveform_samples())
 * \return 0, or -1 on failure */
MIMODET_API int mimodet_modulate(const mimodet_waveform* waveform, const mimodet_scheme* scheme,
                                 const float* x, size_t frames, float* samples);

/** A synchroniser and a channel estimator. It allocates only when it is created, and serves one
 * caller at a time. */
typedef struct mimodet_receiver mimodet_receiver;

/** A receiver's settings. Start from #MIMODET_RECEIVER_OPTIONS_INIT. */
typedef struct {
    size_t struct_size; /**< bytes; set by the initialiser */
    /** The first pass estimates from the known cells, and each further one from decisions on
     * the data too. */
    int passes;
    /** Other than 0: the input is the FFTs of whole frames, for mimodet_estimate_channel(). */
    int after_fft;
} mimodet_receiver_options;

/** Two passes, from samples. */
#define MIMODET_RECEIVER_OPTIONS_INIT                                                          \
    {                                                                                          \
        sizeof(mimodet_receiver_options), 2, 0                                                 \
    }

/** A received frame. The receiver owns it, until its next call. It may gain fields at its end.
 */
typedef struct {
    /** The frame's first sample in the stream, by its strongest path; 0 with `after_fft`. */
    int64_t position;
    size_t codewords; /**< of `y` and `h` */
    const float* y;   /**< complex (codewords, slots, n_rx) */
    const float* h;   /**< complex (codewords, slots, n_rx, n_tx): a channel for each slot */
    /** complex (symbols, subcarriers, n_rx, n_tx); 0 outside the occupied band. */
    const float* grid_h;
    double noise_var; /**< the mean of the diagonal of `noise_cov` */
    /** double complex (n_rx, n_rx). It and `tx_evm` include the error of `h`. */
    const double* noise_cov;
    double tx_evm; /**< as mimodet_options.tx_evm */
    /** (n_tx), in cycles a sample; with `after_fft`, in cycles a symbol. */
    const double* frequency_offsets;
    double clock_ppm; /**< by which the transmitter's sample clock is faster */
    /** n_rx pointers to the frame's complex samples as they came; NULL with `after_fft`. */
    const float* const* samples;
} mimodet_frame;

/** Makes a receiver. Unless `after_fft` is set, it fails if too little of a frame is known to
 * find it by.
 * \param waveform the layout
 * \param scheme what is sent, and to how many antennas
 * \param options NULL gives the defaults
 * \return NULL on failure */
MIMODET_API mimodet_receiver* mimodet_receiver_create(const mimodet_waveform* waveform,
                                                      const mimodet_scheme* scheme,
                                                      const mimodet_receiver_options* options);

/** Releases a receiver. NULL is allowed. */
MIMODET_API void mimodet_receiver_destroy(mimodet_receiver* receiver);

/** Estimates one frame's channel and noise. Cells with NaN or infinity are left out.
 * \param receiver made with `after_fft`
 * \param y complex (symbols, subcarriers, n_rx)
 * \return the frame, or NULL on failure */
MIMODET_API const mimodet_frame* mimodet_estimate_channel(mimodet_receiver* receiver,
                                                          const float* y);

/** Takes samples from a stream until it has a frame. Call it again with the rest, until it has
 * taken all and gives no frame. NaN and infinity count as 0.
 * \param receiver made without `after_fft`
 * \param antennas n_rx pointers to complex (count). NULL says that the stream has ended: that
 * gives the frames that are left, and then the receiver is ready for a new stream.
 * \param count samples on each antenna
 * \param frame gets the frame, or NULL
 * \return the samples taken, or -1 on failure */
MIMODET_API int64_t mimodet_receive(mimodet_receiver* receiver, const float* const* antennas,
                                    size_t count, const mimodet_frame** frame);

#endif
