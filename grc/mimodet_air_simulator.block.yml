id: mimodet_air_simulator
label: MIMO Air Simulator
category: '[MIMO Detection]/Link'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '33'
## generated: fields basic
- id: cfo
  label: Frequency Offset (subcarriers)
  dtype: real
  default: '0.3'
- id: clock_ppm
  label: Clock Offset (ppm)
  dtype: real
  default: '20.0'
- id: delay_spread
  label: Delay Spread (samples)
  dtype: real
  default: '1.0'
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0.0'
## end
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '1e6'
  hide: ${ 'none' if doppler else 'part' }
## generated: fields
- id: phase_noise
  label: Phase Noise (degrees)
  dtype: real
  default: '1.0'
  hide: part
- id: dc_offset
  label: DC Offset
  dtype: real
  default: '0.1'
  hide: part
- id: iq_imbalance
  label: IQ Imbalance
  dtype: real
  default: '0.018'
  hide: part
- id: tx_evm
  label: Transmitter EVM
  dtype: real
  default: '0.03'
  hide: part
- id: gain_spread_db
  label: Gain Spread (dB)
  dtype: real
  default: '3.0'
  hide: part
- id: gap
  label: Mean Gap (samples)
  dtype: int
  default: '400'
  hide: part
## end
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_tx }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_rx }

asserts:
- ${ scheme.n_tx <= 4 and scheme.n_rx <= 4 }
## generated: asserts
- ${ -32 <= cfo <= 32 }
- ${ -1000 <= clock_ppm <= 1000 }
- ${ 0 <= delay_spread <= 8 }
- ${ 0 <= doppler }
- ${ 0 <= phase_noise <= 180 }
- ${ 0 <= dc_offset <= 100 }
- ${ 0 <= iq_imbalance <= 1 }
- ${ 0 <= tx_evm <= 1 }
- ${ -60 <= gain_spread_db <= 60 }
- ${ 0 <= gap <= 1.04858e+06 }
## end
- ${ sample_rate > 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.air_simulator(
        ${scheme}, ${snr_db},
        ## generated: arguments
        cfo=${cfo}, clock_ppm=${clock_ppm}, delay_spread=${delay_spread}, doppler=${doppler},
        phase_noise=${phase_noise}, dc_offset=${dc_offset}, iq_imbalance=${iq_imbalance},
        tx_evm=${tx_evm}, gain_spread_db=${gain_spread_db}, gap=${gap},
        ## end
        seed=${seed}, sample_rate=${sample_rate})
  callbacks:
  - set_snr_db(${snr_db})

documentation: >-
  Two radios and the air between them, for the bursts of the MIMO Link Transmitter. Each burst
  meets a new multipath channel, which moves with the Doppler shift. The defaults are those of an
  ordinary SDR indoors.


  The phase noise is the RMS gained over one OFDM symbol. The DC offset, the IQ image and the
  EVM are amplitudes over the signal's.

file_format: 1
