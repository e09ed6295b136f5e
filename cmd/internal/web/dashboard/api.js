// The client of /v1. Addresses are relative, so the dashboard works behind a path prefix.

import { html } from './dom.js';

const tokenKey = 'stowage.token';

// Storage is refused where cookies are blocked; the token then lasts until a reload.
let token = '';
try {
  token = sessionStorage.getItem(tokenKey) ?? '';
} catch { /* see above */ }

export const hasToken = () => token !== '';

export function setToken(value) {
  token = value;
  try {
    sessionStorage.setItem(tokenKey, value);
  } catch { /* see above */ }
}

export class APIError extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

// keyPath writes a stream as a path. A browser would resolve the names "." and ".." as segments.
export const keyPath = (kind, name) => `${kind}${name === '.' || name === '..' ? '%2F' : '/'}${encodeURIComponent(name)}`;

function address(path, parameters = {}) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString();
  return `v1/${path}${query && '?'}${query.replaceAll('%3D', '=').replaceAll('%2C', ',')}`;
}

// jsonLink leads to the API's own answer. A link cannot carry a token, so with one there is none.
export const jsonLink = (path, parameters) => !token && html('a', { class: 'json', href: address(path, parameters) }, 'JSON');

// get returns the JSON at a path, or throws an APIError. It tries again while the worker is busy.
export async function get(path, parameters, tries = 3) {
  let response;
  try {
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    response = await fetch(address(path, parameters), { headers, signal: AbortSignal.timeout(60_000) });
  } catch {
    throw new APIError('unreachable', 'the worker cannot be reached');
  }
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  if (response.status === 429 && tries > 1) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    return get(path, parameters, tries - 1);
  }
  throw new APIError(body?.code ?? 'unreachable', body?.error ?? `the server answered ${response.status}`);
}

// sentence starts an error's message with a capital, unless it starts with a parameter's name.
export const sentence = (text) => `${/^\w+:/.test(text) ? text : text[0].toUpperCase() + text.slice(1)}.`;
