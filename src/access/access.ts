import type { Ledger } from '../ledger/ledger.js';
import { Counters } from './counters.js';
import { Invitations } from './invitations.js';
import { Jwts } from './jwts.js';
import { LocalAccounts } from './local-accounts.js';
import { Oidc } from './oidc.js';
import { People } from './people.js';
import { type AccessReview, reviewAccess } from './review.js';
import { SecondFactor } from './second-factor.js';
import { Sessions } from './sessions.js';
import type { AccessSettings } from './settings.js';
import { Tokens } from './tokens.js';
import { type Alarm, Watch } from './watch.js';

/** Who may come in, and the record of who did. */
export class Access {
  readonly people: People;
  readonly invitations: Invitations;
  readonly localAccounts: LocalAccounts;
  readonly oidc?: Oidc;
  readonly sessions: Sessions;
  readonly secondFactor: SecondFactor;
  readonly tokens: Tokens;
  readonly jwts: Jwts;
  readonly watch: Watch;

  constructor(
    ledger: Ledger,
    readonly settings: AccessSettings,
    alarm: Alarm = async () => {},
  ) {
    const counters = new Counters(ledger);
    this.people = new People(ledger);
    this.invitations = new Invitations(ledger, this.people);
    this.localAccounts = new LocalAccounts(ledger, this.people, counters);
    this.oidc = settings.oidc && new Oidc(ledger, this.people, settings.oidc);
    this.sessions = new Sessions(ledger, this.people, settings.sessions);
    this.secondFactor = new SecondFactor(ledger, this.people, counters);
    this.tokens = new Tokens(ledger, this.people);
    this.jwts = new Jwts(ledger, this.people, settings.jwt);
    this.watch = new Watch(ledger, counters, settings.alerts, alarm);
  }

  async review(): Promise<AccessReview> {
    const [people, tokens] = await Promise.all([this.people.list(), this.tokens.list()]);
    return reviewAccess(people.items, tokens.items, this.settings);
  }
}
