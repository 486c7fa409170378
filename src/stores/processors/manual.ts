import type { Problem } from '../../problem.js';
import type { RemoteAnswer, RemoteReport } from '../remote.js';
import { callbackUrl } from './callback-url.js';
import type { ManualConfig } from './config.js';
import { checkMailServer, sendMail } from './mail.js';
import { type Attempt, Processor, type Result } from './processor.js';
import { confirmAt, requestLetter } from './request-letter.js';
import { type Notices, noticesSchema, tellAndRemind } from './schedule.js';

/** A task for whoever has a role. It shows in the request's status, and is mailed where the map says to whom. */
export class ManualProcessor extends Processor<ManualConfig, Notices> {
  protected readonly method: string;
  protected readonly progressSchema = noticesSchema;

  constructor(name: string, config: ManualConfig) {
    super(name, config, config.within);
    this.method = `Task for ${config.role}`;
  }

  async check(): Promise<Problem[]> {
    return this.config.mail ? checkMailServer(this.config.mail, this.name) : [];
  }

  async plan(): Promise<string[]> {
    return [this.wording(), `Wait up to ${this.config.within} for them to attest`];
  }

  protected async attempt(attempt: Attempt<Notices>): Promise<Result> {
    const { mail, send, instructions, remindEvery } = this.config;
    const { task, due } = attempt;
    const command = `efface attest ${task.request} ${this.name}`;
    const whom = send.length > 0 ? ` To see for whom: efface task ${task.request} ${this.name}.` : '';
    const note = `${this.wording()}${whom} When it is done: ${command}.`;
    if (!mail) return { until: due, note };
    const link = callbackUrl(task.token);
    const closing = link ? confirmAt(link) : `When it is done, run:\n\n    ${command}`;
    const tell = async (earlier: number): Promise<undefined> => {
      await sendMail(mail, requestLetter(task, { to: mail.to, send, instructions, due, earlier, closing }), this.name);
    };
    return tellAndRemind(attempt, { every: remindEvery, note, tell });
  }

  protected override attested(answer: RemoteAnswer): RemoteReport {
    if (answer.by) return super.attested(answer);
    return { ...this.report('attested', 'Confirmed by the link that was emailed to the role'), by: this.config.role };
  }

  private wording(): string {
    const { role, instructions = `erase them from ${this.name}` } = this.config;
    return `Task for ${role}: ${instructions.trim().replace(/(?<![.!?])$/, '.')}`;
  }
}
