// A request that waits in a file, for a helper process to read.
import { readFile } from 'node:fs/promises';
import { parseJson, ValueCounter } from '../../platform/http/json.ts';
import { parseRequest } from '../../platform/http/parse-request.ts';
import { type Question, QUESTIONS } from './questions.ts';

export interface SavedBody {
  question: string;
  maxValues: number;
  file: string;
}

export async function readSaved(
  saved: SavedBody,
): Promise<{ question: Question<unknown>; body: unknown }> {
  const question = QUESTIONS.find(({ name }) => name === saved.question)!;
  const bytes = await readFile(saved.file);
  new ValueCounter(saved.maxValues).add(bytes);
  return { question, body: parseRequest(question.schema, parseJson(bytes.toString())) };
}
