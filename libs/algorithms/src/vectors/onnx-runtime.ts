import { existsSync } from 'node:fs';
import { messageOf, UnavailableError } from '@tunery/contracts';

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
