import { z } from 'zod';

export const MANIFEST = 'MLmodel';
export const MAX_MANIFEST_BYTES = 2 ** 20;

const flavor = z.object({ data: z.string() }).optional();
const manifestSchema = z.object({ flavors: z.object({ tunery: flavor, onnx: flavor }) });

export type Flavors = z.output<typeof manifestSchema>['flavors'];

/** The flavors that we know in an `MLmodel` file, each with the name of its model file. */
export async function flavorsIn(text: string): Promise<Flavors> {
  const { parse } = await import('yaml');
  try {
    return manifestSchema.parse(parse(text, { logLevel: 'error' })).flavors;
  } catch {
    return {};
  }
}
