import { ServerStorage, TuneryClient } from '@tunery/client';
import { Study, type StudyOptions } from '@tunery/tuning';

export interface OpenStudyOptions extends StudyOptions {
  name: string;
  /** By default `TUNERY_URL`. */
  server?: string | TuneryClient;
  /** The MLflow experiment; by default one named after the study. */
  experiment?: string;
}

/** A study on a server, shared by all who open that name. Options left out keep their stored values. */
export async function openStudy({ server, ...request }: OpenStudyOptions): Promise<Study> {
  const client = server instanceof TuneryClient ? server : new TuneryClient(server);
  const { name, settings } = await client.openStudy(request);
  const storage = new ServerStorage(client.transport, name);
  await storage.refresh();
  return new Study(name, settings, storage);
}
