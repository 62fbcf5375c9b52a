id: mimodet_waveform_receiver
label: MIMO Waveform Receiver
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
- id: input
  label: Input
  dtype: enum
  default: samples
  options: [samples, fft]
  option_labels: [Samples, FFT vectors]
- id: passes
  label: Passes
  dtype: int
  default: '2'
- id: channel_per_slot
  label: Channel per Slot
  dtype: bool
  default: 'False'
  hide: ${ 'none' if scheme.slots > 1 else 'all' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ waveform.known.shape[1] if input == 'fft' else 1 }
  multiplicity: ${ scheme.n_rx }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_rx }
- label: csi
  domain: stream
  dtype: complex
  vlen: ${ scheme.n_rx * scheme.n_tx * (scheme.slots if channel_per_slot else 1) }

asserts:
- ${ 1 <= passes <= 16 }
- ${ waveform.known.shape[2] == scheme.n_tx }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.waveform_receiver(${scheme}, ${waveform}, passes=${passes}, input='${input}', channel_per_slot=${channel_per_slot}, length_tag=${length_tag})

documentation: >-
  Finds the frames of a MIMO Waveform, and estimates their channel and noise. It bears a frequency
  offset of two subcarriers and a clock offset of 40 ppm. Connect all its outputs to a MIMO Detector
  with the default settings. Passes after the first use decisions on the data too.


  FFT vectors are for those with their own synchronisation: all subcarriers, shifted so that the
  frequency rises. Frames then follow each other, and a Length Tag starts one.


  With a space-time code, set Channel per Slot here and in the detector.


  Each frame's first item has the Length Tag, the noise, and a tag mimo_frame with its position and
  frequency offsets. A frame that is not found gives no output, so turn on a counter's Align.

file_format: 1
