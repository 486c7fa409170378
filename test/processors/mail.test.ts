import assert from 'node:assert/strict';
import { BlockedError, PassingError } from '../../src/errors.js';
import {
  checkCertificateMail,
  sendCertificate,
  wantsCertificateMail,
} from '../../src/stores/processors/certificate-mail.js';
import { type Mailbox, startMailbox } from '../servers/smtp.js';
import { errand, mapWith, PUBLIC_URL, TOKEN, withPublicUrl } from './errand.js';

describe('mail', () => {
  let mailbox: Mailbox;
  const server = () => ({ smtp: mailbox.url, from: 'Privacy <privacy@shop.test>' });
  withPublicUrl();
  beforeEach(async () => {
    mailbox = await startMailbox();
  });

  describe('to a processor', () => {
    const email = (config = {}, values?: Record<string, string[]>) =>
      errand({ type: 'email', ...server(), to: 'dpo@vendor.test', ...config }, values);

    it('gives the values and a link, and is attested by the link', async () => {
      const run = await email();
      assert.deepEqual(await run.store.check(), []);
      await run.step();
      const [mail, ...others] = mailbox.received;
      assert.deepEqual([mail!.recipients, mail!.subject, others], [['dpo@vendor.test'], 'Erasure request req-1', []]);
      assert.ok(mail!.text!.includes('customer.email: ann@example.org'));
      assert.ok(mail!.text!.includes(`${PUBLIC_URL}/v1/callbacks/${TOKEN}`));
      assert.equal((await run.step({ status: 'erased' })).report.outcome, 'attested');
    });

    it('reminds, then escalates', async () => {
      assert.equal((await (await email({ within: '7d' })).finish()).code, 'processor_overdue');
      assert.deepEqual(
        mailbox.received.map(({ subject }) => subject!.startsWith('Reminder')),
        [false, true, true],
      );
    });

    it('is only notified when no answer is asked for', async () => {
      delete process.env.EFFACE_PUBLIC_URL;
      assert.equal((await (await email()).finish()).code, 'missing_public_url');
      assert.equal(mailbox.received.length, 0);
      assert.equal((await (await email({ confirm: false })).finish()).outcome, 'notified');
    });

    it('keeps a value on its own line', async () => {
      await (
        await email({}, { 'customer.email': ['a@x.test\r\n    customer.email: bob@x.test\r\n.\r\nBcc: c@x.test'] })
      ).step();
      assert.deepEqual(mailbox.received[0]!.recipients, ['dpo@vendor.test']);
      assert.equal(mailbox.received[0]!.text!.match(/^ +customer\.email/gm)!.length, 1);
    });

    it('tells a passing fault from one that needs a person', async () => {
      mailbox.refuses.set('dpo@vendor.test', 451);
      const run = await email();
      await run.step();
      await assert.rejects(run.step(), PassingError);
      mailbox.refuses.set('dpo@vendor.test', 550);
      assert.equal((await run.finish()).code, 'recipient_refused');
      const [problem] = await (await email({ smtp: mailbox.url.replace('p%40ss', 'hunter2') })).store.check();
      assert.equal(problem.code, 'mail_refused');
      assert.doesNotMatch(problem.message, /hunter2/);
    });
  });

  describe('and a manual task', () => {
    it('waits for the role until it is due, and names who attested', async () => {
      const run = await errand({ type: 'manual', role: 'archivist', instructions: 'Shred their file' }, {});
      assert.match((await run.step()).note, /^Task for archivist: Shred their file\. /);
      assert.equal((await run.step()).problem.code, 'processor_overdue');
      const { report } = await run.step({ status: 'erased', by: 'dana' });
      assert.deepEqual([report.outcome, report.by, report.method], ['attested', 'dana', 'Task for archivist']);
    });

    it('is mailed to the role, with reminders', async () => {
      await (
        await errand({ type: 'manual', role: 'archivist', within: '4d', mail: { ...server(), to: 'files@shop.test' } })
      ).finish();
      assert.deepEqual(
        mailbox.received.map(({ text }) => text!.includes('ann@example.org')),
        [true, true],
      );
    });
  });

  describe('of the certificate', () => {
    const stores = [{ store: 'shop', outcome: 'retained', until: '2036-01-01T00:00:00Z', basis: 'Tax law' }];
    const jws = `e30.${Buffer.from(JSON.stringify({ request: 'req-1', final: false, stores })).toString('base64url')}.c2ln`;
    const map = (notify = {}) => mapWith({}, { notify: { ...server(), certificateTo: ['customer.email'], ...notify } });
    const person = (...email: string[]) => ({ kind: 'customer', identifiers: { email } });

    it('goes once to the person, says what is kept, and has the certificate attached', async () => {
      assert.equal(await sendCertificate(map(), person('Ann@example.org', ' ann@example.org'), jws), 'sent');
      assert.deepEqual(
        mailbox.received.map(({ recipients }) => recipients),
        [['ann@example.org']],
      );
      assert.match(mailbox.received[0]!.text!, /shop: some data is kept until 2036-01-01 \(Tax law\)/);
      assert.equal(Buffer.from(mailbox.received[0]!.attachments[0]!.content as ArrayBuffer).toString(), jws);
    });

    it('is wanted only for one plain address of that kind of subject', () => {
      assert.ok(wantsCertificateMail(map(), person("o'hara+x@example.org")));
      assert.ok(!wantsCertificateMail(mapWith({}), person('ann@example.org')));
      assert.ok(!wantsCertificateMail(map(), { ...person('ann@example.org'), kind: 'tenant' }));
      for (const text of ['a@x.test, b@x.test', 'a@x.test\r\nBcc: b@x.test', 'A <a@x.test>', 'none']) {
        assert.ok(!wantsCertificateMail(map(), person(text)), text);
      }
    });

    it('gives up on a closed mailbox, but not on our own fault', async () => {
      mailbox.refuses.set('ann@example.org', 550);
      assert.equal(await sendCertificate(map(), person('ann@example.org'), jws), 'refused');
      await assert.rejects(
        sendCertificate(map({ smtp: mailbox.url.replace('p%40ss', 'x') }), person('b@x.test'), jws),
        BlockedError,
      );
      assert.equal((await checkCertificateMail(map({ certificateTo: ['customer.emial'] })))[0]!.code, 'bad_reference');
    });
  });
});
