id: mimodet_fec_decoder
label: MIMO FEC Decoder
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: codec
  label: Codec
  dtype: string
  default: conv
  options: [conv, conv-2/3, conv-3/4, conv-5/6, ldpc, wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2, wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6, nr-1152-2304]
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
  hide: all
- id: iterations
  label: Iterations
  dtype: int
  default: '20'
  hide: ${ 'all' if codec.startswith('conv') else 'part' }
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
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.fec_decoder(${codec}, '${input}', length_tag=${length_tag}, iterations=${iterations})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/fec.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::fec_decoder::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::fec_decoder::make(
        ${_companion.options('fec_decoder_options', codec=codec, input=str(input),
            length_tag=length_tag, iterations=iterations)});

documentation: >-
  Undoes the MIMO FEC Encoder, and needs the same Codec. Connect it straight to the MIMO Detector.
  An LDPC decoder stops when all checks hold, or after Iterations.

file_format: 1
