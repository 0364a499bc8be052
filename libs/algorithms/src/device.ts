import { type CallOptions, codeOf, messageOf } from '@tunery/contracts';
import { nativeCall } from '@tunery/datasets';
import { gpuName } from '@tunery/native';

export type GpuSearch = { name: string; absence?: never } | { name?: never; absence: string };

/** The GPU that calls would use, or why there is none. With the device `gpu`, that is an error. */
export async function findGpu({ device, threads }: CallOptions = {}): Promise<GpuSearch> {
  if (device === 'cpu') return { absence: 'The CPU was chosen.' };
  try {
    return { name: await nativeCall({ device, threads }, gpuName) };
  } catch (error) {
    if (device === 'gpu' || codeOf(error) !== 'UNAVAILABLE') throw error;
    return { absence: messageOf(error) };
  }
}
