id: mimodet_encoder
label: MIMO Encoder
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: input
  label: Input
  dtype: enum
  default: bits
  options: [bits, labels]
  option_labels: [Bits, Labels]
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
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: ${ 'int' if input == 'labels' and scheme.bits_per_symbol > 8 else 'byte' }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_tx }

asserts:
- ${ 1 <= vlen <= 65536 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.encoder(${scheme}, '${input}', vlen=${vlen}, length_tag=${length_tag}, carriers=${carriers})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/encoder.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::encoder::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::encoder::make(make_${scheme}(),
        ${_companion.options('encoder_options', input=str(input), vlen=vlen,
            length_tag=length_tag, carriers=carriers)});

documentation: >-
  Turns bits into one stream of samples for each transmit antenna, with the scheme's constellation
  and space-time code. Bits come one to a byte, most significant first.


  For OFDM, set Subcarriers to the FFT's length, and list the Occupied Carriers by their index from
  0. A mimo_constellation tag, such as the symbol 64qam, changes the constellation. Tagged packets
  of any length come out of the MIMO Detector whole.

file_format: 1
