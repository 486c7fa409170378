import { readFile, rename, writeFile } from 'node:fs/promises';
import { runService } from 'efface/service';

// A support team's whole part in erasures. A JSON file stands in for its database.

const FILE = process.env.TICKETS_FILE ?? 'tickets.json';

const load = async () => JSON.parse(await readFile(FILE, 'utf8'));
const isTheirs = (ticket, { values }) => values['customer.id'].includes(ticket.customer);

await runService({
  taskQueue: process.env.SUPPORT_TASK_QUEUE ?? 'support-erasures',
  privateKey: process.env.SUPPORT_PRIVATE_KEY,

  async erase(request) {
    const tickets = await load();
    const others = tickets.filter((ticket) => !isTheirs(ticket, request));
    const draft = `${FILE}.${request.request}`;
    await writeFile(draft, JSON.stringify(others, null, 2));
    await rename(draft, FILE);
    return { counts: { tickets: tickets.length - others.length } };
  },

  async verify(request) {
    return { remaining: (await load()).filter((ticket) => isTheirs(ticket, request)).length };
  },
});
