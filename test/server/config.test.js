// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the config's variables are written like this
import { expect, test } from 'vitest';
import { jsonSchema } from '../../src/server/config/schema.ts';
import { times } from '../support/disk.js';
import { receiver } from '../support/http.js';
import { watchkeep } from '../support/processes.js';
import { until } from '../support/until.js';
import { CONFIG, folderWith, serve } from './service.js';

const check = (disk) => watchkeep(['serve', '--check'], { cwd: disk.at() }).ended;

test('every mistake is reported at once, with its line', async () => {
  const disk = folderWith(`watches:
  site: { path: site, gitignor: true, debounce: 50 }
  pathless: { depth: -1 }
inboxes:
  orders:
    path: nowhere
    concurency: 2
    settle: 1s
    ledger: \${NOT_SET_ANYWHERE}
    steps:
      - run: [no-such-program]
      - run: [echo, {}]
      - zip: { to: out, whit: x }
      - { copy: a, zip: b }
      - rows: { file: a, url: 'http://127.0.0.1' }
      - pots: x
  scans:
    path: in
    done: watchkeep.yaml
    steps: [{ copy: watchkeep.yaml/x }]
  loop:
    path: site
    steps: [{ copy: site/out }]
  twin:
    path: site
    ready:
      marker: a/b
`);
  const { status, err } = await check(disk);
  expect([
    status,
    ...err.replaceAll(disk.at(), '').replaceAll('error: watchkeep.yaml:', '').trim().split('\n'),
  ]).toEqual([
    2,
    '2: watches.site.debounce must be a time with its unit, such as 250ms, 5s or 30d.',
    '2: watches.site has no key "gitignor". Did you mean "gitignore"?',
    '3: watches.pathless needs "path".',
    '3: watches.pathless.depth must be a whole number of 0 or more.',
    expect.stringMatching(/^6: .*\/nowhere: it does not exist/),
    '7: inboxes.orders has no key "concurency". Did you mean "concurrency"?',
    '8: inboxes.orders has no key "settle". It belongs under "ready".',
    expect.stringMatching(/^9: The variable NOT_SET_ANYWHERE is not set/),
    expect.stringMatching(/^11: .*"no-such-program" was not found/),
    '12: inboxes.orders.steps[1].run[1] must be text. Put { } in quotes.',
    '13: inboxes.orders.steps[2].zip has no key "whit". Did you mean "with"?',
    expect.stringMatching(/^14: .* must be one step/),
    expect.stringMatching(/^15: .*exactly one place/),
    '16: inboxes.orders.steps[5] has no key "pots". Did you mean "post"?',
    expect.stringMatching(/^19: .*"done" folder .* is not a folder/),
    expect.stringMatching(/^20: .*Cannot write to/),
    expect.stringMatching(/^23: .*would land in the inbox/),
    '24: inboxes.twin needs "steps".',
    '25: inboxes.twin has the same folder as inboxes.loop.',
    expect.stringMatching(/^27: .*"marker"/),
  ]);
});

test.each([
  ['watches:\n  a:\n    path: !hunter2\n    hash: |hunter2\n', /^(?!.*hunter2).*:3: .*in quotes/s],
  ['inboxes:\n  a: { path: in, include: x.csv, steps: [{ copy: in/backup }] }', /would land in the inbox/],
  ['watches:\n  a:\n    path: x\n\tdepth: 1\n', /Line 4 has a tab/],
  ['watches: { a: { path: x, depth: "1" } }', /Leave out the quotes/],
  ['', /:1: The file names no watch/],
  ['watches:\n  a:\n    path: x\n    include: *.csv\n', /:4: .*put it in quotes/],
  ['watches:\n  a: { path: out/{x} }\n', /:2: .*in quotes/],
  ['watches:\n  a: { path: x }\n  a: { path: y }\n', /:3: .*unique/],
  [Buffer.from('watches:\n  a: { path: caf\xe9 }', 'latin1'), /:2: This is not UTF-8/],
])('%j is refused', async (config, message) => {
  expect(await check(folderWith(config))).toEqual({ status: 2, out: '', err: expect.stringMatching(message) });
});

