import { WatchkeepError } from '../../common/errors.js';

export interface SchemaWords {
  /** A text type that sorts by its bytes. */
  key: string;
  tableOptions: string;
  /** Makes a trigger that runs a statement whenever a file's state changes and the condition holds. */
  onStateChange(name: string, condition: string, statement: string): string;
}

const tally = (state: string): string =>
  `${state} = ${state} + CAST(NEW.state = '${state}' AS INTEGER) - CAST(OLD.state = '${state}' AS INTEGER)`;

/** Each takes the schema one version further. Never edit one: ledgers have been made with it. Add the next. */
const MIGRATIONS: ((words: SchemaWords) => string)[] = [
  ({ key, tableOptions, onStateChange }) => `
    CREATE TABLE watchkeep_inboxes (
      inbox ${key} PRIMARY KEY,
      name TEXT UNIQUE,
      folder TEXT NOT NULL,
      settings TEXT NOT NULL DEFAULT '{}',
      paused INTEGER NOT NULL DEFAULT 0,
      done BIGINT NOT NULL DEFAULT 0,
      failed BIGINT NOT NULL DEFAULT 0,
      duplicate BIGINT NOT NULL DEFAULT 0
    );
    CREATE TABLE watchkeep_workers (
      worker ${key} PRIMARY KEY,
      inbox ${key} NOT NULL,
      expires_at BIGINT NOT NULL
    );
    CREATE TABLE watchkeep_files (
      inbox ${key} NOT NULL,
      id ${key} NOT NULL,
      name ${key} NOT NULL,
      state ${key} NOT NULL,
      step TEXT NOT NULL,
      attempts BIGINT NOT NULL,
      seen_at BIGINT NOT NULL,
      finished_at BIGINT,
      owner ${key},
      due_at BIGINT,
      blocked INTEGER NOT NULL,
      digest ${key},
      guarding INTEGER NOT NULL,
      generation BIGINT,
      version TEXT,
      place ${key},
      details TEXT NOT NULL,
      PRIMARY KEY (inbox, id)
    ) ${tableOptions};
    CREATE INDEX watchkeep_by_state ON watchkeep_files (inbox, state, id) WHERE state <> 'done';
    CREATE INDEX watchkeep_by_due ON watchkeep_files (inbox, due_at) WHERE due_at IS NOT NULL;
    CREATE UNIQUE INDEX watchkeep_guards ON watchkeep_files (inbox, digest) WHERE guarding = 1;
    CREATE UNIQUE INDEX watchkeep_generations ON watchkeep_files (inbox, name, generation) WHERE generation IS NOT NULL;
    ${onStateChange(
      'watchkeep_tally',
      "NEW.state IN ('done', 'failed', 'duplicate') OR OLD.state = 'failed'",
      `UPDATE watchkeep_inboxes SET ${['done', 'failed', 'duplicate'].map(tally).join(', ')} WHERE inbox = NEW.inbox`,
    )};`,
];

export const SCHEMA_VERSION = MIGRATIONS.length;

/** The statements that bring a ledger of this version up to date. A new ledger has version 0. */
export function migrationsFrom(version: number, words: SchemaWords, label: string): string[] {
  if (version > SCHEMA_VERSION) {
    throw new WatchkeepError(
      'NEWER_FORMAT',
      `The ledger ${label} has schema version ${version}, and this release knows only up to ${SCHEMA_VERSION}. Upgrade watchkeep.`,
    );
  }
  return MIGRATIONS.slice(version).map((migration) => migration(words));
}
