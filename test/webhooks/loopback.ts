/** Sets a variable for the suite that calls this. Call it before the hook that starts a worker. */
export function useVariable(name: string, value: () => string): void {
  const earlier = process.env[name];
  before(() => {
    process.env[name] = value();
  });
  after(() => {
    if (earlier === undefined) delete process.env[name];
    else process.env[name] = earlier;
  });
}

export const allowLoopback = () => useVariable('EFFACE_WEBHOOK_ALLOW', () => '127.0.0.1');
