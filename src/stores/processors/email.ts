import { BlockedError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import type { Correction, RemoteAnswer, RemoteReport, RemoteTask } from '../remote.js';
import { callbackUrl, checkPublicUrl, missingPublicUrl } from './callback-url.js';
import type { EmailConfig } from './config.js';
import { checkMailServer, sendMail } from './mail.js';
import { type Attempt, Processor, type Result } from './processor.js';
import { confirmAt, correctionLetter, requestLetter } from './request-letter.js';
import { type Notices, noticesSchema, tellAndRemind } from './schedule.js';
import { describeSent } from './sent-values.js';

export class EmailProcessor extends Processor<EmailConfig, Notices> {
  protected readonly method = 'Email';
  protected readonly progressSchema = noticesSchema;

  constructor(name: string, config: EmailConfig) {
    super(name, config, config.within);
  }

  override get longestMs(): number | undefined {
    return this.config.confirm ? super.longestMs : undefined;
  }

  async check(): Promise<Problem[]> {
    return [
      ...(this.config.confirm ? checkPublicUrl(this.name) : []),
      ...(await checkMailServer(this.config, this.name)),
    ];
  }

  async plan(values: RemoteTask['values']): Promise<string[]> {
    const { send, confirm, within } = this.config;
    return [`Email it ${describeSent(send, values)}`, ...(confirm ? [`Wait up to ${within} for it to confirm`] : [])];
  }

  async correct(correction: Correction): Promise<boolean> {
    if (!this.config.corrections) return false;
    await sendMail(this.config, correctionLetter(correction, this.config), this.name);
    return true;
  }

  protected attempt(attempt: Attempt<Notices>): Promise<Result> {
    return tellAndRemind(attempt, {
      every: this.config.remindEvery,
      note: `Waiting for ${this.name} to confirm, by the link that was emailed.`,
      tell: (earlier) => this.write(attempt, earlier),
    });
  }

  protected override attested(answer: RemoteAnswer): RemoteReport {
    return answer.by
      ? super.attested(answer)
      : this.report('attested', 'It confirmed by the link that was emailed to it');
  }

  private async write({ task, due }: Attempt<Notices>, earlier: number): Promise<RemoteReport | undefined> {
    const { to, send, instructions, confirm } = this.config;
    const link = confirm ? callbackUrl(task.token) : undefined;
    if (confirm && !link) throw new BlockedError(missingPublicUrl(this.name));
    const letter = requestLetter(task, { to, send, instructions, due, earlier, closing: link && confirmAt(link) });
    await sendMail(this.config, letter, this.name);
    return confirm ? undefined : this.report('notified', 'Our mail server took the message; no answer was asked for');
  }
}
