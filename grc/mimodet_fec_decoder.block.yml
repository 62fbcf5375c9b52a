id: mimodet_fec_decoder
label: MIMO FEC Decoder
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: codec
  label: Codec
  dtype: enum
  default: conv
  options: [conv, ldpc]
  option_labels: [Convolutional, LDPC]
- id: input
  label: Input
  dtype: enum
  default: llr
  options: [llr, bits]
  option_labels: [LLRs, Bits]
- id: llr_clip
  label: LLR Clip
  dtype: real
  default: '8.0'
  hide: ${ 'part' if input == 'llr' else 'all' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: ${ 'float' if input == 'llr' else 'byte' }

outputs:
- label: out
  domain: stream
  dtype: byte

asserts:
- ${ llr_clip > 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.fec_decoder('${codec}', '${input}', ${llr_clip}, length_tag=${length_tag})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/fec.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::fec_decoder::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::fec_decoder::make(
        ${_companion.options('fec_decoder_options', codec=str(codec), input=str(input),
            llr_clip=llr_clip, length_tag=length_tag)});

documentation: >-
  Undoes the MIMO FEC Encoder. Connect it straight to the MIMO Detector: it scales the LLRs to
  suit GNU Radio's decoder, whose input would otherwise saturate. Give it the detector's LLR
  clip.

file_format: 1
