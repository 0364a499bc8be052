import type { Entry } from '../../platform/storage/artifact-store.ts';
import { nonEmpty } from '../protocol/pairs.ts';

export function entriesToWire(entries: Entry[], folder = ''): object[] | undefined {
  return nonEmpty(
    entries.map(({ name, size }) => ({
      path: folder ? `${folder}/${name}` : name,
      is_dir: size === undefined,
      file_size: size,
    })),
  );
}
