# SPDX-License-Identifier: GPL-3.0-or-later
"""What users call on NumPy arrays."""

# Pickles from earlier releases look for these here.
from .detection import Detection, Equalised

__all__ = ["Detection", "Equalised"]
