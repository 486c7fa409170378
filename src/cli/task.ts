import { pinnedSubject } from '../activities/dossier.js';
import { UsageError } from '../errors.js';
import { loadMap } from '../map/load.js';
import { resolveReference } from '../map/references.js';
import type { ManualConfig } from '../stores/processors/config.js';
import { actorOf } from './actor.js';
import { withLedger } from './ledger-session.js';
import type { GlobalOptions } from './options.js';
import { printResult, table } from './output.js';

/** A request's status names no one, yet whoever has a manual task must learn whom to erase. */
export async function task(options: GlobalOptions & { by?: string }, id: string, store: string): Promise<void> {
  const map = await loadMap(options.map);
  const entry = map.stores[store];
  if (entry?.type !== 'manual') throw new UsageError('The map has no manual store of that name. See efface status.');
  const { role, instructions, send } = entry.config as ManualConfig;
  const subject = await withLedger(async (ledger) => {
    const pinned = await pinnedSubject(ledger, id);
    if (!pinned) throw new UsageError('No open request has that id. One that has ended no longer knows its subject.');
    await ledger.audit.append({ event: 'task_shown', request: id, actor: actorOf(options), detail: { store } });
    return pinned;
  });
  const values = send.flatMap((text): [string, string[]][] => {
    const identifier = resolveReference(map, text)?.identifier;
    return identifier?.subject === subject.kind ? [[text, subject.identifiers[identifier.name] ?? []]] : [];
  });
  printResult(options, { role, instructions, values: Object.fromEntries(values) }, () =>
    table([
      ['For', role],
      ...(instructions ? [['Do', instructions]] : []),
      ...values.map(([name, all]) => [name, all.join(', ')]),
    ]),
  );
}
