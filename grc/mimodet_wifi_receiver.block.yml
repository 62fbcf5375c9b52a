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
- id: max_nodes
  label: Node Budget
  dtype: int
  default: '5000'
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
- ${ max_nodes >= 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.wifi_receiver(
        ${n_rx}, ${algorithm}, keep_bad=${keep_bad}, passes=${passes}, bandwidth=${bandwidth},
        max_nodes=${max_nodes}, llr_method=${llr_method})
  callbacks:
  - set_algorithm(${algorithm})
  - set_options(max_nodes=${max_nodes})
  - set_options(llr_method=${llr_method})

documentation: >-
  Receives 802.11a/g/n/ac frames, with as many streams as it has antennas. The sample rate must equal
  the bandwidth, which is 10e6 for 802.11p. Each MPDU comes out as a PDU that ends in its FCS. The automatic algorithm is LORD above
  two streams, else the zero-sphere decoder.


  The frames port gives each frame's complex channel, with each antenna's level in dBFS and the
  codewords in its metadata. The other ports feed displays, ten times a second: equalised symbols, and the channel in dB on the
  data carriers of each pair of antenna and stream.

file_format: 1
