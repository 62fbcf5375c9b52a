# SPDX-License-Identifier: GPL-3.0-or-later
"""An installation in a folder of its own, used as a newcomer would: with nothing on any path."""

import os
import re
import resource
import shlex
import shutil
import sys

import numpy as np
import yaml
from support import BUILD, SOURCE, TestCase, main

CLEAN = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONPATH", "GRC_BLOCKS_PATH", "LD_LIBRARY_PATH")
}


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (SOURCE / "docs" / page).read_text(), re.DOTALL)[
        1
    ]


class qa_install(TestCase):
    def setUp(self):
        super().setUp()
        self.prefix = self.folder / "prefix"
        # The list of installed files may belong to a real installation from this build.
        manifest = BUILD / "install_manifest.txt"
        self.addCleanup(
            *(
                (manifest.write_bytes, manifest.read_bytes())
                if manifest.exists()
                else (manifest.unlink, True)
            )
        )
        self.shell("cmake", "--install", BUILD, "--prefix", self.prefix)

    def test_the_command_runs_the_doctor_helps_and_uninstall_leaves_nothing(self):
        command = self.prefix / "bin/mimodet"
        self.assertIn("| zsd", self.shell(command, "ber", "--snr", "10", env=CLEAN).stdout)
        report = self.shell(command, "doctor", env=CLEAN, status=1).stdout
        remedies = "\n".join(re.findall("export .*", report))
        self.assertIn(
            "All is well",
            self.shell(
                "sh", "-c", f"{remedies}\n{shlex.quote(str(command))} doctor", env=CLEAN
            ).stdout,
        )
        self.assertIn(
            "Unset MIMODET_ISA",
            self.shell(command, "doctor", env=CLEAN | {"MIMODET_ISA": "mmx"}, status=1).stdout,
        )
        next(self.prefix.rglob("_native.*.so")).write_bytes(b"")
        self.assertIn(
            "install gr-mimodet again", self.shell(command, "doctor", env=CLEAN, status=1).stdout
        )
        self.shell("cmake", "--build", BUILD, "--target", "uninstall")
        self.assertEqual(
            [
                path
                for path in self.prefix.rglob("*")
                if not path.is_dir() or "mimodet" in path.name
            ],
            [],
        )

    def test_the_c_and_cpp_examples_of_the_docs_link_and_run(self):
        for name, language in (
            ("example.c", "c"),
            ("flowgraph.cc", "cpp"),
            ("CMakeLists.txt", "cmake"),
        ):
            (self.folder / name).write_text(example("c-api.md", language))
        library = next(self.prefix.rglob("mimodet.pc")).parent
        flags = self.shell(
            "pkg-config",
            "--cflags",
            "--libs",
            "mimodet",
            # Not every pkg-config escapes the space in the folder's name.
            env=CLEAN | {"PKG_CONFIG_PATH": str(library.relative_to(self.folder))},
        ).stdout
        self.shell(
            "cc",
            "-std=c11",
            "-Wall",
            "-Werror",
            "example.c",
            *shlex.split(flags),
            f"-Wl,-rpath,{library.parent}",
            "-o",
            "example",
        )
        self.shell(
            "cmake", "-S", ".", "-B", "out", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={self.prefix}"
        )
        self.shell("cmake", "--build", "out")
        for program in ("./example", "out/example"):
            self.assertEqual(self.shell(program, env=CLEAN).stdout, "sent 3 12, detected 3 12\n")
        self.assertIn("(codewords . 1000)", self.shell("out/flowgraph", env=CLEAN).stdout)

    def write_flowgraph(self, language):
        """Every block with C++ output, with options of each kind. It saves LLRs and bits."""
        np.save(self.folder / "h.npy", np.fft.fft(np.eye(2))[None])
        layout = {"hold": 10, "length_tag": 'a "tag\\'}
        blocks = {
            "snr_db": ("variable", {"value": 25}),
            "named": ("variable_mimodet_scheme", {"code": "golden", "labelling": "wifi"}),
            "scheme": (
                "variable_mimodet_scheme",
                {
                    "constellation": "custom",
                    "points": "['qpsk', [1, 1j, -1, -2j]]",
                    "code": "custom",
                    "generator": "[[int(i == j) for i in range(4)] for j in (1, 0, 2, 3)]",
                },
            ),
            "bits": (
                "analog_random_uniform_source_x",
                {"type": "byte", "minimum": 0, "maximum": 2, "seed": 1},
            ),
            "head": ("blocks_head", {"type": "byte", "num_items": 2 * 900}),
            "coder": ("mimodet_fec_encoder", {"codec": "nr-900-1800"}),
            "decoder": ("mimodet_fec_decoder", {"codec": "nr-900-1800", "iterations": "snr_db"}),
            "decoded": ("blocks_file_sink", {"type": "byte", "file": f"{language}_bits"}),
            "encoder": ("mimodet_encoder", {"carriers": "[0]"}),
            "pilots": ("mimodet_pilot_inserter", layout),
            "channel": (
                "mimodet_fading_channel",
                {
                    "snr_db": "-snr_db // -2 + snr_db**2 / 1250",
                    "hold": "2 ** 3 + 6",
                    "model": "measured",
                    "file": "h.npy",
                },
            ),
            "estimator": ("mimodet_channel_estimator", layout),
            "detector": (
                "mimodet_detector",
                layout
                | {"output": "llr", "llr_clip": "snr_db", "noise_cov": "[[0.1, 0], [0, 0.2]]"},
            ),
            "loop": (
                "mimodet_iterative_receiver",
                layout
                | {"codec": "nr-900-1800", "llr_method": "log-map", "llr_clip": "snr_db"}
                | {"noise_var": "scheme.noise_var(snr_db)"},
            ),
            "looped": ("blocks_file_sink", {"type": "byte", "file": f"{language}_looped"}),
            "sink": ("blocks_file_sink", {"type": "float", "file": language}),
            "counter": (
                "mimodet_error_counter",
                {"scheme": "named", "reset_on": "snr_db", "codec": "nr-900-1800"},
            ),
        }
        chain = "bits head coder encoder pilots channel estimator detector sink".split()
        connections = [
            ["detector", "0", "decoder", "0"],
            ["decoder", "0", "decoded", "0"],
            *(["estimator", port, "loop", port] for port in "012"),
            ["loop", "0", "looped", "0"],
            ["head", "0", "counter", "0"],
            ["decoder", "0", "counter", "1"],
        ] + [
            [source, str(port), sink, str(port)]
            for source, sink, ports in zip(chain, chain[1:], (1, 1, 1, 2, 2, 2, 3, 1))
            for port in range(ports)
        ]
        options = {"id": "made", "output_language": language}
        options |= {"generate_options": "no_gui", "run_options": "run"}
        content = {
            "options": {"parameters": options, "states": {}},
            "blocks": [
                {
                    "name": name,
                    "id": kind,
                    "parameters": {key: str(value) for key, value in values.items()},
                    "states": {},
                }
                for name, (kind, values) in blocks.items()
            ],
            "connections": connections,
            "metadata": {"file_format": 1},
        }
        (self.folder / "made.grc").write_text(yaml.safe_dump(content))

    def test_companions_cpp_output_gives_what_its_python_does(self):
        for language in ("python", "cpp"):
            self.write_flowgraph(language)
            self.compile_flowgraphs("made.grc")
        self.shell(
            "cmake", "-S", "made", "-B", "out", "-GNinja", f"-DCMAKE_PREFIX_PATH={self.prefix}"
        )
        self.shell("cmake", "--build", "out")
        self.shell("out/made", env=CLEAN)
        self.shell(sys.executable, "made.py")
        llrs = np.fromfile(self.folder / "cpp", np.float32)
        self.assertEqual((len(llrs), abs(llrs).max()), (3600, 25))
        self.assertEqualArrays(llrs, np.fromfile(self.folder / "python", np.float32))
        for name in ("bits", "looped"):
            bits = (self.folder / f"cpp_{name}").read_bytes()
            self.assertEqual(
                (len(bits), bits), (2 * 900, (self.folder / f"python_{name}").read_bytes())
            )

    def test_gr_modtool_knows_the_module_and_run_refuses_an_old_gnu_radio(self):
        report = self.shell(sys.executable, shutil.which("gr_modtool"), "info", cwd=SOURCE).stdout
        self.assertIn("Module name: mimodet", report)
        (self.folder / "gnuradio-config-info").write_text("#!/bin/sh\necho 3.10.1.1\n")
        (self.folder / "gnuradio-config-info").chmod(0o755)
        env = CLEAN | {"PATH": f"{self.folder}:{CLEAN['PATH']}", "MIMODET_BUILD": "unbuilt"}
        self.assertIn(
            "needs GNU Radio 3.10.3", self.shell(SOURCE / "run", "ber", status=1, env=env).stderr
        )

    def test_only_the_public_interface_is_exported(self):
        def exported(name):
            return set(
                self.shell(
                    "nm",
                    "-DC",
                    "--defined-only",
                    "--format=just-symbols",
                    next(self.prefix.rglob(name)),
                ).stdout.splitlines()
            )

        headers = "".join(path.read_text() for path in (self.prefix / "include/mimodet").iterdir())
        self.assertEqual(
            exported("libmimodet.so"),
            set(re.findall(r"MIMODET_API[^;(#]*\b(mimodet_\w+)\(", headers)),
        )
        public = (
            "scheme|encoder|detector|fading_channel|error_counter|pilot_inserter|channel_estimator"
            "|importance_source"
            "|fec_encoder|fec_decoder|make_codec|iterative_receiver"
            "|waveform|waveform_modulator|waveform_receiver"
        )
        self.assertEqual(
            [
                symbol
                for symbol in exported("libgnuradio-mimodet.so")
                if not re.search(rf"^[\w ]*gr::mimodet::({public})\b", symbol)
            ],
            [],
        )

    def test_the_debian_package_has_its_parts_and_dependencies(self):
        if os.environ.get("CONDA_PREFIX"):
            self.skipTest("a Debian package needs Debian's GNU Radio")
        self.shell("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", ".")
        package = next(self.folder.glob("*.deb"))
        self.assertRegex(
            self.shell("dpkg-deb", "--field", package, "Depends").stdout,
            "gnuradio.*python3-matplotlib.*libgnuradio-runtime.*libvolk",
        )
        contents = self.shell("dpkg-deb", "--contents", package).stdout
        for part in (
            "usr/bin/mimodet",
            "grc/blocks/mimodet_detector.block.yml",
            "examples/mimodet/demo.grc",
            "_paper/published.csv",
            "mimodet.sigmf-ext.md",
        ):
            self.assertIn(part, contents)

    def test_limits_are_refused_with_little_memory(self):
        script = (
            "from gnuradio import mimodet as m\nfor make in (lambda: m.Scheme(10**6), lambda:"
            " m.Scheme(2, 2, f'{4**20}qam'), lambda: m.detector(m.Scheme(16, 64), vlen=65536),\n   "
            "          lambda: m.detector(m.Scheme(), threads=10**8), lambda:"
            " m.channel_estimator(m.Scheme(16, 64), vlen=1024, repeats=1024),\n             lambda:"
            " m.air_simulator(m.Scheme(), gap=10**9), lambda: m.error_counter(m.Scheme(),"
            " frame_bits=10**9)):\n    try: make()\n    except ValueError as error: print(error)"
        )
        result = self.shell(
            sys.executable,
            "-c",
            script,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self.assertEqual(len(re.findall("must be from|limit", result.stdout)), 7, result.stdout)


if __name__ == "__main__":
    main()
