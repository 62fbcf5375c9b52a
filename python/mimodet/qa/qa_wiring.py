# SPDX-License-Identifier: GPL-3.0-or-later
"""The obvious ways to connect the blocks work, or say why they do not."""

import signal
import subprocess
import sys
import time

import numpy as np
from gnuradio import analog, blocks, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, connect_chain, main

# Noise alone on 16 streams, with no node budget: one codeword would take years.
ENDLESS = """
import numpy as np
from gnuradio import mimodet
random = np.random.default_rng(1)
h = random.normal(size=(600, 16, 16)).astype(np.complex64)
y = random.normal(size=(600, 16)).astype(np.complex64)
print("started", flush=True)
mimodet.detect(mimodet.Scheme(16, 16, "4096qam"), y, h * (1 + 1j), 30, max_nodes=0, threads=2)
"""


class qa_wiring(TestCase):
    def counts(self, scheme, bits, *chain):
        flowgraph, counter = gr.top_block(), mimodet.error_counter(scheme)
        source = blocks.vector_source_b(self.random.integers(2, size=bits).tolist())
        connect_chain(flowgraph, source, *chain)
        flowgraph.connect(source, counter)
        flowgraph.connect(chain[-1], (counter, 1))
        flowgraph.run()
        return counter.counts()

    def with_pilots(self, scheme, hold, channel_hold, snr_db=90):
        return (
            mimodet.encoder(scheme),
            mimodet.pilot_inserter(scheme, hold),
            mimodet.fading_channel(scheme, snr_db, channel_hold),
            mimodet.channel_estimator(scheme, hold),
            mimodet.detector(scheme, hold=hold),
        )

    def test_the_channels_hold_may_leave_out_the_pilots_or_count_them(self):
        scheme = Scheme(2, 2, "16qam")
        for channel_hold in (64, 192, 68, 136):
            counts = self.counts(scheme, 8 * 5000, *self.with_pilots(scheme, 64, channel_hold))
            self.assertEqual((counts["codewords"], counts["bit_errors"]), (5000, 0))

    def test_pilots_need_not_fill_whole_codewords(self):
        scheme = Scheme(3, 3, "qpsk", self.random.normal(size=(24, 8)))
        for codewords in (10, 11, 20, 30):
            counts = self.counts(scheme, 8 * codewords, *self.with_pilots(scheme, 10, 10))
            self.assertEqual((counts["codewords"], counts["bit_errors"]), (codewords, 0))

    def test_settings_that_do_not_fit_are_named(self):
        def log(inserter, channel, estimator, detector):
            return self.log_of(
                f"""
scheme, flowgraph = mimodet.Scheme(), gr.top_block()
chain = [mimodet.fading_channel(scheme, hold={channel})]
chain += [mimodet.channel_estimator(scheme, {estimator})] if {estimator} else []
connect_chain(flowgraph, blocks.vector_source_b([0] * 999), mimodet.encoder(scheme),
              mimodet.pilot_inserter(scheme, {inserter}), *chain,
              mimodet.detector(scheme, hold={detector}), blocks.null_sink(1))
flowgraph.run()"""
            )

        self.assertEqual(log(16, 16, 16, 16), "")
        self.assertIn("inserter's hold of 16", log(16, 7, 16, 16))
        self.assertIn("the same hold and repeats", log(16, 16, 8, 8))
        self.assertIn("each channel serves 16 items", log(16, 16, 16, 1))
        self.assertIn("put a channel estimator first", log(16, 16, 0, 20))

    def test_unequal_holds_end_the_flowgraph_and_a_slow_channel_does_not(self):
        log = self.log_of(
            """
import time
scheme, flowgraph, sinks = mimodet.Scheme(), gr.top_block(), []
for ours, theirs in ((1, 64), (64, 1)):
    channel = mimodet.fading_channel(scheme, hold=theirs)
    detector = mimodet.detector(scheme, hold=ours)
    connect_chain(flowgraph, blocks.vector_source_b([0], True), mimodet.encoder(scheme), channel)
    for port, size in enumerate((8, 8, 32)):
        flowgraph.connect((channel, port), blocks.copy(size), (detector, port))
    flowgraph.connect(detector, blocks.null_sink(1))

class slow(gr.sync_block):
    def work(self, inputs, outputs):
        time.sleep(1.5 * (self.nitems_read(0) == 0))
        outputs[0][:] = 1
        return len(outputs[0])

source, patient = complex_source(np.ones(10**5)), mimodet.detector(mimodet.Scheme(1, 1))
estimator = slow("slow", [np.complex64], [np.complex64])
flowgraph.connect(source, patient, blocks.null_sink(1))
flowgraph.connect(source, estimator, (patient, 1))
flowgraph.run()
print(patient.stats()["codewords"], "detected")"""
        )
        self.assertEqual(log.count("would hang"), 2)
        self.assertIn("100000 detected", log)

    def test_the_users_own_estimator_is_not_told_of_pilots(self):
        log = self.log_of(
            """
scheme, flowgraph = mimodet.Scheme(1, 1), gr.top_block()
detector = mimodet.detector(scheme, csi="message")
detector.set_channel([1])
flowgraph.connect(complex_source(np.ones(640)), mimodet.pilot_inserter(scheme),
                  blocks.keep_m_in_n(8, 64, 66, 2), detector, blocks.null_sink(1))
flowgraph.run()"""
        )
        self.assertEqual(log, "")

    def test_a_period_may_hold_more_data_than_the_sources_buffer(self):
        scheme = Scheme(4, 4, "256qam")
        frames = 450
        counts = self.counts(
            scheme,
            894 * frames,
            mimodet.fec_encoder(),
            mimodet.encoder(scheme, vlen=8192),
            mimodet.fading_channel(scheme, 80, vlen=8192),
            mimodet.detector(scheme, "mmse", "llr", vlen=8192),
            mimodet.fec_decoder(),
        )
        self.assertEqual((counts["bits"], counts["bit_errors"]), (894 * frames // 32 * 32, 0))

    def test_one_branch_share_counts_the_real_layers(self):
        scheme = Scheme(2, 2, [-3, -1, 1, 3])
        _, y, h, noise_var = self.transmit(scheme, 8, 2000, self.gaussian(2, 2))
        flowgraph = gr.top_block()
        detector = mimodet.detector(scheme, csi="message", noise_var=noise_var)
        detector.set_channel(h)
        for port in range(2):
            flowgraph.connect(blocks.vector_source_c(y[:, 0, port].tolist()), (detector, port))
        flowgraph.connect(detector, blocks.null_sink(1))
        flowgraph.run()
        nodes = mimodet.detect(scheme, y, h, noise_var).nodes
        self.assertTrue(np.isin(nodes, (3, 4)).any())
        self.assertEqual(detector.stats()["one_branch_share"], np.mean(nodes == 2))

    def test_stop_ends_a_search_that_would_not(self):
        for output, size, threads in (("bits", 1, 1), ("llr", 4, 2)):
            flowgraph = gr.top_block()
            detector = mimodet.detector(
                Scheme(16, 16, "4096qam"),
                output=output,
                csi="message",
                noise_var=30,
                max_nodes=0,
                threads=threads,
            )
            detector.set_channel(self.gaussian(16, 16))
            sources = [analog.noise_source_c(analog.GR_GAUSSIAN, 4, 1 + i) for i in range(16)]
            for port, source in enumerate(sources):
                flowgraph.connect(source, (detector, port))
            flowgraph.connect(detector, blocks.null_sink(size))
            flowgraph.start()
            time.sleep(0.3)
            flowgraph.stop()
            flowgraph.wait()
            self.assertEqual(detector.stats()["codewords"], 0)

    def test_ctrl_c_ends_one_too(self):
        with subprocess.Popen(
            [sys.executable, "-c", ENDLESS],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            try:
                process.stdout.readline()
                time.sleep(0.3)
                process.send_signal(signal.SIGINT)
                self.assertIn(b"KeyboardInterrupt", process.communicate(timeout=100)[1])
            finally:
                process.kill()


if __name__ == "__main__":
    main()
