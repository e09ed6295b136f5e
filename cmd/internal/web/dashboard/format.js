// Numbers and names as people read them.

const formatter = (options) => new Intl.NumberFormat('en', options).format;
const whole = formatter({ maximumFractionDigits: 0 });
const short = formatter({ notation: 'compact', maximumSignificantDigits: 3 });
const plain = formatter({ maximumSignificantDigits: 5 });
const scientific = formatter({ notation: 'scientific', maximumSignificantDigits: 4 });
const extreme = (x) => x !== 0 && (Math.abs(x) < 1e-5 || Math.abs(x) >= 1e15);

export const count = whole;
export const money = formatter({ minimumFractionDigits: 2, maximumFractionDigits: 4 });
const tenths = formatter({ style: 'percent', maximumFractionDigits: 1 });
// percent keeps 100% for what is full.
export const percent = (x) => tenths(x > 0.999 && x < 1 - 1e-9 ? 0.999 : x);
export const rough = formatter({ notation: 'compact' });
export const compact = (x) => (extreme(x) ? scientific(x) : short(x));
export const plural = (n, noun) => `${whole(n)} ${noun}${n === 1 ? '' : 's'}`;

// size shows a whole number of mebibytes or more as Kubernetes writes it.
export function size(x) {
  for (const [suffix, unit] of [['Ti', 2 ** 40], ['Gi', 2 ** 30], ['Mi', 2 ** 20]]) {
    if (x >= unit && x < unit * 1e4 && x % unit === 0) return `${x / unit}${suffix}`;
  }
  if (extreme(x)) return scientific(x);
  if (x >= 1e8) return short(x);
  return x >= 1e4 ? whole(x) : plain(x);
}

export function bytes(n) {
  if (n < 1024) return `${n} B`;
  return n < 2 ** 20 ? `${(n / 1024).toFixed(1)} KiB` : `${(n / 2 ** 20).toFixed(1)} MiB`;
}

export function gap(x) {
  if (x > 1e6) return 'unbounded';
  if (x > 0 && x < 1e-4) return '< 0.01%';
  return formatter({ style: 'percent', maximumFractionDigits: 2, roundingMode: 'ceil' })(x);
}

// bound rounds away from the optimum, so that what is shown still holds.
function bound(x, roundingMode) {
  if (Number.isInteger(x) && Math.abs(x) < 1e19) return whole(x);
  const notation = extreme(x) ? 'scientific' : 'standard';
  return formatter({ notation, roundingMode, maximumSignificantDigits: 6 })(x);
}

export const lower = (x) => bound(x, 'floor');
export const upper = (x) => bound(x, 'ceil');

export const isExact = (low, high) => high === low;
// Equal bounds keep all their digits, since rounding outward would part them.
const exact = formatter({ maximumSignificantDigits: 21 });

export function interval(low, high) {
  if (!isExact(low, high)) return `${lower(low)} – ${upper(high)}`;
  return extreme(high) && !Number.isInteger(high) ? String(high) : exact(high);
}

export const clock = (time) => new Date(time).toLocaleTimeString('en-GB');

export function moment(time) {
  const date = new Date(time);
  if (date.toDateString() === new Date().toDateString()) return clock(time);
  return date.toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });
}

export const problems = {
  bin_packing: 'Bin packing',
  vector_bin_packing: 'Vector bin packing',
  makespan_scheduling: 'Makespan scheduling',
  vector_scheduling: 'Vector scheduling',
  fleet: 'Fleet',
};

export const isJobs = (record) => record.problem.endsWith('scheduling');

// A busy stream is behind for a moment after each save, which is not worth a warning.
const overdueMillis = 15_000;
export const isOverdue = (record) => record.behind === true && !hasNoEstimate(record) && Date.now() - new Date(record.time) > overdueMillis;

// A record of an earlier release may be incomplete and have no caveat.
export const hasCaveats = (record) => record.caveats?.length > 0 || record.complete === false;
export const hasNoEstimate = (record) => record.caveats?.some((c) => c.code === 'no_estimate') ?? false;

export const isFleet = (record) => record.problem === 'fleet';

// cost writes a bound as money, rounded away from the optimum.
const cost = (x, roundingMode) => (extreme(x) || (x > 0 && x < 0.01) ? bound(x, roundingMode)
  : formatter({ minimumFractionDigits: 2, maximumFractionDigits: x < 100 ? 4 : 2, roundingMode })(x));

// amount writes an interval in the unit that is named. Equal costs keep their digits, as in interval.
export function amount(low, high, unit) {
  if (unit !== 'cost') return interval(low, high);
  const [least, most] = [cost(low, 'floor'), cost(high, 'ceil')];
  if (least === most) return most;
  return isExact(low, high) ? interval(low, high) : `${least} – ${most}`;
}

// headline writes the upper end of a record's interval.
export const headline = (record) => (isFleet(record) ? cost(record.estimate, 'ceil') : upper(Number(record.estimate.toPrecision(15))));

// unit names what a record's interval counts.
export function unit(record) {
  if (isFleet(record)) return 'cost';
  if (isJobs(record) && !record.deadline) return 'makespan';
  return `${record.deadline ? 'machine' : 'bin'}${record.estimate === 1 ? '' : 's'}`;
}

export function dimensions(record) {
  return record.dimensions ?? record.capacity.map((_, d, all) => (all.length === 1 ? 'size' : `dimension ${d + 1}`));
}

// vector writes a size with the names of its dimensions, if they have any.
export function vector(record, values) {
  if (!record.dimensions) return values.map(size).join(' × ');
  return values.map((value, d) => `${size(value)} ${record.dimensions[d]}`).join(', ');
}
