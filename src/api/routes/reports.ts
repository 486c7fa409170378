import { Readable } from 'node:stream';
import { z } from 'zod';
import { Refusal } from '../../access/refusal.js';
import { withoutIdentifiers } from '../../operations/redact.js';
import { overviewOf } from '../../reports/overview.js';
import { UnprintableError } from '../../reports/pdf/unprintable.js';
import { periodReport, type ReportOptions, requestsCsv, summaryCsv } from '../../reports/period-report.js';
import { overviewSchema, periodReportSchema, subjectReportSchema } from '../../reports/shapes.js';
import { requestsAbout } from '../../reports/subject-requests.js';
import { checkSubject } from '../erasures/accept.js';
import { aboutRequest, aboutSubject } from '../erasures/targets.js';
import type { Gate } from '../gate.js';
import { type Route, route } from '../route.js';
import { idParams, reason, subjectFields } from '../schemas/common.js';

const access = { scope: 'reports:read', about: 'each' } as const;

const day = z.iso.date({ error: 'Write a date such as 2026-01-31' });
const period = z.strictObject({ from: day.describe('The first day, in UTC'), to: day.describe('The last day') });

const visibleTo = ({ rights }: Gate): ReportOptions => ({ visible: rights.requestFilter('reports:read') });

export const reportRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/reports/overview',
    name: 'getOverview',
    summary: 'See what needs a person, what is near its deadline, and each recent day',
    access,
    query: z.strictObject({ days: z.coerce.number().int().min(1).max(366).default(30) }),
    response: overviewSchema,
    handle: ({ api, gate, query }) => overviewOf(api.ledger, query.days, visibleTo(gate)),
  }),
  route({
    method: 'GET',
    path: '/v1/reports/period',
    name: 'getPeriodReport',
    summary: 'Count the requests received in a period, and what became of them',
    access,
    query: period,
    response: periodReportSchema,
    handle: ({ api, gate, query }) => periodReport(api.ledger, query, visibleTo(gate)),
  }),
  route({
    method: 'GET',
    path: '/v1/reports/period.csv',
    name: 'exportPeriodReport',
    summary: "Export a period's summary, or a row for each of its requests",
    access,
    query: period.extend({ view: z.enum(['summary', 'requests']).default('summary') }),
    produces: 'text/csv; charset=utf-8',
    async handle({ api: { ledger }, gate, query: { view, from, to }, reply }) {
      reply.header('content-disposition', `attachment; filename="efface-${view}-${from}-${to}.csv"`);
      if (view === 'requests') return Readable.from(requestsCsv(ledger, { from, to }, visibleTo(gate)));
      return summaryCsv(await periodReport(ledger, { from, to }, visibleTo(gate)));
    },
  }),
  route({
    method: 'POST',
    path: '/v1/reports/subject',
    name: 'findSubjectRequests',
    summary: "Find a person's open and completed requests, for a reason",
    // Guessing identifiers here would unmask a request, so it is guarded as a reveal is.
    access: { scope: 'erasures:reveal', about: aboutSubject, stepUp: true },
    body: z.strictObject({ ...subjectFields, reason }),
    response: subjectReportSchema,
    async handle({ api, gate, actor, body: { subject, identifiers, reason } }) {
      await api.site.use(async ({ map }) => checkSubject(map, subject, identifiers));
      const found = await requestsAbout(api.ledger, subject, identifiers, gate.rights.requestFilter('erasures:read'));
      const given = { kind: subject, identifiers: { all: Object.values(identifiers) } };
      const detail = { subject, reason: withoutIdentifiers(reason, given), found: found.map(({ id }) => id) };
      await api.ledger.audit.append({ event: 'looked_up', actor, detail });
      await api.access.watch.revealed(gate.principal);
      return { items: found.map(({ id, state, receivedAt }) => ({ id, state, receivedAt: receivedAt.toISOString() })) };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/erasures/:id/certificate.pdf',
    name: 'getCertificatePdf',
    summary: 'Read a certificate as a PDF, with the JWS attached',
    access: { scope: 'certificates:read', about: aboutRequest },
    params: idParams,
    query: z.strictObject({ revision: z.coerce.number().int().min(1).max(1_000_000).optional() }),
    produces: 'application/pdf',
    async handle({ api, params, query, reply }) {
      const jws = await api.ledger.certificates.get(params.id, query.revision);
      if (!jws) throw new Refusal(404, 'no_certificate', 'There is no such certificate. One is issued on completion.');
      // PDFKit takes a moment to load, which a server's start need not wait for.
      const { certificatePdf } = await import('../../reports/certificate-pdf.js');
      reply.header('content-disposition', 'attachment; filename="certificate.pdf"');
      return certificatePdf(jws).catch((error: unknown) => {
        throw error instanceof UnprintableError ? new Refusal(422, 'unprintable', error.message) : error;
      });
    },
  }),
];
