import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { MlflowApi } from '../mlflow/api.ts';
import { proxyRoot, proxyRoute, type WireFile } from '../mlflow/artifacts.ts';
import type { WirePoint } from '../mlflow/wire.ts';

const HISTORY_PAGE = 25_000;

/** A run or a logged model, as something that has files. */
export interface Owner {
  kind: 'run' | 'model';
  id: string;
  artifactUri: string;
}

/** The MLflow server being copied. It is only read. */
export class Source extends MlflowApi {
  all<T>(
    method: string,
    route: string,
    fields: Record<string, unknown>,
    member: string,
  ): AsyncGenerator<T> {
    return this.items(method, route, fields, member, (item: T) => item);
  }

  async *history(runId: string, key: string): AsyncGenerator<WirePoint[]> {
    let token: string | undefined;
    do {
      const query = {
        run_id: runId,
        metric_key: key,
        max_results: HISTORY_PAGE,
        page_token: token,
      };
      const json = await text(
        await this.transport.download('/api/2.0/mlflow/metrics/get-history', {
          query,
          signal: this.signal,
        }),
      );
      // Quoted, a step beyond 2^53 survives parsing.
      const page = JSON.parse(json.replace(/("(?:step|timestamp)":\s*)(-?\d{16,})/g, '$1"$2"')) as {
        metrics?: WirePoint[];
        next_page_token?: string;
      };
      yield page.metrics ?? [];
      token = page.next_page_token;
    } while (token);
  }

  /** One level. The server lists these wherever it keeps them, proxied or not. */
  list({ kind, id }: Owner, folder: string): AsyncGenerator<WireFile> {
    const path = folder || undefined;
    return kind === 'run'
      ? this.all('GET', 'artifacts/list', { run_id: id, path }, 'files')
      : this.all(
          'GET',
          `logged-models/${id}/artifacts/directories`,
          { artifact_directory_path: path },
          'files',
        );
  }

  download({ kind, id, artifactUri }: Owner, path: string): Promise<Readable> {
    const { transport, signal } = this;
    if (proxyRoot(artifactUri) !== undefined)
      return transport.download(proxyRoute(artifactUri, path), { signal });
    // The routes of MLflow's own pages, which also read stores that it does not proxy.
    return kind === 'run'
      ? transport.download('/get-artifact', { query: { run_uuid: id, path }, signal })
      : transport.download(`/ajax-api/2.0/mlflow/logged-models/${id}/artifacts/files`, {
          query: { artifact_file_path: path },
          signal,
        });
  }
}
