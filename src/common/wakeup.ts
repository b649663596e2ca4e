/** Lets a loop sleep until it is rung. A ring while the loop is busy is not lost: the next wait ends at once. */
export class Wakeup {
  #isRung = false;
  #wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.#isRung = true;
    this.#wake?.();
  };

  async wait(atMost: number = Number.POSITIVE_INFINITY): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    if (!this.#isRung) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        if (atMost !== Number.POSITIVE_INFINITY) timer = setTimeout(resolve, Math.min(Math.ceil(atMost), 2 ** 31 - 1));
      });
    }
    clearTimeout(timer);
    this.#wake = undefined;
    this.#isRung = false;
  }
}
