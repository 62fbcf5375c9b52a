# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the link's frame: against docs/frame.md and Codec, and what its codes gain."""

import binascii
import zlib

import numpy as np
from gnuradio import mimodet
from gnuradio.mimodet import Codec, Scheme
from link_support import DATA, deinterleaved, receive, transmit
from support import TestCase, main

RATES = "1/2", "2/3", "3/4", "5/6"
CODECS = [
    f"{code}-{rate}" for code in ("conv", "wifi-648", "wifi-1296", "wifi-1944") for rate in RATES
]
DEFAULT = Scheme(2, 2, "16qam")


def bits_in(content):
    return np.unpackbits(np.frombuffer(content, np.uint8))


def convolved(bits):
    """With the tail; A and B for each input."""
    taps = [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]
    return np.stack([np.convolve(bits, row) % 2 for row in taps], 1).ravel()


class qa_link_codecs(TestCase):
    def sent_bits(self, payload, fec):
        """The signs of the header's and the payload's carriers, on one antenna with BPSK."""
        symbols = transmit(Scheme(1, 1, "bpsk"), [payload], fec).reshape(-1, 80)[6:-1, 16:]
        signs = np.sign(np.fft.fft(symbols)[:, DATA].real)
        one = np.sign(Scheme(1, 1, "bpsk").points[1].real)
        return signs[:3], one * signs[3:]

    def test_the_frame_is_as_the_manual_says(self):
        payload = self.random.bytes(300)
        data = bits_in(payload + zlib.crc32(payload).to_bytes(4, "big"))
        codec = Codec("wifi-1296-3/4")
        blocks = []
        for part in np.array_split(data, 3):
            coded = codec.encode(np.pad(part, (0, codec.k - len(part))))
            blocks += [part, coded[codec.k :]]
        punctured = convolved(np.pad(data, (0, 1))).reshape(-1, 6)[:, [0, 1, 2, 5]].ravel()
        for fec, expected in ("wifi-1296-3/4", np.concatenate(blocks)), ("conv-3/4", punctured):
            header, rest = self.sent_bits(payload, fec)
            fields = (2 << 36 | CODECS.index(fec) << 30 | 299 << 16).to_bytes(5, "big")
            coded = convolved(bits_in(fields + binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")))
            self.assertEqualArrays(deinterleaved(header, 3, len(coded)) > 0, coded)
            self.assertEqualArrays(deinterleaved(rest, 4, len(expected)) > 0, expected)

    def test_conv_by_any_name_is_version_1(self):
        for fec in True, "conv", "CONV-1/2":
            fields = bytes([1 << 4 | 1, 0, 9, 0, 0])
            self.assertEqualArrays(
                deinterleaved(self.sent_bits(bytes(9), fec)[0], 3, 124)[:80] > 0,
                convolved(bits_in(fields))[:80],
            )

    def test_every_codec_carries_every_length(self):
        payloads = [self.random.bytes(length) for length in (0, 1, 36, 37, 500, 2048)]
        for scheme, codecs in (Scheme(2, 3, "64qam"), CODECS), (Scheme(1, 1, "bpsk"), CODECS[8:9]):
            samples = np.hstack([transmit(scheme, payloads, fec, snr_db=45) for fec in codecs])
            received, _, stats = receive(scheme, samples, passes=2, known_payload=payloads[4])
            self.assertEqual(received, payloads * len(codecs))
            self.assertLess(stats["raw_bit_errors"], 0.01 * stats["raw_bits"])

    def test_ldpc_and_then_passes_lose_fewer_frames(self):
        payloads = [self.random.bytes(1000)] * 80
        conv, ldpc = (
            transmit(DEFAULT, payloads, fec, snr_db=12) for fec in (True, "wifi-1944-1/2")
        )
        lost = [
            80 - len(receive(DEFAULT, samples, passes=passes, refit=False)[0])
            for samples, passes in ((conv, 1), (ldpc, 1), (ldpc, 4))
        ]
        self.assertTrue(lost[0] > 1.8 * lost[1] > 3 * lost[2], lost)

    def test_what_the_link_lacks_is_refused(self):
        with self.assertRaisesRegex(ValueError, "the link has conv, conv-R and wifi-N-R"):
            mimodet.link_transmitter(DEFAULT, "nr-1152-2304")
        with self.assertRaisesRegex(ValueError, "takes no priors"):
            mimodet.link_receiver(DEFAULT, "zf", passes=2)


if __name__ == "__main__":
    main()
