import { createHash, randomInt, randomUUID } from 'node:crypto';

/** 32 hex digits: random, or the same for every repeat of a request that has a key. */
export function newId(requestKey?: string): string {
  return requestKey
    ? createHash('sha256').update(requestKey).digest('hex').slice(0, 32)
    : randomUUID().replaceAll('-', '');
}

const QUALITIES = 'amber brisk calm crisp deft eager fresh keen mellow nimble ripe spry'.split(' ');
const GOODS = 'apple basil cocoa fig ginger honey lemon maple olive pepper plum quince'.split(' ');

/** For a run or model that was given no name. */
export function randomName(): string {
  const pick = (words: string[]): string | undefined => words[randomInt(words.length)];
  return `${pick(QUALITIES)}-${pick(GOODS)}-${randomInt(1000)}`;
}
