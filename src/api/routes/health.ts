import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { openRoute, type Route } from '../route.js';

const PATIENCE_MS = 5000;

function answers(question: PromiseLike<unknown>): Promise<boolean> {
  const answered = Promise.resolve(question).then(
    () => true,
    () => false,
  );
  return Promise.race([answered, sleep(PATIENCE_MS, false, { ref: false })]);
}

export const healthRoutes: Route[] = [
  openRoute({
    method: 'GET',
    path: '/health',
    name: 'getHealth',
    summary: 'Whether the ledger and Temporal answer: 200, or else 503',
    access: { open: 'It tells only what is up.' },
    response: z.object({ status: z.enum(['ok', 'unavailable']), ledger: z.boolean(), temporal: z.boolean() }),
    async handle({ api, reply }) {
      const client = api.operations.client.temporal;
      const [ledger, temporal] = await Promise.all([
        answers(api.ledger.prisma.$queryRaw`SELECT 1`),
        answers(client.withDeadline(Date.now() + PATIENCE_MS, () => client.workflowService.getSystemInfo({}))),
      ]);
      reply.code(ledger && temporal ? 200 : 503);
      return { status: ledger && temporal ? ('ok' as const) : ('unavailable' as const), ledger, temporal };
    },
  }),
];
