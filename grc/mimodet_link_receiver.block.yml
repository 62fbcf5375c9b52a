id: mimodet_link_receiver
label: MIMO Link Receiver
category: '[MIMO Detection]/Link'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: algorithm
  label: Algorithm
  dtype: string
  default: auto
  options: [auto, zsd, ml, lord, kbest, ep, mmse-pic, mmse, zf, zsd-paper, irs, parc, ptp, threshold]
  option_labels: [Automatic, Zero-sphere decoder, Exact ML, LORD, K-best, Expectation propagation, MMSE-PIC, MMSE, Zero forcing, Zero-sphere as printed, Increasing radius, PARC, Probabilistic pruning, Threshold pruning]
- id: known_payload
  label: Known Payload
  dtype: raw
  default: b''
  hide: ${ 'none' if len(known_payload) else 'part' }
- id: passes
  label: Passes (LDPC)
  dtype: int
  default: '1'
  hide: part
- id: refit
  label: Refit Moving Frames
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes (slow)', 'No']
  hide: part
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
  multiplicity: ${ scheme.n_rx }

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
- id: quality
  domain: message
  optional: true
- id: frames
  domain: message
  optional: true

asserts:
- ${ scheme.n_tx <= 4 and scheme.n_rx <= 4 }
- ${ 1 <= passes <= 64 }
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
    mimodet.link_receiver(
        ${scheme}, ${algorithm},
        ## generated: arguments
        max_nodes=${max_nodes}, zero_sphere_scale=${zero_sphere_scale},
        multiplexing_gain=${multiplexing_gain}, channel_gain=${channel_gain},
        kbest_width=${kbest_width}, lord_window=${lord_window}, iterations=${iterations},
        damping=${damping}, llr_clip=${llr_clip}, llr_method=${llr_method}, threads=${threads},
        ## end
        known_payload=${known_payload}, refit=${refit}, passes=${passes})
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
  Finds the bursts of the MIMO Link Transmitter, and gives the PDUs whose CRC holds. It
  corrects frequency, phase, clock and DC offsets and IQ imbalance, cancels spurs, and estimates
  and tracks the channel.
  Each header gives its frame's constellation and coding; the antennas and the space-time code
  must match. The automatic algorithm is LORD above two streams, else the zero-sphere decoder.
  Refitting saves frames whose channel moves quickly, but is too slow behind a radio.


  The frames port gives each frame's complex channel, with each antenna's level in dBFS and the
  codewords in its metadata. The other ports feed displays, ten times a second: equalised symbols; the channel in dB, 48
  subcarriers for each pair of antennas; and two numbers, the SNR in dB and the frame error
  rate. Its report() gives the link's figures and a diagnosis as text, as the examples show.

file_format: 1
