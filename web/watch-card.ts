import { count } from '../src/common/text.js';
import type { ChangeJson, Overview } from '../src/server/api.js';
import { element, setNotice, setText, type View } from './dom.js';

type Watch = Overview['watches'][number];

const MOST_SHOWN = 100;
const DRAW_EVERY_MS = 200;

/** In a burst it counts every change, but keeps and draws only the latest. */
export class WatchCard implements View<Watch> {
  readonly node: HTMLElement;
  readonly #backend = element('span', { class: 'pill', title: 'Backend' });
  readonly #paths = element('p', { class: 'path' });
  readonly #problem = element('p', { class: 'notice', role: 'alert', hidden: '' });
  readonly #facts = element('p', { class: 'summary' });
  readonly #feed: HTMLElement;
  readonly #empty = element(
    'p',
    { class: 'empty' },
    'No changes since this page was opened. Save a file there, and it shows up here.',
  );
  #watch: Watch | undefined;
  #undrawn: ChangeJson[] = [];
  #seen = 0;
  #timer: number | undefined;

  constructor(name: string) {
    this.#feed = element('ul', { class: 'feed', tabindex: '0', 'aria-label': `Changes in ${name}`, hidden: '' });
    const heading = element(
      'div',
      {},
      element('div', { class: 'title' }, element('h2', {}, name), this.#backend),
      this.#paths,
    );
    const parts = [element('header', {}, heading), this.#problem, this.#facts, this.#feed, this.#empty];
    this.node = element('section', { class: 'card', 'aria-label': `Watch ${name}` }, ...parts);
  }

  show(watch: Watch): void {
    const { backend, files, directories, polledDirectories, rescans } = watch.status;
    this.#watch = watch;
    const facts = [
      `${count(files, 'file')} in ${count(directories, 'folder')}`,
      polledDirectories > 0 && `${count(polledDirectories, 'folder')} polled`,
      rescans > 0 && count(rescans, 'rescan'),
      this.#seen > 0 && `${count(this.#seen, 'change')} seen`,
    ];
    setText(this.#backend, backend);
    setText(this.#paths, watch.paths.join(', '));
    setText(this.#facts, facts.filter(Boolean).join(' · '));
    setNotice(this.#problem, watch.problem);
  }

  add(changes: ChangeJson[]): void {
    // The two halves of a rename make one line.
    const lines = changes.filter(({ to }) => to === undefined);
    this.#seen += lines.length;
    this.#undrawn = [...this.#undrawn, ...lines].slice(-MOST_SHOWN);
    this.#timer ??= setTimeout(() => this.#draw(), DRAW_EVERY_MS);
  }

  noteGap(): void {
    this.#draw();
    if (this.#seen > 0)
      this.#feed.prepend(element('li', { class: 'gap' }, 'Disconnected here. Changes meanwhile are not shown.'));
  }

  #draw(): void {
    const time = new Date().toLocaleTimeString('en-GB');
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#feed.prepend(
      ...this.#undrawn
        .splice(0)
        .reverse()
        .map((change) => this.#lineOf(change, time)),
    );
    while (this.#feed.children.length > MOST_SHOWN) this.#feed.lastElementChild?.remove();
    this.#feed.hidden = this.#seen === 0;
    this.#empty.hidden = this.#seen > 0;
    if (this.#watch) this.show(this.#watch);
  }

  #lineOf({ type, path, kind, from }: ChangeJson, time: string): HTMLElement {
    const short = (full: string): string => {
      const root = this.#watch?.paths.find((each) => full.startsWith(each) && /[\\/]/.test(full.charAt(each.length)));
      return (root ? full.slice(root.length + 1) : full) + (kind === 'directory' ? '/' : '');
    };
    const [verb, text] = from === undefined ? [type, short(path)] : ['rename', `${short(from)} → ${short(path)}`];
    return element(
      'li',
      {},
      element('span', { class: `verb ${verb}` }, verb),
      element('bdi', {}, text),
      element('time', {}, time),
    );
  }
}
