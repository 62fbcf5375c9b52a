# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's detector in a sweep: what it is told, where it runs, and when its counts are resumed."""

import ctypes
import functools
import os
import resource
import signal
import threading

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, main, said_by

PARALLEL = """
void twice(float* x, int n)
{
#pragma omp parallel for num_threads(2)
    for (int i = 0; i < n; i++)
        x[i] *= 2;
}
"""


def plain(scheme, y, h, noise_var):
    return mimodet.detect(scheme, y, h, noise_var, "mmse").labels


def told(scheme, y, h, noise_var, **figures):
    return mimodet.detect(scheme, y, h, noise_var, "mmse", **figures).labels


def partly_told(scheme, y, h, noise_var, tx_evm):
    return mimodet.detect(scheme, y, h, noise_var, "mmse", tx_evm=tx_evm).labels


def soft(scheme, y, h, noise_var, **figures):
    return mimodet.llr(scheme, y, h, noise_var, "mmse", **figures)


def errors_of(result):
    return [row["bit_errors"] for row in result.rows]


class qa_own_detector(TestCase):
    def test_it_is_told_what_ours_is_told(self):
        scheme, all_four = Scheme(4, 4, "qpsk"), ["mmse", told, partly_told, plain]
        for options, share in (
            ({"csi_error": 0.03}, 0.002),
            ({"csi_error": 0.03, "detector_csi_error": 0}, 0.002),
            ({"csi_error": 0.02, "tx_evm": 0.1, "channel": 3 * self.gaussian(99, 4, 4)}, 0.05),
            ({"estimate": True, "coherence": 7, "subcarriers": 3, "snr": 10}, 0.01),
        ):
            result, notes = said_by(
                mimodet.measure, scheme, algorithm=all_four, **{"snr": 30} | options
            )
            ours, *theirs = errors_of(result)
            self.assertWithin(theirs[0], ours, 0.002)
            self.assertWithin(theirs[1:], ours, share)
            self.assertNotIn("Note: told", notes)
        self.assertIn("plain takes no tx_evm, so that noise is added", notes)

    def test_its_llrs_and_labels_decode_as_ours_do(self):
        for hard, function in ((False, soft), (True, told)):
            result = mimodet.measure(
                Scheme(2, 2, code="golden"),
                algorithm=["mmse", function],
                fec="wifi-648-1/2",
                snr=11,
                hard=hard,
                tx_evm=0.1,
                channel_per_slot=True,
                coherence=5,
            )
            self.assertWithin(*errors_of(result), 0.02)

    def test_a_change_that_no_hash_sees_starts_new_results(self):
        def weighted(scheme, y, h, noise_var):
            return plain(scheme, y, h, float(np.load(self.folder / "weight.npy")))

        def sweep(weight, **more):
            np.save(self.folder / "weight.npy", weight)
            options = {"algorithm": weighted, "snr": [10, 20], "out": self.folder} | more
            result, notes = said_by(mimodet.measure, **options)
            return errors_of(result), notes

        first, _ = sweep(1.0)
        second, notes = sweep(0.01)
        self.assertRegex(notes, r"(?s)ber.json is not resumed: .* had \d+ bit errors.*ber-2")
        self.assertNotEqual(first, second)
        for weight, counts, name in ((0.01, second, "ber-2.json"), (1.0, first, "ber.json")):
            found, notes = sweep(weight)
            self.assertRegex(notes, f"Resuming .*{name}")
            self.assertEqual(found, counts)
        self.assertIn("go to ber-3", sweep(1.0, fresh=True)[1])
        self.assertRegex(sweep(1.0)[1], "Resuming .*ber-3")

    def test_a_random_detector_gives_the_same_counts_with_any_jobs(self):
        generator = np.random.default_rng(5)

        def dithered(scheme, y, h, noise_var):
            dither = generator.normal(size=y.shape) + 1j * np.random.normal(size=y.shape)
            return plain(scheme, y + 0.1 * dither, h, noise_var)

        one, two = (mimodet.measure(algorithm=dithered, snr=[20, 30], jobs=n) for n in (1, 2))
        untimed = [[row | {"ns_per_codeword": None} for row in run.rows] for run in (one, two)]
        self.assertEqual(*untimed)

    def test_openmp_works_though_it_ran_before_the_sweep(self):
        (self.folder / "k.c").write_text(PARALLEL)
        self.shell(*"cc -fopenmp -shared -fPIC k.c -o k.so".split())
        library = ctypes.CDLL(str(self.folder / "k.so"))

        def parallel(scheme, y, h, noise_var):
            assert threading.current_thread() is threading.main_thread()
            library.twice(ctypes.c_void_p(y.ctypes.data), 2 * y.size)
            return plain(scheme, y / 2, h, noise_var)

        parallel(Scheme(2, 2), self.gaussian(9, 1, 2), self.gaussian(9, 2, 2), 1)
        self.assertEqual(*errors_of(mimodet.measure(algorithm=[parallel, plain], snr=10)))

    def test_it_needs_no_room_for_files(self):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        self.addCleanup(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**17, limits[1]))
        result, _ = said_by(mimodet.measure, algorithm=["mmse", plain], snr=30)
        self.assertEqual(*errors_of(result))

    def test_a_bound_keyword_stays_and_a_crash_is_named(self):
        def untold(scheme, y, h, noise_var, **figures):
            return plain(scheme, y, h, noise_var)

        algorithms = [functools.partial(told, csi_error=0), untold, told]
        bound, deaf, best = errors_of(mimodet.measure(algorithm=algorithms, snr=30, csi_error=0.1))
        self.assertTrue(best < bound == deaf)
        with self.assertRaisesRegex(RuntimeError, "detector of yours crash"):
            mimodet.measure(algorithm=lambda *_: os.kill(os.getpid(), signal.SIGKILL))


if __name__ == "__main__":
    main()
