id: mimodet_channel_estimator
label: MIMO Channel Estimator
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
  multiplicity: ${ scheme.n_rx }

outputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_rx }
- label: csi
  domain: stream
  dtype: complex
  vlen: ${ vlen * scheme.n_rx * scheme.n_tx }

asserts:
- ${ 1 <= vlen <= 65536 }
- ${ hold >= 1 }
- ${ 2 <= repeats <= 1024 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.channel_estimator(${scheme}, hold=${hold}, vlen=${vlen}, repeats=${repeats}, length_tag=${length_tag})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/estimation.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::channel_estimator::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::channel_estimator::make(make_${scheme}(),
        ${_companion.options('pilot_options', hold=hold, vlen=vlen, repeats=repeats,
            length_tag=length_tag)});

documentation: >-
  Estimates the channel from the pilots of a MIMO Pilot Inserter, and takes them out. Connect all
  its outputs to a MIMO Detector, and give the three blocks the same Periods per Channel and
  Subcarriers.


  It also tags the noise of each antenna, the transmitter's EVM and its own error, which the
  detector uses. It finds the pilots at any offset, and warns if there are none. It follows a
  frequency offset that all antennas share.

file_format: 1
