id: mimodet_fec_encoder
label: MIMO FEC Encoder
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: codec
  label: Codec
  dtype: string
  default: conv
  options: [conv, conv-2/3, conv-3/4, conv-5/6, ldpc, wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2, wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6, nr-1152-2304]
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
    mimodet.fec_encoder(${codec}, length_tag=${length_tag})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/fec.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::fec_encoder::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::fec_encoder::make(
        ${_companion.options('fec_options', codec=codec, length_tag=length_tag)});

documentation: |-
  A channel code and an interleaver, for the bits that go into the MIMO Encoder.

  Pick a Codec, or type one: nr-K-N is a 5G NR code block of K data bits and N coded bits, and the path of an .alist file is your own LDPC matrix.

  The MIMO Error Counter needs the data bits of a frame. They are 894 for conv at any rate, 902 for ldpc, the length times the rate for wifi, and K for nr.

file_format: 1
