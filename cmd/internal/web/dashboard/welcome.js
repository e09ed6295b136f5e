// The views that show no stream: the start, and the request for a token.

import { fill, html, notice } from './dom.js';
import { streamLink } from './list.js';

const firstCommand = `printf '0.35\\n0.2\\n0.7\\n' |
  producer --brokers localhost:9092 --topic items --stream first -`;

const emptyState = () => [
  html('h1', {}, 'No streams yet'),
  html('p', {}, 'A stream appears here a few seconds after its first record. To send one:'),
  html('pre', { tabindex: '0' }, firstCommand),
  html('p', {}, 'Any Kafka client will do. The record’s key names the stream, and its value is a size such as ',
    html('code', {}, '0.35'), ' or ', html('code', {}, '[2, 8]'), '.'),
];

export function homeView(list) {
  const element = html('div', { class: 'welcome' });
  let wasEmpty;
  return {
    name: 'home',
    element,
    async refresh(listed) {
      await listed;
      const [first] = list.entries;
      const empty = !first && !list.isFiltered();
      // Beside the list there is room for a stream; a narrow page shows the list alone.
      if (first && !list.isFiltered() && element.isConnected && matchMedia('(min-width: 52rem)').matches) {
        location.replace(streamLink(first.kind, first.stream));
      } else if (empty !== wasEmpty) {
        wasEmpty = empty;
        element.classList.toggle('empty', empty);
        fill(element, empty ? emptyState() : html('h1', {}, 'Choose a stream'));
      }
    },
  };
}

export function signInView(refused, submit) {
  const input = html('input', {
    id: 'token', type: 'password', required: true, autocomplete: 'off', pattern: '[ -~]+', title: 'Letters, digits and ASCII punctuation',
  });
  const onsubmit = (event) => {
    event.preventDefault();
    submit(input.value.trim());
  };
  return {
    name: 'sign-in',
    title: 'Token',
    element: html('div', { class: 'welcome' },
      html('h1', {}, 'This worker needs a token'),
      html('p', {}, 'It is the setting ', html('code', {}, 'http.token'), '. This tab keeps it until you close it.'),
      html('div', { role: 'alert' }, refused && notice('That token was refused.', 'error')),
      html('form', { class: 'fields', onsubmit }, html('label', {}, 'Token', input), html('button', {}, 'Open'))),
  };
}
