import { NativeConnection, Worker } from '@temporalio/worker';

/** Another team's worker, on the real server. Gives the way to stop it. */
export async function startServiceWorker({ address, namespace }, taskQueue: string, activities: object) {
  const connection = await NativeConnection.connect({ address });
  const worker = await Worker.create({ connection, namespace, taskQueue, activities });
  const running = worker.run();
  return async () => {
    worker.shutdown();
    await running;
    await connection.close();
  };
}
