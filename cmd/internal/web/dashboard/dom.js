// Builders of elements. Strings become text nodes and never markup, so a stream's name stays text.

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === 'style') {
      // The page's policy allows styles that are set one by one, and no style attribute.
      Object.entries(value).forEach(([property, setting]) => element.style.setProperty(property, setting));
    } else if (typeof value === 'function') {
      element.addEventListener(name.slice('on'.length), value);
    } else if (value !== false && value != null) {
      element.setAttribute(name, value === true ? '' : value);
    }
  }
  return fill(element, children);
}

// fill replaces the children of an element. Nested lists are flattened, and empty values dropped.
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

export const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// share is a fraction as a CSS length.
export const share = (fraction) => `${(100 * Math.min(1, Math.max(0, fraction || 0))).toFixed(3)}%`;

// card returns a titled section, which is hidden while it has nothing to show.
export function card(id, title, ...children) {
  const note = html('p', { class: 'note' });
  const body = html('div', { class: 'body' }, children);
  const element = html('section', { id, class: 'card', 'aria-labelledby': `${id}-title` },
    html('header', {}, html('h2', { id: `${id}-title` }, title), note), body);
  return {
    element,
    show(content, remark = '') {
      element.hidden = !content;
      note.textContent = remark;
      fill(body, content);
    },
  };
}

export function table(head, rows) {
  return html('div', { class: 'scroll', tabindex: '0', role: 'group', 'aria-label': head.join(', ') },
    html('table', {},
      html('thead', {}, html('tr', {}, head.map((name) => html('th', { scope: 'col' }, name)))),
      html('tbody', {}, rows)));
}

export const notice = (text, level = 'warning') => html('p', { class: `notice ${level}` }, text);

export const placeholder = (text) => html('p', { class: 'placeholder' }, text);

// inUse reports whether redrawing an element would take the focus or a selection from the user.
export function inUse(element) {
  const selection = getSelection();
  return element.querySelector(':focus-visible, details[open]') !== null ||
    (!selection.isCollapsed && element.contains(selection.anchorNode));
}
