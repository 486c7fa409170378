import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import proto from '@temporalio/proto';
import { Worker } from '@temporalio/worker';
import { installRuntime } from '../../src/temporal-setup.js';
import { workflowBundle } from '../support/efface.js';

const FOLDER = join(import.meta.dirname, '../fixtures/histories');

// Requests sleep for weeks, across deployments. If this fails, guard the change with `patched`; never record these again.
describe('histories recorded by earlier releases', () => {
  const recorded = readdirSync(FOLDER, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.json'))
    .map((name) => ({ name, ...JSON.parse(readFileSync(join(FOLDER, name), 'utf8')) }));

  async function faultsIn(saved) {
    const histories = saved.map(({ workflowId, history }) => ({
      workflowId,
      history: proto.temporal.api.history.v1.History.fromObject(history),
    }));
    installRuntime();
    const faults = [];
    for await (const { workflowId, error } of Worker.runReplayHistories(
      { workflowBundle: await workflowBundle() },
      histories,
    )) {
      if (error) faults.push(`${workflowId}: ${error.message}`);
    }
    return faults;
  }

  it('replay on the code as it is now', async () => {
    assert.ok(recorded.length >= 8);
    assert.deepEqual(await faultsIn(recorded), []);
  });

  it('would not replay had a step changed', async () => {
    const changed = JSON.stringify(recorded.find(({ name }) => name.endsWith('completed-after-grace.json'))).replace(
      '"name":"softDelete"',
      '"name":"other"',
    );
    assert.equal((await faultsIn([JSON.parse(changed)])).length, 1);
  });
});
