// node watch-service.js FOLDER
// The loop of Java's WatchService. It ends when the folder is deleted.
import { WatchService } from 'watchkeep';

const service = new WatchService();
await service.register(process.argv[2], ['create', 'delete']);
console.log('Registered.');

for (let isValid = true; isValid; ) {
  const key = await service.take();
  for (const { type, context } of key.pollEvents()) console.log(type, context);
  isValid = key.reset();
}
await service.close();
