# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the manual's examples and ./run commands, and checks the docstrings and Companion."""

import inspect
import re
import shlex
import sys

import numpy as np
import yaml
from gnuradio import mimodet
from support import COMMAND, SOURCE, TestCase, main

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
QUICK_COMMAND = re.compile(r"\./run ((?:ber|plot|link --simulate|rx|doctor)\b.*)")


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


class qa_docs(TestCase):
    def test_the_commands_and_then_the_python_examples_run(self):
        np.save(self.folder / "channels.npy", self.gaussian(50, 2, 2))
        (self.folder / "photo.jpg").write_bytes(self.random.bytes(5000))
        (self.folder / "apps").symlink_to(SOURCE / "apps")
        lines = [
            match[1]
            for page in PAGES
            for block in blocks_of(page, "sh")
            for match in QUICK_COMMAND.finditer(block.replace("\\\n", ""))
        ]
        self.assertGreater(len(lines), 5)
        for line in dict.fromkeys(tuple(shlex.split(line, comments=True)) for line in lines):
            brevity = (
                ["--max-codewords=30000", "--no-plots"] if line[0] == "ber" and line[1:] else []
            )
            self.shell(*COMMAND, *line, *brevity)
        (source,) = blocks_of(SOURCE / "docs" / "own-detector.md", "c")
        self.shell("cc", "-shared", "-fPIC", "-xc", "-", "-o", "mine.so", input=source)
        scripts = ["\n".join(blocks) for page in PAGES if (blocks := blocks_of(page, "python"))]
        self.assertGreater(len(scripts), 2)
        for script in scripts:
            self.shell(sys.executable, "-c", script)

    def test_help_describes_every_public_name(self):
        public = [getattr(mimodet, name) for name in mimodet.__all__]
        described = [(item.__name__, item) for item in public if callable(item)] + [
            (f"{owner.__name__}.{name}", member)
            for item in filter(inspect.isclass, public)
            for owner in item.__mro__
            if "mimodet" in owner.__module__
            for name, member in vars(owner).items()
            if name[0] != "_" and (callable(member) or isinstance(member, property))
        ]
        self.assertGreater(len(described), 40)
        for name, item in described:
            # pybind11 and dataclasses write a bare signature where there is no docstring.
            self.assertTrue(re.sub(r"^\w+\(.*", "", item.__doc__ or "").strip(), name)

    def test_companion_starts_from_the_defaults_of_python(self):
        compared = 0
        for path in (SOURCE / "grc").glob("mimodet_*.block.yml"):
            block = yaml.safe_load(path.read_text())
            made = getattr(mimodet, block["id"].removeprefix("mimodet_"))
            defaults = {
                name: parameter.default
                for name, parameter in inspect.signature(made.__init__).parameters.items()
            }
            if made is mimodet.detector:
                defaults = vars(made._defaults)
            for parameter in block["parameters"]:
                default = defaults.get(parameter["id"])
                if type(default) in (int, float) and parameter["id"] != "channel_gain":
                    self.assertEqual(float(parameter["default"]), default, parameter)
                    compared += 1
        self.assertGreater(compared, 30)

    def test_links_lead_somewhere(self):
        for page in PAGES:
            for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
                target = page.parent / name if name else page
                self.assertTrue(target.exists(), f"{page.name}: {name}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                    anchors = [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings]
                    self.assertIn(anchor, anchors, page.name)


if __name__ == "__main__":
    main()
