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
  options: [bits, labels]
  option_labels: [Bits, Labels]
- id: frame_bits
  label: Frame Bits
  dtype: int
  default: '0'
  hide: ${ 'none' if frame_bits else 'part' }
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

outputs:
- label: ber
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ 0 <= frame_bits <= 16384 }
- ${ frame_bits == 0 or input == 'bits' }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.error_counter(${scheme}, '${input}', frame_bits=${frame_bits})
  callbacks:
  - 'reset()  # ${reset_on}'

cpp_templates:
  includes: ['#include <gnuradio/mimodet/error_counter.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::error_counter::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::error_counter::make(make_${scheme}(),
        ${_companion.options('error_counter_options', input=str(input), frame_bits=frame_bits)});
  callbacks:
  - 'reset() /* ${reset_on} */'

documentation: >-
  Counts the bits, symbols and codewords that differ. The output is the bit error rate so far,
  one value a codeword. In Python, counts() gives all totals and rates.


  Behind a decoder, set the frame's bits, and frames count as the codewords.


  Name variables under Reset On, such as an SNR slider, and the count starts afresh whenever
  one changes.

file_format: 1
