# SPDX-License-Identifier: GPL-3.0-or-later
"""The four figures of the paper, and a fifth. docs/algorithm.md says how each is read."""
