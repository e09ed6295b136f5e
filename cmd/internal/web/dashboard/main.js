// The page: which view is shown, the token, the theme, and the refresh that keeps both panes live.

import { APIError, hasToken, sentence, setToken } from './api.js';
import { fill } from './dom.js';
import { streamList } from './list.js';
import { rollUpView } from './rollup.js';
import { streamView } from './stream.js';
import { homeView, signInView } from './welcome.js';

const refreshMillis = 2000;
const element = (id) => document.getElementById(id);

// A view has an element and a title, and may have a refresh that brings it up to date.
let view;
let timer;
let round = 0;
let paused = false;
const list = streamList(() => refresh());

function routeView() {
  const [, area, rest] = location.hash.match(/^#\/(items|jobs|pool\/items|pool\/jobs)\/(.+)$/s) ?? [];
  if (!area) return homeView(list);
  let name = rest;
  try {
    name = decodeURIComponent(rest);
  } catch { /* typed by hand, with a bare % */ }
  return area.startsWith('pool/') ? rollUpView(area.slice('pool/'.length), name) : streamView(area, name);
}

function show(next) {
  view = next;
  document.title = view.title ? `${view.title} · Stowage` : 'Stowage';
  document.body.dataset.view = view.name;
  element('sign-out').hidden = !hasToken() || view.name === 'sign-in';
  fill(element('main'), view.element);
}

function navigate() {
  show(routeView());
  list.markCurrent();
  refresh();
}

function setStatus(state, text) {
  const status = element('status');
  status.dataset.state = state;
  if (status.textContent !== text) status.textContent = text;
}

async function refresh() {
  clearTimeout(timer);
  const [mine, current] = [++round, view];
  const listed = list.refresh();
  const results = await Promise.allSettled([listed, current.refresh?.(listed)]);
  if (mine !== round) return;
  const failure = results.find((result) => result.status === 'rejected')?.reason;
  if (failure?.code === 'unauthorized') {
    setStatus('paused', '');
    show(signInView(hasToken(), (token) => {
      setToken(token);
      navigate();
    }));
    view.element.querySelector('input').focus();
    return;
  }
  if (failure && !(failure instanceof APIError)) reportError(failure);
  if (failure) setStatus('error', sentence(failure.message));
  else setStatus(paused ? 'paused' : 'live', paused ? 'Paused' : 'Live');
  if (!paused && !document.hidden) timer = setTimeout(refresh, refreshMillis);
}

const themes = ['auto', 'light', 'dark'];

function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  element('theme').textContent = `Theme: ${theme}`;
}

setTheme('auto');
try {
  setTheme(themes.find((theme) => theme === localStorage.getItem('stowage.theme')) ?? 'auto');
} catch { /* storage is blocked */ }

element('theme').addEventListener('click', () => {
  const next = themes[(themes.indexOf(document.documentElement.dataset.theme) + 1) % themes.length];
  setTheme(next);
  try {
    localStorage.setItem('stowage.theme', next);
  } catch { /* storage is blocked */ }
});
element('pause').addEventListener('click', (event) => {
  paused = !paused;
  event.target.textContent = paused ? 'Resume' : 'Pause';
  refresh();
});
element('sign-out').addEventListener('click', () => {
  setToken('');
  location.reload();
});
element('skip').addEventListener('click', () => element('main').focus());
document.addEventListener('visibilitychange', () => {
  if (!document.hidden && !paused && view.name !== 'sign-in') refresh();
});
addEventListener('hashchange', () => {
  navigate();
  element('main').focus({ preventScroll: true });
  scrollTo(0, 0);
});
navigate();
