// What an answer leaves out.

import { html, notice } from './dom.js';
import * as format from './format.js';

// mostShown keeps the caveats of a large pool from hiding its answer.
const mostShown = 8;

// caveats returns a notice for each caveat of a record.
export function caveats(record) {
  const all = record.caveats ?? [];
  if (all.length === 0) return format.hasCaveats(record) && notice('Records were lost before they could be read. The interval covers the rest.');
  return [
    all.slice(0, mostShown).map((c) => notice([html('code', {}, c.code), ' ', html('bdi', {}, c.detail)], c.code === 'no_estimate' ? 'error' : 'warning')),
    all.length > mostShown && notice(`The JSON has ${format.plural(all.length - mostShown, 'more caveat')}.`),
  ];
}

// codes names the kinds of caveat that a record has.
export const codes = (record) => (record.caveats ? [...new Set(record.caveats.map((c) => c.code))] : ['incomplete']).join(', ');

// proviso goes beside a claim, such as a saving, that the record's caveats may overturn.
export const proviso = (record) => format.hasCaveats(record) && html('span', { class: 'flag' }, ` Subject to the caveats: ${codes(record)}.`);
