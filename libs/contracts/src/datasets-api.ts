import { z } from 'zod';

export const nameSchema = z
  .string()
  .min(1)
  .max(200)
  .regex(/^(?!\.+$)[^\p{Cc}]+$/u, 'a name cannot hold control characters, or only dots');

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
  createdAt: number;
}
