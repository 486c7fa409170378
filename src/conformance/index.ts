import { checking } from './checking.js';
import { erasing } from './erasing.js';
import type { Fixture } from './fixture.js';
import { neighbours } from './neighbours.js';
import { repeating } from './repeating.js';
import { resuming } from './resuming.js';
import { Trial } from './trial.js';
import { verifying } from './verifying.js';

// `efface/conformance`: what every store must do, as cases for any test runner.

export { type Fixture, ownedByPerson } from './fixture.js';

const TOPICS = { erasing, repeating, neighbours, resuming, verifying, checking };

export interface ConformanceCase {
  topic: keyof typeof TOPICS;
  title: string;
  /** Rejects when the store fails the case. */
  run(): Promise<void>;
}

/** `open` is called once for each case, and gives an empty store each time. */
export function conformanceCases(open: () => Fixture | Promise<Fixture>): ConformanceCase[] {
  return Object.entries(TOPICS).flatMap(([topic, cases]) =>
    cases.map(({ title, run }) => ({
      topic: topic as ConformanceCase['topic'],
      title,
      async run() {
        const fixture = await open();
        let trial: Trial | undefined;
        try {
          trial = new Trial(fixture);
          await run(trial);
        } finally {
          await trial?.close();
          await fixture.close?.();
        }
      },
    })),
  );
}
