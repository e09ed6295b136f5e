// The view of several streams pooled. It is solved once, when it is opened.

import { get, jsonLink, sentence } from './api.js';
import { proviso } from './caveats.js';
import { utilization } from './charts.js';
import { card, fill, html, notice, placeholder } from './dom.js';
import { mix } from './fleet.js';
import * as format from './format.js';
import { streamLink } from './list.js';
import { figure, warnings } from './stream.js';

function draw(kind, { streams, pooled, separate, saving }) {
  const unit = kind === 'items' && (format.isFleet(pooled) ? 'cost' : 'bins');
  const members = card('members', format.plural(streams.length, 'stream'),
    html('ul', { class: 'members' }, streams.map((name) => html('li', {}, html('a', { href: streamLink(kind, name) }, html('bdi', {}, name))))));
  return [
    warnings(pooled),
    html('section', { id: 'interval', class: 'card hero', 'aria-label': 'Intervals' },
      figure(unit ? 'Apart' : 'Longest makespan apart', separate.lower, separate.upper, unit),
      figure(unit ? 'Pooled' : `Pooled on ${format.plural(pooled.machines, 'machine')}`, pooled.lower_bound, pooled.estimate, unit),
      figure('Pooling saves', saving.lower, saving.upper, unit),
      format.hasCaveats(pooled) && html('p', { class: 'proof' }, proviso(pooled))),
    html('div', { class: 'cards' }, pooled.fleet && card('fleet', 'Fleet when pooled', mix(pooled)).element,
      members.element, card('utilization', 'Utilization when pooled', utilization(pooled)).element),
  ];
}

export function rollUpView(kind, match) {
  const body = html('div', {}, placeholder('Solving…'));
  let solving;
  async function solve() {
    try {
      fill(body, draw(kind, await get(`rollup/${kind}`, { match, plan: 'false' })));
    } catch (error) {
      if (!error.code || error.code === 'unauthorized') throw error;
      fill(body, notice(sentence(error.message), 'error'));
    }
  }
  return {
    name: 'pool',
    title: match,
    element: [
      html('a', { class: 'back', href: '#/' }, '← All streams'),
      html('header', { class: 'title' }, html('h1', {}, `All ${kind} in `, html('bdi', {}, match)), jsonLink(`rollup/${kind}`, { match })),
      body,
    ],
    refresh: () => (solving ??= solve()),
  };
}
