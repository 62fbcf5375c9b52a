id: variable_mimodet_scheme
label: MIMO Scheme
category: '[MIMO Detection]'
flags: [show_id, python, cpp]
value: ${ mimodet.Scheme(n_tx, n_rx, points if constellation == 'custom' else constellation + dict(own='', cellular='-3gpp', wifi='-80211')['own' if constellation == '8psk' else str(labelling)], generator if code == 'custom' else code, symbol_map=dict(unset=None, apply=True, ignore=False)[symbol_map]) }

parameters:
- id: n_tx
  label: Transmit Antennas
  dtype: int
  default: '2'
- id: n_rx
  label: Receive Antennas
  dtype: int
  default: '2'
- id: constellation
  label: Constellation
  dtype: enum
  default: 16qam
  options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam, 1024qam, 4096qam, custom]
  option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM, 1024-QAM, 4096-QAM, 'Object, points or one for each stream']
- id: labelling
  label: Bit Labelling
  dtype: enum
  default: own
  options: [own, cellular, wifi]
  option_labels: [gr-mimodet, 3GPP (LTE and NR), IEEE 802.11]
  hide: ${ 'all' if constellation in ('custom', '8psk') else 'part' if labelling == 'own' else 'none' }
- id: points
  label: Object, Points or List
  dtype: raw
  default: '[-1, 1]'
  hide: ${ 'none' if constellation == 'custom' else 'all' }
- id: symbol_map
  label: Object's Symbol Map
  dtype: enum
  default: unset
  options: [unset, apply, ignore]
  option_labels: [Not chosen, Apply (Constellation Modulator), Ignore (Chunks to Symbols)]
  hide: ${ 'none' if constellation == 'custom' else 'all' }
- id: code
  label: Space-Time Code
  dtype: enum
  default: none
  options: [none, alamouti, golden, custom]
  option_labels: [None (spatial multiplexing), Alamouti, Golden, Generator matrix]
- id: generator
  label: Generator
  dtype: raw
  default: '[[1, 0], [0, 1], [1, 0], [0, 1]]'
  hide: ${ 'none' if code == 'custom' else 'all' }
# The C++ generator needs every variable to have a value of a plain type.
- id: value
  label: Value
  dtype: int
  default: '0'
  hide: all

asserts:
- ${ 1 <= n_tx <= 32 }
- ${ 1 <= n_rx <= 128 }
- ${ code not in ('alamouti', 'golden') or n_tx == 2 }

templates:
  imports: from gnuradio import mimodet
  # As a global too, it is found by other blocks' callbacks that use scheme.noise_var(snr).
  var_make: |-
    <% from gnuradio.mimodet import _companion %>\
    self.${id} = ${id} = ${f"globals()['{id}'] = " * _companion.is_top_block(n_tx)}mimodet.Scheme(${n_tx}, ${n_rx}, ${points if constellation == 'custom' else repr(str(constellation) + dict(own='', cellular='-3gpp', wifi='-80211')['own' if constellation == '8psk' else str(labelling)])}, ${generator if code == 'custom' else repr(str(code))}${dict(unset='', apply=', symbol_map=True', ignore=', symbol_map=False')[str(symbol_map)]})

cpp_templates:
  includes: ['#include <gnuradio/mimodet/scheme.h>']
  packages: [gnuradio-mimodet]
  link: ['gnuradio::gnuradio-mimodet']
  var_make: '${id} = 0; // the scheme itself comes from make_${id}()'
  make: '// ${id} needs no block.'
  declarations: |-
    <% from gnuradio.mimodet import _companion %>\
    mimodet::scheme make_${id}() const {
    ${_companion.scheme_body(
        n_tx, n_rx,
        points() if constellation == 'custom' else str(constellation) + dict(own='', cellular='-3gpp', wifi='-80211')['own' if constellation == '8psk' else str(labelling)],
        generator() if code == 'custom' else str(code),
        dict(unset=None, apply=True, ignore=False)[str(symbol_map)])}
    }

documentation: >-
  The antennas, constellation and space-time code of a link. Give this block's ID to every
  other MIMO block, so that they cannot disagree. It cannot change while the flowgraph runs.


  The named constellations have Gray labels and unit energy. The ID of a Constellation Object,
  or a list of any points, keeps its own scale and labels. A list such as ['qpsk', '64qam'] has a
  name, an object or points for each stream. Constellation Modulator applies an object's symbol
  map, and Chunks to Symbols does not; choose as your transmitter does.


  A generator is a real matrix. Its rows run by slot, antenna, then real and imaginary part;
  its columns by symbol, then part.

file_format: 1
