import { once } from 'node:events';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { tempDisk } from '../support/fixtures.js';
import { watchkeep } from '../support/processes.js';
import { until } from '../support/until.js';

/** A file passes if it has the word `good` in it. */
export const CONFIG = `
watches:
  site: { path: site }
  other: { path: other }
inboxes:
  orders:
    path: in
    ledger: ledger
    attempts: 1
    ready: { settle: 0 }
    steps:
      - run: [sh, -c, 'grep -q good "$1" || { cat "$1"; exit 1; }', sh, '{}']
`;

export function folderWith(config = CONFIG) {
  const disk = tempDisk();
  for (const folder of ['in', 'site', 'other']) disk.mkdir(folder);
  disk.write('watchkeep.yaml', config);
  return disk;
}

/** Runs `watchkeep serve` on a free port, and gives ways to talk to it. */
export async function serve({ disk = folderWith(), env, port = 0 } = {}) {
  const child = watchkeep(['serve', '--port', String(port)], { cwd: disk.at(), env: { ...process.env, ...env } });
  await until(() => child.out.includes('"url"') || child.exitCode !== null);
  const [, url] = /"url":"(.*?)"/.exec(child.out) ?? [];
  if (!url) throw new Error(child.err);

  async function ask(line, headers = {}, body = '') {
    const [method, path] = line.includes(' ') ? line.split(' ') : ['GET', line];
    const [response] = await once(request(url, { method, path, headers, agent: false }).end(body), 'response');
    const answer = await text(response);
    const isJson = response.headers['content-type']?.includes('json');
    return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(answer) : answer };
  }

  async function connect(query = '', headers = {}) {
    const socket = Object.assign(new WebSocket(`${url}api/events${query}`, { headers }), { messages: [] });
    onTestFinished(() => socket.on('error', () => {}).terminate());
    await once(
      socket.on('message', (data) => socket.messages.push(JSON.parse(data))),
      'open',
    );
    return socket;
  }

  const counts = async (name = 'orders') => (await ask('/api/status')).body.inboxes[name];
  return { disk, child, url, ask, connect, counts };
}
