# SPDX-License-Identifier: GPL-3.0-or-later
"""mimodet link"""

import argparse
import itertools
import math
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Iterable, Iterator, Optional

from tqdm import tqdm

from .. import _native
from .._arrays.scheme import Scheme
from .._files.containers import file_and_array
from .._files.outputs import check_outputs, move_aside, open_in_place, writing
from .._measure.channel_file import channel_file_options, read_channels
from .._receivers.link import air_simulator
from .._receivers.link.ends import CODES, codec_number
from .._receivers.link.transfer import FileSender, known_payload
from .._recordings import DATA, META, with_suffix, write_metadata
from .._support.options import AIR, with_flags
from .arguments import add_flags, points, real_number, whole_number
from .curve import Curves, add_curve_arguments
from .link_flowgraph import LinkFlowgraph
from .radio import DEVICE_HELP, add_radio_arguments, check_radio_arguments
from .reception import DEFAULT_PAYLOAD_BYTES, Reception, add_reception_arguments

_STEPPED = ("snr", "tx_gain", "rx_gain")
# Left out of a plot's title.
_UNREMARKABLE = {("code", "none"), ("passes", "1")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    medium = parser.add_mutually_exclusive_group(required=True)
    medium.add_argument("--simulate", action="store_true", help="through simulated radios and air")
    medium.add_argument("--device", metavar="ARGS", help=DEVICE_HELP)
    parser.add_argument(
        "--tx",
        type=whole_number(1, 4),
        metavar="N",
        help="transmit antennas (default: 2, or those of --channel)",
    )
    parser.add_argument(
        "--rx", type=whole_number(1, 4), metavar="N", help="receive antennas (default: likewise)"
    )
    parser.add_argument(
        "--code",
        choices=CODES,
        default="none",
        help="the space-time code (default: none, which is spatial multiplexing)",
    )
    parser.add_argument(
        "--constellation", default="16qam", help="bpsk, qpsk, 16qam, ..., 1024qam (default: 16qam)"
    )
    coding = parser.add_mutually_exclusive_group()
    coding.add_argument(
        "--fec",
        default="conv",
        type=str.lower,
        metavar="CODEC",
        help="conv, conv-R or wifi-N-R, as in conv-2/3 or wifi-1944-3/4 (default: conv)",
    )
    coding.add_argument("--no-fec", action="store_true", help="leave the payload uncoded")
    parser.add_argument(
        "--frames",
        type=whole_number(1),
        default=200,
        metavar="N",
        help="of the known sequence (default: 200)",
    )
    parser.add_argument("--send", type=Path, metavar="FILE", help="in place of the known sequence")
    parser.add_argument(
        "--record",
        type=Path,
        metavar="BASE",
        help="write the received samples to BASE.sigmf-data and BASE.sigmf-meta; for a curve,"
        " to BASE-10dB and so on",
    )
    add_reception_arguments(parser)
    add_curve_arguments(parser)

    air = parser.add_argument_group("simulation")
    air.add_argument(
        "--snr",
        type=points(real_number(), 6),
        default=str(_native.air_simulator._defaults.snr_db),
        metavar="DB",
        help="a list, or FIRST:STEP:LAST, makes a curve (default: %(default)s)",
    )
    add_flags(air, [*with_flags(AIR), *channel_file_options()])
    air.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="(default: 0)")

    radio = add_radio_arguments(parser, ["tx", "rx"], steps=True)
    radio.add_argument(
        "--sample-rate",
        type=real_number(1e3, 1e9),
        default=1e6,
        metavar="HZ",
        help="(default: 1e6)",
    )
    radio.add_argument(
        "--role",
        choices=["both", "tx", "rx"],
        default="both",
        help="what this radio does (default: both)",
    )
    radio.add_argument(
        "--seconds",
        type=real_number(0),
        default=math.inf,
        metavar="S",
        help="with --role rx (default: until a file is whole, or Ctrl-C)",
    )


def _check_combination(arguments: argparse.Namespace) -> None:
    if not arguments.simulate:
        check_radio_arguments(arguments)
    if arguments.role != "both" and arguments.simulate:
        raise ValueError("--role needs --device; a simulation does both")
    if arguments.role == "tx" and (arguments.receive or arguments.record or arguments.plot):
        raise ValueError("--receive, --record and --plot do not go with --role tx")
    if arguments.role == "rx" and arguments.send:
        raise ValueError("--send does not go with --role rx")
    if arguments.role == "both" and arguments.receive and not arguments.send:
        raise ValueError("--receive needs --send, or --role rx")
    codec_number(arguments.fec or "no name")
    has_ldpc = arguments.fec.startswith("wifi") or arguments.role == "rx"
    if arguments.passes > 1 and not has_ldpc:
        raise ValueError("--passes needs an LDPC code, such as --fec wifi-1944-1/2")


def _check_files(arguments: argparse.Namespace) -> None:
    outputs = [("--receive", arguments.receive), ("--plot", arguments.plot)]
    if base := arguments.record:
        if base.name in ("", ".."):
            raise ValueError(f"--record {base} is a folder; add a name, as in {base / 'take'}")
        outputs += [("--record", with_suffix(base, suffix)) for suffix in (DATA, META)]
    channel = file_and_array(arguments.channel)[0] if arguments.channel else None
    check_outputs(outputs, [arguments.send, channel])


