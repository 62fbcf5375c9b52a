id: mimodet_error_counter
label: MIMO Error Counter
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
  options: [bits, labels, packed]
  option_labels: [Bits, Labels, Packed bytes]
- id: align
  label: Align
  dtype: bool
  default: 'False'
- id: weighted
  label: Weighted
  dtype: bool
  default: 'False'
  hide: ${ 'none' if weighted else 'part' }
- id: codec
  label: Count Frames Of
  dtype: string
  default: ''
  options: ['', conv, conv-2/3, conv-3/4, conv-5/6, ldpc, wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2, wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6, nr-1152-2304]
  hide: ${ 'none' if codec else 'part' }
- id: frame_bits
  label: Or of This Many Bits
  dtype: int
  default: '0'
  hide: ${ 'all' if codec else 'none' if frame_bits else 'part' }
- id: reset_on
  label: Reset On
  dtype: raw
  default: None
  hide: part

inputs:
- label: sent
  domain: stream
  dtype: ${ 'int' if input == 'labels' and scheme.bits_per_symbol > 8 else 'byte' }
- label: detected
  domain: stream
  dtype: ${ 'int' if input == 'labels' and scheme.bits_per_symbol > 8 else 'byte' }
- label: weight
  domain: stream
  dtype: f64
  hide: ${ not weighted }

outputs:
- label: ber
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ 0 <= frame_bits <= 65536 }
- ${ not (codec or frame_bits) or input != 'labels' }
- ${ not (weighted and align) }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.error_counter(${scheme}, '${input}', frame_bits=${f'mimodet.Codec({codec}).k' if codec() else frame_bits}, align=${align}, weighted=${weighted})
  callbacks:
  - 'reset()  # ${reset_on}'

cpp_templates:
  includes: ['#include <gnuradio/mimodet/error_counter.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::error_counter::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import Codec, _companion %>\
    this->${id} = mimodet::error_counter::make(make_${scheme}(),
        ${_companion.options('error_counter_options', input=str(input), frame_bits=Codec(codec()).k if codec() else frame_bits, align=align, weighted=weighted)});
  callbacks:
  - 'reset() /* ${reset_on} */'

documentation: >-
  Counts the bits, symbols and codewords that differ between the sent and the detected data. The
  output is the bit error rate so far. In Python, counts() gives all totals and rates.


  Turn on Align if the receiver is late or loses data. The counter then finds the delay, finds its
  place again after a loss, and counts lost bits apart from wrong ones. Packed bytes hold eight bits
  each, the first at the top.


  Behind a decoder, pick its codec under Count Frames Of, and it counts lost frames in place of
  codewords.


  Turn on Weighted behind a MIMO Importance Source, and connect its weights.


  Put an SNR slider's ID under Reset On, and the count starts afresh whenever the slider moves.

file_format: 1
