import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Client } from '@temporalio/client';
import proto from '@temporalio/proto';
import { PROJECT } from '../support/shared.js';

const { version } = JSON.parse(readFileSync(join(PROJECT, 'package.json'), 'utf8'));
const FOLDER = join(PROJECT, 'test/fixtures/histories', version);

/** Plays a story, and saves the history of the workflow that it names. One that exists is never written again. */
export function saveHistory(name: string, temporal: () => Client, story: () => Promise<string>) {
  it(`${version}: ${name}`, async function () {
    const file = join(FOLDER, `${name}.json`);
    if (existsSync(file)) this.skip();
    const workflowId = await story();
    const history = proto.temporal.api.history.v1.History.create(
      await temporal().workflow.getHandle(workflowId).fetchHistory(),
    );
    // These name the machine that recorded it, and replay reads neither.
    const plain = (key: string, value: unknown) =>
      key === 'stackTrace' ? undefined : key === 'identity' ? 'worker' : value;
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(file, `${JSON.stringify({ workflowId, history }, plain).replaceAll(`@${hostname()}`, '')}\n`);
  });
}
