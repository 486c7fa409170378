import { BlockedError, PassingError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { MailServer } from './mail-config.js';

export interface Letter {
  to: string | string[];
  subject: string;
  text: string;
  attachments?: { filename: string; content: string; contentType: string }[];
}

const TIMEOUT_MS = 30_000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

async function connect({ smtp }: MailServer) {
  const { createTransport } = await import('nodemailer');
  const url = new URL(smtp);
  // Our mail names people, so it leaves this machine in the clear only where the URL says so.
  const mayBePlain = LOOPBACK.test(url.hostname) || url.searchParams.get('requireTLS') === 'false';
  return createTransport({
    url: smtp,
    requireTLS: !mayBePlain,
    connectionTimeout: TIMEOUT_MS,
    greetingTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
    disableFileAccess: true,
    disableUrlAccess: true,
  });
}

/** Returns once the mail server has taken it for at least one recipient. */
export async function sendMail(server: MailServer, letter: Letter, store?: string): Promise<void> {
  const transport = await connect(server);
  try {
    const headers = { 'Auto-Submitted': 'auto-generated' };
    await transport.sendMail({ ...letter, from: server.from, replyTo: server.replyTo, headers });
  } catch (error) {
    throw faultOf(error, store);
  } finally {
    transport.close();
  }
}

/** Connects and signs in, and sends nothing. */
export async function checkMailServer(server: MailServer, store?: string): Promise<Problem[]> {
  const transport = await connect(server);
  try {
    await transport.verify();
    return [];
  } catch (error) {
    const fault = faultOf(error, store);
    return fault instanceof BlockedError ? fault.problems : [fault.problem];
  } finally {
    transport.close();
  }
}

/** A server's own words quote addresses, so only its codes are kept. */
function faultOf(error: unknown, store?: string): BlockedError | PassingError {
  const { code, responseCode, command } = error as { code?: string; responseCode?: number; command?: string };
  const codes = [code, responseCode].filter((part) => /^\w{1,20}$/.test(String(part ?? ''))).join(' ');
  const blocked = (code: string, message: string): BlockedError => new BlockedError({ code, store, message });
  const permanent = responseCode !== undefined && responseCode >= 500;
  if (permanent && command === 'RCPT TO') {
    return blocked('recipient_refused', `The mail server refused the recipient (${codes}). Correct to, then retry.`);
  }
  if (permanent && command === 'STARTTLS') {
    return blocked('mail_refused', 'The mail server offers no TLS. Turn it on, or end smtp with ?requireTLS=false.');
  }
  if (permanent) {
    return blocked('mail_refused', `The mail server refused us (${codes}). Correct smtp or from, then retry.`);
  }
  const message = `The mail server did not take the message (${codes}). See that it is up, and that smtp is right.`;
  return new PassingError({ code: 'unreachable', store, message });
}
