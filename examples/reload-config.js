// node reload-config.js /etc/app/config.json
// Keeps a setting current, also where the file is a Kubernetes ConfigMap, whose links are swapped on each update.
import { readFile } from 'node:fs/promises';
import { watch } from 'watchkeep';

const [file] = process.argv.slice(2);

// With `content`, an update of another key of the ConfigMap is no change to this one.
for await (const _ of await watch(file, { initial: true, compare: 'content' })) {
  try {
    const config = JSON.parse(await readFile(file, 'utf8'));
    console.log(`The greeting is now ${config.greeting}.`);
  } catch (error) {
    console.log(`Keeping the old config: ${error.message}`);
  }
}
