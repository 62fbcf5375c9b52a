# SPDX-License-Identifier: GPL-3.0-or-later
"""From a receiver's figures to the causes of its trouble.

One fault disturbs several figures: a dead cable also spoils the condition number, and clipping the
EVM. So the causes are tried in order, and each leaves out what an earlier one explains.
"""

import math
from typing import Iterator, Sequence

import numpy as np

from .checks import Array
from .health import Health, decibels

Findings = Iterator[str]

# Below the strongest antenna. Fading does that to one frame in a hundred, but not to their mean.
_DEAD_DB = 13
# Radios send with a third of this.
_HIGH_EVM = 0.08
# The share of the channel's power that changes within a frame.
_MUCH_MOVEMENT = 0.01


def _antennas(kind: str, marks: Array) -> str:
    numbers = np.flatnonzero(marks)
    return f"{kind} antenna{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _clipping(health: Health) -> Findings:
    shares = health.by_antenna("clipped")
    if (shares > 0.1).any():
        yield (
            f"clipping: the samples of {_antennas('receive', shares > 0.1)} clip in"
            f" {shares.max():.0%} of the {'frames' if health.frames else 'time'}; lower the receive"
            " gain, or add attenuation"
        )


def _with_no_frame(health: Health) -> Findings:
    yield from _clipping(health)
    levels = health.by_antenna("levels")
    level = f" at {decibels(levels.max()):.0f} dBFS" if len(levels) else ""
    if (health.median("idle_coherence") or 0) > 0.3:
        yield (
            f"interference: no frame was heard, but another signal is there{level}; check that both"
            " ends have the same settings and sample rate, or try another frequency"
        )
    else:
        yield (
            f"weak-signal: no frame was heard in the samples{level}; check the cables, the"
            " frequency and the sample rate, and raise the transmit gain"
        )


