import {
  useMutation,
  type UseMutationResult,
  useQuery,
  useQueryClient,
  type UseQueryResult,
} from '@tanstack/react-query';
import type { JobView } from '@tunery/contracts';

export const V1 = '/api/v1';
export const OWN = '/api/v1/dashboard';
export const MLFLOW = '/api/2.0/mlflow';
export const esc = encodeURIComponent;

export async function request(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(path, init).catch(() => {
    throw new Error('The server does not answer. Is `tunery serve` still running?');
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event('unauthorized'));
  const body = (await response.json().catch(() => ({}))) as { message?: string };
  throw new Error(body.message ?? `The server answered ${response.status}.`);
}

export async function get<T>(path: string): Promise<T> {
  return (await request(path)).json() as Promise<T>;
}

export async function send<T>(path: string, body: object = {}, method = 'POST'): Promise<T> {
  const headers = { 'content-type': 'application/json' };
  return (
    await request(path, { method, headers, body: JSON.stringify(body) })
  ).json() as Promise<T>;
}

export async function upload<T>(path: string, body: File, method = 'POST'): Promise<T> {
  const headers = { 'content-type': 'application/octet-stream' };
  return (await request(path, { method, headers, body })).json() as Promise<T>;
}

export function useGet<T>(path: string, refetchInterval?: number): UseQueryResult<T> {
  return useQuery({ queryKey: [path], queryFn: () => get<T>(path), refetchInterval });
}

/** A change on the server, after which whatever is on show is fetched again. */
export function useAction<Input = void, Output = unknown>(
  mutationFn: (input: Input) => Promise<Output>,
): UseMutationResult<Output, Error, Input> {
  const client = useQueryClient();
  return useMutation({ mutationFn, onSettled: () => void client.invalidateQueries() });
}

export async function resultOf<T>(submitted: JobView): Promise<T> {
  let job = submitted;
  while (job.state === 'waiting' || job.state === 'running') {
    await new Promise((resolve) => setTimeout(resolve, 300));
    job = await get<JobView>(`${V1}/jobs/${job.id}`);
  }
  if (job.state !== 'complete') throw new Error(job.error?.message ?? 'The job was cancelled.');
  return job.result as T;
}
