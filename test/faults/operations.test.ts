import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { freePort } from '../servers/kit.js';
import { spawnEfface } from '../support/cli.js';
import { eventually } from '../support/eventually.js';
import { relay } from '../support/relay.js';
import { openShop, type Shop } from '../workflow/shop.js';

describe('a worker in production', () => {
  let shop: Shop;
  after(() => shop?.stop());

  it('reports its health, metrics and traces, with no personal data, and stops cleanly', async function () {
    shop = await openShop(this, { worker: false });
    const spans = [];
    const collector = createServer(async (request, response) => {
      spans.push(
        ...((await json(request)) as any).resourceSpans.flatMap(({ scopeSpans }) =>
          scopeSpans.flatMap((scope) => scope.spans),
        ),
      );
      response.end('{}');
    }).listen(0, '127.0.0.1');
    await once(collector.unref(), 'listening');
    const [port, ledgerPort] = [await freePort(), await freePort()];
    let toLedger = await relay(ledgerPort, shop.ledgerUrl);
    const env = {
      ...shop.variables,
      EFFACE_LEDGER_URL: Object.assign(new URL(shop.ledgerUrl), { port: ledgerPort }).href,
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(collector.address() as any).port}`,
    };
    const worker = spawnEfface(['worker', '--port', String(port)], { cwd: shop.folder, env });
    await worker.shows(/Ready/);
    const get = (path: string) => fetch(`http://127.0.0.1:${port}${path}`);

    const [ann, bob] = [await shop.addUser(), await shop.addUser()];
    await shop.operations.hold('user', { email: bob.email }, { by: 'counsel', reason: 'Case 1' });
    const held = await shop.request({ email: bob.email }, { receivedAt: '2020-01-01' });
    const database = await shop.watch();
    const { id } = await shop.erase('user', { email: ann.email });
    await shop.until(held, 'held');
    await database.onlyErased(ann.id);
    const metrics = await eventually(async () => {
      const text = await (await get('/metrics')).text();
      for (const line of [
        'requests{state="completed"} 1',
        'requests{state="held"} 1',
        'requests_overdue{state="held"} 1',
        'request_nearest_deadline_seconds{state="held"} -',
        'store_seconds_count{store="db",result="done"} 1',
      ]) {
        assert.ok(text.includes(`\nefface_${line}`), line);
      }
      return text;
    });

    await eventually(async () => (await get('/ready')).ok);
    toLedger.close();
    const unready = await get('/ready');
    assert.deepEqual(
      [unready.status, ((await unready.json()) as any).ledger, (await get('/health')).status],
      [503, false, 200],
    );
    toLedger = await relay(ledgerPort, shop.ledgerUrl);
    await eventually(async () => (await get('/ready')).ok);

    assert.equal((await worker.stop('SIGTERM')).code, 0);
    toLedger.close();
    const own = spans.filter(({ attributes }) => attributes.some(({ value }) => value.stringValue === id));
    assert.equal(new Set(own.map(({ traceId }) => traceId)).size, 1);
    for (const step of ['receive', 'select', 'erase', 'verify', 'certify'])
      assert.ok(
        own.some(({ name }) => name === step),
        step,
      );
    assert.doesNotMatch(metrics + JSON.stringify(spans), /example\.com|Person Number/);
  });
});
