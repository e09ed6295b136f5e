// The mix of a fleet.

import { proviso } from './caveats.js';
import { html, share, table } from './dom.js';
import * as format from './format.js';

function fullness(capacity, used) {
  if (capacity === 0) return html('td', {}, '–');
  return html('td', {}, `${format.percent(used)} of ${format.size(capacity)}`,
    html('div', { class: 'track' }, html('div', { style: { width: share(used) } })));
}

function saving({ single_type: single, estimate }) {
  if (!single) return 'No single type was found that holds every item within its limit.';
  const saved = single.cost - estimate;
  return [
    'The best single type found is ', html('bdi', {}, single.name), `: ${format.plural(single.count, 'bin')} for ${format.money(single.cost)}. `,
    saved > 1e-9 * single.cost ? `The mix saves ${format.money(saved)} (${format.percent(saved / single.cost)}).` : 'No cheaper mix was found.',
  ];
}

// mix lists the types in use, with how full each is. A record that is no fleet has none.
export function mix(record) {
  return record.fleet && [
    table(['Type', 'Count', 'Cost', 'Price', ...format.dimensions(record)], record.fleet.map((type) => html('tr', {},
      html('th', { scope: 'row' }, html('bdi', {}, type.name)),
      html('td', {}, format.count(type.count)), html('td', {}, format.money(type.cost)), html('td', {}, format.money(type.price)),
      type.capacity.map((capacity, d) => fullness(capacity, type.utilization[d]))))),
    (record.single_type || !record.without_rules) && html('p', { class: 'rest' }, saving(record), proviso(record)),
  ];
}
