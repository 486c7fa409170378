import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { conformanceCases } from '../../src/conformance/index.js';
import { tempFolder } from '../servers/kit.js';
import { pluginFixture } from './fixtures/services.js';

/** For each topic, methods that break a sound store in the way that the topic is about. */
const FLAWS = {
  erasing: 'async *scan() {}',
  neighbours: `async remove(items) {
    for await (const keys of sound.scan())
      await sound.remove(keys.filter((key) => items.some((item) => key.startsWith(item.key.split(':')[0]))).map((key) => ({ key })));
  }`,
  verifying: 'async *scan() { if (!this.scanned) yield* sound.scan(); this.scanned = true; }',
  checking: 'check: async () => []',
};

describe('the conformance suite', () => {
  for (const [topic, flaw] of Object.entries(FLAWS)) {
    it(`fails a store with a flaw in ${topic}`, async () => {
      const module = join(tempFolder('flawed'), 'store.mjs');
      const original = pathToFileURL(String(pluginFixture().store.module)).href;
      writeFileSync(
        module,
        `import open from '${original}';
        export default (config, context) => { const sound = open(config, context); return { ...sound, ${flaw} }; };`,
      );
      const cases = conformanceCases(() => {
        const fixture = pluginFixture();
        return {
          ...fixture,
          store: { ...fixture.store, module },
          faulty: { gone: { ...fixture.faulty['no such shelf'], module } },
        };
      });
      const outcomes = await Promise.allSettled(cases.filter((each) => each.topic === topic).map(({ run }) => run()));
      const reasons = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason.name] : []));
      assert.deepEqual([...new Set(reasons)], ['AssertionError']);
    });
  }
});
