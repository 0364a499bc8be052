import type { DatasetView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { useGet, V1 } from '../api.ts';
import { href } from '../route.ts';

export function DatasetLink({ hash }: { hash: string }): ReactNode {
  const { data } = useGet<{ datasets: DatasetView[] }>(`${V1}/datasets`);
  const dataset = data?.datasets.find((one) => one.hash === hash);
  if (!dataset) return data && 'a deleted dataset';
  return <a href={href(['datasets', hash])}>{dataset.name}</a>;
}
