import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import PostalMime, { type Email } from 'postal-mime';
import { SMTPServer } from 'smtp-server';

export type Mailbox = Awaited<ReturnType<typeof startMailbox>>;

/** A real SMTP server that keeps what it is sent. Add a reply code to `refuses` to have it turn a recipient away. */
export async function startMailbox() {
  const received: (Email & { recipients: string[] })[] = [];
  const refuses = new Map<string, number>();
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    onAuth: ({ password }, _, done) => (password === 'p@ss' ? done(null, { user: 'efface' }) : done(new Error('No'))),
    onRcptTo({ address }, _, done) {
      const responseCode = refuses.get(address);
      done(responseCode ? Object.assign(new Error(`No mail for ${address}`), { responseCode }) : undefined);
    },
    async onData(stream, { envelope }, done) {
      const mail = await PostalMime.parse(Buffer.concat(await stream.toArray()));
      received.push({ ...mail, recipients: envelope.rcptTo.map(({ address }) => address) });
      done();
    },
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { url: `smtp://efface:p%40ss@127.0.0.1:${(server.server.address() as AddressInfo).port}`, received, refuses };
}
