id: mimodet_radio_source
label: MIMO Radio Source
category: '[MIMO Detection]/Link'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
- id: frequency
  label: Frequency (Hz)
  dtype: real
- id: channels
  label: Channels
  dtype: int
  default: '2'
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: '1e6'
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
- id: antenna
  label: Connector
  dtype: string
  hide: part
- id: clock_source
  label: Clock Source
  dtype: string
  hide: part
- id: time_source
  label: Time Source
  dtype: string
  hide: part
- id: lo_offset
  label: LO Offset (Hz)
  dtype: real
  default: '0.0'
  hide: part

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ channels >= 1 and sample_rate > 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.radio_source(
        ${device}, ${frequency}, ${channels}, ${sample_rate},
        gain=${gain}, antenna=${antenna}, clock_source=${clock_source},
        time_source=${time_source}, lo_offset=${lo_offset})
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain})

documentation: >-
  A radio's receive channels, in step and with AGC off.


  A device with driver=, such as driver=lime, is SoapySDR's. Any other, such as type=b200, is
  UHD's. A gain of None is the middle of the range. Several motherboards need a clock source and a
  time source, such as external.

file_format: 1
