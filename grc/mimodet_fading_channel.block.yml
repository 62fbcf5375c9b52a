id: mimodet_fading_channel
label: MIMO Fading Channel
category: '[MIMO Detection]'
flags: [python, cpp]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: hold
  label: Periods per Channel
  dtype: int
  default: '1'
- id: vlen
  label: Subcarriers
  dtype: int
  default: '1'
  hide: ${ 'part' if vlen == 1 else 'none' }
## generated: fields channel_per_slot
- id: channel_per_slot
  label: Channel for Each Slot
  dtype: bool
  default: 'False'
  hide: ${ 'none' if channel_per_slot else 'part' }
## end
- id: csi
  label: Channel As
  dtype: enum
  default: stream
  options: [stream, tag]
  option_labels: [Stream, Tags]
- id: model
  label: Fading
  dtype: enum
  default: drawn
  options: [drawn, measured]
  option_labels: [Rayleigh or Rician, Measured]
- id: profile
  label: Delay Profile
  dtype: enum
  default: none
  options: [none, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, tdl-a30, tdl-b100, tdl-c300, exponential, own]
  option_labels: [Independent subcarriers, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, TDL-A30, TDL-B100, TDL-C300, Exponential, My own taps]
  hide: ${ ('none' if vlen > 1 else 'part') if model == 'drawn' else 'all' }
## generated: fields profile
- id: delay_spread
  label: Delay Spread (s)
  dtype: real
  default: 100e-9
  hide: ${ 'none' if model == 'drawn' and profile in ('tdl-a', 'tdl-b', 'tdl-c', 'tdl-d', 'tdl-e', 'exponential') else 'all' }
- id: spacing
  label: Subcarrier Spacing (Hz)
  dtype: real
  default: 30e3
  hide: ${ 'none' if model == 'drawn' and profile != 'none' else 'all' }
## end
- id: delays
  label: Delays (s)
  dtype: real_vector
  default: '[0, 200e-9]'
  hide: ${ 'none' if model == 'drawn' and profile == 'own' else 'all' }
- id: powers_db
  label: Powers (dB)
  dtype: real_vector
  default: '[0, -3]'
  hide: ${ 'none' if model == 'drawn' and profile == 'own' else 'all' }
- id: file
  label: Channel File
  dtype: file_open
  hide: ${ 'none' if model == 'measured' else 'all' }
- id: axes
  label: Its Axes
  dtype: string
  default: ''
  hide: ${ 'part' if model == 'measured' else 'all' }
- id: normalise
  label: Normalise Each Packet
  dtype: bool
  default: 'False'
  hide: ${ 'part' if model == 'measured' else 'all' }
- id: shuffle
  label: Shuffle
  dtype: bool
  default: 'False'
  hide: ${ 'part' if model == 'measured' else 'all' }
## generated: fields
- id: rician_k
  label: Rician K
  dtype: real
  default: '0.0'
  hide: ${ 'none' if model == 'drawn' else 'all' }
- id: doppler
  label: Doppler (cycles/item)
  dtype: real
  default: '0.0'
  hide: ${ ('none' if doppler else 'part') if model == 'drawn' else 'all' }
- id: tx_correlation
  label: Transmit Correlation
  dtype: real
  default: '0.0'
  hide: ${ 'part' if model == 'drawn' else 'all' }
- id: rx_correlation
  label: Receive Correlation
  dtype: real
  default: '0.0'
  hide: ${ 'part' if model == 'drawn' else 'all' }
- id: csi_error
  label: Channel Error
  dtype: real
  default: '0.0'
  hide: part
- id: tx_evm
  label: Transmitter EVM
  dtype: real
  default: '0.0'
  hide: part
- id: tell_detector
  label: Tell the Detector
  dtype: bool
  default: 'False'
  hide: ${ 'none' if tx_evm or csi_error else 'part' }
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
  vlen: ${ vlen }
  multiplicity: ${ scheme.n_tx }

outputs:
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
  optional: true

asserts:
- ${ 1 <= vlen <= 65536 }
- ${ hold >= 1 }
## generated: asserts
- ${ 0 <= rician_k <= 1e+12 }
- ${ 0 <= doppler <= 0.5 }
- ${ 0 <= tx_correlation <= 1 }
- ${ 0 <= rx_correlation <= 1 }
- ${ 0 <= csi_error <= 100 }
- ${ 0 <= tx_evm <= 1 }
## end
- ${ seed >= 0 }
- ${ model == 'drawn' or len(file) > 0 }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.fading_channel(
        ${scheme}, ${snr_db}, hold=${hold}, vlen=${vlen}, csi='${csi}',
    % if model == 'measured':
        matrices=mimodet.load_channels(${file}, ${scheme}.n_rx, ${scheme}.n_tx, ${axes}, normalise=${normalise}),
        shuffle=${shuffle},
    % else:
        ## generated: arguments drawn
        rician_k=${rician_k}, doppler=${doppler}, tx_correlation=${tx_correlation},
        rx_correlation=${rx_correlation},
        ## end
    % if profile == 'own':
        delays=${delays}, powers_db=${powers_db}, spacing=${spacing},
    % elif profile != 'none':
        profile='${profile}',
        ## generated: arguments profile
        delay_spread=${delay_spread}, spacing=${spacing},
        ## end
    % endif
    % endif
        ## generated: arguments
        csi_error=${csi_error}, tx_evm=${tx_evm}, channel_per_slot=${channel_per_slot},
        tell_detector=${tell_detector},
        ## end
        seed=${seed})
  callbacks:
  - set_snr_db(${snr_db})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/fading_channel.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::fading_channel::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::fading_channel::make(make_${scheme}(),
        ${_companion.options('fading_channel_options', snr_db=snr_db, hold=hold, vlen=vlen,
            csi=str(csi), seed=seed,
            ## generated: c++
            csi_error=csi_error, tx_evm=tx_evm, channel_per_slot=channel_per_slot,
            tell_detector=tell_detector,
            ## end
            **(dict(_companion.channels(file(), scheme(), axes(), normalise()), shuffle=shuffle) if model == 'measured' else dict(
            ## generated: c++ drawn profile
            rician_k=rician_k, doppler=doppler, tx_correlation=tx_correlation,
            rx_correlation=rx_correlation, delay_spread=delay_spread, spacing=spacing,
            ## end
            **(dict(delays=delays, powers_db=powers_db) if profile == 'own' else {} if profile == 'none' else dict(profile=str(profile))))))});
  callbacks:
  - |-
    <% from gnuradio.mimodet import _companion %>\
    set_snr_db(${_companion.expression(snr_db)})

documentation: >-
  Simulates fading and noise between a MIMO Encoder and a MIMO Detector. Its last output is the
  channel, and a tag gives the noise variance, so connect all outputs to the detector.


  Periods per Channel is how long a channel lasts; give the detector, or a MIMO Pilot Inserter, the
  same. A period is one codeword on each subcarrier. With one subcarrier, it is one codeword.


  The SNR is that at each receive antenna. A Rician K of 0 is Rayleigh fading. The correlations are
  those of neighbouring antennas. Subcarriers fade independently unless you pick a Delay Profile,
  such as one of 3GPP's.


  Channel Error adds an error to the reported channel, with that variance over its mean power. Turn
  on Tell the Detector, and the detector allows for it and for the transmitter's EVM.


  For Measured fading, a file (.npy, .npz, .mat or HDF5) holds matrices of receive x transmit
  antennas. They are replayed in turn, or at random with each packet's subcarriers kept together.
  Its Axes names their order where the shape does not tell, as in packet,rx,tx,part.

file_format: 1
