import { MemoryStorage } from './memory-storage.ts';
import { storageSuite } from './testing/storage-suite.ts';

storageSuite(async () => new MemoryStorage());
