# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's counts survive its workers, interruptions and neighbours."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

from support import COMMAND, TestCase, main, wait_for

SWEEP = "ber --snr 10,25,45 --coherence 3 --min-errors 1e5 --max-codewords 6e6 --seed 5"


class qa_sweep(TestCase):
    def start(self, words):
        process = subprocess.Popen(
            words,
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def chunks_done(self):
        path = self.folder / "results/ber.json"
        return (
            sum(point["chunks"] for point in json.loads(path.read_text())["points"])
            if path.exists()
            else 0
        )

    def start_sweep(self, *more):
        """Returns once it has got a little further."""
        target = self.chunks_done() + 4
        sweep = self.start([*COMMAND, *SWEEP.split(), "--no-plots", *more])
        wait_for(sweep, lambda: self.chunks_done() >= target)
        if self.chunks_done() < target:
            self.fail(sweep.stderr.read())
        return sweep

    def assertCountsOfAnUnbrokenRun(self):
        self.command(SWEEP, "--jobs", "1", "--out", "unbroken")
        self.assertEqual(self.rows(), self.rows("unbroken/ber.csv"))

    def test_it_resumes_after_ctrl_c_kill_and_a_dead_worker(self):
        sweep = self.start_sweep()
        os.killpg(sweep.pid, signal.SIGINT)
        self.assertEqual(sweep.wait(), 130)
        self.assertIn("resumes", sweep.stderr.read())
        sweep = self.start_sweep("--jobs", "3")
        sweep.kill()
        # Its workers share the pipe, so this returns only if they end too.
        sweep.stderr.read()
        sweep = self.start_sweep("--jobs", "2")
        os.kill(
            int(Path(f"/proc/{sweep.pid}/task/{sweep.pid}/children").read_text().split()[0]),
            signal.SIGKILL,
        )
        self.assertEqual(sweep.wait(), 0)
        self.assertCountsOfAnUnbrokenRun()

    def test_a_dask_cluster_that_loses_a_worker_gives_the_same_counts(self):
        dask = [sys.executable, "-m", "dask"]
        on_loopback = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "scheduler.json",
        ]
        self.start([*dask, "scheduler", "--port", "0", *on_loopback])
        workers = [
            self.start(
                [
                    *dask,
                    "worker",
                    "--nthreads",
                    "1",
                    "--no-nanny",
                    "--local-directory",
                    ".",
                    *on_loopback,
                ]
            )
            for _ in range(2)
        ]
        for worker in workers:
            self.assertTrue(any("Registered to" in line for line in worker.stderr))
        sweep = self.start_sweep(
            "--scheduler", json.loads((self.folder / "scheduler.json").read_text())["address"]
        )
        workers[0].kill()
        self.assertEqual(sweep.wait(), 0, sweep.stderr.read())
        self.assertCountsOfAnUnbrokenRun()

    def test_other_settings_go_beside_earlier_results_and_plot_overlays_them(self):
        self.command("ber --snr 5,10 --out $a$")
        earlier = {path: path.read_bytes() for path in (self.folder / "$a$").iterdir()}
        self.assertIn("ber-2", self.command("ber --snr 5,10 --seed 1 --out $a$").stderr)
        self.assertEqual({path: path.read_bytes() for path in earlier}, earlier)
        self.assertNotEqual(self.rows("$a$/ber.csv"), self.rows("$a$/ber-2.csv"))
        self.command("plot $a$ --out both.png")
        self.assertIn(
            "zsd, ($a$/ber-2)", re.findall("<!-- (.*) -->", (self.folder / "both.svg").read_text())
        )

    def test_a_full_disk_or_a_blocked_folder_is_reported_and_spares_earlier_results(self):
        self.command("ber --snr 5")
        earlier = {path: path.read_bytes() for path in (self.folder / "results").iterdir()}
        result = self.command(
            "ber --snr 5",
            status=1,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
        self.assertIn("cannot write results/ber.csv", result.stderr)
        self.assertEqual(
            {path: path.read_bytes() for path in (self.folder / "results").iterdir()}, earlier
        )
        self.assertIn(
            "cannot use the folder", self.command("ber --out results/ber.csv/more", status=1).stderr
        )


if __name__ == "__main__":
    main()
