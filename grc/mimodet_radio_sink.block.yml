id: mimodet_radio_sink
label: MIMO Radio Sink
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

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ channels }

asserts:
- ${ channels >= 1 and sample_rate > 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.radio_sink(
        ${device}, ${frequency}, ${channels}, ${sample_rate},
        gain=${gain}, antenna=${antenna}, clock_source=${clock_source},
        time_source=${time_source}, lo_offset=${lo_offset})
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain})

documentation: >-
  Sends the bursts of the MIMO Link Transmitter on all channels together. It times them by a
  USRP's own clock, and pads them for a SoapySDR radio.


  A device with driver=, such as driver=lime, is SoapySDR's. Any other, such as type=b200, is
  UHD's. A gain of None is the lowest. Several motherboards need a clock source and a
  time source, such as external.

file_format: 1
