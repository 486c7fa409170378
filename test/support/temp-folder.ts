import { chmodSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders: string[] = [];

process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

/** An empty folder that is removed when the run ends. Servers that run as another user can enter it. */
export function tempFolder(label = 'test'): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), `efface-${label}-`)));
  chmodSync(folder, 0o755);
  folders.push(folder);
  return folder;
}
