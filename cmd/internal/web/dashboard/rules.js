// What the rules of placement cost.

import { proviso } from './caveats.js';
import { html, table } from './dom.js';
import * as format from './format.js';

function verdict(record, free, write) {
  const [least, most] = [Math.max(0, record.lower_bound - free.estimate), record.estimate - free.lower_bound];
  if (most <= 1e-9 * record.estimate) return 'The rules cost nothing.';
  return least > 0 ? `The rules add ${write(least, most)}.` : `The rules add at most ${write(most, most)}.`;
}

// rules sets the interval beside the one without rules. A record without placement has none.
export function rules(record) {
  const free = record.without_rules;
  if (!free || format.hasNoEstimate(record)) return null;
  const write = (low, high) => {
    if (!format.isFleet(record)) return `${format.interval(low, high)} ${high === 1 ? 'bin' : 'bins'}`;
    return format.money(low) === format.money(high) ? format.money(high) : `${format.money(low)} – ${format.money(high)}`;
  };
  return [
    html('p', {}, `If any item could go anywhere: ${write(free.lower_bound, free.estimate)}. `, verdict(record, free, write), proviso(record)),
    record.costly_rules && table(['Rule', 'Adds at least'], record.costly_rules.map((cause) => html('tr', {},
      html('th', { scope: 'row' }, html('bdi', {}, cause.rule)), html('td', {}, write(cause.at_least, cause.at_least))))),
  ];
}
