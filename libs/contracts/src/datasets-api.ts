import { z } from 'zod';

export const nameSchema = z
  .string()
  .min(1)
  .max(200)
  .regex(/^(?!\.+$)[^\p{Cc}]+$/u, 'a name cannot hold control characters, or only dots');

/** The recipe that made a dataset, and its inputs, each with the SHA-256 of its rows as read. */
export const datasetOriginSchema = z.object({
  recipe: z.string(),
  inputs: z.array(z.object({ name: z.string(), source: z.string(), hash: z.string() })),
});
export type DatasetOrigin = z.infer<typeof datasetOriginSchema>;

export interface DatasetView {
  hash: string;
  /** The latest name it was stored under. */
  name: string;
  rows: number;
  users: number;
  items: number;
  bytes: number;
  /** How the file was read. */
  report: Record<string, unknown>;
  origin: DatasetOrigin | null;
  createdAt: number;
}
