// SPDX-License-Identifier: GPL-3.0-or-later
// The block behind Python's wifi_receiver. It is not part of the C++ interface.
#pragma once

#include <gnuradio/mimodet/detector.h>

namespace gr::mimodet
{

struct wifi_receiver_options : algorithm_options {
    int n_rx = 1;
    bool keep_bad = false;
    int passes = 1;          // of an iterative receiver, for frames with LDPC
    double bandwidth = 20e6; // of the channel, which is also the sample rate
};

// Each antenna's samples in; MPDUs out. The algorithm may be "auto".
class wifi_receiver : virtual public gr::block
{
public:
    static std::shared_ptr<wifi_receiver> make(const wifi_receiver_options& options);

    virtual void set_algorithm_options(const algorithm_options& options) = 0;
    virtual pmt::pmt_t stats() const = 0;
};

} // namespace gr::mimodet