class _Examination:
    def __init__(self, health: Health, lost: float) -> None:
        self._health, self._scheme, self._lost = health, health.scheme, lost
        # An amplifier distorts every frame, and a poor synchronisation only some.
        self._gains, self._evm = health.gains.mean(0), health.evm(0.25)
        self._dead_db = _DEAD_DB + 10 / health.frames
        self._snr_db = health.latest_snr_db
        self._noise = 10 ** (-self._snr_db / 10)  # over the signal
        self._movement = health.median("movement") or 0
        # Shannon's limit for a stream's bits, and the gap that our codes leave, or no code.
        bits, rate = health.median("bits") or 2, health.median("code_rate")
        self._needed_db = decibels(2 ** (bits * (rate or 1)) - 1) + (7 if rate == 1 else 4)
        self._bearable = 10 ** (-self._needed_db / 10)  # of any impairment, over the signal
        self._lacks_sinr = min(health.sinrs_db, default=math.inf) < self._needed_db
        self.found: list[str] = []

    def _has_found(self, *codes: str) -> bool:
        return any(line.startswith(codes) for line in self.found)

    def _dead_transmitters(self) -> Findings:
        below = decibels(self._gains.sum(0).max()) - decibels(self._gains.sum(0))
        for tx in np.flatnonzero(below > self._dead_db):
            yield (
                f"dead-transmitter: transmit antenna {tx} arrives {below[tx]:.0f} dB below the"
                " strongest; check its cable, connector and gain"
            )

    def _dead_receivers(self) -> Findings:
        signals = decibels(self._gains.sum(1))
        snrs = signals - decibels(np.median(self._health.noise, 0))
        below = signals.max() - signals
        # Less gain for signal and noise alike does no harm, up to a point.
        is_noisy = snrs[signals.argmax()] - snrs > _DEAD_DB - 3
        for rx in np.flatnonzero(below > self._dead_db + 10 * ~is_noisy):
            how = "nothing" if below[rx] > 100 else f"{below[rx]:.0f} dB less than the strongest"
            yield (
                f"dead-receiver: receive antenna {rx} hears {how}; check its cable, connector and"
                " gain"
            )

    def _ill_conditioning(self) -> Findings:
        scheme, condition = self._scheme, self._health.median("condition") or 1
        # One stream needs no rank, unless its antennas cancel in the headers.
        has_one_stream = scheme.symbols_per_codeword <= scheme.slots
        if self._has_found("dead") or (has_one_stream and self._lost <= 0.05):
            return
        # The edges of the Marchenko-Pastur law, fitted to small arrays.
        few, many = sorted((scheme.n_tx, scheme.n_rx))
        usual = 0.53 * (many**0.5 + few**0.5) / (many**0.5 - (few - 1) ** 0.5)
        # Receivers with unequal gains raise it too, and do no harm.
        rows = np.sort(self._gains.sum(1))[::-1] + 1e-30
        limit = usual * (rows[0] / rows[few - 1]) ** 0.3
        is_failing = self._lacks_sinr or self._lost > 0.05
        if few > 1 and condition > (2.2 if is_failing else 3.5) * limit:
            yield (
                f"ill-conditioned: the condition number is {condition:.0f}, where rich scattering"
                f" gives {usual:.0f}, so the antennas are hard to tell apart; move them"
                " apart, cross their polarisations, or send fewer streams"
            )
        elif scheme.symbols_per_codeword > scheme.n_rx * scheme.slots and is_failing:
            yield (
                "ill-conditioned: there are more streams than receive antennas; add antennas, or"
                " send fewer streams"
            )

    def _share_hit_by_bursts(self) -> float:
        """In the training, against the quieter frames; or in some symbols of the payload."""
        signal, noise, residual = self._health.powers()
        distortion = max(self._evm**2, _HIGH_EVM**2 / 2)
        is_hit = residual > 8 * (np.quantile(noise, 0.25) + distortion * signal)
        # A channel that moves quickly makes such spikes too.
        spikes = self._health.rows("spike") > 15 if self._movement < 0.3 else np.zeros(0)
        return max((hits.mean() for hits in (is_hit, spikes) if hits.sum() > 1), default=0)

    def _interference(self) -> Findings:
        health, advice = self._health, "try another frequency, or use cables"
        tones, level = health.rows("tone", 2), health.by_antenna("levels").mean
        matters = self._snr_db < 35 and self._noise > self._evm**2 / 10
        if len(tones) and np.median(tones[:, 0]) > 0.01 * level():
            yield (
                f"interference: a tone lies {np.median(tones[tones[:, 0] > 0, 1]):+.1f} subcarriers"
                f" from the centre, at {decibels(np.median(tones[:, 0]) / level()):+.0f} dB beside"
                " the signal; it is cancelled, but try another frequency or an LO offset"
            )
        elif matters and (health.median("coherence") or 0) > 0.2:
            yield (
                f"interference: the noise, {self._snr_db:.0f} dB below the signal, is alike at"
                f" several antennas, so it comes from another transmitter; {advice}"
            )
        elif matters and (health.median("colour") or 0) > 2:
            yield f"interference: a few subcarriers have far more noise than the rest; {advice}"
        elif (
            self._evm < _HIGH_EVM
            and not self._has_found("clipping")
            and (share := self._share_hit_by_bursts()) > 0.05
        ):
            yield (
                f"interference: bursts of noise, or dropped samples, hit {share:.0%} of the"
                f" frames; {advice}"
            )

    def _distortion(self) -> Findings:
        share = self._evm**2
        is_high = self._evm > _HIGH_EVM or share > self._bearable / (4 if self._lost > 0.05 else 2)
        # Motion within the training, and noise, show in the EVM too.
        stands_clear = share > max(self._noise / 2, self._movement / 5)
        if is_high and stands_clear and not self._has_found("clipping", "interference"):
            yield (
                f"distortion: the EVM is {self._health.evm():.1%}, which holds the SINR below"
                f" {-decibels(self._health.evm() ** 2):.0f} dB; lower the transmit gain or the"
                " samples' amplitude. Phase noise, echoes beyond the prefix and very quick motion"
                " look the same"
            )

    def _motion(self) -> Findings:
        limit = max(min(_MUCH_MOVEMENT, self._bearable / 4), self._noise + self._evm**2)
        if self._movement > limit:
            yield (
                f"moving: the channel changes by {min(self._movement, 1):.0%} of its power within a"
                " frame; hold the antennas still, shorten the frames, or raise the sample rate"
            )

    def _weakness(self) -> Findings:
        if self.found:
            is_weak = self._snr_db < self._needed_db + 3 and not self._has_found(
                "clipping", "interference"
            )
        else:
            is_weak = self._lacks_sinr or (
                self._lost > 0.05 and self._snr_db < self._needed_db + 20
            )
        if is_weak:
            yield (
                f"weak-signal: an SNR of {self._snr_db:.0f} dB is too little for this constellation"
                " and code; raise the gains, bring the antennas closer, or send fewer bits"
            )

    def causes(self) -> list[str]:
        for findings in (
            _clipping(self._health),
            self._dead_transmitters(),
            self._dead_receivers(),
            self._ill_conditioning(),
            self._interference(),
            self._distortion(),
            self._motion(),
            self._weakness(),
        ):
            self.found += list(findings)
        return self.found


def diagnose(health: Health, lost: float = 0, known: Sequence[str] = ()) -> list[str]:
    """Lines of "CODE: what was seen, and what to try", the likeliest cause first. ``lost`` is the
    share of the frames, and ``known`` are such lines that the receiver is sure of."""
    if known:
        return list(known)
    if not health.frames:
        return list(_with_no_frame(health))
    calm = "no fault was seen" + f" in the signal, though {lost:.0%} of the frames were lost" * (
        lost > 0.05
    )
    return _Examination(health, lost).causes() or [f"none: {calm}"]
