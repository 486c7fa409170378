import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { countOf } from '../count-of.js';
import { errorLabel, PassingError, problemsOf, UsageError } from '../errors.js';
import { type List, type ListOptions, readList } from '../lists/read-list.js';
import { type ListRequest, requestList } from '../lists/request-list.js';
import { suggestion } from '../suggestion.js';
import { isClosed } from '../workflows/messages.js';
import { actorOf } from './actor.js';
import { describePreview, describeResult, type ShownResult } from './describe-list.js';
import { EXIT } from './exit.js';
import { waitForRest } from './follow.js';
import { openMap } from './open-map.js';
import type { GlobalOptions } from './options.js';
import { note } from './output.js';
import { ProgressBar } from './progress-bar.js';
import { type Session, withSession } from './session.js';

export interface EraseListOptions extends Omit<ListOptions, 'columns'>, Omit<ListRequest, 'requestedBy'> {
  file: string;
  column?: ListOptions['columns'];
  yes?: boolean;
  wait?: boolean;
  by?: string;
  /** For a list it is the name of the batch. */
  idempotencyKey?: string;
}

export async function eraseList(
  options: EraseListOptions & GlobalOptions,
  kind: string,
  pairs: string[],
): Promise<void> {
  if (pairs.length > 0) throw new UsageError('Give either identifiers or --file, not both.');
  const map = await openMap(options.map);
  const { subjects } = map.site.latest.map;
  const identifiers = Object.hasOwn(subjects, kind) ? subjects[kind]?.identifiers : undefined;
  if (!identifiers) throw new UsageError(`The map has no such subject.${suggestion(kind, Object.keys(subjects))}`);
  const list = await readList(bytesOf(options.file), { kind, identifiers }, { ...options, columns: options.column });
  note(describePreview(list, !options.yes && process.stderr.isTTY === true));

  let results: ShownResult[] = [];
  if (list.counts.person === 0) {
    for await (const line of list.rows())
      if (line.kind === 'refused') results.push({ row: line.row, result: 'refused', problem: line.problem });
  } else if (options.yes || (await isAgreed(list))) {
    results = await withSession(options, (session) => send(session, list, options), { map });
  } else {
    note('Nothing was requested.');
    process.exitCode = EXIT.failure;
  }
  await conclude(options, results);
}

async function* bytesOf(file: string): AsyncGenerator<Uint8Array> {
  try {
    yield* file === '-' ? process.stdin : createReadStream(file);
  } catch (error) {
    throw new UsageError(`Cannot read ${file} (${errorLabel(error)}). Name a CSV or XLSX file.`);
  }
}

async function isAgreed({ counts, subject }: List): Promise<boolean> {
  process.stderr.write(`Request ${countOf(counts.person, `${subject} erasure`)}? [y/N] `);
  if (!process.stdin.readableEnded) {
    for await (const answer of createInterface({ input: process.stdin })) return /^\s*y(es)?\s*$/i.test(answer);
  }
  note('');
  throw new UsageError('No one answered, so nothing was requested. Add --yes to start without asking.');
}

/** The results name no one and are a few bytes a row, so they are kept until the bar has finished. */
async function send(session: Session, list: List, options: EraseListOptions): Promise<ShownResult[]> {
  const { grace, receivedAt, regulation, batch = options.idempotencyKey } = options;
  const terms = { grace, receivedAt, regulation, batch, requestedBy: actorOf(options) };
  const { person, repeat, refused } = list.counts;
  const results: ShownResult[] = [];
  const bar = new ProgressBar('Requesting', person + repeat + refused);
  try {
    for await (const result of requestList(session.operations, list, terms)) {
      results.push(result);
      bar.tick();
    }
  } catch (error) {
    if (error instanceof UsageError && results.every((result) => !('id' in result))) throw error;
    const cause = problemsOf(error)[0]?.message;
    const message = `Stopped after ${countOf(results.length, 'row')}. ${cause} Run the same command again: no one is requested twice.`;
    throw new PassingError({ code: 'list_interrupted', message });
  }
  if (options.wait || session.alone) await follow(session, results, new ProgressBar('Waiting', person), options);
  return results;
}

async function follow(
  session: Session,
  results: ShownResult[],
  bar: ProgressBar,
  { wait }: EraseListOptions,
): Promise<void> {
  await session.ensureWorker();
  for (const result of results) {
    if (!('id' in result)) continue;
    if (!isClosed(result.state ?? '')) {
      const { state, problems } = await (wait
        ? session.operations.client.wait(result.id)
        : waitForRest(session, result.id));
      Object.assign(result, { state, problems });
    }
    bar.tick();
  }
  if (session.alone && results.some(({ state }) => state && !isClosed(state))) {
    note('No worker stays up here. The open requests are kept, and go on while efface dev runs.');
  }
}

async function conclude({ json }: GlobalOptions, results: ShownResult[]): Promise<void> {
  const write = async (text: string): Promise<unknown> => process.stdout.write(text) || once(process.stdout, 'drain');
  const counts = { requested: 0, already_requested: 0, repeat: 0, refused: 0 };
  for (const { result } of results) counts[result] += 1;
  if (json) await write(`{\n  "counts": ${JSON.stringify(counts)},\n  "rows": [`);
  for (const [at, result] of results.entries()) {
    await write(json ? `${at > 0 ? ',' : ''}\n    ${JSON.stringify(result)}` : `${describeResult(result)}\n`);
  }
  if (json) await write('\n  ]\n}\n');
  if (results.length > 0) {
    note(
      `Requested: ${counts.requested}. Already requested: ${counts.already_requested}. Repeated: ${counts.repeat}. Refused: ${counts.refused}.`,
    );
  }
  if (counts.already_requested > 0)
    note('To erase them anew, as after a cancellation or a new sign-up, add --batch with a new name.');
  if (results.some(({ state }) => state === 'blocked')) process.exitCode = EXIT.blocked;
  else if (counts.refused > 0) process.exitCode = EXIT.failure;
}
