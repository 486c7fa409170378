import { Readable } from 'node:stream';
import type { z } from 'zod';
import { badField } from '../../access/refusal.js';
import { UsageError } from '../../errors.js';
import { LIST_LIMITS } from '../../lists/limits.js';
import { type List, readList } from '../../lists/read-list.js';
import { type ListRequest, requestList } from '../../lists/request-list.js';
import { suggestion } from '../../suggestion.js';
import type { Api } from '../api.js';
import { checkTerms } from '../erasures/accept.js';
import { mask } from '../erasures/identifiers.js';
import { errorBodyOf } from '../errors.js';
import { type Route, route } from '../route.js';
import {
  type ListLine,
  type ListPreview,
  listLineSchema,
  listPreviewSchema,
  listQuery,
  listRequestQuery,
} from '../schemas/lists.js';

const MOST_REFUSALS = 1000;

const upload = {
  types: ['text/csv', 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet', 'application/octet-stream'],
  mostBytes: LIST_LIMITS.fileBytes,
};

const about = ({ query }: { query: { subject: string } }) => ({ subject: query.subject });

async function read(api: Api, bytes: Buffer, query: z.output<typeof listQuery>, contentType = ''): Promise<List> {
  if (/^multipart\//i.test(contentType)) throw badField('file', 'Send the file itself as the body, and not a form.');
  const { subject: kind, encoding, sheet, column } = query;
  const subjects = await api.site.use(async ({ map }) => map.subjects);
  const identifiers = Object.hasOwn(subjects, kind) ? subjects[kind]?.identifiers : undefined;
  if (!identifiers) throw badField('subject', `The map has no such subject.${suggestion(kind, Object.keys(subjects))}`);
  const columns = column && Object.fromEntries(column.map((pair) => pair.split(/=(.*)/s, 2)));
  return readList(bytes, { kind, identifiers }, { encoding, sheet, columns }).catch((error) => {
    throw error instanceof UsageError ? badField('file', error.message, 'bad_list') : error;
  });
}

async function preview(list: List): Promise<ListPreview> {
  const refusals: ListPreview['refusals'] = [];
  const wanted = Math.min(list.counts.refused, MOST_REFUSALS);
  for await (const line of wanted > 0 ? list.rows() : []) {
    if (line.kind === 'refused' && refusals.push(line) === wanted) break;
  }
  const people = list.people.map(({ row, identifiers }) => ({
    row,
    identifiers: Object.fromEntries(Object.entries(identifiers).map(([name, value]) => [name, mask(value)])),
  }));
  return { ...list, people, refusals };
}

/** The status has gone by the time a fault is met, so the last line says how it ended. */
async function* lines(api: Api, list: List, terms: ListRequest): AsyncGenerator<string> {
  const text = (line: ListLine): string => `${JSON.stringify(line)}\n`;
  let rows = 0;
  try {
    for await (const result of requestList(api.operations, list, terms)) {
      rows++;
      yield text(result);
    }
    yield text({ result: 'done', rows });
  } catch (error) {
    yield text({ result: 'stopped', rows, error: errorBodyOf(error) });
  }
}

export const listRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/lists/preview',
    name: 'previewList',
    summary: 'Read a CSV or XLSX list, and request nothing',
    access: { scope: 'erasures:bulk', about },
    query: listQuery,
    upload,
    response: listPreviewSchema,
    handle: async ({ api, bytes, query, request }) =>
      preview(await read(api, bytes, query, request.headers['content-type'])),
  }),
  route({
    method: 'POST',
    path: '/v1/lists',
    name: 'requestList',
    summary: 'Request an erasure for each row. The reply is a line of JSON for each, as it goes',
    access: { scope: 'erasures:bulk', about, stepUp: true },
    query: listRequestQuery,
    upload,
    status: 202,
    produces: 'application/x-ndjson',
    describes: listLineSchema,
    async handle({ api, gate, actor, bytes, query, request }) {
      await checkTerms(api, gate, query);
      const list = await read(api, bytes, query, request.headers['content-type']);
      const { subject, grace, receivedAt, regulation, batch } = query;
      await api.ledger.audit.append({ event: 'list_received', actor, detail: { subject, ...list.counts } });
      await api.access.watch.requested(gate.principal, list.counts.person);
      return Readable.from(lines(api, list, { grace, receivedAt, regulation, batch, requestedBy: actor }));
    },
  }),
];
