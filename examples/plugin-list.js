// node plugin-list.js FOLDER
import { basename } from 'node:path';
import { listing } from 'watchkeep';

for await (const paths of listing(process.argv[2], { include: '*.js', depth: 0 })) {
  console.log(`Plugins: ${paths.map((path) => basename(path, '.js')).join(', ') || 'none'}`);
}
