// A cluster's nodes of today, beside the optimum.

import { proviso } from './caveats.js';
import { html } from './dom.js';
import * as format from './format.js';

const mostNamed = 10;

function verdict({ saving }, write) {
  if (!saving) return 'Some have no price, so the saving is not known.';
  if (saving.upper < 0) return `A fleet that holds every pod takes at least ${write(-saving.upper)} more.`;
  if (saving.upper === 0) return 'There is nothing to save.';
  if (saving.lower <= 0) return `At most ${write(saving.upper)} can be saved.`;
  return `The fleet that was found saves ${write(saving.lower)}${saving.upper > saving.lower ? `, and none saves more than ${write(saving.upper)}` : ''}.`;
}

function names(all) {
  const more = all.length > mostNamed ? ` and ${all.length - mostNamed} more` : '';
  return html('bdi', {}, all.slice(0, mostNamed).join(', ') + more);
}

// today says what the nodes cost, what can be saved, and how. A record that is no cluster's has none.
export function today(record) {
  if (!record.today || format.hasNoEstimate(record)) return null;
  const { bins, cost } = record.today;
  const write = (amount) => (cost === bins && Number.isInteger(amount) ? format.plural(amount, 'node') : format.money(amount));
  const { drain = [], add = [] } = record.changes ?? {};
  return [
    html('p', {}, `The cluster has ${format.plural(bins, 'node')}${cost === bins ? '' : `, at a cost of ${format.money(cost)}`}. `, verdict(record, write), proviso(record)),
    drain.length > 0 && html('p', { class: 'rest' }, 'Drain ', names(drain), '.'),
    add.length > 0 && html('p', { class: 'rest' }, 'Add ', names(add.map((type) => `${type.count} ${type.name}`.trim())), '.'),
  ];
}
