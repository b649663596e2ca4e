// A series of power cuts on one set of disks. Each round starts the worker on what the last cut left, uploads a burst
// of files, and cuts the power of all disks while the worker is busy.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { open, rename, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { until } from '../../support/until.js';
import { contentsOf } from '../contents.js';
import { run } from '../host.js';
import { Disk } from './disk.js';
import { inboxFaults, textsOfSet, versionFaults } from './faults.js';
import { textOf } from './text.js';

const WORKER = fileURLToPath(new URL('worker.js', import.meta.url));
const FILES_IN_A_BURST = 18;
const FILES_IN_A_BACKLOG = 400;
const PATIENCE = 120_000;

export class Trial {
  /** Sentences, by what is at fault. */
  faults = { inbox: [], writeAtomic: [], saveSet: [] };
  cutsWithFilesInFlight = 0;
  /** The files that were uploaded, without their markers. */
  names = [];

  #top = mkdtempSync(join(tmpdir(), 'watchkeep-power-cuts-'));
  #disks = new Map();
  #uploads = {};
  #reports = [];
  #settings;
  #paths;

  /** `layout` is one of those in the test file. `random(n)` gives a whole number below `n`. */
  constructor({ type, layout, random, withoutSync = false }) {
    this.#settings = { type, layout, random, withoutSync };
  }

  async run(cuts) {
    try {
      this.#prepareDisks();
      for (let round = 1; round <= cuts; round++) {
        await this.#workAndCut(round);
        await this.#inspect(round);
      }
      await this.#withWorker({ isLast: true }, ({ hasEnded }) => until(hasEnded, PATIENCE));
      const evidence = { ...this.#paths, uploads: this.#uploads, names: this.names, reports: this.#reports };
      this.faults.inbox.push(...inboxFaults(evidence));
    } finally {
      for (const disk of this.#disks.values()) disk.unmount();
      rmSync(this.#top, { recursive: true });
    }
  }

  reported(kind, since = 0) {
    return this.#reports.slice(since).filter(({ event }) => event === kind);
  }

  #prepareDisks() {
    const { type, layout } = this.#settings;
    const on = (name, path) => {
      if (!this.#disks.has(name)) this.#disks.set(name, new Disk(type, join(this.#top, name)));
      return join(this.#top, name, path);
    };
    this.#paths = {
      folder: on('inbox', 'in'),
      ledger: on(layout.ledgerApart ? 'ledger' : 'inbox', 'ledger.sqlite'),
      archive: layout.archiveApart ? on('archive', 'done') : on('inbox', 'in/.done'),
      // Each has its own disk. On a shared one, the syncs of one would cover for those that another lacks.
      atomic: on('atomic', 'file'),
      set: on('set', 'set'),
    };
    mkdirSync(join(this.#paths.folder, 'north/east'), { recursive: true });
    run('sync', ['--file-system', this.#paths.folder]);
  }

  async #workAndCut(round) {
    const { random, layout } = this.#settings;
    const [callsBeforeCut, delay] = [random(layout.backlog ? FILES_IN_A_BACKLOG : FILES_IN_A_BURST), random(8)];
    if (layout.backlog) await this.#upload(round, FILES_IN_A_BACKLOG);
    await this.#withWorker({ firstVersion: round * 1e6 }, async ({ child, count, hasEnded }) => {
      const isRefused = () => count('refused') > 0;
      await until(
        () => count('writeAtomic') > 0 && count('saveSet') > 0 && (count('opened') > 0 || isRefused()),
        PATIENCE,
      );
      if (!layout.backlog) await this.#upload(round, FILES_IN_A_BURST);

      const deadline = performance.now() + 10_000;
      const isDue = () => count('handled') >= callsBeforeCut || isRefused() || performance.now() > deadline;
      while (!isDue()) await sleep(1);
      await sleep(delay);
      if (hasEnded()) throw new Error(`The worker ended by itself in round ${round}.`);

      // The worker must not see the errors of a disk that has stopped, nor go on between one disk's cut and the next.
      child.kill('SIGSTOP');
      await until(() => isStopped(child.pid), PATIENCE);
      for (const disk of this.#disks.values()) disk.cutPower();
    });
    for (const disk of this.#disks.values()) disk.restorePower();
  }

  /** All is synced before the cut is due: an uploader's later sync would commit the inbox's renames for it. */
  async #upload(round, length) {
    const { markers, subfolders } = this.#settings.layout;
    const folders = subfolders ? ['', 'north/', 'north/east/'] : [''];
    const names = Array.from({ length }, (_, i) => `${folders[i % folders.length]}${round}-${i}.txt`);
    const files = names.flatMap((name) => [[name, textOf(name)], ...(markers ? [[`${name}.ok`, '']] : [])]);
    const at = (name) => join(this.#paths.folder, name);

    await Promise.all(files.map(([name, text]) => writeFile(at(`${name}.part`), text, { flush: true })));
    for (const [name] of files) await rename(at(`${name}.part`), at(name));
    await Promise.all([...new Set(names.map((name) => dirname(at(name))))].map(syncFolder));
    this.names.push(...names);
    Object.assign(this.#uploads, Object.fromEntries(files));
  }

  async #inspect(round) {
    const { folder, atomic, set } = this.#paths;
    const found = { writeAtomic: [contentsOf(dirname(atomic)).file], saveSet: await textsOfSet(set) };
    for (const [subject, texts] of Object.entries(found)) {
      const faults = versionFaults(texts, this.reported(subject).at(-1).version);
      this.faults[subject].push(...faults.map((fault) => `cut ${round}: ${fault}`));
    }
    if (Object.keys(contentsOf(join(folder, '.work'))).some((path) => path.endsWith('.txt')))
      this.cutsWithFilesInFlight++;
  }

  /** Runs the worker for the length of `action`, and collects all that it has printed. */
  async #withWorker(role, action) {
    const { layout, withoutSync } = this.#settings;
    const { folder, ledger, archive, atomic, set } = this.#paths;
    const ready = { settle: 20, ...(layout.markers && { marker: '{name}.ok' }) };
    const options = { ledger, done: archive, ready, concurrency: layout.backlog ? 64 : 4 };
    const child = spawn(process.execPath, [WORKER, JSON.stringify({ folder, options, atomic, set, ...role })], {
      stdio: ['ignore', 'pipe', 'inherit'],
      env: { ...process.env, ...(withoutSync && { LD_PRELOAD: 'libeatmydata.so' }) },
    });
    const closed = once(child, 'close');
    const since = this.#reports.length;
    createInterface(child.stdout).on('line', (line) => this.#reports.push(JSON.parse(line)));
    try {
      const hasEnded = () => child.exitCode !== null || child.signalCode !== null;
      await action({ child, hasEnded, count: (event) => this.reported(event, since).length });
    } finally {
      child.kill('SIGKILL');
      await closed;
    }
  }
}

function isStopped(pid) {
  const statusOf = (thread) => readFileSync(`/proc/${pid}/task/${thread}/status`, 'utf8');
  return readdirSync(`/proc/${pid}/task`).every((thread) => /^State:\s+T/m.test(statusOf(thread)));
}

async function syncFolder(path) {
  const folder = await open(path);
  await folder.sync().finally(() => folder.close());
}
