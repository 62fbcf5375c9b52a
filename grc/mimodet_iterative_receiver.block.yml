id: mimodet_iterative_receiver
label: MIMO Iterative Receiver
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: codec
  label: Codec
  dtype: string
  default: wifi-1944-1/2
  options: [wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2, wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6, nr-1152-2304, ldpc]
- id: passes
  label: Passes
  dtype: int
  default: '4'
- id: algorithm
  label: Algorithm
  dtype: string
  default: lord
  options: [lord, ep, mmse-pic]
  option_labels: [LORD, Expectation propagation, MMSE-PIC]
## generated: fields llr_method
- id: llr_method
  label: LLR Method
  dtype: string
  default: max-log
  options: [max-log, log-map]
  option_labels: [Max-log, Log-MAP]
## end
- id: csi
  label: Channel From
  dtype: enum
  default: stream
  options: [stream, tag, message]
  option_labels: [Stream, Tags, Messages]
- id: hold
  label: Periods per Channel
  dtype: int
  default: '1'
  hide: ${ 'none' if csi == 'stream' else 'all' }
- id: vlen
  label: Subcarriers
  dtype: int
  default: '1'
  hide: ${ 'part' if vlen == 1 else 'none' }
- id: carriers
  label: Occupied Carriers
  dtype: raw
  default: None
  hide: ${ 'part' if carriers is None else 'none' }
- id: channel_per_slot
  label: Channel for Each Slot
  dtype: bool
  default: 'False'
  hide: ${ 'none' if channel_per_slot else 'part' }
- id: cp_len
  label: Cyclic Prefix
  dtype: int
  default: '0'
  hide: ${ 'part' if csi == 'tag' else 'all' }
- id: noise_var
  label: Noise Variance
  dtype: raw
  default: '0.01'
  hide: ${ 'part' if mimodet._companion.is_told_the_noise() else 'none' }
## generated: fields
- id: tx_evm
  label: Transmitter EVM
  dtype: real
  default: '0.0'
  hide: ${ 'none' if tx_evm else 'part' }
- id: csi_error
  label: Channel Error
  dtype: real
  default: '0.0'
  hide: ${ 'none' if csi_error else 'part' }
- id: noise_cov
  label: Noise Covariance
  dtype: raw
  default: None
  hide: part
  category: Advanced
- id: channel_gain
  label: Channel Gain
  dtype: raw
  default: None
  hide: part
  category: Advanced
- id: lord_window
  label: LORD Window
  dtype: int
  default: '0'
  hide: part
  category: Advanced
- id: iterations
  label: Iterations
  dtype: int
  default: '0'
  hide: part
  category: Advanced
- id: damping
  label: Damping
  dtype: real
  default: '0.0'
  hide: part
  category: Advanced
- id: llr_clip
  label: LLR Clip
  dtype: real
  default: '8.0'
  hide: part
  category: Advanced
- id: threads
  label: Threads
  dtype: int
  default: '1'
  hide: part
  category: Advanced
## end
- id: decoder_iterations
  label: Decoder Iterations
  dtype: int
  default: '20'
  hide: part
  category: Advanced
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
  hide: part
  category: Advanced
- id: messages
  label: Message Ports
  dtype: bool
  default: 'False'
  hide: part
  category: Advanced

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_rx }
- label: csi
  domain: stream
  dtype: complex
  vlen: ${ vlen * scheme.n_rx * scheme.n_tx * (scheme.slots if channel_per_slot else 1) }
  hide: ${ csi != 'stream' }
  optional: ${ csi != 'stream' }
- id: csi
  domain: message
  optional: true
  hide: ${ csi == 'stream' }
- id: noise_var
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- id: tx_evm
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- id: csi_error
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }
- id: noise_cov
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }

outputs:
- label: out
  domain: stream
  dtype: byte
- id: stats
  domain: message
  optional: true
  hide: ${ mimodet._companion.hides_port(messages) }

