import type { Version } from '../../files/base/volume.js';
import type { Settings } from '../model/options.js';
import type { FileVersion } from './arrival.js';

/** Where each of a file's numbers is. */
const [SIZE, MODIFIED, CHANGED, FLAGS, NUMBERS] = [0, 1, 2, 3, 4];
const [TEMPORARY, LOOSE] = [0b01, 0b10];

/**
 * Files that were seen together, in the order of handling. They are kept as columns, in a fifth of the memory that
 * arrivals would take. Add them all, call `sort`, and then take them out by their position.
 */
export class Backlog {
  readonly #names: string[] = [];
  #numbers = new Float64Array(2 * NUMBERS);
  readonly #placed = new Map<string, Version>();
  /** For each position, the index under which its file was added. */
  #order = new Uint32Array();
  /** Only of the files that have not been taken. */
  readonly #positions = new Map<string, number>();
  #first = 0;

  get size(): number {
    return this.#positions.size;
  }

  /** The position of the first file that is left. */
  get first(): number | undefined {
    while (this.#first < this.#order.length && !this.#has(this.#first)) this.#first++;
    return this.size > 0 ? this.#first : undefined;
  }

  add({ name, size, modified, changed, isTemporary, isLoose, placed }: FileVersion): void {
    const at = this.#names.length * NUMBERS;
    if (at === this.#numbers.length) {
      const old = this.#numbers;
      this.#numbers = new Float64Array(2 * at);
      this.#numbers.set(old);
    }
    this.#numbers.set([size, modified, changed, (isTemporary ? TEMPORARY : 0) | (isLoose ? LOOSE : 0)], at);
    // A copy, since a name that was cut from a path keeps all of that alive.
    this.#names.push(JSON.parse(JSON.stringify(name)) as string);
    if (placed) this.#placed.set(name, placed);
  }

  sort(order: Settings['order']): void {
    const [names, numbers] = [this.#names, this.#numbers];
    const byName = (one: number, other: number): number => ((names[one] as string) < (names[other] as string) ? -1 : 1);
    const byAge = (one: number, other: number): number =>
      (numbers[one * NUMBERS + MODIFIED] as number) - (numbers[other * NUMBERS + MODIFIED] as number) ||
      byName(one, other);
    this.#order = Uint32Array.from(names.keys()).sort(order === 'oldest' ? byAge : byName);
    for (let position = 0; position < names.length; position++) this.#positions.set(this.#nameAt(position), position);
  }

  positionOf(name: string): number | undefined {
    return this.#positions.get(name);
  }

  /** The positions of the files that are left. */
  positions(): Iterable<number> {
    return this.#positions.values();
  }

  *positionsFromLast(): Iterable<number> {
    for (let position = this.#order.length - 1; position >= this.#first; position--)
      if (this.#has(position)) yield position;
  }

  at(position: number): FileVersion {
    const [name, at] = [this.#nameAt(position), (this.#order[position] as number) * NUMBERS];
    const flags = this.#numbers[at + FLAGS] as number;
    return {
      name,
      size: this.#numbers[at + SIZE] as number,
      modified: this.#numbers[at + MODIFIED] as number,
      changed: this.#numbers[at + CHANGED] as number,
      isTemporary: (flags & TEMPORARY) !== 0,
      isLoose: (flags & LOOSE) !== 0,
      placed: this.#placed.get(name),
    };
  }

  remove(position: number): void {
    this.#positions.delete(this.#nameAt(position));
  }

  #has(position: number): boolean {
    return this.#positions.get(this.#nameAt(position)) === position;
  }

  #nameAt(position: number): string {
    return this.#names[this.#order[position] as number] as string;
  }
}
