import { LiveSite } from '../engine/live-site.js';

export interface OpenMap {
  site: LiveSite;
  file: string;
  /** Those that the map uses. */
  variables: Record<string, string | undefined>;
}

export async function openMap(file: string, environment: NodeJS.ProcessEnv = process.env): Promise<OpenMap> {
  const variables: OpenMap['variables'] = {};
  const watched = new Proxy(environment, {
    get(_, name: string) {
      variables[name] = environment[name];
      return environment[name];
    },
  });
  return { site: await LiveSite.open(file, watched), file, variables };
}
