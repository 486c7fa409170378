import assert from 'node:assert/strict';
import { parseMap } from '../../src/map/load.js';
import { OpenStores } from '../../src/stores/open-stores.js';
import type { RemoteAnswer, RemoteStore, RemoteTask } from '../../src/stores/remote.js';

export const DAY = 86_400_000;
export const START = new Date('2027-03-01T00:00:00Z');
export const TOKEN = 'cmVx.dmVuZG9y.bWFj';
export const PUBLIC_URL = 'http://127.0.0.1:1/efface';
export const SECRET = `whsec_${Buffer.alloc(32, 7).toString('base64')}`;

export function mapWith(stores: object, rest: object = {}) {
  const map = {
    version: 1,
    subjects: {
      customer: { store: 'shop', table: 'customer', identifiers: { id: 'id', email: 'email', phone: 'phone' } },
    },
    stores: { shop: { type: 'sqlite', url: 'sqlite:unused.db', tables: { customer: { erase: 'delete' } } }, ...stores },
    ...rest,
  };
  return parseMap(JSON.stringify(map), 'efface.yml', {});
}

/** Sets EFFACE_PUBLIC_URL for each test of the suite. */
export function withPublicUrl(url = PUBLIC_URL) {
  const own = process.env.EFFACE_PUBLIC_URL;
  beforeEach(() => {
    process.env.EFFACE_PUBLIC_URL = url;
  });
  after(() => {
    if (own === undefined) delete process.env.EFFACE_PUBLIC_URL;
    else process.env.EFFACE_PUBLIC_URL = own;
  });
}

/** Plays the workflow's part for one processor: it keeps the state, and moves the clock to the end of each wait. */
export async function errand(config: object, values: RemoteTask['values'] = { 'customer.email': ['ann@example.org'] }) {
  const store = await new OpenStores(mapWith({ vendor: { send: Object.keys(values), ...config } })).get<RemoteStore>(
    'vendor',
  );
  const task: RemoteTask = {
    request: 'req-1',
    subject: 'customer',
    values,
    regulation: 'gdpr',
    receivedAt: START,
    deadline: new Date('2027-06-01T00:00:00Z'),
    now: START,
    token: TOKEN,
  };
  const self = {
    store: store as any,
    task,
    waits: 0,
    day: () => (task.now.getTime() - START.getTime()) / DAY,
    async step(answer?: RemoteAnswer): Promise<any> {
      const step = await store.advance({ ...structuredClone(task), answer });
      if ('state' in step) task.state = JSON.parse(JSON.stringify(step.state));
      const { state, ...shown } = step as any;
      for (const value of Object.values(values)
        .flat()
        .filter((each) => each.length > 4)) {
        assert.ok(!JSON.stringify(shown).includes(value), `A value is shown in ${JSON.stringify(shown)}`);
      }
      if (step.kind === 'wait') {
        self.waits += 1;
        task.now = step.until;
      }
      return step;
    },
    /** Steps until it is done or blocked, and gives the report or the problem. */
    async finish(): Promise<any> {
      for (;;) {
        const step = await self.step();
        if (step.kind !== 'wait') return step.report ?? step.problem;
        assert.ok(self.waits < 200, 'It waits without end');
      }
    },
  };
  return self;
}
