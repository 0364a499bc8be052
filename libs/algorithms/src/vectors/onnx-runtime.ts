import { existsSync } from 'node:fs';
import { type Device, log, messageOf, UnavailableError } from '@tunery/contracts';
import type { InferenceSession } from 'onnxruntime-common';
import { findGpu } from '../device.ts';

export type OnnxRuntime = typeof import('onnxruntime-common');

// `onnxruntime-node` downloads CUDA as it installs, and fails where it cannot. So the package
// does not depend on it, and carries a copy of its files for one platform instead.
const CARRIED = new URL('../../../../vendor/onnxruntime-node/dist/index.js', import.meta.url);

/** `TUNERY_ONNXRUNTIME` names another build, such as an `onnxruntime-node` installed with CUDA. */
export async function loadOnnxRuntime(): Promise<OnnxRuntime> {
  const name =
    process.env.TUNERY_ONNXRUNTIME || (existsSync(CARRIED) ? CARRIED.href : 'onnxruntime-node');
  try {
    const loaded = (await import(name)) as OnnxRuntime & { default?: OnnxRuntime };
    return loaded.default ?? loaded;
  } catch (error) {
    throw new UnavailableError(
      `ONNX Runtime does not load from ${name}: ${messageOf(error).split('\n')[0]}. ` +
        'Install `onnxruntime-node`, and set TUNERY_ONNXRUNTIME to that name.',
    );
  }
}

/** The GPU providers worth trying, best first. WebGPU would settle for a software adapter. */
async function gpuProviders(): Promise<string[]> {
  const cuda = ['/dev/nvidiactl', '/dev/dxg'].some((path) => existsSync(path));
  const { name } = await findGpu();
  return [...(cuda ? ['cuda'] : []), ...(name ? ['webgpu'] : [])];
}

/** Opens a model on CUDA, else on WebGPU, else on the CPU. */
export async function openOnnxSession(
  runtime: OnnxRuntime,
  path: string,
  { device, threads }: { device?: Device; threads?: number },
): Promise<InferenceSession> {
  const open = (provider: string): Promise<InferenceSession> =>
    runtime.InferenceSession.create(path, {
      executionProviders: [provider],
      intraOpNumThreads: threads ?? 0,
      logSeverityLevel: 4,
    });
  for (const provider of device === 'cpu' ? [] : await gpuProviders()) {
    try {
      const session = await open(provider);
      log('info', `An ONNX model runs on ${provider}.`);
      return session;
    } catch (error) {
      log('warn', `An ONNX model does not open on ${provider}.`, { error });
    }
  }
  if (device !== 'gpu') return open('cpu');
  throw new UnavailableError(
    'Neither CUDA nor WebGPU takes this ONNX model. Choose the device "auto" or "cpu".',
  );
}
