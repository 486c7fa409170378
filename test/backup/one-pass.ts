// A pass in a process of its own, to be killed or starved. Arguments: the map, a user's id, and `crash` to die mid-write.
import { backupEraser } from '../../src/engine/backup/eraser.js';
import { openJob } from '../../src/engine/run.js';
import { Site } from '../../src/engine/site.js';
import { loadMap } from '../../src/map/load.js';
import type { BackupStore } from '../../src/stores/backup/backup-store.js';

const [map, id, fault] = process.argv.slice(2);
const site = new Site(await loadMap(map));
const { objects } = await site.stores.get<BackupStore>('nightly');
const write = objects.write.bind(objects);

async function* dying(body) {
  for await (const chunk of body) {
    yield chunk.subarray(0, 100);
    process.kill(process.pid, 'SIGKILL');
  }
}
if (fault === 'crash') objects.write = (key, body, options) => write(key, dying(body), options);

const job = await openJob(site, { kind: 'person', key: [id], identifiers: { id: [id] } }, { waived: ['db'] });
await backupEraser.erase(job, 'nightly').catch((error) => console.log(JSON.stringify(error.problems)));
await site.close();
