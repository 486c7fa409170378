import { randomUUID } from 'node:crypto';
import { actOnConsent, consentHistory } from '../../rights/consent/consents.js';
import { actorOf } from '../actor.js';
import { EXIT } from '../exit.js';
import { waitForRest } from '../follow.js';
import { parseIdentifiers } from '../identifiers.js';
import type { GlobalOptions } from '../options.js';
import { printResult, table } from '../output.js';
import { withSession } from '../session.js';

export interface ConsentOptions extends GlobalOptions {
  purpose: string;
  wording?: string;
  by?: string;
}

const WORDS = { given: 'given', outdated: 'given to another version', withdrawn: 'withdrawn', none: 'never given' };

export function act(verb: 'record' | 'check' | 'withdraw', options: ConsentOptions, subject: string, pairs: string[]) {
  const { purpose, wording: version } = options;
  const call = { subject, identifiers: parseIdentifiers(pairs), purpose, version, by: actorOf(options) };
  return withSession(options, async (session) => {
    const { ledger, client } = session.operations;
    const standing = await (await session.operations.site()).use((site) =>
      actOnConsent({ site, ledger, client }, verb, call, `consent-${randomUUID()}`),
    );
    if (verb === 'withdraw' && standing.request && session.alone) {
      await session.ensureWorker();
      await waitForRest(session, standing.request);
    }
    printResult(options, standing, ({ state, version, request }) =>
      [`${purpose}: ${WORDS[state]}`, version && ` (version ${version})`, request && `\nSee: efface status ${request}`]
        .filter(Boolean)
        .join(''),
    );
    if (verb === 'check' && !standing.granted) process.exitCode = EXIT.failure;
  });
}

export function history(options: GlobalOptions & { purpose?: string }, subject: string, pairs: string[]) {
  const asked = { subject, identifiers: parseIdentifiers(pairs), purpose: options.purpose, by: '' };
  return withSession(options, async ({ operations, ledger }) => {
    const events = await (await operations.site()).use((site) => consentHistory(site, ledger, asked));
    const rows = events.map(({ at, purpose, version, action, by }) => [at, purpose, version, action, by]);
    printResult(options, { events }, () =>
      rows.length === 0 ? 'No consent is recorded.' : table([['WHEN', 'PURPOSE', 'VERSION', 'WHAT', 'BY'], ...rows]),
    );
  });
}
