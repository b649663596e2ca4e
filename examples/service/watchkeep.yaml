# yaml-language-server: $schema=../watchkeep.schema.json
# The service applies each change of this file as you save it.
watches:
  site: { path: site }

inboxes:
  orders:
    path: incoming
    ledger: ledger.sqlite
    ready: { settle: 1s }
    dedupe: true
    done: history/{date}
    steps:
      # CSV, TSV or JSON Lines in; JSON Lines out. A broken file fails, and the page says why.
      - rows: { file: "outbox/{stem}.jsonl" }
