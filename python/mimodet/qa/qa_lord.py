# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Scheme
from gnuradio.mimodet._bench.soft import SoftLink
from gnuradio.mimodet._bench.workload import Workload
from link_support import receive_with, transmit
from support import TestCase, bits_of, main


class qa_lord(TestCase):
    def assertLosesLittle(self, link):
        for information in (0.5, 0.75, 0.9):
            lord, mmse = link.losses(("lord", "mmse"), information)[1]
            self.assertLess(lord, 0.25)
        self.assertGreater(mmse, 1)

    def test_it_loses_under_a_quarter_of_a_db_to_exact_llrs(self):
        for *link, count in (
            (3, 3, "256qam", "none", 2000),
            (4, 4, "64qam", "none", 2000),
            (2, 2, "256qam", "golden", 2000),
            (8, 8, "16qam", "none", 1000),
        ):
            with self.subTest(link):
                self.assertLosesLittle(SoftLink(Workload(*link, 0), count))

    def test_nor_more_on_measured_channels(self):
        matrices = np.load(self.measured("ubilocate_4x4.npy"))
        self.assertLosesLittle(SoftLink(Workload(4, 4, "64qam", "none", 0), 3000, matrices))

    def test_the_coded_link_agrees(self):
        self.command(
            "ber --fec --tx 4 --rx 4 --snr 12,12.25 --algorithm ml,lord,mmse --min-errors 1e9"
            " --max-codewords 90000"
        )
        ml, _, _, lord_a_little_higher, _, mmse = (row["ber"] for row in self.rows())
        self.assertLess(lord_a_little_higher, ml)
        self.assertGreater(mmse, 2 * ml)

    def test_priors_help_it_about_as_much_as_they_help_ml(self):
        scheme = Scheme(4, 4, "16qam")
        labels, *received = self.transmit(scheme, 11, 1500)
        signs = 2 * bits_of(labels, 4) - 1

        def information(algorithm, spread):
            noise = np.random.default_rng(2).normal(size=signs.shape)
            priors = spread**2 / 2 * signs + spread * noise
            llrs = mimodet.llr(scheme, *received, algorithm, priors=priors)
            return 1 - np.logaddexp(0, -signs * llrs).mean() / np.log(2)

        alone = information("ml", 0)
        for spread in (2, 3, 6):
            gain = information("ml", spread) - alone
            self.assertGreater(information("lord", spread) - alone, 0.75 * gain)

    def test_a_wider_window_lists_more_and_errs_less(self):
        scheme = Scheme(4, 4, "64qam")
        labels, *received = self.transmit(scheme, 24, 3000)
        narrow, wide = (mimodet.detect(scheme, *received, "lord", lord_window=w) for w in (1, 8))
        self.assertEqual((set(narrow.nodes), set(wide.nodes)), ({4}, {256}))
        self.assertLess(1.3 * np.sum(wide.labels != labels), np.sum(narrow.labels != labels))
        with self.assertRaisesRegex(ValueError, "lord_window is -1"):
            mimodet.detect(scheme, *received, "lord", lord_window=-1)

    def test_narrower_windows_for_strong_streams_lose_next_to_nothing(self):
        for constellation, window, narrow in (("16qam", 4, 2), ("64qam", 5, 2), ("256qam", 7, 3)):
            link = SoftLink(Workload(4, 4, constellation, "none", 0), 10000)
            nodes = mimodet.detect(link.scheme, *link.received(20), "lord").nodes
            self.assertEqual(set(nodes), {narrow * (window - 1) ** 2 + (4 - narrow) * window**2})
            for information, loss_db in ((0.5, 0.05), (0.75, 0.02), (0.9, 0.02)):
                snr_db = link.snr_for("lord", information)
                uniform = link.information("lord", snr_db - loss_db, lord_window=window)
                self.assertLess(uniform, information, constellation)

    def test_the_link_takes_it_above_two_streams(self):
        payload = bytes(range(256))

        def bit_errors(scheme, samples, first, *later):
            # So narrow a window makes the two easy to tell apart.
            receiver = mimodet.link_receiver(scheme, first, known_payload=payload, lord_window=1)
            for algorithm in later:
                receiver.set_algorithm(algorithm)
            return receive_with(receiver, samples)[2]["bit_errors"]

        for n_tx, n_rx, expected, other in ((2, 4, "zsd", "lord"), (3, 3, "lord", "zsd")):
            scheme = Scheme(n_tx, n_rx, "64qam")
            link = scheme, transmit(scheme, [payload] * 20, fec=False, snr_db=20)
            errors = bit_errors(*link, expected)
            self.assertNotEqual(bit_errors(*link, other), errors)
            self.assertEqual(bit_errors(*link, "auto"), errors)
            self.assertEqual(bit_errors(*link, "auto", other, "auto"), errors)

    def test_exact_llrs_of_many_streams_bring_advice_once(self):
        def advice(n_tx, algorithm, output):
            return self.log_of(
                f"""
scheme, flowgraph = mimodet.Scheme({n_tx}, 16), gr.top_block()
detector = mimodet.detector(scheme, "{algorithm}", "{output}")
connect_chain(flowgraph, blocks.vector_source_b([0] * 64), mimodet.encoder(scheme),
              mimodet.fading_channel(scheme), detector,
              blocks.null_sink(detector.output_signature().sizeof_stream_item(0)))
flowgraph.run()
flowgraph.run()"""
            ).count("lord or mmse")

        self.assertEqual(advice(16, "zsd", "llr"), 1)
        for quick in ((4, "zsd", "llr"), (16, "lord", "llr"), (16, "zsd", "bits")):
            self.assertEqual(advice(*quick), 0)
        result = self.command(
            "ber --fec --tx 8 --rx 16 --constellation qpsk --snr 10,20 --algorithm zsd,ml"
            " --max-codewords 9000"
        )
        self.assertEqual((result.stdout + result.stderr).count("lord or mmse"), 1)


if __name__ == "__main__":
    main()
