// The view of one stream.

import { get, jsonLink, keyPath, sentence } from './api.js';
import { caveats, proviso } from './caveats.js';
import { distribution, historyChart, utilization } from './charts.js';
import { card, fill, html, inUse, notice, placeholder, table } from './dom.js';
import { mix } from './fleet.js';
import * as format from './format.js';
import { planDrawing } from './plan.js';
import { rules } from './rules.js';
import { today } from './today.js';
import { whatIfForm } from './whatif.js';

// A plan takes a solve, so it is asked for less often than the published record.
const detailMillis = 10_000;

export function figure(label, low, high, unit, showsUnit = true) {
  return html('div', { class: 'figure' },
    html('p', { class: 'label' }, label),
    html('p', { class: 'number' }, html('strong', {}, format.amount(low, high, unit)), showsUnit && unit && [' ', html('span', {}, unit)]));
}

function question(record) {
  if (format.isFleet(record)) return 'Least cost of a fleet';
  if (format.isJobs(record)) return `Least makespan on ${format.plural(record.machines, 'machine')}`;
  return `Fewest bins of ${record.dimensions ? '' : 'size '}${format.vector(record, record.capacity)}`;
}

function proof(record) {
  if (format.hasNoEstimate(record)) return 'This was the last estimate. It does not describe the stream now.';
  if (format.hasCaveats(record)) return ['This holds for what was counted.', proviso(record)];
  const claim = format.isExact(record.lower_bound, record.estimate) ? 'This is the optimum' : 'The optimum is in this interval';
  return record.confidence ? `${claim}, with confidence ${record.confidence}.` : `${claim}: proven.`;
}

function headline(record) {
  const jobs = format.isJobs(record);
  const facts = [
    ['Gap', format.gap(record.gap)],
    [jobs ? 'Jobs' : 'Items', format.count(record.items)],
    ['Rejected', format.count(record.rejected)],
    ['Summary', format.bytes(record.summary_bytes)],
  ];
  return [
    html('div', {}, figure(question(record), record.lower_bound, record.estimate, format.unit(record), !jobs && !format.isFleet(record)),
      html('p', { class: 'proof' }, proof(record))),
    html('dl', { class: 'facts' }, facts.map(([term, value]) => html('div', {}, html('dt', {}, term), html('dd', {}, value)))),
  ];
}

function tags(record) {
  const partitions = Object.keys(record.offsets ?? {}).length;
  return [
    format.problems[record.problem],
    `method ${record.method}`,
    record.max_items && `at most ${format.plural(record.max_items, 'item')} per bin`,
    record.headroom && `${format.percent(record.headroom)} headroom`,
    record.reserve && `${format.vector(record, record.reserve)} reserved`,
    record.window && `window ${format.moment(record.window.start)} to ${format.moment(record.window.end)}`,
    partitions > 1 && format.plural(partitions, 'partition'),
    record.since && `counted since ${format.moment(record.since)}`,
    record.time && `updated ${format.moment(record.time)}`,
  ].filter(Boolean).map((text) => html('li', {}, text));
}

export function warnings(record) {
  return [
    caveats(record),
    format.isOverdue(record) && notice(`This estimate is behind: it lacks what has come since ${format.moment(record.time)}. If that lasts, the workers' /readyz says why.`),
  ];
}

function candidates(record) {
  const verdict = (c) => {
    if (c.name === record.cheapest) return html('span', { class: 'pill good' }, 'cheapest');
    return record.too_close_to_tell?.includes(c.name) && html('span', { class: 'pill' }, 'too close to tell');
  };
  const cost = (c) => (c.lower_cost === c.cost ? format.money(c.cost) : `${format.money(c.lower_cost)} – ${format.money(c.cost)}`);
  return table(['Type', 'Cost', 'Bins', 'Price', 'Capacity'], record.candidates.map((c) => html('tr', {},
    html('th', { scope: 'row' }, html('bdi', {}, c.name), ' ', verdict(c)),
    c.error ? html('td', { colspan: '2', class: 'excuse' }, sentence(c.error))
      : [html('td', {}, cost(c)), html('td', {}, format.interval(c.lower_bound, c.estimate))],
    html('td', {}, format.money(c.price)),
    html('td', {}, format.vector(record, c.capacity)))));
}

function rejectionTable(rejections) {
  return rejections.length > 0 && table(['Cause', 'Reason', 'Record', 'Read at'], rejections.map((r) => html('tr', {},
    html('td', {}, html('bdi', {}, r.detail)),
    html('td', {}, r.reason),
    html('td', {}, `${r.topic}/${r.partition} at offset ${r.offset}`),
    html('td', {}, format.moment(r.time)))));
}

