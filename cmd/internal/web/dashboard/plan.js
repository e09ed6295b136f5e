// A plan, drawn as bins or as machines.

import { fill, html, placeholder, share, table } from './dom.js';
import * as format from './format.js';

const firstShown = 28;
const colors = 10; // --shape-0 to --shape-9
// Pieces thinner than this share of a bar are drawn without lines between them.
const thinnest = 0.015;

// palette gives each of a few shapes a color of its own, and many shapes a shade by size.
function palette(record) {
  const bulk = (size) => Math.max(...size.map((x, d) => x / record.capacity[d]));
  const shapes = new Map();
  for (const pattern of record.plan.patterns) {
    for (const { size, count } of pattern.slots ?? []) {
      const key = String(size);
      shapes.set(key, { size, room: (shapes.get(key)?.room ?? 0) + bulk(size) * count * pattern.count });
    }
  }
  if (shapes.size > 2 * colors) {
    const largest = [...shapes.values()].reduce((most, shape) => Math.max(most, bulk(shape.size)), 0);
    return { legend: [], color: (size) => `color-mix(in oklab, var(--accent) ${share(0.3 + 0.7 * bulk(size) / largest)}, var(--surface))` };
  }
  const legend = [...shapes.values()].sort((a, b) => b.room - a.room).slice(0, colors)
    .map((shape) => shape.size).sort((a, b) => bulk(b) - bulk(a));
  const keys = legend.map(String);
  const color = (size) => (keys.includes(String(size)) ? `var(--shape-${keys.indexOf(String(size))})` : 'var(--shape-other)');
  return { legend, others: shapes.size > colors, color };
}

function contents(record, pattern) {
  const write = (size) => (size.length > 1 ? `(${size.map(format.size).join(', ')})` : format.size(size[0]));
  const slots = pattern.slots ?? [];
  const parts = slots.slice(0, 20).map((slot) => `${format.count(slot.count)} × ${write(slot.size)}${slot.group ? ` of ${slot.group}` : ''}`);
  if (slots.length > 20) parts.push(`${slots.length - 20} more sizes`);
  if (pattern.small) parts.push(`${write(pattern.small)} of small ${format.isJobs(record) ? 'jobs' : 'items'}`);
  return parts.join(' + ') || 'nothing';
}

// bar stacks what a pattern holds in one dimension, where full fills it.
function bar(pattern, d, full, color) {
  const pieces = (pattern.slots ?? []).filter((slot) => slot.size[d] > 0).map((slot) => html('i', {
    class: slot.size[d] / full < thinnest && 'thin',
    style: { 'flex-basis': share(slot.size[d] * slot.count / full), '--pieces': slot.count, 'background-color': color(slot.size) },
  }));
  return html('div', { class: 'bar' }, pieces, pattern.small?.[d] > 0 && html('i', { class: 'small', style: { 'flex-basis': share(pattern.small[d] / full) } }));
}

// drawPattern labels bins with their count, and machines with their numbers, which start at first.
function drawPattern(record, pattern, color, first) {
  const jobs = format.isJobs(record);
  const room = record.fleet?.find((type) => type.name === pattern.type)?.capacity ?? record.capacity;
  const bars = room.map((capacity, d) => bar(pattern, d, jobs ? capacity * record.estimate : capacity, color));
  const text = `${format.plural(pattern.count, jobs ? 'machine' : 'bin')}${pattern.type ? ` of ${pattern.type}` : ''}: ${contents(record, pattern)}`;
  const times = `× ${pattern.count < 1e5 ? format.count(pattern.count) : format.compact(pattern.count)}`;
  const numbers = format.count(first) + (pattern.count > 1 ? `–${format.count(first + pattern.count - 1)}` : '');
  return html('li', { title: text },
    html('div', { class: 'hold', role: 'img', 'aria-label': text }, bars),
    html('span', { class: 'times', 'aria-hidden': 'true' }, jobs ? numbers : times),
    pattern.type && html('bdi', { class: 'type', 'aria-hidden': 'true' }, pattern.type),
    jobs && html('span', { class: 'load' }, format.size(Math.max(...pattern.load.map((load, d) => load / record.capacity[d])))));
}

function legend(record, shapes) {
  const entry = (style, text, name) => html('li', {}, html('i', { class: name, style }), text);
  return html('ul', { class: 'legend' },
    shapes.legend.map((size) => entry({ 'background-color': shapes.color(size) }, format.vector(record, size))),
    shapes.others && entry({ 'background-color': 'var(--shape-other)' }, 'other sizes'),
    record.plan.patterns.some((pattern) => pattern.small) && entry({}, format.isJobs(record) ? 'small jobs' : 'small items', 'small'),
    record.capacity.length > 1 && html('li', {}, `${format.isJobs(record) ? 'Rows' : 'Columns'}: ${format.dimensions(record).join(', ')}`));
}

// planDrawing returns a function that draws a record's plan, and remembers how much of it the user opened.
export function planDrawing() {
  let limit = firstShown;
  return function draw(record, element = html('div', { tabindex: '-1' })) {
    const { patterns, omitted = 0 } = record.plan;
    if (record.items === 0) return placeholder('There is nothing to place.');
    const noun = format.isJobs(record) ? 'machine' : 'bin';
    const shapes = palette(record);
    const shown = patterns.slice(0, limit);
    const rest = patterns.slice(limit).reduce((sum, pattern) => sum + pattern.count, omitted);
    let next = 1;
    const drawings = shown.map((pattern) => drawPattern(record, pattern, shapes.color, (next += pattern.count) - pattern.count));
    const onclick = () => {
      limit *= 4;
      draw(record, element).focus({ preventScroll: true });
    };
    return fill(element,
      html('ul', { class: `${noun}s`, style: { '--dims': record.capacity.length } }, drawings),
      legend(record, shapes),
      rest > 0 && html('p', { class: 'rest' }, `Other patterns fill ${format.plural(rest, noun)}. `,
        patterns.length > limit && html('button', { class: 'quiet', type: 'button', onclick }, 'Show more')),
      html('details', {}, html('summary', {}, 'As a table'),
        table(['Contents', noun === 'bin' ? 'Bins' : 'Machines', 'Load'], shown.map((pattern) => html('tr', {},
          html('td', {}, contents(record, pattern)), html('td', {}, format.count(pattern.count), pattern.type && [' × ', html('bdi', {}, pattern.type)]), html('td', {}, format.vector(record, pattern.load)))))));
  };
}
