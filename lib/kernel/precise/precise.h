/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The double-precision path: one codeword at a time, in plain C. It settles what the lanes
 * cannot, and is what they are tested against. */
#pragma once

#include "plan/job.h"
#include "precise/bit_costs.h"
#include "precise/flops.h"
#include "precise/tree.h"

typedef struct {
    bool ready;                 /* for the current channel */
    const double* regularisers; /* that it was made with; NULL for none */
    int rows;
    double* qr;
    double taus[MAX_DIMS];
    double variances[MAX_DIMS]; /* by layer: the diagonal of (H'H + regulariser)^-1 */
    search_tree tree;
} factorisation;

enum { ROOM_BYTES = 144 << 10 };

typedef struct precise_state {
    const detector_plan* plan;
    detect_job* job;
    bool asks_caller;
    bool interrupted;
    int64_t unchecked_work; /* in nodes, since it last looked for an interruption */

    /* The channel, kept while the next codeword has the same one. */
    size_t channel_index;
    double given_noise_var;
    const double complex* noise_cov; /* NULL for white noise */
    bool channel_is_usable;
    double scale; /* brings the largest entry of H to 1 */
    bool is_whitened;
    double complex *h, *cholesky; /* one of each for every channel of the codeword */
    int rows;                     /* real values received */
    double* lattice;              /* (dims, rows): the effective channel */
    double column_energies[MAX_DIMS], column_energy; /* the last is their mean */
    double noise_var;
    double snr; /* rho times the channel gain */
    factorisation filter, search;

    double* y;
    double* scratch;
    void*
        room; /* ROOM_BYTES for what is too large for the stack; one search has it at a time */
    double* point_costs; /* by label, for each symbol of a scheme with point lists */
    double* choice_room; /* for exact log-MAP: three values for each choice at each step */
    const float* priors;
    float bounded_priors[MAX_CODEWORD_BITS];

    int64_t max_nodes, nodes, flops;
    mimodet_status status;
    bool unexplained;
} precise_state;

/* Release it with volk_free(). */
precise_state* precise_create(const detector_plan* plan);
void precise_start_job(precise_state* current, detect_job* job, bool asks_caller);

static inline void precise_forget_channel(precise_state* current)
{
    current->channel_index = SIZE_MAX;
}

/* Notes work of about this many nodes. Returns whether the caller wants the job given up. */
static inline bool interrupted_after(precise_state* current, int64_t nodes)
{
    enum { NODES_BETWEEN_CHECKS = 1 << 16 };
    if ((current->unchecked_work += nodes) >= NODES_BETWEEN_CHECKS) {
        current->unchecked_work = 0;
        current->interrupted = job_is_interrupted(current->job, current->asks_caller);
    }
    return current->interrupted;
}

/* A node is entered only if the budget also covers a branch from there to a leaf. */
static inline bool over_budget(precise_state* current, int layers_to_come)
{
    if (current->nodes + layers_to_come <= current->max_nodes && !interrupted_after(current, 1))
        return false;
    current->status = MIMODET_BUDGET_HIT;
    return true;
}

/* Whitens codeword `index` and forms its effective channel. False for bad input. */
bool precise_load(precise_state* current, const detect_job* job, size_t index);

/* The loaded codeword's, clipped at strongest_prior; NULL if it has none. */
static inline const float* bounded_priors(const precise_state* current)
{
    return current->priors ? current->bounded_priors : NULL;
}

/* |y - H s|^2 of the loaded codeword, for the level of each dimension. */
double precise_distance(precise_state* current, const int* levels);

/* Finishes a codeword whose search in the lanes hit the budget at these levels. */
void precise_back_up(precise_state* current, const detect_job* job, size_t index, int* levels);

void precise_detect(precise_state* current, const detect_job* job, size_t index);
void precise_run(precise_state* current, detect_job* job);