asserts:
- ${ 1 <= passes <= 64 }
- ${ not codec.startswith('conv') or codec.endswith('.alist') }
- ${ 1 <= vlen <= 65536 }
- ${ hold >= 1 }
- ${ 1 <= decoder_iterations <= 1000 }
## generated: asserts
- ${ 0 <= tx_evm <= 1 }
- ${ 0 <= csi_error <= 100 }
- ${ 0 <= lord_window <= 32 }
- ${ 0 <= iterations <= 64 }
- ${ 0 <= damping <= 1 }
- ${ 0.001 <= llr_clip <= 1e+30 }
- ${ 1 <= threads <= 64 }
## end

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.iterative_receiver(
        ${scheme}, ${codec}, ${passes}, ${algorithm},
        decoder_iterations=${decoder_iterations}, csi='${csi}', hold=${hold}, vlen=${vlen},
        carriers=${carriers}, channel_per_slot=${channel_per_slot}, cp_len=${cp_len},
        ## generated: arguments
        tx_evm=${tx_evm}, csi_error=${csi_error}, noise_cov=${noise_cov},
        channel_gain=${channel_gain}, lord_window=${lord_window}, iterations=${iterations},
        damping=${damping}, llr_clip=${llr_clip}, llr_method=${llr_method}, threads=${threads},
        ## end
        noise_var=${noise_var}, length_tag=${length_tag})
  callbacks:
  - |-
    <% from gnuradio.mimodet import _companion %>\
    set_noise_var(${_companion.following_scheme(noise_var)})
  - set_algorithm(${algorithm})
  ## generated: callbacks
  - set_options(tx_evm=${tx_evm})
  - set_options(csi_error=${csi_error})
  - set_options(noise_cov=${noise_cov})
  - set_options(channel_gain=${channel_gain})
  - set_options(lord_window=${lord_window})
  - set_options(iterations=${iterations})
  - set_options(damping=${damping})
  - set_options(llr_clip=${llr_clip})
  - set_options(llr_method=${llr_method})
  - set_options(threads=${threads})
  ## end

cpp_templates:
  includes: ['#include <gnuradio/mimodet/iterative_receiver.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::iterative_receiver::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::iterative_receiver::make(make_${scheme}(),
        ${_companion.options('iterative_receiver_options', codec=codec, passes=passes, algorithm=algorithm,
            decoder_iterations=decoder_iterations, csi=str(csi), hold=hold, vlen=vlen,
            carriers=carriers, channel_per_slot=channel_per_slot, cp_len=cp_len,
            ## generated: c++
            tx_evm=tx_evm, csi_error=csi_error,
            noise_cov=_companion.complex_values(noise_cov()), channel_gain=channel_gain,
            lord_window=lord_window, iterations=iterations, damping=damping, llr_clip=llr_clip,
            llr_method=llr_method, threads=threads,
            ## end
            length_tag=length_tag)});
    this->${id}->first_detector()->set_noise_var${'s' if hasattr(noise_var(), '__len__') else ''}(${_companion.expression(noise_var)});
  callbacks:
  - |-
    <% from gnuradio.mimodet import _companion %>\
    first_detector()->set_noise_var${'s' if hasattr(noise_var(), '__len__') else ''}(${_companion.expression(noise_var)})
  - |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id}->first_detector()->set_algorithm_options(
        ${_companion.options('algorithm_options',
            ## generated: c++
            tx_evm=tx_evm, csi_error=csi_error,
            noise_cov=_companion.complex_values(noise_cov()), channel_gain=channel_gain,
            lord_window=lord_window, iterations=iterations, damping=damping, llr_clip=llr_clip,
            llr_method=llr_method, threads=threads,
            ## end
            algorithm=algorithm)})

documentation: |-
  Stands in place of a MIMO Detector and a MIMO FEC Decoder, and gives the data bits. Give it the Codec of the MIMO FEC Encoder, which must be an LDPC code.

  If a frame does not decode, it is detected again with what the decoder has found out, up to Passes times. That typically saves 1 to 2 dB. Log-MAP saves a little more than max-log.

  The inputs, the tags and all other fields are those of the MIMO Detector.

file_format: 1