test.each([
  ['a BOM and CRLF', `\ufeff${CONFIG.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${CONFIG}`, 'utf16le')],
  [
    'JSON with tabs',
    JSON.stringify(
      { watches: { a: { path: 'site' }, b: { path: ['in'] } }, inboxes: { c: { path: 'in', steps: [{ copy: 'x' }] } } },
      null,
      '\t',
    ),
  ],
])('%s is fine, and checking writes nothing', async (_, config) => {
  const disk = folderWith(config);
  expect(await check(disk)).toEqual({ status: 0, out: 'watchkeep.yaml is good: 2 watches, 1 inbox.\n', err: '' });
  expect([disk.list('.'), disk.list('in')]).toEqual([['in', 'other', 'site', 'watchkeep.yaml'], []]);
});

test('the JSON Schema that is shipped is that of the code', async () => {
  await expect(`${JSON.stringify(jsonSchema(), null, 2)}\n`).toMatchFileSnapshot('../../watchkeep.schema.json');
});

test('every kind of step runs, with variables as text and paths from the config’s folder', async () => {
  const { url, requests } = await receiver();
  const disk = folderWith(`inboxes:
  orders:
    path: in
    ledger: ledger
    concurrency: \${LANES}
    ready: { settle: "\${SETTLE:-10ms}" }
    done: history
    steps:
      - run: [sh, -c, 'echo "$1 $\${WATCHKEEP_NAME}" > ran', sh, 007]
      - post: { url: '${url}', headers: { X-Key: '\${KEY}' } }
      - copy: copies
      - rows: { file: 'rows/{stem}.jsonl' }
      - zip: { to: site, with: other }
  zips: { path: site, ledger: ledger, steps: [{ unzip: { to: unpacked, maxEntries: 5 } }] }
`);
  disk.write('other/common', 'c');
  await serve({ disk, env: { LANES: '2', KEY: "1: [a'" } });
  disk.write('a.csv', 'x,y\n1,2\n');
  disk.move('a.csv', 'in/a.csv');
  await until(() => expect([disk.list('unpacked/a'), disk.list('history')]).toEqual([['a.csv', 'common'], ['a.csv']]));
  expect([disk.read('ran'), requests[0].headers['x-key'], disk.list('copies'), disk.read('rows/a.jsonl')]).toEqual([
    '007 a.csv\n',
    "1: [a'",
    ['a.csv'],
    '{"x":"1","y":"2"}\n',
  ]);
});

test('a ConfigMap is followed: a good change drops no file, and a bad one leaves the old running', async () => {
  const disk = folderWith();
  const inbox = (to, more = 'ledger: ledger') =>
    `inboxes:\n  orders: { path: in, ready: { settle: 20ms }, ${more}, steps: [{ run: [sleep, 0.02] }, { copy: ${to} }] }\n`;
  let version = 0;
  const publish = (config) => {
    disk.write(`..v${++version}/watchkeep.yaml`, config);
    disk.relink('..data', `..v${version}`);
  };
  publish(inbox('first'));
  disk.relink('watchkeep.yaml', '..data/watchkeep.yaml');
  const { child, ask, counts } = await serve({ disk });
  times(40, (n) => disk.write(`in/${n}`));
  publish(`${inbox('second')}watches: { site: { path: site } }`);
  await until(async () => (await counts()).done === 40 && child.out.includes('Applied'));
  expect(['first', 'second'].flatMap((folder) => (disk.exists(folder) ? disk.list(folder) : [])).length).toBe(40);

  // The first is wrong on its face; the second shows it only once the old inbox has made way.
  disk.write('broken', 'x'.repeat(999));
  for (const [index, [config, mistake]] of [
    [inbox('third', 'atempts: 1'), 'watchkeep.yaml:2: '],
    [`${inbox('third')}  more: { path: other, ledger: broken, steps: [{ copy: x }] }`, 'Cannot open the ledger'],
  ].entries()) {
    publish(config);
    times(30, (n) => disk.write(`in/meanwhile-${index}-${n}`));
    await until(async () =>
      expect((await ask('/api/overview')).body.mistakes).toEqual([expect.stringContaining(mistake)]),
    );
    disk.write(`in/later-${index}`);
    await until(() => disk.exists(`second/later-${index}`));
    expect([child.err.includes(mistake), Object.keys((await ask('/api/status')).body.watches)]).toEqual([
      true,
      ['site'],
    ]);
  }
  expect(disk.exists('third')).toBe(false);
  disk.remove('broken');
  await until(async () => expect((await ask('/api/overview')).body).toMatchObject({ mistakes: [], watches: [] }));
});
