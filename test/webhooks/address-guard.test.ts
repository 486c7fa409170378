import assert from 'node:assert/strict';
import { judgeUrl, type Reach, reachFromEnvironment } from '../../src/webhooks/address-guard.js';
import { post } from '../../src/webhooks/post.js';
import { stub } from '../processors/stub.js';

// `judgeUrl` opens no socket. Every call of `post` here can lead only to a server of this test, on loopback.

const resolving = (addresses: string[], allowed: string[] = []): Reach => ({ allowed, resolve: async () => addresses });
const PUBLIC = '93.184.215.14';

describe('the address guard', () => {
  it('refuses a name with any address that is not public', async () => {
    const addresses = [
      ...['127.0.0.1', '0.0.0.0', '10.0.0.1', '172.16.0.1', '192.168.1.1', '169.254.0.1', '100.64.0.1', '198.18.0.1'],
      ...['224.0.0.1', '255.255.255.255', '::', '::1', 'fe80::1', 'fd00::1', 'ff02::1', 'fec0::1'],
      ...['::ffff:10.0.0.1', '::a00:1', '64:ff9b::a00:1', '2002:a00:1::', '2001::a00:1', 'no address'],
    ];
    for (const address of addresses)
      assert.deepEqual(
        await judgeUrl('https://hooks.test/', resolving([PUBLIC, address])),
        { fault: 'private_address' },
        address,
      );
    for (const address of [PUBLIC, '2606:2800:21f::1'])
      assert.deepEqual(await judgeUrl('https://hooks.test/', resolving([address])), { addresses: [address] });
  });

  it('reads every spelling of an address, without asking the resolver', async () => {
    for (const host of [
      '127.1',
      '0x7f000001',
      '2130706433',
      '0177.0.0.1',
      '127.0.0.1.',
      '[::1]',
      '[::ffff:127.0.0.1]',
      '①②⑦.0.0.1',
    ])
      assert.deepEqual(await judgeUrl(`https://${host}/`, resolving([PUBLIC])), { fault: 'private_address' }, host);
  });

  it('takes only https, with no password, unless the operator has allowed the address', async () => {
    for (const url of ['ftp://hooks.test/', 'file:///x', 'https://me:secret@hooks.test/', 'hooks.test'])
      assert.deepEqual(await judgeUrl(url, resolving([PUBLIC])), { fault: 'bad_url' });
    assert.deepEqual(await judgeUrl('http://hooks.test/', resolving([PUBLIC])), { fault: 'not_https' });
    assert.deepEqual(await judgeUrl('http://hooks.test/', resolving(['10.1.2.3'], ['10.1.0.0/16'])), {
      addresses: ['10.1.2.3'],
    });
    assert.deepEqual(await judgeUrl('http://hooks.test/', resolving(['10.2.2.3'], ['10.1.0.0/16'])), {
      fault: 'private_address',
    });
    assert.throws(() => reachFromEnvironment({ EFFACE_WEBHOOK_ALLOW: 'yes' }), /must list addresses/);
  });

  it('refuses before it connects, connects only to what it judged, and follows no redirect', async () => {
    const behind = await stub();
    const front = await stub(() => ({ status: 307, headers: { location: behind.url } }));
    const message = { url: front.url.replace('127.0.0.1', 'hooks.test'), headers: {}, body: '{}' };
    assert.deepEqual(await post(message, resolving(['127.0.0.1'])), { fault: 'private_address' });
    assert.equal(front.seen.length, 0);

    const asked: string[] = [];
    const resolve = async (host: string) => (asked.push(host) === 1 ? ['127.0.0.1'] : []);
    assert.equal((await post(message, { allowed: ['127.0.0.1'], resolve })).status, 307);
    assert.deepEqual([asked, front.seen.length, behind.seen.length], [['hooks.test'], 1, 0]);
    await Promise.all([front.close(), behind.close()]);
  });
});
