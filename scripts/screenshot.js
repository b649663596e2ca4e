// node scripts/screenshot.js [FOLDER]: runs a small service, and takes pictures of its page. By default into docs/.
import { spawn } from 'node:child_process';
import { mkdirSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchChromium } from '../test/server/browser.js';
import { diskAt, times } from '../test/support/disk.js';
import { until } from '../test/support/until.js';

const output = process.argv[2];
const home = join(tmpdir(), 'files');
mkdirSync(home);
const disk = diskAt(home);
disk.write(
  'watchkeep.yaml',
  `watches: { site: { path: site } }
inboxes:
  orders: { path: incoming, ledger: ledger, dedupe: true, ready: { settle: 50ms }, steps: [{ rows: { file: 'out/{stem}.jsonl' } }] }`,
);
for (const folder of ['incoming', 'site/styles']) disk.mkdir(folder);
const service = spawn(process.execPath, ['dist/cli/main.js', 'serve', disk.at('watchkeep.yaml'), '--port', '0']);
const browser = await launchChromium();
try {
  let log = '';
  service.stdout.on('data', (text) => (log += text));
  const url = await until(() => /"url":"(.*?)"/.exec(log)?.[1] ?? false);
  const page = await browser.newPage({ viewport: { width: 1240, height: 800 } });
  await page.goto(url);
  await page.getByText('Live').waitFor();

  const rows = (count) => `order,item\n${times(count, (n) => `${n},Kettle\n`).join('')}`;
  const drop = (name, text) => page.getByText(name, { exact: true }).waitFor(disk.write(`incoming/${name}`, text));
  for (const [index, region] of ['west', 'east', 'north'].entries())
    await drop(`${region}/monday.csv`, rows(900 + 2100 * index));
  await drop('north/monday (copy).csv', rows(5100));
  await drop('south/monday.csv', `${rows(40)}41,Teacup,blue\n`);
  await drop('east/tuesday.csv.part', rows(3000));
  openSync(disk.at('incoming/west/tuesday.csv'), 'w');
  await drop('west/tuesday.csv', rows(700));
  const edits = [
    () => disk.write('site/index.html'),
    () => disk.write('site/styles/new.css'),
    () => disk.move('site/styles/new.css', 'site/styles/main.css'),
    () => disk.append('site/index.html'),
  ];
  for (const [index, edit] of edits.entries()) await page.locator('.feed li').nth(index).waitFor(edit());
  await page.getByText('open for writing').waitFor();

  await page.screenshot({ path: join(output ?? 'docs', 'page.png') });
  if (output) {
    await page.emulateMedia({ colorScheme: 'dark' });
    await page.setViewportSize({ width: 390, height: 1100 });
    await page.screenshot({ path: join(output, 'phone-dark.png') });
  }
} finally {
  await browser.close();
  service.kill('SIGKILL');
  rmSync(home, { recursive: true });
}
