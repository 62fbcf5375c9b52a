# SPDX-License-Identifier: GPL-3.0-or-later
"""Running users' own flowgraphs and detectors in a sweep."""
