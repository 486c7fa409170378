import { conformanceCases, type Fixture } from '../../src/conformance/index.js';
import { closeStubs, stub } from '../objects/stub.js';

interface Database {
  name: string;
  item: string;
  labels: { person: string };
}

const SERVICES = {
  'cloud-sql': {
    settings: { project: 'shop' },
    page: (all: Database[]) => ({ items: all.map(({ name, labels }) => ({ name, settings: { userLabels: labels } })) }),
    deleted: { body: { kind: 'sql#operation', status: 'DONE' } },
  },
  'azure-sql': {
    settings: { subscription: '0000', resourceGroup: 'shop', server: 'main' },
    page: (all: Database[]) => ({ value: all.map(({ name, labels }) => ({ name, tags: labels })) }),
    deleted: { status: 204 },
  },
};

for (const [type, { settings, page, deleted }] of Object.entries(SERVICES)) {
  async function fixture(): Promise<Fixture> {
    process.env.METADATA_SERVER_DETECTION = 'none';
    let all: Database[] = [];
    let made = 0;
    const { endpoint } = await stub(({ method, path }) => {
      if (method === 'GET') return { body: page(path.endsWith('restorableDroppedDatabases') ? [] : all) };
      all = all.filter(({ name }) => !path.endsWith(`/${name}`));
      return deleted;
    });
    const forbidden = await stub(() => ({ status: 403, body: { error: { message: 'Forbidden' } } }));
    const store = { type, ...settings, endpoint, tags: { person: '{person.id}' }, pollEvery: '1ms' };
    return {
      store,
      faulty: { 'no rights': { ...store, endpoint: forbidden.endpoint } },
      async put(person, items) {
        all.push(...items.map((item) => ({ name: `db-${made++}`, item, labels: { person } })));
      },
      read: async (person) => all.flatMap(({ item, labels }) => (labels.person === person ? item : [])),
      answer: async () => undefined,
      close: async () => closeStubs(),
    };
  }

  describe(`${type} conformance, against a stub`, () => {
    for (const { topic, title, run } of conformanceCases(fixture)) it(`${topic}: ${title}`, run);
  });
}
