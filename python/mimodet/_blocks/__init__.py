# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream blocks, with checked arguments."""
