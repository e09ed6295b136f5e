// The charts of history, utilization and sizes. Each has its gist as text, for screen readers.

import { html, placeholder, share, svg } from './dom.js';
import * as format from './format.js';

// ticks returns round numbers that enclose low and high.
function ticks(low, high, whole) {
  const rough = (high - low || high || 1) / 3;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(whole ? 1 : 0, [1, 2, 5, 10].map((m) => m * power).find((s) => s >= rough), high * 1e-6);
  const first = Math.max(0, Math.floor(low / step) - (low === high ? 1 : 0));
  const last = Math.ceil(high / step) + (low === high ? 1 : 0);
  return Array.from({ length: Math.max(2, last - first + 1) }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

export function historyChart(points, unit) {
  if (points.length < 2) return placeholder('The history starts once the stream has changed.');
  const times = points.map((p) => Date.parse(p.time));
  const [start, end] = [Math.min(...times), Math.max(...times)];
  const levels = ticks(Math.min(...points.map((p) => p.lower_bound)), Math.max(...points.map((p) => p.estimate)), unit !== 'makespan' && unit !== 'cost');
  const x = (i) => (end > start ? (times[i] - start) / (end - start) : i / (points.length - 1));
  const y = (value) => 1 - (value - levels[0]) / (levels.at(-1) - levels[0]);
  const line = (field) => points.map((p, i) => `${(1000 * x(i)).toFixed(1)},${(1000 * y(p[field])).toFixed(1)}`);
  const describe = (p) => `${format.amount(p.lower_bound, p.estimate, unit)} ${unit} at ${format.moment(p.time)}`;

  const readout = html('span', { class: 'readout' });
  const cursor = html('div', { class: 'cursor', hidden: true });
  const onpointermove = (event) => {
    const box = event.currentTarget.getBoundingClientRect();
    const distance = (i) => Math.abs(x(i) - (event.clientX - box.left) / box.width);
    const nearest = points.reduce((best, _, i) => (distance(i) < distance(best) ? i : best), 0);
    cursor.hidden = false;
    cursor.style.left = share(x(nearest));
    readout.textContent = describe(points[nearest]);
  };
  const onpointerleave = () => {
    cursor.hidden = true;
    readout.textContent = '';
  };
  return html('div', { class: 'history', role: 'img', 'aria-label': `From ${describe(points[0])} to ${describe(points.at(-1))}` },
    html('div', { class: 'levels' }, levels.toReversed().map((level) => html('span', {}, level < 1e7 ? format.upper(level) : level.toExponential()))),
    html('div', { class: 'plot', onpointermove, onpointerleave },
      svg('svg', { viewBox: '0 0 1000 1000', preserveAspectRatio: 'none' },
        levels.map((level) => svg('line', { class: 'rule', x1: 0, x2: 1000, y1: 1000 * y(level), y2: 1000 * y(level) })),
        svg('polygon', { class: 'band', points: [...line('estimate'), ...line('lower_bound').reverse()].join(' ') }),
        svg('polyline', { class: 'lower', points: line('lower_bound').join(' ') }),
        svg('polyline', { class: 'upper', points: line('estimate').join(' ') })),
      cursor, readout),
    html('div', { class: 'axis' }, html('span', {}, format.moment(start)),
      html('span', { class: 'key' }, html('i', { class: 'upper' }), 'estimate', html('i', { class: 'lower' }), 'lower bound'),
      html('span', {}, format.moment(end))));
}

export function utilization(record) {
  const names = format.dimensions(record);
  const fullest = record.utilization.indexOf(Math.max(...record.utilization));
  // Where bins run out of places before they run out of room, no dimension is to blame.
  const places = record.max_items && record.estimate && !format.isFleet(record) ? record.items / (record.max_items * record.estimate) : 0;
  const meters = names.map((name, d) => ({ name, used: record.utilization[d], total: format.size(record.total[d]) }));
  if (places) meters.push({ name: 'items per bin', used: places, total: format.count(record.items) });
  const bottleneck = record.items > 0 && meters.length > 1 && (places > record.utilization[fullest] ? meters.at(-1) : meters[fullest]);
  return html('ul', { class: 'meters' }, meters.map((meter) => html('li', { class: meter === bottleneck && 'bottleneck' },
    html('p', {}, html('bdi', {}, meter.name), ' ', meter === bottleneck && html('span', { class: 'pill' }, 'bottleneck'), ' ',
      html('span', { class: 'total' }, `${meter.total} in all`), ' ', html('strong', {}, format.percent(meter.used))),
    html('div', { class: 'track' }, html('div', { style: { width: share(meter.used) } })))));
}

function histogram(name, { buckets, unresolved }) {
  const most = Math.max(...buckets.map((b) => b.count));
  const range = (b) => (b.low === b.high ? format.size(b.low) : `${format.size(b.low)} to ${format.size(b.high)}`);
  const tick = (x) => (format.size(x).length > 5 ? format.compact(x) : format.size(x));
  const few = buckets.length <= 12;
  const marks = few ? buckets.map((b) => b.low) : [buckets[0].low, buckets[buckets.length >> 1].low, buckets.at(-1).high];
  const gist = buckets.filter((b) => b.count > 0).map((b) => `${format.count(b.count)} of ${range(b)}`).join('; ');
  const width = (b) => b.high - b.low;
  const notes = [
    !few && width(buckets.at(-1)) > 1.5 * width(buckets[1]) && 'on a log scale',
    unresolved > 0 && `${format.compact(unresolved)} more are too small to tell apart`,
  ];
  return html('figure', { class: few ? 'histogram few' : 'histogram', style: { '--buckets': buckets.length } },
    html('figcaption', {}, html('bdi', {}, name), ' ', html('span', { class: 'note' }, notes.filter(Boolean).join('; '))),
    html('div', { class: 'bars', role: 'img', 'aria-label': gist }, buckets.map((b) => html('div', { title: `${format.count(b.count)} of ${range(b)}` },
      b.count > 0 && html('i', { 'data-count': format.rough(b.count), style: { height: share(b.count / most) } })))),
    html('div', { class: 'axis', 'aria-hidden': 'true' }, marks.map((mark) => html('span', {}, tick(mark)))));
}

export function distribution(record) {
  if (record.items === 0) return placeholder('The stream holds nothing now.');
  if (record.distribution.every((h) => h.buckets.length === 0)) return placeholder('The summary keeps only the sum of these items.');
  const names = format.dimensions(record);
  return html('div', { class: 'histograms' }, record.distribution.map((h, d) => histogram(names.length > 1 || record.dimensions ? names[d] : '', h)));
}