def _run_and_record(
    arguments: argparse.Namespace,
    scheme: Scheme,
    payload_bytes: int,
    link: LinkFlowgraph,
    payloads: Iterable[bytes],
) -> None:
    """The metadata comes first, so that the take replays however the run ends."""
    simulation = {name: getattr(arguments, name) for name in ("snr", "seed", *AIR)}
    settings = {
        "n_tx": scheme.n_tx,
        "n_rx": scheme.n_rx,
        "code": arguments.code,
        "constellation": arguments.constellation,
        "fec": not arguments.no_fec,
        "frame_version": 2 if codec_number(arguments.fec) else 1,
        "payload_bytes": payload_bytes,
        "simulation": simulation if arguments.simulate else None,
    }

    def describe() -> None:
        so_far = settings | {"frames": link.sent or None}
        write_metadata(arguments.record, scheme.n_rx, link.sample_rate, arguments.frequency, so_far)

    data = with_suffix(arguments.record, DATA)
    move_aside(with_suffix(arguments.record, META), data)
    describe()
    with open_in_place(data) as file:
        link.record(file, scheme.n_rx)
        link.run(payloads)
        if link.recording_error:
            print(f"mimodet: the take ends early; `mimodet rx {data}` replays it", file=sys.stderr)
            with writing(data):
                raise link.recording_error
    describe()


def _air(arguments: argparse.Namespace, scheme: Scheme, responses: Any) -> air_simulator:
    return air_simulator(
        scheme,
        arguments.snr,
        responses=responses,
        seed=arguments.seed,
        sample_rate=arguments.sample_rate,
        **{name: getattr(arguments, name) for name in AIR},
    )


@contextmanager
def _finished_link(
    arguments: argparse.Namespace, scheme: Scheme, responses: Any
) -> Iterator[tuple[LinkFlowgraph, Optional[Reception], int]]:
    """One run: its flowgraph, what received, and the frames that it was to send."""
    payload_bytes = arguments.payload_bytes or DEFAULT_PAYLOAD_BYTES
    file = FileSender(arguments.send, payload_bytes) if arguments.send else None
    frames = file.frames if file else arguments.frames
    payloads = tqdm(
        file.payloads() if file else itertools.repeat(known_payload(payload_bytes), frames),
        "sending",
        frames,
        unit=" frames",
        leave=False,
        disable=arguments.role == "rx" or None,
    )
    with ExitStack() as cleanup:
        reception = None
        if arguments.role != "tx":
            reception = Reception(arguments, scheme, payload_bytes, not arguments.simulate)
            cleanup.callback(reception.close)
        air = _air(arguments, scheme, responses) if arguments.simulate else None
        link = LinkFlowgraph(arguments, scheme, air, reception)
        if arguments.record:
            _run_and_record(arguments, scheme, payload_bytes, link, payloads)
        else:
            link.run(payloads)
        yield link, reception, frames


def _stepped_option(arguments: argparse.Namespace) -> Optional[str]:
    """The one of _STEPPED that makes a curve."""
    usable = _STEPPED[:1] if arguments.simulate else _STEPPED[1:]
    lists = [name for name in _STEPPED if len(getattr(arguments, name) or ()) > 1]
    if len(lists) > 1 or not set(lists) <= set(usable):
        raise ValueError("a curve steps --snr in a simulation, and one gain on a radio")
    if not (lists or arguments.out):
        return None
    if arguments.role != "both":
        raise ValueError("a curve needs both ends; with two computers, see `mimodet rx --curve`")
    given = lists or [name for name in usable if getattr(arguments, name)]
    if not given:
        raise ValueError("--out needs the gains to step, as in --tx-gain 10:5:40")
    return given[0]


def _settings_at(arguments: argparse.Namespace, **step: float) -> argparse.Namespace:
    """With numbers in place of the lists."""
    firsts = {name: (getattr(arguments, name) or [None])[0] for name in _STEPPED}
    settings = argparse.Namespace(**vars(arguments) | firsts | step)
    _check_files(settings)
    for value in step.values() if settings.record else ():
        settings.record = with_suffix(settings.record, f"-{value:g}dB")
        _check_files(settings)
    return settings


def _run_curve(arguments: argparse.Namespace, name: str, scheme: Scheme, responses: Any) -> int:
    steps = [_settings_at(arguments, **{name: value}) for value in getattr(arguments, name)]
    curves = Curves(arguments, "snr" if name == "snr" else f"{name}_db")
    traits = {
        key: str(getattr(arguments, key)) for key in ("constellation", "code", "fec", "passes")
    }
    traits |= {"fec": "none"} if arguments.no_fec else {}
    traits = {key: value for key, value in traits.items() if (key, value) not in _UNREMARKABLE}
    for settings in steps:
        value = getattr(settings, name)
        with _finished_link(settings, scheme, responses) as (link, reception, _):
            assert reception
            counts = reception.point(f"{name} {value:g} dB", link.sent, sent_known=True)
        if link.sent:
            curves.add(value, counts, f"{scheme.n_tx}×{scheme.n_rx} link", traits)
        if link.was_interrupted or not link.sent:
            curves.finish()
            return 130
    curves.finish()
    return 0


def run(arguments: argparse.Namespace) -> int:
    _check_combination(arguments)
    stepped, settings = _stepped_option(arguments), _settings_at(arguments)
    responses = read_channels(arguments)
    n_rx, n_tx = (
        (arguments.rx or 2, arguments.tx or 2) if responses is None else responses.shape[-2:]
    )
    scheme = Scheme(n_tx, n_rx, arguments.constellation, arguments.code)
    if stepped:
        return _run_curve(arguments, stepped, scheme, responses)
    with _finished_link(settings, scheme, responses) as (link, reception, frames):
        if reception:
            sent, sends_file = link.sent or None, bool(arguments.send)
            return reception.report(sent, bool(sent) and not sends_file, sends_file)
    print("stopped before all was sent" if link.sent is None else f"frames: {link.sent} sent")
    return int(link.sent != frames)
