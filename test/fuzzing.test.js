import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { win32 } from 'node:path';
import { gzipSync } from 'node:zlib';
import { memfs } from 'memfs';
import { describe, expect, test } from 'vitest';
import { changesSince } from 'watchkeep';
import { openZip } from 'watchkeep/files';
import { readRows } from 'watchkeep/inbox';
import { checksumFault } from '../src/follow/readiness/checksum-file.ts';
import { collect } from './support/disk.js';
import { skipOn, tempDisk } from './support/fixtures.js';
import { mutationsOf, outcomesOf } from './support/fuzzing.js';
import { sampleWorkbook, zipOf } from './support/workbooks.js';

const BINARY = ['\0', '\xff', '\xff\xff\xff\x7f', '\0\0\0\0', '\n'];
const sha256 = (content) => createHash('sha256').update(content).digest();

function rowsOf(disk, name, content) {
  disk.write(name, content);
  return collect(readRows(disk.at(name), { onWarning() {} }));
}

describe('a workbook', () => {
  const TOKENS = [
    '<',
    '>',
    '"',
    '&',
    '9',
    '-',
    'e999',
    '.',
    'Z',
    '[',
    '_xD800_',
    '<c>',
    '</c>',
    '<row/>',
    '<f/>',
    '../',
  ];
  const PARTS = ['worksheets/sheet1.xml', 'sharedStrings.xml', 'styles.xml', 'workbook.xml', '_rels/workbook.xml.rels'];

  test('with damaged bytes gives its own rows or an error', async () => {
    const [disk, sample] = [tempDisk(), sampleWorkbook('libreoffice')];
    const rows = await rowsOf(disk, 'a.xlsx', sample);
    const outcomes = await outcomesOf(mutationsOf(sample, BINARY, 150), async (bytes) => {
      if (bytes.length > 4) expect(await rowsOf(disk, 'a.xlsx', bytes)).toEqual(rows);
    });
    expect(outcomes).toEqual(expect.arrayContaining(['result', 'DAMAGED']));
  });

  test.each(PARTS)('with a damaged %s gives rows of text or an error', async (part) => {
    const disk = tempDisk();
    disk.write('sample.xlsx', sampleWorkbook('libreoffice'));
    const archive = await openZip(disk.at('sample.xlsx'));
    const parts = {};
    for (const name of ['_rels/.rels', ...PARTS.map((each) => `xl/${each}`)])
      parts[name] = await archive.readFile(name);
    await archive.close();
    const outcomes = await outcomesOf(mutationsOf(parts[`xl/${part}`], TOKENS, 60), async (xml) => {
      const rows = await rowsOf(disk, 'a.xlsx', zipOf({ ...parts, [`xl/${part}`]: xml }));
      expect(rows.flatMap(Object.values).filter((cell) => typeof cell !== 'string')).toEqual([]);
    });
    expect(outcomes).toEqual(expect.arrayContaining(['result', 'DAMAGED']));
  });
});

const ARRAY = '[\n {"id": 12345678901234567890, "tags": ["a", {"b": "\\"]"}]},\n {"id": 2, "name": "Zoë"}\n]\n';

test('a damaged JSON array gives rows or an error', async () => {
  const [disk, inputs] = [tempDisk(), mutationsOf(ARRAY, [...'{}[]",\\\n', 'e999', '\0'], 200)];
  const outcomes = await outcomesOf(inputs, (bytes) => rowsOf(disk, 'a.json', bytes));
  expect(outcomes).toEqual(expect.arrayContaining(['result', 'DAMAGED']));
});

test('a damaged gzip file gives rows or an error', async () => {
  const disk = tempDisk();
  const inputs = mutationsOf(gzipSync(ARRAY), BINARY, 150);
  // Damage to the header's mtime is harmless, and not every seed hits it.
  inputs.push(gzipSync(ARRAY).fill(0xff, 4, 8));
  const outcomes = await outcomesOf(inputs, (bytes) => rowsOf(disk, 'a.gz', bytes));
  expect(outcomes).toEqual(expect.arrayContaining(['result', 'DAMAGED']));
});

test('a damaged checksum list never passes a file whose digest it lacks', async () => {
  const [disk, right, wrong] = [tempDisk(), sha256('right').toString('hex'), sha256('wrong').toString('hex')];
  const list = `# 20260301\n${wrong}  copy of a.bin\n\\${wrong} *a\\nb\nSHA256 (old/a.bin) = ${wrong}\n${right}  a.bin\n`;
  disk.write('right/a.bin', 'right');
  disk.write('other/a.bin', 'other');
  const passed = new Set();
  await outcomesOf(mutationsOf(list, [...BINARY, ...'\\()=*" ', '\xff\xfe', 'a.bin'], 200), async (bytes) => {
    disk.write('SUMS', bytes);
    for (const folder of ['right', 'other'])
      if ((await checksumFault(disk.at(`${folder}/a.bin`), disk.at('SUMS'))) === undefined) passed.add(folder);
  });
  expect([...passed]).toEqual(['right']);
});

describe('a damaged snapshot', () => {
  const sample = readFileSync(new URL('samples/snapshot-v1', import.meta.url));
  const TOKENS = [...BINARY, '/', '..', '"', '\x01', '\x08', 'null'];
  const changesWith = (snapshot) => {
    const { fs } = memfs({ '/site/same.txt': 'one', '/site/sub/new.txt': 'new', '/snapshot': snapshot });
    return changesSince('/site', '/snapshot', { fs, compare: 'content' });
  };

  test('is refused', async (context) => {
    skipOn(context, { windows: 'the paths in the sample have no drive' });
    const inputs = mutationsOf(sample, TOKENS, 100).filter((bytes) => !bytes.equals(sample));
    expect(await outcomesOf(inputs, changesWith)).not.toContain('result');
  });

  test('with a checksum that fits gives changes to proper paths, or an error', async (context) => {
    skipOn(context, { windows: 'the paths in the sample have no drive' });
    const outcomes = await outcomesOf(mutationsOf(sample.subarray(0, -32), TOKENS, 400), async (body) => {
      const { changes } = await changesWith(Buffer.concat([body, sha256(body)]));
      expect(changes.filter(({ path }) => !win32.isAbsolute(path) || /\0|\/\.\.?(\/|$)/.test(path))).toEqual([]);
    });
    expect(outcomes).toEqual(expect.arrayContaining(['result', 'DAMAGED']));
  });
});
