id: mimodet_fec_encoder
label: MIMO FEC Encoder
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: codec
  label: Codec
  dtype: enum
  default: conv
  options: [conv, ldpc]
  option_labels: [Convolutional, LDPC]
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: byte

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.fec_encoder('${codec}', length_tag=${length_tag})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/fec.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::fec_encoder::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::fec_encoder::make(
        ${_companion.options('fec_options', codec=str(codec), length_tag=length_tag)});

documentation: >-
  GNU Radio's convolutional or LDPC encoder and an interleaver, for the bits that go into the
  MIMO Encoder. Each frame of 894 (convolutional) or 902 (LDPC) bits gives 1800.

file_format: 1
