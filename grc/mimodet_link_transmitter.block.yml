id: mimodet_link_transmitter
label: MIMO Link Transmitter
category: '[MIMO Detection]/Link'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: fec
  label: FEC
  dtype: bool
  default: 'True'
- id: codec
  label: Codec
  dtype: string
  default: conv
  options: [conv, conv-2/3, conv-3/4, conv-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6]
  hide: ${ 'none' if fec else 'part' }
- id: sample_rate
  label: Timed Bursts at Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if sample_rate else 'part' }

inputs:
- id: pdus
  domain: message
  optional: true

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_tx }

asserts:
- ${ scheme.n_tx <= 4 and scheme.n_rx <= 4 }
- ${ sample_rate >= 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.link_transmitter(${scheme}, fec=(${fec}) and ${codec}, sample_rate=${sample_rate})
  callbacks:
  - set_fec((${fec}) and ${codec})

documentation: >-
  Sends each PDU, of up to 2048 bytes, as one MIMO-OFDM burst with a packet_len tag. The
  scheme may have up to 4 antennas at each end, a built-in space-time code, and BPSK to 1024-QAM.
  The LDPC codes also come with 648 and 1296 bits.


  Put a MIMO Radio Sink after it, and leave the rate at 0. With a rate, each burst carries a tx_time
  tag by this computer's clock.

file_format: 1
