import { afterAll, expect, onTestFinished, test } from 'vitest';
import { times } from '../support/disk.js';
import { needs } from '../support/fixtures.js';
import { until } from '../support/until.js';
import { launchChromium } from './browser.js';
import { serve } from './service.js';

let browser;
afterAll(() => browser?.close());

async function visit(context, url, options) {
  needs(context, 'chromium', 'sh', '-c', 'command -v chromium');
  browser ??= await launchChromium();
  const page = Object.assign(await browser.newPage(options), { faults: [] });
  onTestFinished(() => page.close());
  page.on('pageerror', (error) => page.faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && page.faults.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || page.faults.push(request.url()));
  await page.goto(url);
  await page.getByRole('status').getByText('Live').waitFor();
  return page;
}

const row = (page, name, state) => page.locator('.files li', { hasText: name }).filter({ hasText: state });

test('drop a file, make one fail, retry it, and pause, by keyboard too', async (context) => {
  const { disk, url } = await serve();
  const page = await visit(context, url);
  const drop = (name, text) => [disk.write('staged', text), disk.move('staged', `in/${name}`)];
  await page.getByText(`No files yet. Drop one into ${disk.at('in')}`).waitFor();
  drop('first.csv', 'good');
  await row(page, 'first.csv', 'Done').waitFor();
  await page.getByText('1 finished').waitFor();

  const tag = '<img src=x onerror=alert(1)>';
  drop(tag, '<script>alert(2)</script>');
  disk.write(`site/${tag}`);
  await row(page, tag, 'Failed').getByText('status 1: <script>alert(2)</script>').waitFor();
  await page.getByRole('list', { name: 'Changes in site' }).getByText(tag).first().waitFor();
  expect(await page.locator('main img, main script').count()).toBe(0);
  disk.write(`in/.failed/${tag}`, 'good');
  await page.getByRole('button', { name: `Retry ${tag}` }).press('Enter');
  await row(page, tag, 'Done').waitFor();

  await page.getByRole('button', { name: 'Pause' }).press('Space');
  await page.getByRole('button', { name: 'Resume' }).waitFor();
  drop('later.csv', 'good');
  await row(page, 'later.csv', 'the inbox is paused').waitFor();
  await page.keyboard.press('Space');
  await row(page, 'later.csv', 'Done').waitFor();
  expect(page.faults).toEqual([]);
});

test('on a phone and behind a token, many files are paged and searched, and a burst draws few lines', async (context) => {
  const { disk, url } = await serve({ env: { WATCHKEEP_TOKEN: 'open-sesame' } });
  times(60, (n) => disk.write(`in/${'long'.repeat(20)}-${n}.part`));
  const page = await visit(context, url, {
    viewport: { width: 360, height: 700 },
    httpCredentials: { username: '', password: 'open-sesame' },
  });
  const shows = (count) => until(async () => (await page.locator('.files li').count()) === count);
  await page.getByRole('button', { name: '60 Waiting' }).click();
  for (const number of [2, 3])
    await page
      .getByRole('button', { name: 'Older' })
      .click()
      .then(() => page.getByText(`Page ${number}`).waitFor());
  await shows(10);
  await page.getByRole('searchbox').fill('-17.');
  await shows(1);
  await page.getByRole('button', { name: '0 Failed' }).click();
  await page.getByText('No failed file has “-17.” in its name.').waitFor();

  times(3000, (n) => disk.write(`tree/${n}`, ''));
  disk.move('tree', 'site/tree');
  await page.getByText('3,001 changes seen').waitFor();
  await page.locator('.feed li').nth(99).waitFor();
  expect([
    await page.locator('.feed li').count(),
    await page.evaluate('document.documentElement.scrollWidth'),
    page.faults,
  ]).toEqual([100, 360, []]);
});

test('it says when the service is gone, and comes back with it', async (context) => {
  const { disk, url, child } = await serve();
  const page = await visit(context, url);
  child.kill('SIGKILL');
  await page.getByText('The service does not answer.').waitFor();
  expect(await page.getByRole('status').textContent()).toBe('Reconnecting…');
  await serve({ disk, port: new URL(url).port });
  await page.getByRole('status').getByText('Live').waitFor();
  disk.write('site/after');
  await page.getByText('after', { exact: true }).first().waitFor();
});
