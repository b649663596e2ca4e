import type { ReadRow } from '../rows/options.js';
import type { InboxFile } from '../types.js';
import type { Batch, BatchLimits } from './batches.js';

/** Somewhere that takes rows, and cannot give them back. */
export interface Sink {
  readonly limits: BatchLimits;
  /** Throws a `RowFault` for a row that it could not take. */
  check?(row: ReadRow): unknown;
  /** `send` resolves once the batch is acknowledged. */
  open(file: InboxFile): Promise<{ send(batch: Batch): Promise<void>; close?(): void }>;
}
