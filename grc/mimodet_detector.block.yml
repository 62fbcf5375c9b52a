id: mimodet_detector
label: MIMO Detector
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: algorithm
  label: Algorithm
  dtype: string
  default: zsd
  options: [zsd, ml, lord, kbest, ep, mmse-pic, mmse, zf, mmse-strict, zf-strict, zsd-paper, irs, parc, ptp, threshold]
  option_labels: [Zero-sphere decoder, Exact ML, LORD, K-best, Expectation propagation, MMSE-PIC, MMSE, Zero forcing, Strictly linear MMSE, Strictly linear zero forcing, Zero-sphere as printed, Increasing radius, PARC, Probabilistic pruning, Threshold pruning]
- id: output
  label: Output
  dtype: enum
  default: bits
  options: [bits, labels, points, llr, equalised]
  option_labels: [Bits, Labels, Points, LLRs, Equalised symbols]
## generated: fields llr_method
- id: llr_method
  label: LLR Method
  dtype: string
  default: max-log
  options: [max-log, log-map]
  option_labels: [Max-log, Log-MAP]
  hide: ${ 'none' if output == 'llr' else 'all' }
## end
- id: csi
  label: Channel From
  dtype: enum
  default: stream
  options: [stream, tag, message]
  option_labels: [Stream, Tags, Messages]
- id: hold
  label: Periods per Channel
  dtype: int
  default: '1'
  hide: ${ 'none' if csi == 'stream' else 'all' }
- id: vlen
  label: Subcarriers
  dtype: int
  default: '1'
  hide: ${ 'part' if vlen == 1 else 'none' }
- id: carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  hide: ${ 'part' if carriers is None else 'none' }
- id: channel_per_slot
  label: Channel for Each Slot
  dtype: bool
  default: 'False'
  hide: ${ 'none' if channel_per_slot else 'part' }
- id: cp_len
  label: Cyclic Prefix
  dtype: int
  default: '0'
  hide: ${ 'part' if csi == 'tag' else 'all' }
- id: noise_var
  label: Noise Variance
  dtype: raw
  default: '0.01'
  hide: ${ 'part' if mimodet._companion.is_told_the_noise() else 'none' }
## generated: fields
- id: tx_evm
  label: Transmitter EVM
  dtype: real
  default: '0.0'
  hide: ${ 'none' if tx_evm else 'part' }
- id: csi_error
  label: Channel Error
  dtype: real
  default: '0.0'
  hide: ${ 'none' if csi_error else 'part' }
- id: noise_cov
  label: Noise Covariance
  dtype: raw
  default: None
  hide: part
  category: Advanced
- id: max_nodes
  label: Node Budget
  dtype: int
  default: '1000000'
  hide: part
  category: Advanced
- id: zero_sphere_scale
  label: Zero-Sphere Scale
  dtype: real
  default: '1.0'
  hide: part
  category: Advanced
- id: multiplexing_gain
  label: Multiplexing Gain
  dtype: real
  default: '0.0'
  hide: part
  category: Advanced
- id: channel_gain
  label: Channel Gain
  dtype: raw
  default: None
  hide: part
  category: Advanced
- id: kbest_width
  label: K-Best Width
  dtype: int
  default: '8'
  hide: ${ 'none' if algorithm == 'kbest' else 'part' }
  category: Advanced
- id: lord_window
  label: LORD Window
  dtype: int
  default: '0'
  hide: part
  category: Advanced
- id: iterations
  label: Iterations
  dtype: int
  default: '0'
  hide: part
  category: Advanced
- id: damping
  label: Damping
  dtype: real
  default: '0.0'
  hide: part
  category: Advanced
- id: llr_clip
  label: LLR Clip
  dtype: real
  default: '8.0'
  hide: part
  category: Advanced
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
  category: Advanced
## end
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part
  category: Advanced
- id: messages
  label: Message Ports
  dtype: bool
  default: 'False'
  hide: part
  category: Advanced

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_rx }
- label: csi
  domain: stream
  dtype: complex
  vlen: ${ vlen * scheme.n_rx * scheme.n_tx * (scheme.slots if channel_per_slot else 1) }
  hide: ${ csi != 'stream' }
  optional: ${ csi != 'stream' }
- id: csi
  domain: message
  optional: true
  hide: ${ csi == 'stream' }
- id: noise_var
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- id: tx_evm
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- id: csi_error
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- id: noise_cov
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }

outputs:
- label: out
  domain: stream
  dtype: "${ {'points': 'complex', 'equalised': 'complex', 'llr': 'float'}.get(output, 'int' if output == 'labels' and scheme.bits_per_symbol > 8 else 'byte') }"
- id: stats
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- label: sinr
  domain: stream
  dtype: float
  optional: true
  hide: ${ output != 'equalised' }

