id: mimodet_pilot_inserter
label: MIMO Pilot Inserter
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: hold
  label: Periods per Channel
  dtype: int
  default: '64'
- id: vlen
  label: Subcarriers
  dtype: int
  default: '1'
  hide: ${ 'part' if vlen == 1 else 'none' }
- id: repeats
  label: Pilot Repeats
  dtype: int
  default: '2'
  hide: part
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_tx }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_tx }

asserts:
- ${ 1 <= vlen <= 65536 }
- ${ hold >= 1 }
- ${ 2 <= repeats <= 1024 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.pilot_inserter(${scheme}, hold=${hold}, vlen=${vlen}, repeats=${repeats}, length_tag=${length_tag})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/estimation.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::pilot_inserter::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::pilot_inserter::make(make_${scheme}(),
        ${_companion.options('pilot_options', hold=hold, vlen=vlen, repeats=repeats,
            length_tag=length_tag)});

documentation: >-
  Puts known pilots before the data, so that a receiver can estimate the channel. It sends repeats x
  transmit antennas samples of them, then Periods per Channel of data, and so on. A period is one
  codeword on each subcarrier. With one subcarrier, it is one codeword.


  Give the MIMO Channel Estimator the same settings. For an estimator of your own,
  mimodet.pilots(scheme) gives the pilots' values, and own_estimator.grc shows how to use them.

file_format: 1
