id: mimodet_wifi_receiver
label: MIMO Wi-Fi Receiver
category: '[MIMO Detection]/Wi-Fi'
flags: [python]

parameters:
- id: n_rx
  label: Antennas
  dtype: int
  default: '1'
- id: algorithm
  label: Algorithm
  dtype: string
  default: auto
  options: [auto, zsd, ml, lord, kbest, ep, mmse-pic, mmse, zf]
  option_labels: [Automatic, Zero-sphere decoder, Exact ML, LORD, K-best, Expectation propagation, MMSE-PIC, MMSE, Zero forcing]
- id: keep_bad
  label: Keep Bad Frames
  dtype: bool
  default: 'False'
  hide: part
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 20e6
  hide: part
- id: passes
  label: LDPC Passes
  dtype: int
  default: '1'
  hide: part
  category: Advanced
## generated: fields
- id: max_nodes
  label: Node Budget
  dtype: int
  default: '5000'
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
- id: llr_method
  label: LLR Method
  dtype: string
  default: max-log
  options: [max-log, log-map]
  option_labels: [Max-log, Log-MAP]
  hide: part
  category: Advanced
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
  category: Advanced
## end

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ n_rx }

outputs:
- id: pdus
  domain: message
  optional: true
- id: constellation
  domain: message
  optional: true
- id: channel
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- ${ 1 <= n_rx <= 4 }
## generated: asserts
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
    mimodet.wifi_receiver(
        ${n_rx}, ${algorithm},
        ## generated: arguments
        max_nodes=${max_nodes}, zero_sphere_scale=${zero_sphere_scale},
        multiplexing_gain=${multiplexing_gain}, channel_gain=${channel_gain},
        kbest_width=${kbest_width}, lord_window=${lord_window}, iterations=${iterations},
        damping=${damping}, llr_clip=${llr_clip}, llr_method=${llr_method}, threads=${threads},
        ## end
        keep_bad=${keep_bad}, passes=${passes}, bandwidth=${bandwidth})
  callbacks:
  - set_algorithm(${algorithm})
  ## generated: callbacks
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

documentation: >-
  Receives 802.11a/g/n/ac frames, with as many streams as it has antennas. The sample rate must equal
  the bandwidth, which is 10e6 for 802.11p. Each MPDU comes out as a PDU that ends in its FCS. The automatic algorithm is LORD above
  two streams, else the zero-sphere decoder.


  The frames port gives each frame's complex channel, with each antenna's level in dBFS and the
  codewords in its metadata. The other ports feed displays, ten times a second: equalised symbols, and the channel in dB on the
  data carriers of each pair of antenna and stream.

file_format: 1
