import assert from 'node:assert/strict';
import { freePort } from '../../src/dev/free-port.js';
import { Ledger } from '../../src/ledger/ledger.js';
import { parseMasterKey } from '../../src/ledger/master-key.js';
import { Operations } from '../../src/operations/operations.js';
import { startApi } from '../support/api.js';
import { eventually } from '../support/eventually.js';
import { relay } from '../support/relay.js';
import { openShop } from '../workflow/shop.js';

describe('the API during an outage', () => {
  it('says 503 and admits no one while the ledger is down, and goes on afterwards', async function () {
    const shop = await openShop(this, { worker: false });
    const port = await freePort();
    let link = await relay(port, shop.ledgerUrl);
    const url = Object.assign(new URL(shop.ledgerUrl), { port: String(port) }).href;
    const ledger = await Ledger.open({ url, masterKey: parseMasterKey(shop.variables.EFFACE_MASTER_KEY) });
    const api = await startApi({ operations: new Operations(shop.client, ledger, () => shop.site) });
    const service = await api.token('requester');
    const send = () =>
      service.post('/v1/erasures', { subject: 'user', identifiers: { id: 1 } }, { 'idempotency-key': 'k' });

    link.close();
    const [health, refused] = [await api.anonymous.get('/health'), await send()];
    assert.deepEqual([health.status, health.body], [503, { status: 'unavailable', ledger: false, temporal: true }]);
    assert.deepEqual(
      [refused.status, refused.body.code, refused.headers.get('retry-after')],
      [503, 'unavailable', '5'],
    );

    link = await relay(port, shop.ledgerUrl);
    await eventually(async () => (await api.anonymous.get('/health')).status === 200);
    assert.equal((await send()).body.created, true);
    await api.stop();
    await Promise.all([ledger.close(), shop.stop()]);
    link.close();
  });
});
