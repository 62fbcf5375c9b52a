# SPDX-License-Identifier: GPL-3.0-or-later
"""What the block definitions in grc/ call."""

from .canvas import following_scheme, hides_port, is_told_the_noise, is_top_block
from .cpp import channels, complex_values, expression, options, scheme_body

__all__ = [
    "channels",
    "complex_values",
    "expression",
    "following_scheme",
    "hides_port",
    "is_told_the_noise",
    "is_top_block",
    "options",
    "scheme_body",
]
