import { jsonOf, type ReadRow, type RowOptions } from '../rows/options.js';
import { rowsIn } from '../rows/read-rows.js';
import type { InboxFile } from '../types.js';

export interface Batch {
  /** How many rows of the file come before it. */
  after: number;
  rows: ReadRow[];
  /** Each row as JSON. */
  lines: string[];
}

export interface BatchLimits {
  rows: number;
  /** A single row may be longer. */
  bytes: number;
}

/** The batches of a file after its first rows. They are the same in every attempt, and read only as they are asked for. */
export async function* batchesOf(
  file: InboxFile,
  options: RowOptions,
  limits: BatchLimits,
  after: number,
): AsyncGenerator<Batch> {
  let batch: Batch = { after, rows: [], lines: [] };
  let [seen, bytes] = [0, 0];
  for await (const rows of rowsIn(file.path, file.name, { ...options, signal: file.signal })) {
    for (const row of rows) {
      if (++seen <= after) continue;
      const line = jsonOf(row);
      const length = Buffer.byteLength(line);
      if (batch.rows.length === limits.rows || (bytes > 0 && bytes + length > limits.bytes)) {
        file.signal.throwIfAborted();
        yield batch;
        batch = { after: seen - 1, rows: [], lines: [] };
        bytes = 0;
      }
      batch.rows.push(row);
      batch.lines.push(line);
      bytes += length;
    }
  }
  if (batch.rows.length > 0) yield batch;
}

export function jsonLinesOf({ lines }: Batch): Buffer {
  return Buffer.from(`${lines.join('\n')}\n`);
}
