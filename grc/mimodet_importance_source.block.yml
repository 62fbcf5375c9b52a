id: mimodet_importance_source
label: MIMO Importance Source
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
- id: codec
  label: Codec
  dtype: string
  default: ''
  options: ['', conv, conv-2/3, conv-3/4, conv-5/6, ldpc, wifi-648-1/2, wifi-648-2/3, wifi-648-3/4, wifi-648-5/6, wifi-1296-1/2, wifi-1296-2/3, wifi-1296-3/4, wifi-1296-5/6, wifi-1944-1/2, wifi-1944-2/3, wifi-1944-3/4, wifi-1944-5/6, nr-1152-2304]
  hide: ${ 'none' if codec else 'part' }
- id: output
  label: Data As
  dtype: enum
  default: bits
  options: [bits, labels]
  option_labels: [Bits, Labels]
## generated: fields
- id: tx_correlation
  label: Transmit Correlation
  dtype: real
  default: '0.0'
  hide: part
- id: rx_correlation
  label: Receive Correlation
  dtype: real
  default: '0.0'
  hide: part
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
  hide: part
## end
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- label: data
  domain: stream
  dtype: ${ 'int' if output == 'labels' and scheme.bits_per_symbol > 8 else 'byte' }
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ scheme.n_rx }
- label: csi
  domain: stream
  dtype: complex
  vlen: ${ scheme.n_rx * scheme.n_tx }
- label: weight
  domain: stream
  dtype: f64

asserts:
## generated: asserts
- ${ 0 <= tx_correlation <= 1 }
- ${ 0 <= rx_correlation <= 1 }
- ${ 0 <= csi_error <= 100 }
- ${ 0 <= tx_evm <= 1 }
## end
- ${ seed >= 0 }
- ${ not codec or output == 'bits' }

templates:
  imports: from gnuradio import mimodet
  make: |-
    mimodet.importance_source(
        ${scheme}, ${snr_db}, '${output}', codec=${codec},
        ## generated: arguments
        tx_correlation=${tx_correlation}, rx_correlation=${rx_correlation},
        csi_error=${csi_error}, tx_evm=${tx_evm}, tell_detector=${tell_detector},
        ## end
        seed=${seed})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/importance_source.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  declarations: 'mimodet::importance_source::sptr ${id};'
  make: |-
    <% from gnuradio.mimodet import _companion %>\
    this->${id} = mimodet::importance_source::make(make_${scheme}(),
        ${_companion.options('importance_source_options', snr_db=snr_db, output=str(output),
            ## generated: c++
            tx_correlation=tx_correlation, rx_correlation=rx_correlation, csi_error=csi_error,
            tx_evm=tx_evm, tell_detector=tell_detector,
            ## end
            seed=seed)},
        ${f'mimodet::make_codec({_companion.expression(codec)})' if codec() else 'nullptr'});

documentation: >-
  Measures error rates that are too low to count, such as 1e-15. It stands for a transmitter and
  flat Rayleigh fading, but draws the channels and noise that cause errors far more often than they
  happen. A weight for each codeword undoes that.


  Connect rx and csi to any receiver. Connect data, the receiver's output and weight to a MIMO Error
  Counter with Weighted on. Then sweep the flowgraph with mimodet ber --flowgraph, which also says
  how sure each rate is. The SNR is fixed while it runs.


  With a Codec it sends frames as the MIMO FEC Encoder does. A channel then lasts for the fewest
  codewords that hold whole frames, such as 162 for 648 coded bits on 2x2 QPSK. Give the detector
  that as Periods per Channel.

file_format: 1
