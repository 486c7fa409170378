import type { Schema } from '../../stores/schema.js';
import { emailEdge, jsonEdges } from './copied-edges.js';
import { declaredEdges, distinctEdges, type Edge, type Subject, unlinkedColumns } from './edge.js';
import { NamedEdges } from './named-edges.js';
import { polymorphicEdges, polymorphicPairs } from './polymorphic-edges.js';
import type { Sample } from './sample.js';
import { bareName, schemaOf } from './words.js';

/** Foreign keys first, then what we were `told`, then guesses about the columns that are left. */
export async function findEdges(schema: Schema, subject: Subject, sample: Sample, told: Edge[] = []): Promise<Edge[]> {
  const known = [...declaredEdges(schema), ...told];
  const named = new NamedEdges(schema, subject, sample);
  const guessed: (Edge | undefined)[] = [];
  for (const table of schema.tables.values()) {
    if (table.outside) continue;
    const columns = new Set(unlinkedColumns(table, known));
    for (const pair of polymorphicPairs([...columns])) {
      const edges = await polymorphicEdges(table, pair, schema, subject, sample);
      if (!edges) continue;
      guessed.push(...edges);
      columns.delete(pair.id);
    }
    for (const column of columns) {
      guessed.push((await emailEdge(table, column, subject, sample)) ?? (await named.of(table, column)));
      guessed.push(...(await jsonEdges(table, column, subject, sample)));
    }
  }
  return distinctEdges([...known, ...guessed.flatMap((edge) => (edge && !hasNearerTarget(edge, schema) ? edge : []))]);
}

/** With a schema for each tenant, key 7 in one of them is not user 7 of another. */
function hasNearerTarget({ from, to, identifier }: Edge, schema: Schema): boolean {
  const namesake = schema.tables.get([schemaOf(from), bareName(to)].filter(Boolean).join('.'));
  return !identifier && namesake !== undefined && namesake !== to;
}
