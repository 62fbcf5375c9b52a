# SPDX-License-Identifier: GPL-3.0-or-later
"""What all rooms share: checks of arguments, the records of options, tables and figures."""
