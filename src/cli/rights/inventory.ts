import { countOf } from '../../count-of.js';
import { inventoryCsv, inventoryOf, inventoryRows } from '../../rights/classification/inventory.js';
import { openMap } from '../open-map.js';
import type { GlobalOptions } from '../options.js';
import { indent, printResult, table } from '../output.js';
import { writeOut } from './out-file.js';

export async function report(options: GlobalOptions & { out?: string }): Promise<void> {
  const { site } = await openMap(options.map);
  const inventory = await site.use(inventoryOf).finally(() => site.close());
  if (options.out) await writeOut(options.out, async () => inventoryCsv(inventory));
  printResult(options, inventory, () => {
    if (options.out) return `Wrote ${countOf(inventory.items.length, 'line')} to ${options.out}.`;
    const [headings = [], ...rows] = inventoryRows(inventory);
    const describe = ([store, type, name, ...facts]: string[]): string => {
      const lines = facts.flatMap((fact, at) => (fact ? [[headings[at + 3], fact]] : []));
      return `${name ? `${store}.${name}` : store} (${type})\n${indent(table(lines))}`;
    };
    return rows.map(describe).join('\n\n');
  });
}
