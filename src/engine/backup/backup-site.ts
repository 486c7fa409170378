import type { NotCovered } from '../../certificate.js';
import { linkTarget } from '../../map/graph.js';
import type { ErasureMap } from '../../map/schema.js';
import type { BackupCopy, Origin } from '../../stores/backup/copy.js';
import { OpenStores } from '../../stores/open-stores.js';
import type { Store } from '../../stores/store.js';
import type { Job } from '../job.js';
import { writtenLinks } from '../rows/identity.js';
import { Site } from '../site.js';
import { fitMap } from './fitted-map.js';

/** The live stores, but with a backup in the place of the one that it was made of. */
class StandIn extends OpenStores {
  constructor(
    map: ErasureMap,
    private readonly live: OpenStores,
    private readonly backup: Store,
  ) {
    super(map);
  }

  override async get<Kind extends Store>(name: string): Promise<Kind> {
    return name === this.backup.name ? (this.backup as Kind) : this.live.get<Kind>(name);
  }
}

/** One open backup as the engine sees it. All the requests of a pass share it. */
export class BackupSite extends Site {
  private constructor(
    map: ErasureMap,
    live: OpenStores,
    readonly copy: BackupCopy,
    readonly gaps: NotCovered[],
  ) {
    super(map, new StandIn(map, live, copy.rows));
  }

  static async open({ map, stores }: Job, origin: Origin, copy: BackupCopy): Promise<BackupSite> {
    const fitted = fitMap(map, origin, await copy.rows.schema());
    const gaps = [...fitted.gaps, ...copy.unread.map((code) => ({ code }))];
    return new BackupSite(fitted.map, stores, copy, gaps);
  }

  get store(): string {
    return this.copy.rows.name;
  }

  /** The other databases that share a link with this one, or hold the subject's row. They are only read. */
  neighbours({ subject, waived }: Job): string[] {
    const pairs = writtenLinks(this.map).map(({ store, config }) => [
      store,
      linkTarget(this.map, store, config).to.split('.')[0],
    ]);
    const near = [...pairs.filter((pair) => pair.includes(this.store)).flat(), this.map.subjects[subject.kind]?.store];
    return Object.keys(this.map.stores).filter(
      (name) => name !== this.store && near.includes(name) && !waived.includes(name),
    );
  }
}