asserts:
- ${ 1 <= vlen <= 65536 }
- ${ hold >= 1 }
- ${ hasattr(noise_var, '__len__') or noise_var >= 0 }
- ${ cp_len >= 0 }
- ${ algorithm in mimodet.ALGORITHMS }
- ${ output != 'llr' or algorithm in mimodet._support.options.SOFT_ALGORITHMS }
- ${ output != 'llr' or llr_method == 'max-log' or (llr_method == 'log-map' and algorithm != 'kbest') }
## generated: asserts
- ${ 0 <= tx_evm <= 1 }
- ${ 0 <= csi_error <= 100 }
- ${ 0 <= max_nodes }
- ${ 0 <= zero_sphere_scale <= 1e+12 }
- ${ 0 <= multiplexing_gain }
- ${ 1 <= kbest_width <= 64 }
- ${ 0 <= lord_window <= 32 }
- ${ 0 <= iterations <= 64 }
- ${ 0 <= damping <= 1 }
- ${ 0.001 <= llr_clip <= 1e+30 }
- ${ 1 <= threads <= 64 }
## end

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.detector(
        ${scheme}, ${algorithm}, output='${output}', csi='${csi}', hold=${hold}, vlen=${vlen},
        noise_var=${noise_var}, length_tag=${length_tag}, carriers=${carriers},
        ## generated: arguments
        tx_evm=${tx_evm}, csi_error=${csi_error}, noise_cov=${noise_cov},
        max_nodes=${max_nodes}, zero_sphere_scale=${zero_sphere_scale},
        multiplexing_gain=${multiplexing_gain}, channel_gain=${channel_gain},
        kbest_width=${kbest_width}, lord_window=${lord_window}, iterations=${iterations},
        damping=${damping}, llr_clip=${llr_clip}, llr_method=${llr_method}, threads=${threads},
        ## end
        channel_per_slot=${channel_per_slot}, cp_len=${cp_len})
  callbacks:
  - |-
    <% from gnuradio.mimodet import _companion %>\
    set_noise_var(${_companion.following_scheme(noise_var)})
  - set_algorithm(${algorithm})
  ## generated: callbacks
  - set_options(tx_evm=${tx_evm})
  - set_options(csi_error=${csi_error})
  - set_options(noise_cov=${noise_cov})
  - set_options(max_nodes=${max_nodes})
  - set_options(zero_sphere_scale=${zero_sphere_scale})
  - set_options(multiplexing_gain=${multiplexing_gain})
  - set_options(channel_gain=${channel_gain})
  - set_options(kbest_width=${kbest_width})
  - set_options(lord_window=${lord_window})
  - set_options(iterations=${iterations})
  - set_options(damping=${damping})
  - set_options(llr_clip=${llr_clip})
  - set_options(llr_method=${llr_method})
  - set_options(threads=${threads})
  ## end

cpp_templates:
  includes: ['#include <gnuradio/mimodet/detector.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::detector::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::detector::make(make_${scheme}(),
        ${_companion.options('detector_options', output=str(output), csi=str(csi), hold=hold,
            vlen=vlen, length_tag=length_tag, carriers=carriers,
            ## generated: c++
            tx_evm=tx_evm, csi_error=csi_error,
            noise_cov=_companion.complex_values(noise_cov()), max_nodes=max_nodes,
            zero_sphere_scale=zero_sphere_scale, multiplexing_gain=multiplexing_gain,
            channel_gain=channel_gain, kbest_width=kbest_width, lord_window=lord_window,
            iterations=iterations, damping=damping, llr_clip=llr_clip, llr_method=llr_method,
            threads=threads,
            ## end
            channel_per_slot=channel_per_slot, cp_len=cp_len, algorithm=algorithm)});
    this->${id}->set_noise_var${'s' if hasattr(noise_var(), '__len__') else ''}(${_companion.expression(noise_var)});
  callbacks:
  - |-
    <% from gnuradio.mimodet import _companion %>\
    set_noise_var${'s' if hasattr(noise_var(), '__len__') else ''}(${_companion.expression(noise_var)})
  - |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id}->set_algorithm_options(
        ${_companion.options('algorithm_options',
            ## generated: c++
            tx_evm=tx_evm, csi_error=csi_error,
            noise_cov=_companion.complex_values(noise_cov()), max_nodes=max_nodes,
            zero_sphere_scale=zero_sphere_scale, multiplexing_gain=multiplexing_gain,
            channel_gain=channel_gain, kbest_width=kbest_width, lord_window=lord_window,
            iterations=iterations, damping=damping, llr_clip=llr_clip, llr_method=llr_method,
            threads=threads,
            ## end
            algorithm=algorithm)})

documentation: >-
  Finds what was sent, from the receive antennas and the channel. To try it, connect all outputs of
  a MIMO Fading Channel or a MIMO Channel Estimator, and give both the same Periods per Channel. A
  period is one codeword on each subcarrier. With one subcarrier, it is one codeword.


  For bits, keep the zero-sphere decoder, which has the error rate of exact ML. For a decoder,
  choose LLRs; a positive one means 1. On more than two streams, LORD gives them much faster and
  almost as well. Log-MAP gains about half a dB at code rate 1/2.


  A channel is subcarriers x receive x transmit complex values. It comes as a stream, as a mimo_csi
  tag on input 0, or as a message. A tag or a message serves until the next. With Tags, GNU Radio's
  OFDM Channel Estimation before each input serves too, and needs the Cyclic Prefix.


  The noise variance is that of one complex sample, such as scheme.noise_var(snr_db). The Fading
  Channel and the Channel Estimator tag theirs, which replaces yours. On real radios, also give the
  transmitter's EVM as a fraction. Without it, ML can do worse than zero forcing.


  Under Advanced, Message Ports shows ports that set the noise, and one for statistics. The LORD
  Window is how many levels LORD tries for I and for Q of each stream; more is slower and closer to
  ML, and 0 picks a default. The Node Budget limits the search of one codeword. K-best with a width
  of 1 is V-BLAST.

file_format: 1