export function streamView(kind, name) {
  const path = keyPath(kind, name);
  const tagList = html('ul', { class: 'tags' });
  const notices = html('div', { role: 'status' });
  const hero = html('section', { id: 'interval', class: 'card hero', 'aria-label': 'Interval' }, placeholder('Loading…'));
  const cards = {
    today: card('today', 'Today'),
    fleet: card('fleet', 'Fleet'),
    rules: card('rules', 'Rules of placement'),
    history: card('history', 'History'),
    sizes: card('sizes', 'Sizes', placeholder('Solving…')),
    utilization: card('utilization', 'Utilization'),
    whatIf: card('what-if', 'What if'),
    plan: card('plan', 'Plan', placeholder('Solving…')),
    candidates: card('candidates', 'Candidates'),
    rejections: card('rejections', 'Recent rejections'),
  };
  const grid = html('div', { class: 'cards', hidden: true },
    cards.fleet.element,
    html('div', { class: 'column' }, cards.today.element, cards.history.element, cards.sizes.element),
    html('div', { class: 'column' }, cards.utilization.element, cards.rules.element, cards.whatIf.element),
    cards.plan.element, cards.candidates.element, cards.rejections.element);
  cards.rejections.show(null);
  const whatIf = whatIfForm(`streams/${path}`, kind);
  const drawPlan = planDrawing();
  const drawn = {};
  const detail = { of: undefined, at: -Infinity, pending: false };

  // changed reports whether a part of the page has new data, and notes that it is drawn.
  function changed(part, data) {
    const previous = drawn[part];
    drawn[part] = JSON.stringify(data);
    return drawn[part] !== previous;
  }

  function draw(record, points) {
    grid.hidden = hero.hidden = false;
    fill(tagList, tags(record));
    if (changed('notices', [record.complete, record.caveats, format.isOverdue(record)])) fill(notices, warnings(record));
    if (changed('form', [format.isFleet(record), !record.without_rules, record.dimensions ?? record.capacity.length])) cards.whatIf.show(whatIf.build(record), 'answered from the stored summary');
    whatIf.compareWith(record);
    if (!inUse(hero) && changed('hero', record)) fill(hero, headline(record));
    if (!inUse(cards.fleet.element) && changed('fleet', [record.fleet, record.single_type, record.complete, record.caveats])) cards.fleet.show(mix(record), 'the cheapest mix found');
    if (!inUse(cards.today.element) && changed('today', record)) cards.today.show(today(record));
    if (!inUse(cards.rules.element) && changed('rules', record)) cards.rules.show(rules(record));
    if (changed('utilization', record)) cards.utilization.show(utilization(record), 'at the estimate');
    if (changed('history', points)) cards.history.show(historyChart(points, format.unit({ ...record, estimate: 0 })));
    if (!inUse(cards.candidates.element) && changed('candidates', [record.candidates, record.complete, record.caveats])) {
      cards.candidates.show(record.candidates && [candidates(record), format.hasCaveats(record) && html('p', { class: 'rest' }, proviso(record))],
        record.too_close_to_tell ? 'the intervals overlap, so another may cost less' : '');
    }
  }

  async function drawRejections(record) {
    if (inUse(cards.rejections.element) || !changed('rejections', record.rejected)) return;
    try {
      const { rejections } = record.rejected > 0 ? await get(`rejections/${path}`) : { rejections: [] };
      cards.rejections.show(rejectionTable(rejections), 'the rejects topic has them all');
    } catch (error) {
      if (!error.code) throw error;
      delete drawn.rejections; // to be asked for again
    }
  }

  async function drawDetail(record) {
    const state = JSON.stringify([record.offsets, record.items, record.capacity, record.machines, record.fleet, format.hasNoEstimate(record)]);
    if (detail.pending || state === detail.of || performance.now() - detail.at < detailMillis || inUse(cards.plan.element)) return;
    detail.pending = true;
    try {
      const solved = await get(`streams/${path}`, { plan: true, distribution: true });
      const noun = format.isJobs(solved) ? format.plural(solved.machines, 'machine') : format.plural(solved.estimate, 'bin');
      cards.sizes.show(distribution(solved), 'as the summary holds them');
      cards.plan.show(drawPlan(solved), `a solution ${format.isFleet(solved) ? `that costs ${format.headline(solved)}` : `with ${noun}`}, found at ${format.clock(solved.time)}`);
      detail.of = state;
    } catch (error) {
      if (!error.code) throw error;
      if (detail.of === undefined || format.hasNoEstimate(record)) [cards.sizes, cards.plan].forEach((c) => c.show(placeholder(sentence(error.message))));
    } finally {
      detail.pending = false;
      detail.at = performance.now();
    }
  }

  return {
    name: 'stream',
    title: name,
    element: [
      html('a', { class: 'back', href: '#/' }, '← All streams'),
      html('header', { class: 'title' }, html('h1', {}, html('bdi', {}, name)), jsonLink(`streams/${path}`), tagList),
      notices, hero, grid,
    ],
    async refresh() {
      try {
        const [record, history] = await Promise.all([get(`streams/${path}`, { plan: 'false' }), get(`history/${path}`)]);
        draw(record, history.points);
        drawRejections(record).then(() => drawDetail(record));
      } catch (error) {
        if (!['not_found', 'oversize', 'no_fleet', 'no_fleet_found', 'mismatch', 'limit', 'internal'].includes(error.code)) throw error;
        grid.hidden = hero.hidden = true;
        fill(tagList);
        const text = error.code === 'not_found' ? 'There is no such stream. It may have been reset, or have expired.' : sentence(error.message);
        if (changed('notices', text)) fill(notices, notice(text, 'error'));
      }
    },
  };
}
