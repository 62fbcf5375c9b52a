/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "wifi/schemes.h"

const char* wifi_constellation_name(int modulation)
{
    static const char* const names[] = {"bpsk-80211", "qpsk-80211", "16qam-80211",
                                        "64qam-80211", "256qam-80211"};
    return names[modulation];
}

const double* wifi_stbc_generator(void)
{
    /* The first stream sends a and then b; the second -conj(b) and then conj(a). */
    static const double stbc[8][4] = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, -1, 0}, {0, 0, 0, 1},
                                      {0, 0, 1, 0}, {0, 0, 0, 1}, {1, 0, 0, 0},  {0, -1, 0, 0}};
    return stbc[0];
}

mimodet_scheme* wifi_scheme_create(int layout, int modulation, int n_rx)
{
    mimodet_scheme_config config = MIMODET_SCHEME_CONFIG_INIT;
    config.n_tx = layout == WIFI_LEGACY_LAYOUT ? 1 : layout;
    config.n_rx = n_rx;
    config.constellation = wifi_constellation_name(modulation);
    if (layout == WIFI_STBC_LAYOUT) {
        config.n_tx = 2;
        config.generator = wifi_stbc_generator();
        config.generator_rows = 8;
        config.generator_columns = 4;
    }
    return mimodet_scheme_create(&config);
}
