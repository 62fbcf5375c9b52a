id: variable_mimodet_waveform
label: MIMO Waveform
category: '[MIMO Detection]'
flags: [show_id, python]
value: ${ mimodet.Waveform(known if pilots == 'given' else mimodet.pilot_grid(fft_len, carriers, n_tx, data_symbols), cp_len) }

parameters:
- id: pilots
  label: Pilots
  dtype: enum
  default: grid
  options: [grid, given]
  option_labels: [Laid out for me, From an array]
- id: known
  label: Known Cells
  dtype: raw
  default: None
  hide: ${ 'none' if pilots == 'given' else 'all' }
- id: n_tx
  label: Transmit Antennas
  dtype: int
  default: '2'
  hide: ${ 'all' if pilots == 'given' else 'none' }
- id: fft_len
  label: FFT Length
  dtype: int
  default: '64'
  hide: ${ 'all' if pilots == 'given' else 'none' }
- id: carriers
  label: Occupied Carriers
  dtype: raw
  default: '52'
  hide: ${ 'all' if pilots == 'given' else 'none' }
- id: data_symbols
  label: Data Symbols
  dtype: int
  default: '40'
  hide: ${ 'all' if pilots == 'given' else 'none' }
- id: cp_len
  label: Cyclic Prefix
  dtype: raw
  default: '16'

templates:
  imports: |-
    import numpy
    from gnuradio import mimodet
  var_make: |-
    self.${id} = ${id} = mimodet.Waveform(${known if pilots == 'given' else f'mimodet.pilot_grid({fft_len}, {carriers}, {n_tx}, {data_symbols})'}, ${cp_len})

documentation: >-
  A frame of OFDM symbols. Give this block's ID to a MIMO Waveform Modulator and a MIMO Waveform
  Receiver. It cannot change while the flowgraph runs.


  Occupied Carriers is a number, half to each side of an empty DC, or a list that counts from DC. An
  FFT Length of 1, one carrier and no prefix make a single carrier, at one sample a symbol.


  For your own frame, Known Cells is an array such as numpy.load('/path/known.npy'), of (symbols,
  subcarriers, transmit antennas), by rising frequency. It has the value where something known is
  sent, 0 where nothing is, and NaN where data is. Cyclic Prefix may be a list, with a length for
  each symbol.

file_format: 1
