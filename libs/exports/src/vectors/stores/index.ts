import type { VectorSink } from '../sink.ts';

type Store = () => Promise<{ openSink(target: string): Promise<VectorSink> }>;

/** By URL scheme. Each is loaded when first used. */
export const STORES: Record<string, Store> = {
  lancedb: () => import('./lancedb.ts'),
  postgres: () => import('./pgvector.ts'),
  postgresql: () => import('./pgvector.ts'),
  qdrant: () => import('./qdrant.ts'),
  chroma: () => import('./chroma.ts'),
  milvus: () => import('./milvus.ts'),
  weaviate: () => import('./weaviate.ts'),
  meilisearch: () => import('./meilisearch.ts'),
  pinecone: () => import('./pinecone.ts'),
};

export function storeOf(target: string): Store | undefined {
  const scheme = /^([a-z]+)(\+https?)?:\/\//.exec(target)?.[1] ?? '';
  return Object.hasOwn(STORES, scheme) ? STORES[scheme] : undefined;
}
