import { constants, open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { childPath, systemPath } from '../../common/paths.js';
import { readChunks } from '../../files/base/chunks.js';
import { writeAt } from '../../files/base/data.js';
import { ifPresent } from '../../files/base/failures.js';
import { Volume } from '../../files/base/volume.js';
import { closing, ensureFolder, syncFolder } from '../../files/writing/durable.js';
import { oneAtATime } from '../../files/writing/one-at-a-time.js';
import { lockFolder, type Unlock } from '../../system/locks.js';
import { numbered } from '../model/names.js';
import type { InboxFile } from '../model/types.js';
import { type Batch, ROW_RULES } from './batches.js';
import { namesOf, produce, type Stage } from './output.js';

const OWN_NAME = /\{(name|stem|id)\}/g;
const TO_WRITE = constants.O_RDWR | constants.O_CREAT;
const { disk } = Volume;

/** A path with `{name}`, `{stem}` or `{id}` gives each file its own output. Any other is added to, one whole file at a time. */
export function writeRows(
  file: InboxFile,
  template: string,
  batches: (after: number) => AsyncIterable<Batch>,
): Promise<void> {
  const parts: Record<string, string> = { ...namesOf(file), id: file.id };
  return produce(file, {
    target(dated) {
      const path = dated(template).replace(OWN_NAME, (_, part: string) => parts[part] as string);
      return childPath(dirname(path), numbered(basename(path), 1));
    },
    build: (stage) => stageRows(stage, batches),
    publish: template.search(OWN_NAME) < 0 ? (stage, target) => append(stage, target, file.signal) : undefined,
  });
}

/** What was written after the last checkpoint is cut off, so that no row is there twice. */
async function stageRows(
  { path, progress, saveProgress }: Stage,
  batches: (after: number) => AsyncIterable<Batch>,
): Promise<void> {
  await closing(await open(systemPath(path), TO_WRITE), async (output) => {
    const saved = progress as { rows: number; bytes: number; rules?: number } | undefined;
    // Nobody has seen the stage, so one that was written by other rules is simply written again.
    const goesOn = saved?.rules === ROW_RULES && (await output.stat()).size >= saved.bytes;
    let { rows, bytes } = goesOn ? saved : { rows: 0, bytes: 0 };
    await output.truncate(bytes);
    for await (const batch of batches(rows)) {
      await writeAt(output, batch.body, bytes);
      await output.datasync();
      [rows, bytes] = [rows + batch.ends.length, bytes + batch.body.length];
      await saveProgress({ rows, bytes, rules: ROW_RULES });
    }
  });
}

/**
 * The stage is first renamed into a journal, under the offset that it is to get. From then on, whoever comes next can
 * finish the copy, and doing it twice writes the same bytes to the same place.
 */
function append(stage: string, target: string, signal: AbortSignal): Promise<void> {
  const journal = childPath(dirname(target), `.${numbered(basename(target), 1, 10)}.journal`);
  return oneAtATime(journal, async () => {
    await ensureFolder(journal);
    let unlock: Unlock | undefined;
    for (; !unlock; unlock = await lockFolder(journal, 'exclusive')) signal.throwIfAborted();
    try {
      await replay(journal, target);
      if (!(await ifPresent(disk.lstat(stage)))) return;
      const offset = await endOfLastLine(target);
      await disk.rename(stage, childPath(journal, String(offset)));
      await syncFolder(journal);
      await replay(journal, target);
    } finally {
      await unlock();
    }
  });
}

/** A file that someone has saved without a last line break gets one. */
async function endOfLastLine(target: string): Promise<number> {
  const output = await open(systemPath(target), TO_WRITE);
  try {
    const { size } = await output.stat();
    if (size === 0 || String((await output.read(Buffer.alloc(1), 0, 1, size - 1)).buffer) === '\n') return size;
    await writeAt(output, Buffer.from('\n'), size);
    await output.datasync();
    return size + 1;
  } finally {
    await output.close();
  }
}

async function replay(journal: string, target: string): Promise<void> {
  for (const offset of (await disk.names(journal)).filter((name) => /^\d+$/.test(name))) {
    const entry = childPath(journal, offset);
    await closing(await open(systemPath(target), TO_WRITE), async (output) => {
      // If the output was rotated meanwhile, the rows go to the end of the new one.
      let position = Math.min(Number(offset), (await output.stat()).size);
      for await (const chunk of readChunks(disk, entry)) {
        await writeAt(output, chunk, position);
        position += chunk.length;
      }
      await output.sync();
    });
    await syncFolder(dirname(target));
    await disk.remove(entry);
    await syncFolder(journal);
  }
}
