import { conformanceCases } from '../../src/conformance/index.js';
import { everyStore } from './fixtures/index.js';

for (const [name, prepare] of Object.entries(everyStore)) {
  describe(`conformance of ${name}`, () => {
    let open;
    before(async function () {
      open = await prepare(this);
    });

    for (const { topic, title, run } of conformanceCases(() => open())) it(`${topic}: ${title}`, run);
  });
}
