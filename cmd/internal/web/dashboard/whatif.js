// The what-if form.

import { get, jsonLink, sentence } from './api.js';
import { caveats } from './caveats.js';
import { fill, html, notice, placeholder } from './dom.js';
import * as format from './format.js';

const field = (label, input) => html('label', {}, html('bdi', {}, label), input);

// exact writes a capacity in full, in a form that the API reads back.
const exact = (value) => (format.size(value).endsWith('i') ? format.size(value) : String(value));

function comparison(answer, current) {
  if (answer.deadline) return `finish every job within ${format.size(answer.deadline)}`;
  if (answer.estimate === current.estimate) return 'the same estimate as now';
  if (current.estimate === 0) return 'more than now';
  const change = answer.estimate / current.estimate - 1;
  const [less, more] = format.isJobs(answer) ? ['shorter', 'longer'] : [format.isFleet(answer) ? 'less' : 'fewer', 'more'];
  return `about ${format.percent(Math.abs(change))} ${change < 0 ? less : more} than now`;
}

const usage = (answer) => `In use: ${format.dimensions(answer).map((name, d) => `${name} ${format.percent(answer.utilization[d])}`).join(', ')}`;

// Each returns the fields of a form, and a function that reads them as the API's parameters.

function packingFields(record) {
  const inputs = record.capacity.map((value) => html('input', {
    name: 'capacity', value: exact(value), required: true, autocomplete: 'off', pattern: '[^,=]+', title: 'One number, without commas',
  }));
  const maxItems = html('input', { name: 'max_items', type: 'number', min: '1', value: record.max_items, placeholder: 'any' });
  const names = record.capacity.length === 1 && !record.dimensions ? ['Capacity'] : format.dimensions(record);
  return [
    [inputs.map((input, d) => field(names[d], input)), field('Max items', maxItems)],
    () => ({ capacity: inputs.map((input) => input.value).join(','), max_items: maxItems.value }),
  ];
}

function fleetFields() {
  const types = html('input', { name: 'types', autocomplete: 'off', placeholder: 'all' });
  const maxItems = html('input', { name: 'max_items', type: 'number', min: '1', placeholder: 'as is' });
  return [[field('Types', types), field('Max items', maxItems)], () => ({ types: types.value, max_items: maxItems.value })];
}

function schedulingFields(record) {
  const machines = html('input', { name: 'machines', type: 'number', min: '1', value: record.machines });
  const deadline = html('input', { name: 'deadline', autocomplete: 'off', placeholder: 'none' });
  machines.addEventListener('input', () => { deadline.value = ''; });
  deadline.addEventListener('input', () => { machines.value = ''; });
  return [
    [field('Machines', machines), field('or a deadline', deadline)],
    () => ({ machines: machines.value, deadline: deadline.value }),
  ];
}

const forms = {
  packing: [packingFields, 'Try another size of bin. Quantities such as 500m and 256Gi work too.'],
  fleet: [fleetFields, 'Try only some of the types, by their labels: arch=arm64, or name=m*.'],
  scheduling: [schedulingFields, 'Try another number of machines, or give a deadline to find the fewest that meet it.'],
};

export function whatIfForm(path, kind) {
  const result = html('div', { class: 'answer', role: 'status' });
  let current;
  let asked = 0;

  async function ask(parameters) {
    const mine = ++asked;
    fill(result, placeholder('Solving…'));
    let content;
    try {
      const answer = await get(path, { ...parameters, plan: 'false' });
      content = [
        html('p', { class: 'number' }, html('strong', {}, format.amount(answer.lower_bound, answer.estimate, format.unit(answer))), ' ', html('span', {}, format.unit(answer))),
        html('p', { class: 'proof' }, !format.hasNoEstimate(current) && comparison(answer, current), ' ', jsonLink(path, parameters)),
        html('p', { class: 'proof' }, usage(answer)),
        answer.fleet && html('p', { class: 'proof mix' }, answer.fleet.map((type, i) => [i > 0 && ', ', `${format.count(type.count)} × `, html('bdi', {}, type.name)])),
        caveats(answer),
      ];
    } catch (error) {
      content = notice(sentence(error.message), 'error');
    }
    if (mine === asked) fill(result, content);
  }

  return {
    compareWith(record) { current = record; },
    build(record) {
      const [fieldsOf, hint] = kind === 'jobs' ? forms.scheduling : forms[format.isFleet(record) ? 'fleet' : 'packing'];
      const [fields, read] = fieldsOf(record);
      const rules = record.without_rules && html('select', { name: 'ignore_rules' }, html('option', { value: '' }, 'keep'), html('option', { value: 'true' }, 'ignore'));
      const onsubmit = (event) => {
        event.preventDefault();
        ask({ ...read(), ignore_rules: rules?.value ?? '' });
      };
      fill(result, placeholder(hint));
      return [html('form', { class: 'fields', onsubmit }, fields, rules && field('Rules', rules), html('button', {}, 'Estimate')), result];
    },
  };
}
