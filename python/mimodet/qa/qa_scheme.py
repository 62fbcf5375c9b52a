# SPDX-License-Identifier: GPL-3.0-or-later
import itertools
import pickle
import warnings

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, mimodet
from gnuradio.mimodet import Scheme
from support import TestCase, bits_of, collect, main, tag, tags_of


class qa_scheme(TestCase):
    def test_named_constellations_have_unit_energy_and_gray_labels(self):
        for name in ("bpsk", "qpsk", "16qam", "64-QAM", "1024qam"):
            points = Scheme(1, 1, name).points
            self.assertAlmostEqual(np.mean(abs(points) ** 2), 1)
            distances = abs(points[:, None] - points)
            neighbours = np.argwhere(np.isclose(distances, distances[distances > 0].min()))
            self.assertEqual({bin(a ^ b).count("1") for a, b in neighbours}, {1})

    def test_3gpp_names_follow_the_formula_of_the_modulation_mapper(self):
        def amplitude(bits):
            inner = 2 ** len(bits[1:]) - amplitude(bits[1:]) if bits[1:] else 1
            return (1 - 2 * bits[0]) * inner

        self.assertWithin(Scheme(1, 1, "bpsk-3gpp").points * 2**0.5, [1 + 1j, -1 - 1j], 1e-12)
        for width, energy in ((2, 2), (4, 10), (6, 42), (8, 170), (10, 682)):
            expected = [
                complex(amplitude(bits[::2]), amplitude(bits[1::2]))
                for bits in itertools.product((0, 1), repeat=width)
            ]
            points = Scheme(1, 1, f"{2**width}qam-3GPP").points
            self.assertWithin(points * energy**0.5, expected, 1e-12)

    def test_80211_names_follow_the_encoding_tables(self):
        self.assertEqualArrays(Scheme(1, 1, "bpsk-80211").points, [-1, 1])
        for name, energy, levels in (
            ("qpsk", 2, [-1, 1]),
            ("16qam", 10, [-3, -1, 3, 1]),
            ("64qam", 42, [-7, -5, -1, -3, 7, 5, 1, 3]),
        ):
            expected = [complex(*parts) for parts in itertools.product(levels, repeat=2)]
            self.assertWithin(Scheme(1, 1, f"{name}-80211").points * energy**0.5, expected, 1e-12)
        with self.assertRaisesRegex(ValueError, "their own labels"):
            mimodet.link_transmitter(Scheme(2, 2, "16qam-80211"))

    def test_a_rotated_grid_is_detected_as_an_upright_one_behind_a_rotated_channel(self):
        turn = np.exp(1j * np.radians(16.8))
        for name, decimals in (("qpsk", 4), ("16qam", 4), ("256qam", 7), ("bpsk", 4)):
            upright = Scheme(3, 3, name)
            rotated = Scheme(3, 3, np.round(upright.points * turn, decimals))
            _, y, h, noise_var = self.transmit(rotated, 15, 300)
            for algorithm in ("zsd", "lord", "mmse"):
                ours = mimodet.llr(rotated, y, h, noise_var, algorithm)
                theirs = mimodet.llr(upright, y, np.complex64(turn) * h, noise_var, algorithm)
                self.assertLess(np.quantile(abs(ours - theirs), 0.99), 0.03, (name, algorithm))
        barely = np.add.outer(np.arange(32), [0, 0.2j]).ravel() * np.exp(2e-5j)
        found = mimodet.detect(Scheme(1, 1, barely), np.c_[barely], [[1]], 1e-6)
        self.assertEqualArrays(found.labels, range(64))
        diamond = digital.psk_constellation(4)
        received = np.c_[diamond.points()]
        scheme = Scheme(1, 1, diamond, symbol_map=False)
        self.assertEqualArrays(mimodet.detect(scheme, received, [[1]], 0.01).labels, range(4))

    def test_the_golden_code_has_its_minimum_determinant(self):
        scheme = Scheme(2, 2, "16qam", "golden")
        x = mimodet.encode(
            scheme, list(itertools.product(range(16), repeat=4)), dtype=np.complex128
        )
        spacing_squared = 0.4
        self.assertAlmostEqual(
            min(abs(np.linalg.det(x[1:] - x[0])) ** 2) / spacing_squared**2, 1 / 5
        )
        self.assertWithin(np.mean(abs(x) ** 2, axis=0), np.ones((2, 2)), 1e-9)

    def test_alamouti_and_a_generator_give_their_codewords(self):
        a, b = Scheme(constellation="16qam").points[[3, 9]]
        self.assertWithin(
            mimodet.encode(Scheme(2, 1, "16qam", "alamouti"), [[3, 9]])[0],
            [[a, b], [-b.conjugate(), a.conjugate()]],
            1e-6,
        )
        generator = self.random.normal(size=(12, 4))
        expected = (generator @ [a.real, a.imag, b.real, b.imag]).view(complex).reshape(2, 3)
        self.assertWithin(
            mimodet.encode(Scheme(3, 1, "16qam", generator), [[3, 9]])[0], expected, 1e-6
        )

    def test_gnu_radio_constellations_keep_their_scale_and_labels(self):
        for constellation in (
            digital.constellation_bpsk(),
            digital.constellation_qpsk(),
            digital.constellation_16qam(),
            digital.qam_constellation(64),
        ):
            scheme = Scheme(1, 1, constellation)
            labels = list(range(constellation.arity()))
            flowgraph, mapper = gr.top_block(), digital.chunks_to_symbols_bc(constellation.points())
            flowgraph.connect(blocks.vector_source_b(labels), mapper)
            (sink,) = collect(flowgraph, mapper, [1])
            flowgraph.run()
            self.assertEqualArrays(mimodet.encode(scheme, np.c_[labels]), sink.data())
            self.assertEqualArrays(
                mimodet.detect(scheme, np.c_[sink.data()], [[1]], 0.01).labels, labels
            )

    def test_the_encoder_block_equals_the_array_function_and_moves_tags(self):
        for constellation, form, source in (
            ("64qam", "bits", blocks.vector_source_b),
            ("64qam", "labels", blocks.vector_source_b),
            ("1024qam", "labels", blocks.vector_source_i),
        ):
            scheme = Scheme(2, 2, constellation, "golden")
            labels = self.transmit(scheme, 0, 3 * 50)[0]
            items = (bits_of(labels, 6) if form == "bits" else labels).ravel()
            row = len(items) // 50
            flowgraph, block = gr.top_block(), mimodet.encoder(scheme, form, vlen=3)
            flowgraph.connect(
                source(
                    items.tolist(),
                    False,
                    1,
                    [tag(7 * row + 1, "packet_len", pmt.from_long(5 * row))],
                ),
                block,
            )
            sinks = collect(flowgraph, block, [3, 3])
            flowgraph.run(7)
            self.assertEqualArrays(
                [sink.data() for sink in sinks],
                mimodet.encode(scheme, labels).reshape(50, 3, 2, 2).transpose(3, 0, 2, 1),
            )
            self.assertEqual(
                [found for found in tags_of(sinks[1]) if found[1] != "mimo_packet"],
                [(14, "packet_len", 10)],
            )

    def test_a_scheme_survives_pickling(self):
        scheme = Scheme(1, 2, [1, 3, -1, -3], [[0, 1], [1, 0]])
        self.assertEqualArrays(mimodet.encode(pickle.loads(pickle.dumps(scheme)), [[1]]), [3j])

    def test_wrong_arguments_are_named(self):
        for arguments, message in (
            ({"n_tx": 33}, "n_tx is 33.*32"),
            ({"n_rx": 129}, "n_rx is 129.*128"),
            ({"n_rx": "2"}, "n_rx is '2'"),
            ({"n_tx": 10**30}, "n_tx"),
            ({"constellation": "8qam"}, "8qam.*16qam"),
            ({"constellation": "16qam-dvb"}, "dvb.*-3gpp"),
            ({"constellation": f"{4**13}qam"}, "4096 levels"),
            ({"constellation": np.arange(8192)}, "4096 levels"),
            ({"constellation": [0, 1, 2, 1]}, "1 and 3 coincide"),
            ({"constellation": [1, 1]}, "coincide"),
            ({"constellation": [0, 1, 2]}, "power of two"),
            ({"constellation": [1, np.nan]}, "finite"),
            ({"constellation": None}, "constellation is None"),
            ({"n_tx": 3, "code": "golden"}, "n_tx = 2"),
            ({"code": "silver"}, "silver.*golden"),
            ({"code": np.ones((6, 4))}, r"\(6, 4\)"),
            ({"code": np.ones((68, 66))}, "64 real dimensions"),
            ({"code": np.eye(4) * 1j}, "real numbers"),
        ):
            with self.assertRaisesRegex((ValueError, TypeError), message):
                Scheme(**arguments)

    def test_a_symbol_map_gives_the_labels_that_went_into_constellation_modulator(self):
        points = Scheme(1, 1, "16qam").points.tolist()
        mapped = digital.constellation_calcdist(points, self.random.permutation(16).tolist(), 4, 1)
        flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
        flowgraph.connect(
            blocks.vector_source_b(list(range(16))),
            digital.map_bb(mapped.pre_diff_code()),
            digital.chunks_to_symbols_bc(mapped.points()),
            sink,
        )
        flowgraph.run()
        self.assertEqualArrays(Scheme(1, 1, mapped, symbol_map=True).points, sink.data())
        with self.assertWarnsRegex(UserWarning, "symbol_map=True"):
            self.assertEqualArrays(Scheme(1, 1, mapped).points, mapped.points())
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            self.assertEqualArrays(Scheme(1, 1, mapped, symbol_map=False).points, mapped.points())
            Scheme(1, 1, digital.constellation_bpsk())
        with self.assertRaisesRegex(ValueError, "each of the 16 points once"):
            Scheme(1, 1, digital.constellation_calcdist(points, [1] * 16, 4, 1), symbol_map=True)


if __name__ == "__main__":
    main()
