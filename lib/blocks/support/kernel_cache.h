// SPDX-License-Identifier: GPL-3.0-or-later
// Detectors by scheme, each made when it is first needed. Making one takes far longer than a
// short call, and tags or frames may change the scheme at any time.
#pragma once

#include "kernel_detector.h"

namespace gr::mimodet
{

using shared_options = std::shared_ptr<const algorithm_options>;

// `Scheme` is a scheme, or a pointer to one of the kernel's that outlives the cache.
template <typename Scheme>
class kernel_cache
{
public:
    // Other options than the last call's empty the cache. `make` gives a missing detector.
    template <typename Make>
    const kernel_detector& get(const Scheme& key, const shared_options& options, Make make)
    {
        if (options != d_options) {
            clear();
            d_options = options;
        }
        for (const auto& [scheme, kernel] : d_kernels)
            if (address_of(scheme) == address_of(key))
                return kernel;
        if (d_kernels.size() == max_kernels)
            d_kernels.erase(d_kernels.begin());
        return d_kernels.emplace_back(key, make()).second;
    }

    void clear() { d_kernels.clear(); }

private:
    // Enough for all of Wi-Fi's schemes.
    static constexpr size_t max_kernels = 32;

    static const mimodet_scheme* address_of(const scheme& key) { return key.get(); }
    static const mimodet_scheme* address_of(const mimodet_scheme* key) { return key; }

    shared_options d_options;
    std::vector<std::pair<Scheme, kernel_detector>> d_kernels;
};

} // namespace gr::mimodet
