/** Calls the search server directly. A string is sent as it is. */
export function searchAdmin(url: string) {
  return async (method: string, path: string, body?: unknown): Promise<any> => {
    const response = await fetch(`${url}/${path}`, {
      method,
      headers: { 'content-type': 'application/json' },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path}: ${text}`);
    return Object.defineProperty(JSON.parse(text), 'text', { value: text });
  };
}

/** Never refreshed by the server, so every test also shows that unrefreshed writes are seen. */
export const QUIET = { number_of_replicas: 0, refresh_interval: -1, 'translog.durability': 'async' };
