# SPDX-License-Identifier: GPL-3.0-or-later
"""What users see and store must not change by accident: the commands' help, Companion's
parameters, and the settings and counts of some seeds.

After a change that is meant, run this file with MIMODET_REPIN=1, and read the difference in pins/.
"""

import argparse
import importlib
import json
import os
from pathlib import Path

import yaml
from support import SOURCE, TestCase, main

PINS = Path(__file__).with_name("pins")
# Hard decisions of exact detectors are the same on every processor.
SWEEPS = (
    "",
    "--tx 3 --rx 4 --constellation qpsk,16qam,8psk --ebn0 3 --algorithm ml,zf --seed 7",
    "--code golden --channel-per-slot --rician-k 2 --correlation 0.3 --rx-correlation 0.5",
    "--csi-error 0.01 --tx-evm 0.05 --detector-evm 0.1 --coherence 4 --doppler 0.001",
    "--csi-error 0.01 --detector-csi-error 0 --channel-gain 2 --max-nodes 0 --llr-clip 5",
    "--kbest-width 4 --lord-window 3 --iterations 2 --llr-method log-map --multiplexing-gain 0.5"
    " --zero-sphere-scale 2 --algorithm ml",
    "--channel tdl-a --delay-spread 100e-9 --spacing 15e3 --subcarriers 6 --floor 0.5 --jobs 1",
    "--delays 0,1e-6 --powers-db 0,-3 --subcarriers 4 --channel rayleigh",
    "--channel awgn --fec --hard --min-frame-errors 3 --quantity fer --algorithm zf",
    "--fec wifi-648-1/2 --hard --decoder-iterations 5 --algorithm ml",
)


class qa_pins(TestCase):
    maxDiff = None

    def assertPinned(self, name, found):
        """Each entry is a line of the file, so that a difference reads well."""
        lines = [f"{key}: {json.dumps(found[key], sort_keys=True)}" for key in sorted(found)]
        if os.environ.get("MIMODET_REPIN"):
            (PINS / name).write_text("\n".join(lines) + "\n")
        self.assertEqual(lines, (PINS / name).read_text().splitlines())

    def test_the_commands_help(self):
        """From the parsers, since Python's versions lay the text out differently."""
        found = {}
        for command in ("ber", "plot", "paper", "bench", "link", "rx", "wifi"):
            parser = argparse.ArgumentParser(add_help=False)
            importlib.import_module(f"gnuradio.mimodet._command.{command}").add_arguments(parser)
            for number, group in enumerate(parser._action_groups):
                for action in group._group_actions:
                    formatter = parser._get_formatter()
                    found[f"{command} {formatter._format_action_invocation(action)}"] = [
                        group.title if number > 1 else "",
                        formatter._expand_help(action) if action.help else "",
                    ]
        self.assertPinned("help.txt", found)

    def test_companions_parameters(self):
        found = {}
        for path in (SOURCE / "grc").glob("*.block.yml"):
            block = yaml.safe_load(path.read_text())
            for parameter in block["parameters"]:
                found[f"{block['id']} {parameter.pop('id')}"] = parameter
        self.assertPinned("companion.txt", found)

    def test_the_stored_settings_and_the_counts_of_some_seeds(self):
        found = {}
        for number, words in enumerate(SWEEPS):
            snr = "" if "--ebn0" in words else "--snr 8,14"
            self.command(f"ber {words} {snr} --max-codewords 3000 --out {number}")
            stored = json.loads((self.folder / str(number) / "ber.json").read_text())
            found[f"{number} settings"] = [stored["format_version"], stored["settings"]]
            found[f"{number} counts"] = [
                [own[key] for key in ("codewords", "bit_errors", "codeword_errors")]
                for point in stored["points"]
                for own in point["counts"].values()
            ]
        self.assertPinned("sweeps.txt", found)


if __name__ == "__main__":
    main()
