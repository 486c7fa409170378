import { bindMap, type Graph } from '../map/graph.js';
import type { ErasureMap } from '../map/schema.js';
import { OpenStores } from '../stores/open-stores.js';

/** A map with its stores: all that jobs have in common. */
export class Site {
  private readonly graphs = new Map<string, Graph>();

  constructor(
    readonly map: ErasureMap,
    readonly stores: OpenStores = new OpenStores(map),
  ) {}

  /** The same object for as long as the schemas are, so that what is worked out from it can be kept. */
  readonly graph = async (stores: Iterable<string>): Promise<Graph> => {
    const names = [...new Set(stores)].sort();
    const schemas = await Promise.all(
      names.map(async (name) => [name, await (await this.stores.rows(name)).schema()] as const),
    );
    const cached = this.graphs.get(names.join());
    if (cached && schemas.every(([name, schema]) => cached.schemas.get(name) === schema)) return cached;
    const graph = bindMap(this.map, new Map(schemas));
    this.graphs.set(names.join(), graph);
    return graph;
  };

  close(): Promise<void> {
    return this.stores.close();
  }
}
