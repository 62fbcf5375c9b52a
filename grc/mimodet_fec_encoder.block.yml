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

documentation: >-
  Adds a channel code and an interleaver. Put it before the MIMO Encoder, and a MIMO FEC Decoder
  with the same Codec after the detector.


  Pick a Codec, or type one: nr-1152-2304 is a 5G NR code of 1152 data bits in 2304, and other sizes
  work too. The path of an .alist or .qc file is your own LDPC matrix.

file_format: 1
