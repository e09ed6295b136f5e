// The searchable list of streams.

import { get } from './api.js';
import { codes } from './caveats.js';
import { fill, html, placeholder } from './dom.js';
import * as format from './format.js';

const pageSize = 50;

export const streamLink = (kind, name) => `#/${kind}/${encodeURIComponent(name)}`;

function row(entry) {
  const published = entry.problem !== undefined && !format.hasNoEstimate(entry);
  return html('li', {}, html('a', { href: streamLink(entry.kind, entry.stream) },
    html('bdi', { class: 'name' }, entry.stream),
    html('span', { class: 'value' }, published ? format.headline(entry) : '–'),
    html('span', { class: 'detail' }, published ? format.plural(entry.items, entry.kind.slice(0, -1)) : html('span', { class: 'flag' }, 'no estimate'),
      published && format.hasCaveats(entry) && html('span', { class: 'flag' }, ` · ${codes(entry)}`),
      format.isOverdue(entry) && html('span', { class: 'flag' }, ' · behind')),
    html('span', { class: 'detail' }, published && format.unit(entry)),
    entry.caveats?.map((c) => html('bdi', { class: 'caveat' }, c.detail))));
}

function group(kind, entries, pattern) {
  return entries.length > 0 && [
    html('div', { class: 'group' }, html('h2', {}, kind),
      entries.length > 1 && pattern && html('a', { href: `#/pool/${kind}/${encodeURIComponent(pattern)}` }, 'Pool these')),
    html('ul', {}, entries.map(row)),
  ];
}

// streamList manages the side pane. It calls changed when the user asks for other streams.
export function streamList(changed) {
  const [search, container, more] = ['search', 'streams', 'more'].map((id) => document.getElementById(id));
  let pages = 1;
  let drawn;
  let typing;

  const list = {
    entries: [],
    isFiltered: () => search.value !== '',

    markCurrent() {
      for (const link of container.querySelectorAll('a')) {
        link.ariaCurrent = link.getAttribute('href') === location.hash ? 'page' : null;
      }
    },

    async refresh() {
      const text = search.value;
      const pattern = /[*?]/.test(text) ? text : '';
      const entries = [];
      let page = '';
      for (let i = 0; i < pages && (i === 0 || page); i++) {
        const answer = await get('streams', { limit: pageSize, page, [pattern ? 'match' : 'search']: text });
        entries.push(...answer.streams);
        page = answer.next;
      }
      if (text !== search.value) return;
      list.entries = entries;
      more.hidden = !page;
      draw(entries, text, pattern);
    },
  };

  function draw(entries, text, pattern) {
    const state = JSON.stringify([entries, entries.map(format.isOverdue), text]);
    if (state === drawn) return;
    drawn = state;
    const focused = container.contains(document.activeElement) && document.activeElement.getAttribute('href');
    fill(container,
      ['items', 'jobs'].map((kind) => group(kind, entries.filter((entry) => entry.kind === kind), pattern)),
      entries.length === 0 && placeholder(text ? 'No stream matches.' : 'No streams yet.'));
    list.markCurrent();
    [...container.querySelectorAll('a')].find((link) => link.getAttribute('href') === focused)?.focus({ preventScroll: true });
  }

  search.addEventListener('input', () => {
    pages = 1;
    clearTimeout(typing);
    typing = setTimeout(changed, 150);
  });
  more.addEventListener('click', () => {
    pages++;
    changed();
  });
  return list;
}
