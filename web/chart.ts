import type { Minute } from '../src/server/api.js';
import { element, setText, type View } from './dom.js';
import { amount } from './format.js';

const STACK = ['done', 'duplicate', 'failed'] as const;
const BAR = { step: 10, width: 7, tallest: 56, shortest: 2 };

const totalOf = (minute: Minute): number => minute.done + minute.duplicate + minute.failed;

function shape(tag: string, attributes: Record<string, string | number>): SVGElement {
  const node = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  return node;
}

/** The files that finished in each minute of the last hour. */
export class Chart implements View<Minute[]> {
  readonly #drawing = shape('svg', { preserveAspectRatio: 'none', 'aria-hidden': 'true' });
  readonly #summary = element('span');
  readonly node = element(
    'figure',
    { class: 'chart' },
    this.#drawing,
    element('figcaption', {}, element('span', {}, '1 h ago'), this.#summary, element('span', {}, 'now')),
  );
  #shown = '';

  show(minutes: Minute[]): void {
    if (this.#shown === JSON.stringify(minutes)) return;
    this.#shown = JSON.stringify(minutes);
    const totals = minutes.map(totalOf);
    const [most, all] = [Math.max(...totals), totals.reduce((sum, total) => sum + total, 0)];
    setText(
      this.#summary,
      all === 0 ? 'Nothing finished in the last hour' : `${amount(all)} finished, at most ${amount(most)} a minute`,
    );
    this.#drawing.setAttribute('viewBox', `0 0 ${minutes.length * BAR.step} ${BAR.tallest + 2 * BAR.shortest}`);
    this.#drawing.replaceChildren(...minutes.map((minute, index) => barOf(minute, index, most)));
  }
}

function barOf(minute: Minute, index: number, most: number): SVGElement {
  const [bar, title] = [shape('g', {}), shape('title', {})];
  title.textContent = STACK.map((state) => `${amount(minute[state])} ${state}`).join(', ');
  bar.append(title);
  let y = BAR.tallest + 2 * BAR.shortest;
  const add = (kind: string, height: number): void => {
    y -= height;
    bar.append(shape('rect', { class: kind, x: index * BAR.step + 1.5, y, width: BAR.width, height }));
  };
  for (const state of STACK)
    if (minute[state] > 0) add(state, Math.max(BAR.shortest, (BAR.tallest * minute[state]) / most));
  if (totalOf(minute) === 0) add('none', BAR.shortest);
  return bar;
}
