id: mimodet_waveform_modulator
label: MIMO Waveform Modulator
category: '[MIMO Detection]'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
- id: gap
  label: Zeros After a Frame
  dtype: int
  default: '0'
  hide: ${ 'none' if gap else 'part' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_tx }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_tx }

asserts:
- ${ gap >= 0 }
- ${ waveform.known.shape[2] == scheme.n_tx }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.waveform_modulator(${scheme}, ${waveform}, gap=${gap}, length_tag=${length_tag})

documentation: >-
  Puts a MIMO Encoder's output in the data cells of a MIMO Waveform, adds the pilots and prefixes,
  and gives each antenna's samples. A sample's mean power is that of a cell, so scale them by about
  0.2 for a radio.


  The Length Tag gives each frame's length with its zeros, as radios' sinks take bursts.

file_format: 1
