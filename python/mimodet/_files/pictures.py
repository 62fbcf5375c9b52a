# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures as files. Each states gr-mimodet as its creator, with a digest of its own bytes. A later
run can so tell a picture that it may replace from one that the user made or edited."""

import hashlib
import io
import re
import struct
import zlib
from pathlib import Path
from typing import Any

from .outputs import replace_atomically, write_sparing

# Every figure comes in the first three.
USUAL_FORMATS = (".png", ".svg", ".pdf")
FORMATS = (*USUAL_FORMATS, ".eps")

_BLANK = b"gr-mimodet " + b"0" * 16
_CREATOR = re.compile(rb"gr-mimodet [0-9a-f]{16}")
# Up to version 1.1 they were Matplotlib's plain files, and only their size of 6.8 by 4.6 inches
# tells them.
_EARLIER = re.compile(
    rb"IHDR\0\0\x02\xec\0\0\x01[\xf9\xfa].{,40}Software\0Matplotlib"
    rb'| width="489.6pt" height="331.2pt" .{,900}>Matplotlib v'
    rb"|/MediaBox \[ 0 0 489.6 331.2 \].*/Creator \(Matplotlib",
    re.DOTALL,
)


def _with_creator(content: bytes, creator: bytes) -> bytes:
    def png_chunk(text: bytes) -> bytes:
        body = b"tEXtSoftware\0" + text
        return body + struct.pack(">I", zlib.crc32(body))

    stated = _CREATOR.findall(content)[0]
    return content.replace(png_chunk(stated), png_chunk(creator)).replace(stated, creator)


def _signed(content: bytes) -> bytes:
    digest = hashlib.sha256(_with_creator(content, _BLANK)).hexdigest()
    return _with_creator(content, f"gr-mimodet {digest[:16]}".encode())


def _is_ours(content: bytes) -> bool:
    if _CREATOR.search(content):
        return _signed(content) == content
    return bool(_EARLIER.search(content))


def save_figure(figure: Any, path: Path, is_named: bool = False) -> Path:
    """Returns where it went. A file that the user has named is replaced whoever made it."""
    import matplotlib

    kind, drawn = path.suffix[1:].lower(), io.BytesIO()
    creator = {"Software" if kind == "png" else "Creator": _BLANK.decode()}
    # Type 42 is TrueType. Publishers refuse Matplotlib's usual Type 3.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(drawn, format=kind, metadata=creator)
    if not is_named:
        return write_sparing(path, _signed(drawn.getvalue()), _is_ours)
    with replace_atomically(path) as file:
        file.write(_signed(drawn.getvalue()))
    return path
