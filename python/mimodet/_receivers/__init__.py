# SPDX-License-Identifier: GPL-3.0-or-later
"""The link and the Wi-Fi receiver, and what they share: radios, ports and the export."""
